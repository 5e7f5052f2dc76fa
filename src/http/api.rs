//! The JSON API under `/api/v1`.

use axum::{
    Router,
    body::Bytes,
    extract::{Path, RawQuery, State, rejection::BytesRejection},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use jiff::civil::Date;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    access,
    error::HttpError,
    openapi,
    requests::{self, member, run_blocking},
    responses,
    state::{ServerState, SharedServerState},
};
use crate::{
    codec::Mapping,
    fleet::{CleaningPlan, CleaningRecommendation, ExchangerQuery, Fleet, FleetTotals},
    model::{MaintenanceAction, date, round_for_event, timestamp},
    pages,
};

const PAGE_ITEMS: usize = 100;

type ApiResult = Result<Response, HttpError>;

/// Answers a GET. The last two arguments are the id or name in the path, or "" without one, and the query string.
type GetHandler = fn(&ServerState, &Fleet, &str, &[u8]) -> ApiResult;

pub fn routes() -> Router<SharedServerState> {
    let handlers: [(&str, GetHandler); 7] = [
        ("exchangers", exchangers),
        ("exchangers/{id}", |_, fleet, id, _| requests::json(&responses::exchanger_detail(member(fleet, id)?))),
        ("exchangers/{id}/history", history),
        ("networks", networks),
        ("networks/{name}", network),
        ("cleaning-plan", plan),
        ("cleaning-plan.csv", plan_csv),
    ];
    let route = |routes: Router<SharedServerState>, (path, handler): (&str, GetHandler)| {
        let respond = async move |State(server): State<SharedServerState>,
                                  name: Option<Path<String>>,
                                  RawQuery(query): RawQuery| {
            let (name, query) = (name.map(|name| name.0).unwrap_or_default(), query.unwrap_or_default());
            run_blocking(move || server.with_fleet(|fleet| handler(&server, fleet, &name, query.as_bytes()))).await
        };
        routes.route(&format!("/api/v1/{path}"), get(respond))
    };
    handlers.into_iter().fold(Router::new(), route).route("/api/v1/exchangers/{id}/cleanings", post(record)).route(
        "/api/v1/openapi.json",
        get(async || requests::json(&openapi::description().map_err(HttpError::internal)?)),
    )
}

fn exchangers(_: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> ApiResult {
    let query = requests::query(query)?;
    let (selected, limit) = (query.select(fleet), query.limit.unwrap_or(PAGE_ITEMS));
    let items = Value::from_iter(query.page(&selected, limit).into_iter().map(responses::exchanger));
    requests::json(&responses::page(selected.len(), query.offset.unwrap_or(0), limit, json!({"exchangers": items})))
}

fn history(_: &ServerState, fleet: &Fleet, id: &str, query: &[u8]) -> ApiResult {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct DateRange {
        from: Option<Date>,
        to: Option<Date>,
    }
    let (DateRange { from, to }, plot_data) = (requests::parameters(query)?, &member(fleet, id)?.summary.plot_data);
    let wanted = from.unwrap_or(Date::MIN)..=to.unwrap_or(Date::MAX);
    let days = plot_data
        .history
        .all()
        .into_iter()
        .filter(|point| wanted.contains(&date(point.day)))
        .map(|point| responses::day(&point));
    requests::json(&json!({"exchanger_id": id, "days": Value::from_iter(days)}))
}

fn networks(server: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> ApiResult {
    let query = requests::query(query)?;
    let ((all, networks), offset, limit) =
        (FleetTotals::of(query.select(fleet)), query.offset.unwrap_or(0), query.limit.unwrap_or(PAGE_ITEMS));
    let items = networks
        .iter()
        .skip(offset)
        .take(limit)
        .map(|(name, totals)| responses::network(name, totals, fleet.network(name)));
    let rest =
        json!({"currency": server.engine.config().costs.currency, "fleet": all, "networks": Value::from_iter(items)});
    requests::json(&responses::page(networks.len(), offset, limit, rest))
}

fn network(_: &ServerState, fleet: &Fleet, name: &str, _: &[u8]) -> ApiResult {
    let query = ExchangerQuery { network: Some(name.to_owned()), ..ExchangerQuery::default() };
    match FleetTotals::of(query.select(fleet)).0 {
        FleetTotals { exchangers: 0, .. } => Err(HttpError::unknown("network", name)),
        totals => requests::json(&responses::network_detail(name, &totals, fleet.network(name))),
    }
}

fn plan(server: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> ApiResult {
    let (parameters, config) = (requests::plan_parameters(query)?, server.engine.config());
    let (plan, offset, limit) = (
        CleaningPlan::of(fleet, &parameters, config),
        parameters.offset.unwrap_or(0),
        parameters.limit.unwrap_or(PAGE_ITEMS),
    );
    let (cost, saving) = plan.cost_and_saving();
    let rest = json!({
        "currency": config.costs.currency, "years": parameters.years(),
        "chosen": plan.with(CleaningRecommendation::Clean).len(), "cleaning_cost": cost, "saving": saving, "net_saving": round_for_event(saving.cost - cost),
        "jobs": Value::from_iter(plan.jobs.iter().skip(offset).take(limit).map(responses::job)),
    });
    requests::json(&responses::page(plan.jobs.len(), offset, limit, rest))
}

fn plan_csv(server: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> ApiResult {
    let config = server.engine.config();
    let table = pages::plan_csv(&CleaningPlan::of(fleet, &requests::plan_parameters(query)?, config), config)
        .map_err(HttpError::internal)?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"cleaning-plan.csv\""),
    ];
    Ok((headers, table).into_response())
}

/// Records a cleaning. The response's `shown` says whether the fleet view has it yet.
async fn record(
    State(server): State<SharedServerState>,
    Path(id): Path<String>,
    headers: HeaderMap,
    body: Result<Bytes, BytesRejection>,
) -> ApiResult {
    // The error message for a malformed body quotes this type's name.
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Cleaning {
        time: String,
        #[serde(default)]
        action: String,
    }
    let body = body?;
    run_blocking(move || {
        let recorder = server.authorize_write(&headers, access::bearer(&headers))?;
        let given: Cleaning =
            serde_json::from_slice(&body).map_err(|error| HttpError::bad_request(format!("the body: {error}")))?;
        let time =
            Mapping::standard(server.engine.config()).times.text(&given.time).map_err(HttpError::bad_request)?.first;
        let action = MaintenanceAction::parse(&given.action).map_err(HttpError::bad_request)?;
        let shown = server.record(recorder, &id, time, action)?;
        let response = json!({"exchanger_id": id, "time": timestamp(time), "action": action.name(), "shown": shown});
        Ok((StatusCode::ACCEPTED, requests::json(&response)?).into_response())
    })
    .await
}

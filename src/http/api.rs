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
    access, answers,
    error::Refusal,
    openapi,
    requests::{self, aside, member},
    state::{App, ServerState},
};
use crate::{
    codec::Mapping,
    fleet::{CleaningDecision, CleaningPlan, ExchangerQuery, Fleet, FleetTotals},
    model::{MaintenanceAction, date, tidy, timestamp},
    pages,
};

const PAGE_ITEMS: usize = 100;

type Answer = Result<Response, Refusal>;

/// It has the name in the path, where there is one, and the query.
type Look = fn(&ServerState, &Fleet, &str, &[u8]) -> Answer;

pub fn routes() -> Router<App> {
    let looks: [(&str, Look); 7] = [
        ("exchangers", exchangers),
        ("exchangers/{id}", |_, fleet, id, _| requests::json(&answers::exchanger_in_full(member(fleet, id)?))),
        ("exchangers/{id}/history", history),
        ("networks", networks),
        ("networks/{name}", network),
        ("cleaning-plan", plan),
        ("cleaning-plan.csv", plan_csv),
    ];
    let route = |routes: Router<App>, (path, look): (&str, Look)| {
        let answer = async move |State(app): State<App>, name: Option<Path<String>>, RawQuery(query): RawQuery| {
            let (name, query) = (name.map(|name| name.0).unwrap_or_default(), query.unwrap_or_default());
            aside(move || app.with_fleet(|fleet| look(&app, fleet, &name, query.as_bytes()))).await
        };
        routes.route(&format!("/api/v1/{path}"), get(answer))
    };
    looks.into_iter().fold(Router::new(), route).route("/api/v1/exchangers/{id}/cleanings", post(record)).route(
        "/api/v1/openapi.json",
        get(async || requests::json(&openapi::description().map_err(Refusal::internal)?)),
    )
}

fn exchangers(_: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> Answer {
    let query = requests::query(query)?;
    let (selected, limit) = (query.select(fleet), query.limit.unwrap_or(PAGE_ITEMS));
    let items = Value::from_iter(query.page(&selected, limit).into_iter().map(answers::exchanger));
    requests::json(&answers::page(selected.len(), query.offset.unwrap_or(0), limit, json!({"exchangers": items})))
}

fn history(_: &ServerState, fleet: &Fleet, id: &str, query: &[u8]) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Between {
        from: Option<Date>,
        to: Option<Date>,
    }
    let (Between { from, to }, plot_data) = (requests::parameters(query)?, member(fleet, id)?.summary.plot_data());
    let wanted = from.unwrap_or(Date::MIN)..=to.unwrap_or(Date::MAX);
    let days = plot_data
        .history
        .all()
        .into_iter()
        .filter(|point| wanted.contains(&date(point.day)))
        .map(|point| answers::day(&point));
    requests::json(&json!({"exchanger_id": id, "days": Value::from_iter(days)}))
}

fn networks(shown: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> Answer {
    let query = requests::query(query)?;
    let ((all, networks), offset, limit) =
        (FleetTotals::of(query.select(fleet)), query.offset.unwrap_or(0), query.limit.unwrap_or(PAGE_ITEMS));
    let items = networks
        .iter()
        .skip(offset)
        .take(limit)
        .map(|(name, totals)| answers::network(name, totals, fleet.network(name)));
    let rest =
        json!({"currency": shown.engine.config().costs.currency, "fleet": all, "networks": Value::from_iter(items)});
    requests::json(&answers::page(networks.len(), offset, limit, rest))
}

fn network(_: &ServerState, fleet: &Fleet, name: &str, _: &[u8]) -> Answer {
    match FleetTotals::of(ExchangerQuery { network: Some(name.to_owned()), ..ExchangerQuery::default() }.select(fleet))
        .0
    {
        FleetTotals { exchangers: 0, .. } => Err(Refusal::unknown("network", name)),
        totals => requests::json(&answers::network_in_full(name, &totals, fleet.network(name))),
    }
}

fn plan(shown: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> Answer {
    let (terms, config) = (requests::terms(query)?, shown.engine.config());
    let (plan, offset, limit) =
        (CleaningPlan::of(fleet, &terms, config), terms.offset.unwrap_or(0), terms.limit.unwrap_or(PAGE_ITEMS));
    let (cost, saving) = plan.sums();
    let rest = json!({
        "currency": config.costs.currency, "years": terms.years(),
        "chosen": plan.with(CleaningDecision::Clean).len(), "cleaning_cost": cost, "saving": saving, "net_saving": tidy(saving.cost - cost),
        "jobs": Value::from_iter(plan.jobs.iter().skip(offset).take(limit).map(answers::job)),
    });
    requests::json(&answers::page(plan.jobs.len(), offset, limit, rest))
}

fn plan_csv(shown: &ServerState, fleet: &Fleet, _: &str, query: &[u8]) -> Answer {
    let config = shown.engine.config();
    let table = pages::plan_csv(&CleaningPlan::of(fleet, &requests::terms(query)?, config), config)
        .map_err(Refusal::internal)?;
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"cleaning-plan.csv\""),
    ];
    Ok((headers, table).into_response())
}

async fn record(
    State(app): State<App>,
    Path(id): Path<String>,
    headers: HeaderMap,
    body: Result<Bytes, BytesRejection>,
) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Cleaning {
        time: String,
        #[serde(default)]
        action: String,
    }
    let body = body?;
    aside(move || {
        let recorder = app.check_writer(&headers, access::bearer(&headers))?;
        let given: Cleaning =
            serde_json::from_slice(&body).map_err(|error| Refusal::bad(format!("the body: {error}")))?;
        let time = Mapping::standard(app.engine.config()).times.text(&given.time).map_err(Refusal::bad)?.first;
        let action = MaintenanceAction::parse(&given.action).map_err(Refusal::bad)?;
        let shown = app.record(recorder, &id, time, action)?;
        let answer = json!({"exchanger_id": id, "time": timestamp(time), "action": action.name(), "shown": shown});
        Ok((StatusCode::ACCEPTED, requests::json(&answer)?).into_response())
    })
    .await
}

//! The dashboard's routes. Ids go in the query string, where a slash or a dot has no special meaning.

use axum::{
    Router,
    body::Bytes,
    extract::{RawQuery, State, rejection::BytesRejection},
    http::{HeaderMap, StatusCode},
    response::{Html, IntoResponse, Redirect, Response},
    routing::{get, post},
};
use jiff::civil::Date;
use maud::Markup;
use serde::Deserialize;

use super::{
    error::HttpError,
    requests::{self, member, run_blocking},
    state::{ServerState, SharedServerState},
};
use crate::{
    fleet::Fleet,
    model::{MaintenanceAction, timestamp},
    pages::{self, CleaningForm, PageRenderer},
};

/// Renders a page. The last argument is the query string.
type PageHandler = fn(&ServerState, &Fleet, &PageRenderer<'_>, &[u8]) -> Result<Markup, HttpError>;

/// The query string of an exchanger's or a network's page.
#[derive(Deserialize)]
struct IdParameter {
    #[serde(alias = "name")]
    id: String,
}

pub fn routes() -> Router<SharedServerState> {
    let pages: [(&str, PageHandler); 4] = [
        ("/", |_, _, renderer, query| Ok(renderer.fleet_page(&requests::query(query)?))),
        ("/plan", |_, _, renderer, query| Ok(renderer.plan_page(&requests::plan_parameters(query)?))),
        ("/exchanger", exchanger),
        ("/network", |_, _, renderer, query| {
            let IdParameter { id: name } = requests::parameters(query)?;
            renderer.network_page(&name).ok_or_else(|| HttpError::unknown("network", &name))
        }),
    ];
    let route = |routes: Router<SharedServerState>, (path, page): (&str, PageHandler)| {
        let respond = async move |State(server): State<SharedServerState>, RawQuery(query): RawQuery| {
            respond_in_html(server, move |server| {
                let query = query.unwrap_or_default();
                let drawn =
                    server.with_fleet(|fleet| page(server, fleet, &server.renderer(fleet), query.as_bytes()))?;
                Ok(Html(drawn.into_string()).into_response())
            })
            .await
        };
        routes.route(path, get(respond))
    };
    pages.into_iter().fold(Router::new(), route).route("/cleanings", post(record))
}

impl ServerState {
    fn renderer<'a>(&'a self, fleet: &'a Fleet) -> PageRenderer<'a> {
        PageRenderer::new(self.engine.config(), fleet, self.is_simulated())
    }
}

/// Runs `work` on a blocking thread, and renders an error as a page instead of as JSON.
async fn respond_in_html(
    server: SharedServerState,
    work: impl FnOnce(&ServerState) -> Result<Response, HttpError> + Send + 'static,
) -> Response {
    let state = server.clone();
    run_blocking(move || work(&state)).await.unwrap_or_else(|HttpError(status, why)| {
        let (first, rest) = why.split_at_checked(1).unwrap_or(("", &why));
        (
            status,
            Html(
                server
                    .renderer(&Fleet::default())
                    .error_page(&format!("{}{rest}.", first.to_uppercase()))
                    .into_string(),
            ),
        )
            .into_response()
    })
}

fn exchanger(
    server: &ServerState,
    fleet: &Fleet,
    renderer: &PageRenderer<'_>,
    query: &[u8],
) -> Result<Markup, HttpError> {
    let IdParameter { id } = requests::parameters(query)?;
    let form = server.enabled_recorder().map(|recorder| CleaningForm {
        today: timestamp(recorder.now()).to_zoned_datetime(server.engine.config().time.zone.0.clone()).date(),
        needs_token: server.tokens.write.is_some(),
    });
    Ok(renderer.exchanger_page(member(fleet, &id)?, form))
}

/// Records a cleaning from the exchanger page's form.
async fn record(
    State(server): State<SharedServerState>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Result<Bytes, BytesRejection>,
) -> Response {
    #[derive(Deserialize)]
    struct SubmittedCleaning {
        date: Date,
        action: Option<String>,
        token: Option<String>,
    }
    respond_in_html(server, move |server| {
        let (IdParameter { id }, given): (_, SubmittedCleaning) =
            (requests::parameters(query.unwrap_or_default().as_bytes())?, requests::parameters(&body?)?);
        let recorder = server.authorize_write(&headers, given.token.as_deref())?;
        let at = |hour| {
            Ok(server
                .engine
                .config()
                .time
                .zone
                .0
                .to_timestamp(given.date.at(hour, 0, 0, 0))
                .map_err(HttpError::bad_request)?
                .as_second())
        };
        let (midnight, noon): (Result<_, HttpError>, _) = (at(0), at(12));
        if midnight? > recorder.now() {
            return Err(HttpError::bad_request("the date lies in the future"));
        }
        // The day of a cleaning is part fouled and part clean, so the time must fall inside that day, not at its start.
        let (time, action) = (
            noon?.min(recorder.now() + 1),
            MaintenanceAction::parse(&given.action.unwrap_or_default()).map_err(HttpError::bad_request)?,
        );
        Ok(match server.record(recorder, &id, time, action)? {
            true => Redirect::to(&pages::link("exchanger", &[("id", &id)])).into_response(),
            false => (StatusCode::ACCEPTED, Html(server.renderer(&Fleet::default()).recorded_page(&id).into_string()))
                .into_response(),
        })
    })
    .await
}

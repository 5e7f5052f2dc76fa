//! The dashboard's routes. Ids go in the query, where a slash or a dot means nothing.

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
    error::Refusal,
    requests::{self, aside, member},
    state::{App, ServerState},
};
use crate::{
    fleet::Fleet,
    model::{MaintenanceAction, timestamp},
    pages::{self, Form, Site},
};

type Page = fn(&ServerState, &Fleet, &Site<'_>, &[u8]) -> Result<Markup, Refusal>;

#[derive(Deserialize)]
struct Named {
    #[serde(alias = "name")]
    id: String,
}

pub fn routes() -> Router<App> {
    let pages: [(&str, Page); 4] = [
        ("/", |_, _, site, query| Ok(site.fleet_page(&requests::query(query)?))),
        ("/plan", |_, _, site, query| Ok(site.plan_page(&requests::terms(query)?))),
        ("/exchanger", exchanger),
        ("/network", |_, _, site, query| {
            let Named { id: name } = requests::parameters(query)?;
            site.network_page(&name).ok_or_else(|| Refusal::unknown("network", &name))
        }),
    ];
    let route = |routes: Router<App>, (path, page): (&str, Page)| {
        let answer = async move |State(app): State<App>, RawQuery(query): RawQuery| {
            in_html(app, move |app| {
                let query = query.unwrap_or_default();
                let drawn = app.with_fleet(|fleet| page(app, fleet, &app.site(fleet), query.as_bytes()))?;
                Ok(Html(drawn.into_string()).into_response())
            })
            .await
        };
        routes.route(path, get(answer))
    };
    pages.into_iter().fold(Router::new(), route).route("/cleanings", post(record))
}

impl ServerState {
    fn site<'a>(&'a self, fleet: &'a Fleet) -> Site<'a> {
        Site::new(self.engine.config(), fleet, self.is_simulated())
    }
}

/// A refusal becomes a page too.
async fn in_html(app: App, work: impl FnOnce(&ServerState) -> Result<Response, Refusal> + Send + 'static) -> Response {
    let own = app.clone();
    aside(move || work(&own)).await.unwrap_or_else(|Refusal(status, why)| {
        let (first, rest) = why.split_at_checked(1).unwrap_or(("", &why));
        (status, Html(app.site(&Fleet::default()).problem(&format!("{}{rest}.", first.to_uppercase())).into_string()))
            .into_response()
    })
}

fn exchanger(shown: &ServerState, fleet: &Fleet, site: &Site<'_>, query: &[u8]) -> Result<Markup, Refusal> {
    let Named { id } = requests::parameters(query)?;
    let form = shown.open_recorder().map(|recorder| Form {
        today: timestamp(recorder.now()).to_zoned_datetime(shown.engine.config().time.zone.0.clone()).date(),
        needs_token: shown.tokens.write.is_some(),
    });
    Ok(site.exchanger_page(member(fleet, &id)?, form))
}

async fn record(
    State(app): State<App>,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Result<Bytes, BytesRejection>,
) -> Response {
    #[derive(Deserialize)]
    struct Cleaning {
        date: Date,
        action: Option<String>,
        token: Option<String>,
    }
    in_html(app, move |app| {
        let (Named { id }, given): (_, Cleaning) =
            (requests::parameters(query.unwrap_or_default().as_bytes())?, requests::parameters(&body?)?);
        let recorder = app.check_writer(&headers, given.token.as_deref())?;
        let at = |hour| {
            Ok(app
                .engine
                .config()
                .time
                .zone
                .0
                .to_timestamp(given.date.at(hour, 0, 0, 0))
                .map_err(Refusal::bad)?
                .as_second())
        };
        let (midnight, noon): (Result<_, Refusal>, _) = (at(0), at(12));
        if midnight? > recorder.now() {
            return Err(Refusal::bad("the date lies in the future"));
        }
        // That day mixes both states, so the cleaning must fall within it.
        let (time, action) = (
            noon?.min(recorder.now() + 1),
            MaintenanceAction::parse(&given.action.unwrap_or_default()).map_err(Refusal::bad)?,
        );
        Ok(match app.record(recorder, &id, time, action)? {
            true => Redirect::to(&pages::link("exchanger", &[("id", &id)])).into_response(),
            false => {
                (StatusCode::ACCEPTED, Html(app.site(&Fleet::default()).recorded(&id).into_string())).into_response()
            }
        })
    })
    .await
}

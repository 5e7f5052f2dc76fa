//! What the handlers share: parsing parameters, looking exchangers up, and running off the async thread.

use axum::{
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};

use super::error::HttpError;
use crate::fleet::{ExchangerQuery, Fleet, FleetExchanger, PlanParameters};

pub fn json(body: &impl Serialize) -> Result<Response, HttpError> {
    Ok(([(CONTENT_TYPE, "application/json")], serde_json::to_vec(body).map_err(HttpError::internal)?).into_response())
}

/// Runs `work` on a blocking thread. A large fleet takes a while to go through, and the probes must answer meanwhile.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, HttpError> + Send + 'static,
) -> Result<T, HttpError> {
    tokio::task::spawn_blocking(work).await.map_err(HttpError::internal)?
}

/// Parses a query string or a form's body. An empty parameter, which forms send for a blank field, counts as absent.
pub fn parameters<T: DeserializeOwned>(text: &[u8]) -> Result<T, HttpError> {
    let given = form_urlencoded::parse(text).filter(|(_, value)| !value.is_empty());
    let given = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(form_urlencoded::parse(given.as_bytes())))
        .map_err(HttpError::bad_request)
}

fn check_limit(limit: Option<usize>) -> Result<(), HttpError> {
    crate::config::within("limit", limit.unwrap_or(1), 1..=ExchangerQuery::MAX_LIMIT).map_err(HttpError::bad_request)
}

pub fn query(text: &[u8]) -> Result<ExchangerQuery, HttpError> {
    parameters(text).and_then(|query: ExchangerQuery| check_limit(query.limit).map(|()| query))
}

pub fn plan_parameters(text: &[u8]) -> Result<PlanParameters, HttpError> {
    let plan: PlanParameters = parameters(text)?;
    plan.check().map_err(HttpError::bad_request).and(check_limit(plan.limit)).map(|()| plan)
}

pub fn member<'a>(fleet: &'a Fleet, id: &str) -> Result<&'a FleetExchanger, HttpError> {
    fleet.get(id).ok_or_else(|| HttpError::unknown("exchanger", id))
}

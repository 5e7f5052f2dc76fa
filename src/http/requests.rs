//! Reads a request's parameters, and says why one is refused.

use axum::{
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};

use super::error::Refusal;
use crate::fleet::{ExchangerQuery, Fleet, FleetExchanger, PlanParameters};

pub fn json(answer: &impl Serialize) -> Result<Response, Refusal> {
    Ok(([(CONTENT_TYPE, "application/json")], serde_json::to_vec(answer).map_err(Refusal::internal)?).into_response())
}

/// A large fleet takes a while to go through, and the probes must answer meanwhile.
pub async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::internal)?
}

/// Of a query or a form. One that is left empty, as a form's are, is not given.
pub fn parameters<T: DeserializeOwned>(text: &[u8]) -> Result<T, Refusal> {
    let given = form_urlencoded::parse(text).filter(|(_, value)| !value.is_empty());
    let given = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(form_urlencoded::parse(given.as_bytes())))
        .map_err(Refusal::bad)
}

fn check_limit(limit: Option<usize>) -> Result<(), Refusal> {
    crate::config::within("limit", limit.unwrap_or(1), 1..=ExchangerQuery::MAX_LIMIT).map_err(Refusal::bad)
}

pub fn query(text: &[u8]) -> Result<ExchangerQuery, Refusal> {
    parameters(text).and_then(|query: ExchangerQuery| check_limit(query.limit).map(|()| query))
}

pub fn terms(text: &[u8]) -> Result<PlanParameters, Refusal> {
    let terms: PlanParameters = parameters(text)?;
    terms.check().map_err(Refusal::bad).and(check_limit(terms.limit)).map(|()| terms)
}

pub fn member<'a>(fleet: &'a Fleet, id: &str) -> Result<&'a FleetExchanger, Refusal> {
    fleet.get(id).ok_or_else(|| Refusal::unknown("exchanger", id))
}

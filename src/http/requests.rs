//! Reads a request's parameters, and says why one is refused.

use std::fmt::Display;

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    fleet::{ExchangerQuery, Fleet, FleetExchanger, PlanParameters},
    model::excerpt,
};

pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn bad(why: impl Display) -> Self {
        Self(StatusCode::BAD_REQUEST, why.to_string())
    }

    pub fn internal(why: impl Display) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, why.to_string())
    }

    pub fn unknown(what: &str, name: &str) -> Self {
        Self(StatusCode::NOT_FOUND, format!("the fleet has no {what} {}", excerpt(name)))
    }
}

impl From<axum::extract::rejection::BytesRejection> for Refusal {
    fn from(rejection: axum::extract::rejection::BytesRejection) -> Self {
        Self(
            rejection.status(),
            format!("the body cannot be read, or has more than {} bytes", super::connections::MAX_BODY_BYTES),
        )
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, [(CONTENT_TYPE, "application/json")], serde_json::json!({"error": self.1}).to_string()).into_response()
    }
}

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

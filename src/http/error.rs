//! Why a request is refused, as a status code and a message.

use std::fmt::Display;

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};

use crate::model::excerpt;

/// An error response: the status code, and a message for the user.
pub struct HttpError(pub StatusCode, pub String);

impl HttpError {
    pub fn bad_request(why: impl Display) -> Self {
        Self(StatusCode::BAD_REQUEST, why.to_string())
    }

    pub fn internal(why: impl Display) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, why.to_string())
    }

    pub fn unknown(what: &str, name: &str) -> Self {
        Self(StatusCode::NOT_FOUND, format!("the fleet has no {what} {}", excerpt(name)))
    }
}

impl From<axum::extract::rejection::BytesRejection> for HttpError {
    fn from(rejection: axum::extract::rejection::BytesRejection) -> Self {
        Self(
            rejection.status(),
            format!("the body cannot be read, or has more than {} bytes", super::connections::MAX_BODY_BYTES),
        )
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.0, [(CONTENT_TYPE, "application/json")], serde_json::json!({"error": self.1}).to_string()).into_response()
    }
}

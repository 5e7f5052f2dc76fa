//! Who may read and who may write, and what a browser may do with an answer.

use std::net::IpAddr;

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};
use base64::prelude::*;
use subtle::ConstantTimeEq;

use super::{
    error::HttpError,
    recorder::CleaningRecorder,
    state::{AccessTokens, ServerState, SharedServerState},
};
use crate::config::HttpSettings;

/// Compares in constant time. False if no token is configured or none is given.
fn token_matches(token: &Option<String>, given: Option<&[u8]>) -> bool {
    token.as_ref().zip(given).is_some_and(|(token, given)| token.as_bytes().ct_eq(given).into())
}

/// What follows `scheme` in the Authorization header.
fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (found, rest) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    found.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    credentials(headers, "Bearer")
}

/// The password of Basic authentication, which browsers use. The user name is ignored. The password never grants
/// writing, because a browser also sends it with requests that other sites trigger.
fn basic_password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let user_and_password = BASE64_STANDARD.decode(credentials(headers, "Basic")?).ok()?;
    Some(user_and_password[user_and_password.iter().position(|byte| *byte == b':')? + 1..].to_vec())
}

/// Guards a server on loopback against DNS rebinding, in which a web page points its own host name at loopback and then
/// reads what is served there.
fn is_own_host(headers: &HeaderMap, settings: &HttpSettings) -> bool {
    let given = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let is_known = |host: &str| {
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || settings
                .hosts
                .0
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|name| name.eq_ignore_ascii_case(host))
    };
    !settings.listen.ip().is_loopback() || given.is_none_or(|given| is_known(given.host()))
}

/// Middleware that refuses a request which may not read. The write token grants reading too.
pub async fn authorize_read(State(server): State<SharedServerState>, request: Request, next: Next) -> Response {
    let (AccessTokens { read, write }, headers) = (&server.tokens, request.headers());
    if read.is_none() && !is_own_host(headers, &server.engine.config().http) {
        return HttpError(
            StatusCode::FORBIDDEN,
            "on loopback without a read token, this host name must be in http.hosts".to_owned(),
        )
        .into_response();
    }
    let given = bearer(headers).map(|token| token.as_bytes().to_vec()).or_else(|| basic_password(headers));
    if read.is_none() || token_matches(read, given.as_deref()) || token_matches(write, given.as_deref()) {
        return next.run(request).await;
    }
    let error =
        HttpError(StatusCode::UNAUTHORIZED, "give the read token as a bearer token, or as the password".to_owned());
    ([(header::WWW_AUTHENTICATE, "Basic realm=\"foulwatch\"")], error).into_response()
}

impl ServerState {
    /// The recorder, or `None` while writing is off.
    pub(super) fn enabled_recorder(&self) -> Option<&CleaningRecorder> {
        self.recorder.as_ref().filter(|_| self.tokens.write.is_some() || self.is_simulated())
    }

    /// The recorder, if this request may record a cleaning.
    pub(super) fn authorize_write(
        &self,
        headers: &HeaderMap,
        token: Option<&str>,
    ) -> Result<&CleaningRecorder, HttpError> {
        let refused = |why: &str| HttpError(StatusCode::FORBIDDEN, why.to_owned());
        let recorder = self
            .enabled_recorder()
            .ok_or_else(|| refused("writing is off; it needs http.write_token, and under `analyze` also --state"))?;
        if headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
            return Err(refused("another site cannot record a cleaning"));
        }
        let is_allowed = self.tokens.write.is_none() || token_matches(&self.tokens.write, token.map(str::as_bytes));
        is_allowed.then_some(recorder).ok_or_else(|| refused("the write token is missing or wrong"))
    }
}

/// Middleware that adds the security and caching headers to every response.
pub async fn add_security_headers(State(server): State<SharedServerState>, request: Request, next: Next) -> Response {
    let (mut response, tiles) =
        (next.run(request).await, server.engine.config().http.tile_origin().unwrap_or_default());
    let policy = format!(
        "default-src 'none'; style-src 'unsafe-inline'; img-src data: {tiles}; form-action 'self'; base-uri 'none'; frame-ancestors 'self'"
    );
    let all = [
        (header::CONTENT_SECURITY_POLICY, policy.as_str()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "strict-origin"),
    ];
    response
        .headers_mut()
        .extend(all.into_iter().filter_map(|(name, value)| Some((name, HeaderValue::from_str(value).ok()?))));
    response
}

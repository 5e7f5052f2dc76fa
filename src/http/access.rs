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
    error::Refusal,
    recorder::CleaningRecorder,
    state::{App, ServerState, Tokens},
};
use crate::config::HttpSettings;

fn is(token: &Option<String>, given: Option<&[u8]>) -> bool {
    token.as_ref().zip(given).is_some_and(|(token, given)| token.as_bytes().ct_eq(given).into())
}

fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (found, rest) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    found.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    credentials(headers, "Bearer")
}

/// For browsers, under any user name. It never grants writing, since a browser repeats it for other sites too.
fn password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let both = BASE64_STANDARD.decode(credentials(headers, "Basic")?).ok()?;
    Some(both[both.iter().position(|byte| *byte == b':')? + 1..].to_vec())
}

/// Any web page can point a name of its own at loopback, and then read what is served there.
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

pub async fn check_reader(State(app): State<App>, request: Request, next: Next) -> Response {
    let (Tokens { read, write }, headers) = (&app.tokens, request.headers());
    if read.is_none() && !is_own_host(headers, &app.engine.config().http) {
        return Refusal(
            StatusCode::FORBIDDEN,
            "on loopback without a read token, this host name must be in http.hosts".to_owned(),
        )
        .into_response();
    }
    let given = bearer(headers).map(|token| token.as_bytes().to_vec()).or_else(|| password(headers));
    if read.is_none() || is(read, given.as_deref()) || is(write, given.as_deref()) {
        return next.run(request).await;
    }
    let refusal =
        Refusal(StatusCode::UNAUTHORIZED, "give the read token as a bearer token, or as the password".to_owned());
    ([(header::WWW_AUTHENTICATE, "Basic realm=\"foulwatch\"")], refusal).into_response()
}

impl ServerState {
    /// `None` while writing is off.
    pub(super) fn open_recorder(&self) -> Option<&CleaningRecorder> {
        self.recorder.as_ref().filter(|_| self.tokens.write.is_some() || self.is_simulated())
    }

    pub(super) fn check_writer(&self, headers: &HeaderMap, token: Option<&str>) -> Result<&CleaningRecorder, Refusal> {
        let refused = |why: &str| Refusal(StatusCode::FORBIDDEN, why.to_owned());
        let recorder = self
            .open_recorder()
            .ok_or_else(|| refused("writing is off; it needs http.write_token, and under `analyze` also --state"))?;
        if headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
            return Err(refused("another site cannot record a cleaning"));
        }
        let is_allowed = self.tokens.write.is_none() || is(&self.tokens.write, token.map(str::as_bytes));
        is_allowed.then_some(recorder).ok_or_else(|| refused("the write token is missing or wrong"))
    }
}

pub async fn add_headers(State(app): State<App>, request: Request, next: Next) -> Response {
    let (mut response, tiles) = (next.run(request).await, app.engine.config().http.tile_origin().unwrap_or_default());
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

//! The edge to HTTP: the probes, the metrics, the JSON API and the dashboard.

mod api;
mod dashboard;

mod access;
mod cleanings;
mod connections;
mod error;
mod metrics;
mod openapi;
mod recorder;
mod requests;
mod responses;
mod state;

use std::{net::SocketAddr, sync::Arc};

use anyhow::{Context, Result};
use axum::{
    Router,
    extract::{DefaultBodyLimit, State},
    http::{StatusCode, header::CONTENT_TYPE},
    middleware,
    response::{IntoResponse, Response},
    routing::get,
};
use tokio::{net::TcpListener, runtime::Handle};

use self::{error::HttpError, state::SharedServerState};
pub use self::{recorder::CleaningRecorder, state::ServerState};

/// Serves on `runtime` until the process ends. Returns the address, which differs from `http.listen` for port 0.
pub fn serve(runtime: &Handle, state: ServerState) -> Result<SocketAddr> {
    let (listen, server) = (state.engine.config().http.listen, Arc::new(state));
    let listener = runtime
        .block_on(TcpListener::bind(listen))
        .with_context(|| format!("cannot listen on {listen}; choose another address with http.listen"))?;
    let address = listener.local_addr()?;
    let routes = Router::new()
        .merge(api::routes())
        .merge(dashboard::routes())
        .route("/metrics", get(scrape))
        .fallback(async || HttpError(StatusCode::NOT_FOUND, "there is no such path".to_owned()))
        .layer(middleware::from_fn_with_state(server.clone(), access::authorize_read))
        .route("/healthz", get(async |State(server): State<SharedServerState>| probe(server.monitor.alive())))
        .route("/readyz", get(async |State(server): State<SharedServerState>| probe(server.monitor.ready())))
        .layer(DefaultBodyLimit::max(connections::MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(server.clone(), access::add_security_headers))
        .with_state(server);
    runtime.spawn(connections::accept(listener, routes));
    Ok(address)
}

/// The response to a liveness or readiness probe.
fn probe(outcome: Result<(), String>) -> (StatusCode, String) {
    match outcome {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(why) => (StatusCode::SERVICE_UNAVAILABLE, why + "\n"),
    }
}

async fn scrape(State(server): State<SharedServerState>) -> Result<Response, HttpError> {
    let text = requests::run_blocking(move || {
        metrics::render(&server.monitor, &server.fleet, &server.engine.config().metrics).map_err(HttpError::internal)
    })
    .await?;
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response())
}

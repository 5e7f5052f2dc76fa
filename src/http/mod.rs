//! The edge to HTTP: metrics and the two probes.

mod metrics;

use std::{net::SocketAddr, sync::Arc};

use anyhow::{Context, Result};
use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use tokio::{net::TcpListener, runtime::Handle};

use crate::{fleet::SharedFleet, monitor::Monitor};

#[derive(Clone)]
struct Shown {
    monitor: Arc<Monitor>,
    fleet: SharedFleet,
}

/// Serves on `runtime` until the process ends. Returns the address, which differs from `listen` for port 0.
pub fn serve(runtime: &Handle, listen: SocketAddr, monitor: Arc<Monitor>, fleet: SharedFleet) -> Result<SocketAddr> {
    let listener = runtime
        .block_on(TcpListener::bind(listen))
        .with_context(|| format!("cannot listen on {listen}; choose another address with http.listen"))?;
    let address = listener.local_addr()?;
    let routes = Router::new()
        .route("/", get(async || "foulwatch\n\n/metrics\n/healthz\n/readyz\n"))
        .route("/metrics", get(scrape))
        .route("/healthz", get(async |State(shown): State<Shown>| probe(shown.monitor.alive())))
        .route("/readyz", get(async |State(shown): State<Shown>| probe(shown.monitor.ready())))
        .with_state(Shown { monitor, fleet });
    runtime.spawn(axum::serve(listener, routes).into_future());
    Ok(address)
}

fn probe(outcome: Result<(), String>) -> (StatusCode, String) {
    match outcome {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(why) => (StatusCode::SERVICE_UNAVAILABLE, why + "\n"),
    }
}

/// A large fleet takes a while to write out, and the probes must answer meanwhile.
async fn scrape(State(shown): State<Shown>) -> Response {
    match tokio::task::spawn_blocking(move || metrics::render(&shown.monitor, &shown.fleet)).await {
        Ok(Ok(text)) => ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response(),
        Ok(Err(error)) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

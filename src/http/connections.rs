//! Accepts connections, and limits their number, the size of their requests and their duration.

use std::{sync::Arc, time::Duration};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{net::TcpListener, sync::Semaphore};

pub const MAX_BODY_BYTES: usize = 4096;
/// The request line and the headers, with room for a login proxy's cookies.
const MAX_HEAD_BYTES: usize = 32 * 1024;
const MAX_CONNECTIONS: usize = 512;
const HEAD_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection serves one request, so this bounds a slow body and a slow reader alike.
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(30);

pub async fn accept(listener: TcpListener, routes: Router) {
    let (permits, mut server) = (Arc::new(Semaphore::new(MAX_CONNECTIONS)), http1::Builder::new());
    server.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(MAX_HEAD_BYTES).keep_alive(false);
    while let Ok(permit) = permits.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Most likely the process is out of file descriptors.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let connection = server.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes.clone()));
        tokio::spawn(async move {
            tokio::time::timeout(CONNECTION_TIMEOUT, connection).await.ok();
            drop(permit);
        });
    }
}

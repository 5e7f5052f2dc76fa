//! What the long-running commands share: the HTTP server and the signals that stop them.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Result;
use tokio::runtime::{Builder, Runtime};

use crate::{
    engine::Engine,
    fleet::{Fleet, SharedFleet},
    http::{self, CleaningRecorder, ServerState},
    monitor::Monitor,
    threads::DropInBackground,
};

/// The HTTP server and the signal handler, which run until this is dropped.
pub struct Service {
    pub monitor: Arc<Monitor>,
    pub fleet: SharedFleet,
    pub address: SocketAddr,
    /// Shutting it down waits for requests under way, and recording a cleaning waits for a broker.
    _runtime: DropInBackground<Runtime>,
}

impl Service {
    /// Starts with an empty fleet view.
    pub fn start(engine: &Engine, recorder: Option<CleaningRecorder>) -> Result<Self> {
        Self::showing(engine, SharedFleet::new(Fleet::new(engine.registry.get())), recorder)
    }

    pub fn showing(engine: &Engine, fleet: SharedFleet, recorder: Option<CleaningRecorder>) -> Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(1).max_blocking_threads(8).enable_all().build()?;
        let monitor = Arc::new(Monitor::new()?);
        let (signalled, asked) = (runtime.block_on(async { stop_signal() })?, monitor.clone());
        runtime.spawn(async move {
            signalled.await;
            asked.ask_to_stop();
        });
        let address =
            http::serve(runtime.handle(), ServerState::new(engine, monitor.clone(), fleet.clone(), recorder)?)?;
        Ok(Self { monitor, fleet, address, _runtime: DropInBackground::new(runtime) })
    }

    pub fn invitation(&self) -> String {
        format!("The dashboard is at http://{}/ until Ctrl-C.", self.address)
    }

    /// Waits until `condition` holds. Returns false if the process was asked to stop first.
    pub fn wait_until(&self, condition: impl Fn() -> bool) -> bool {
        while !self.monitor.is_stopping() && !condition() {
            std::thread::sleep(Duration::from_millis(50));
        }
        !self.monitor.is_stopping()
    }
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

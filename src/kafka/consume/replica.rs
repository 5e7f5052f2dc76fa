//! One replica: its workers, and what they have in common.

use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::{catch_up::CatchUpClock, tasks::ReplicaContext, worker::Worker};
use crate::kafka::{client::Clients, state::FleetView};

/// Runs until the monitor says stop. A fault that ends one worker ends them all.
pub fn process(clients: &Clients, shared: ReplicaContext) -> Result<()> {
    shared.monitor.all_partitions.set(shared.layout.partitions.into());
    shared.fleet.write().owned = Some(Default::default());
    let _view = FleetView::follow(clients, shared.layout, shared.fleet.clone())?;
    let (horizon, shared) = (Arc::new(CatchUpClock::watch(clients, shared.engine.config())?), Arc::new(shared));
    let join = |thread| Worker::join(clients.for_thread(thread), thread, shared.clone(), horizon.clone());
    let workers = (0..clients.settings.threads).map(join).collect::<Result<Vec<_>>>()?;
    shared.monitor.expect_workers(workers.len());
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(workers.into_iter().map(|worker| scope.spawn(|| worker.run())));
        threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| anyhow!("a worker has crashed"))?)
    })
}

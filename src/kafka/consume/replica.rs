//! One replica: its workers, and what they have in common.

use std::sync::Arc;

use anyhow::{Result, anyhow};

use super::{catch_up::CatchUpClock, context::ReplicaContext, standby::wait_for_older_replicas, worker::Worker};
use crate::kafka::{client::ClientFactory, state::FleetTopicFollower};

/// Runs `kafka.threads` workers until the monitor says stop. A fault that ends one worker ends them all.
pub fn process(clients: &ClientFactory, context: ReplicaContext) -> Result<()> {
    context.monitor.all_partitions.set(context.layout.partitions.into());
    context.fleet.write().owned = Some(Default::default());
    let view =
        FleetTopicFollower { layout: context.layout, fleet: context.fleet.clone(), monitor: context.monitor.clone() };
    let _view_thread = view.follow(clients)?;
    // The wait comes before any worker joins the group. Otherwise one worker could be taken for an older replica.
    wait_for_older_replicas(clients, &context)?;
    if context.monitor.is_stopping() {
        return Ok(());
    }
    let (clock, context) = (Arc::new(CatchUpClock::start(clients, context.engine.config())?), Arc::new(context));
    context.monitor.expect_workers(clients.settings.threads);
    let join = |index| Worker::join(clients.for_thread(index), index, context.clone(), clock.clone());
    let workers = (0..clients.settings.threads).map(join).collect::<Result<Vec<_>>>()?;
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(workers.into_iter().map(|worker| scope.spawn(|| worker.run())));
        threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| anyhow!("a worker has crashed"))?)
    })
}

//! What the demo with Kafka and the demo without it have in common.

use std::sync::{Arc, atomic::AtomicI64};

use anyhow::Result;

use crate::{
    cli::service::Service,
    engine::Engine,
    model::{MaintenanceRecord, Time},
    simulate::SimulatedCity,
};

/// Carries the simulated fleet's readings and cleanings to the engine, after the first season.
pub trait DemoFeed {
    /// Simulates one more day, which ends at `end`.
    fn next_day(&mut self, end: Time) -> Result<()>;
    /// Records the cleaning, and removes the simulated fouling.
    fn clean(&mut self, cleaning: &MaintenanceRecord) -> Result<()>;
}

/// The simulation, the engine and the server of a running demo.
pub struct DemoContext {
    pub city: SimulatedCity,
    pub engine: Engine,
    pub service: Service,
    /// The simulated time, in Unix seconds.
    pub clock: Arc<AtomicI64>,
}

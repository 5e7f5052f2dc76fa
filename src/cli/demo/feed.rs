//! What the demo with Kafka and the demo without it have in common.

use std::sync::{Arc, atomic::AtomicI64};

use anyhow::Result;

use crate::{
    cli::service::Service,
    engine::Engine,
    model::{Maintenance, Time},
    simulate::SimulatedCity,
};

/// Where the city's further days go.
pub trait DemoFeed {
    fn next_day(&mut self, end: Time) -> Result<()>;
    fn clean(&mut self, cleaning: &Maintenance) -> Result<()>;
}

/// What lasts as long as the demo.
pub struct DemoContext {
    pub city: SimulatedCity,
    pub engine: Engine,
    pub service: Service,
    pub clock: Arc<AtomicI64>,
}

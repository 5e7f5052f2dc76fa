//! The engine's settings, registry and calendar, which every step reads.

use std::sync::Arc;

use super::calendar::Calendar;
use crate::{
    config::Config,
    methods::PlausibilityFilter,
    model::{Registry, SharedRegistry},
};

/// The processing rules with their settings. The state is in each [`Exchanger`](super::Exchanger), which the caller
/// keeps.
#[derive(Clone)]
pub struct Engine {
    pub(super) config: Arc<Config>,
    pub registry: SharedRegistry,
    pub(super) calendar: Calendar,
    pub(super) plausibility: PlausibilityFilter,
}

impl Engine {
    pub fn new(config: Arc<Config>, registry: Arc<Registry>) -> Self {
        let shared = SharedRegistry::default();
        shared.replace(registry);
        Self {
            calendar: Calendar::new(config.time.zone.0.clone()),
            plausibility: PlausibilityFilter::new(&config.limits),
            config,
            registry: shared,
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }
}

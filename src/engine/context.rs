//! The engine's settings, registry and calendar, which every step reads.

use std::sync::Arc;

use super::calendar::Calendar;
use crate::{
    config::Config,
    methods::PlausibilityFilter,
    model::{Registry, SharedRegistry},
};

/// The rules. The state is in each [`Exchanger`], which the caller keeps.
#[derive(Clone)]
pub struct Engine {
    pub(super) config: Arc<Config>,
    pub registry: SharedRegistry,
    pub(super) calendar: Calendar,
    pub(super) screen: PlausibilityFilter,
}

impl Engine {
    pub fn new(config: Arc<Config>, registry: Arc<Registry>) -> Self {
        let shared = SharedRegistry::default();
        shared.replace(registry);
        Self {
            calendar: Calendar::new(config.time.zone.0.clone()),
            screen: PlausibilityFilter::new(&config.limits),
            config,
            registry: shared,
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }
}

//! What all exchangers of one simulation share.

use std::sync::Arc;

use super::weather::SimulatedWeather;
use crate::model::Time;

/// When the simulation runs, and in what weather.
#[derive(Clone)]
pub struct SimulationEnvironment {
    pub start: Time,
    /// Seconds between readings.
    pub interval: i64,
    pub weather: Arc<SimulatedWeather>,
}

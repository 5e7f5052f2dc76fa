//! What all exchangers of one simulation share.

use std::sync::Arc;

use super::weather::Weather;
use crate::model::Time;

/// When the simulation runs, and in what weather.
#[derive(Clone)]
pub struct Setting {
    pub start: Time,
    pub interval: i64,
    pub weather: Arc<Weather>,
}

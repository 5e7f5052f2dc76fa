//! What every method makes of a closed day.

use crate::{
    config::Config,
    model::{Diagnosis, EnergyBalance, Severity, Status},
};

pub struct Assessment {
    pub status: Status,
    pub reason: String,
    /// The share of the heat transfer that is lost. It outlasts days without a verdict.
    pub loss: Option<f64>,
    pub diagnosis: Diagnosis,
    /// On a day of operation.
    pub balance: Option<EnergyBalance>,
    /// A cleaning that nobody recorded was recognised today.
    pub cleaned: bool,
    /// The losses at which both bands begin.
    pub bands: [f64; 2],
    /// What the day says about a return that is too warm, with a sentence.
    pub warm_return: Option<(AlertSignal, String)>,
}

/// What one day says about a condition. A day that says nothing changes nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AlertSignal {
    Present(Severity),
    /// Within the hysteresis: too little to raise an alert, too much to clear one.
    Marginal,
    Absent,
}

impl Assessment {
    pub fn fouling_signal(&self, config: &Config) -> Option<AlertSignal> {
        let clear_below = self.bands[0] * (1.0 - config.alerts.hysteresis / config.verdict.partially_fouled);
        Some(match self.status {
            Status::HighlyFouled => AlertSignal::Present(Severity::Critical),
            Status::PartiallyFouled => AlertSignal::Present(Severity::Warning),
            Status::Clean if self.loss? < clear_below => AlertSignal::Absent,
            Status::Clean => AlertSignal::Marginal,
            _ => return None,
        })
    }
}

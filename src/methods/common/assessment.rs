//! The result that every method gives for a closed day.

use super::fit_failure::FitFailure;
use crate::{
    config::Config,
    model::{DayHeatAndCost, Diagnosis, Severity, Status},
};

/// A method's status for one closed day, with the figures behind it.
pub struct DayAssessment {
    pub status: Status,
    /// Explains the status to the operator.
    pub reason: String,
    /// The share of the heat transfer that is lost. It outlasts days without load or readings.
    pub loss: Option<f64>,
    pub diagnosis: Diagnosis,
    /// Present on an operating day.
    pub balance: Option<DayHeatAndCost>,
    /// A cleaning that nobody recorded was recognised today.
    pub cleaned: bool,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f64; 2],
    /// The day's signal for the return temperature alert, with its reason.
    pub warm_return: Option<(AlertSignal, String)>,
    /// Present if the day was fitted, and the fit gave no estimate.
    pub fit_failure: Option<FitFailure>,
    pub window: Option<WindowTemperatures>,
}

/// A substation's usual temperatures in its window, for the comparison with its network. They outlast the summer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WindowTemperatures {
    /// T1 to T4 of the heating's exchanger.
    pub celsius: [f64; 4],
    /// It has a rating plate or is flagged, either of which says more than the comparison could.
    pub is_judged: bool,
}

/// What one day says about an alert's condition. A day without a signal leaves the alert as it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AlertSignal {
    Present(Severity),
    /// Within the hysteresis: too little to raise an alert, too much to clear one.
    Marginal,
    Absent,
}

impl DayAssessment {
    /// The day's signal for the fouling alert. `None` on a day without a verdict.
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

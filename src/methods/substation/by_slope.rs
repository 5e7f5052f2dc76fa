//! The verdict of the paper's method.

use super::{history::OperatingHistory, point::Point, slope::SlopeSums, verdict::still_learning};
use crate::{
    config::VerdictSettings,
    methods::common::verdict::advice,
    model::{Status, UafSlope, tidy},
    physics::exchange::other_end_k,
};

pub struct SlopeComparison {
    clean: SlopeSums,
    current: SlopeSums,
    learning: bool,
}

impl SlopeComparison {
    pub fn of(history: &OperatingHistory, settings: &VerdictSettings) -> Self {
        let current = history.window(settings).iter().map(|day| day.slope).sum();
        Self { clean: history.clean_sums(settings), current, learning: history.is_learning() }
    }

    fn clean_per_k(&self) -> Option<f64> {
        self.clean.slope_per_k().filter(|_| !self.learning)
    }

    pub fn reduction(&self) -> Option<f64> {
        Some(1.0 - self.current.slope_per_k()? / self.clean_per_k()?)
    }

    pub fn block(&self, status: Status) -> UafSlope {
        UafSlope {
            clean_per_k: self.clean_per_k().and_then(tidy),
            current_per_k: self.current.slope_per_k().and_then(tidy),
            reduction: self.reduction().and_then(tidy),
            status,
        }
    }

    pub fn verdict(&self, history: &OperatingHistory, settings: &VerdictSettings) -> (Status, String) {
        if let Some(reduction) = self.reduction() {
            let (status, percent) = (settings.band(reduction), 100.0 * reduction.abs());
            let side = if reduction < 0.0 { "above" } else { "below" };
            return (status, format!("The UAF slope is {percent:.0} % {side} its clean value; {}.", advice(status)));
        }
        if self.learning {
            return still_learning(history, settings);
        }
        let (sums, period) =
            if self.current.is_crossed() { (self.current, "recent") } else { (self.clean, "the baseline's") };
        let percent = 100.0 * sums.crossed_share();
        let reason = format!(
            "Its temperatures cross in {percent:.0} % of {period} steady hours, so there is no LMTD; \
             check the two return sensors for an offset."
        );
        (Status::NotAssessable, reason)
    }

    /// A·(1/UAF − 1/UAF when clean), at the window's mean load.
    pub fn resistance(&self, history: &OperatingHistory, area_m2: f64, settings: &VerdictSettings) -> Option<f64> {
        let points = history.window(settings).iter().flat_map(|day| &day.points);
        let heat_kwh: f64 = points.map(|kept| kept.hours() * kept.point().power_kw).sum();
        let load_w = 1000.0 * heat_kwh / f64::from(self.current.steady_hours);
        Some(area_m2 / load_w * (self.current.slope_per_k()?.recip() - self.clean_per_k()?.recip()))
    }
}

/// The return at which the same load would pass with the clean slope, the other three temperatures unchanged.
pub fn clean_return_c(point: &Point, reduction: f64) -> Option<f64> {
    let clean_lmtd_k = point.lmtd_k().ok()? * (1.0 - reduction.max(0.0));
    Some(point.t4 + other_end_k(clean_lmtd_k, point.t1 - point.t3).ok()?)
}

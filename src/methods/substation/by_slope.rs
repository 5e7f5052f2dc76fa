//! The verdict by the method of Guelpa and Verda: the fall of the UAF slope from its clean value.

use super::{history::OperatingHistory, point::OperatingPoint, slope::SlopeSums, verdict::still_learning};
use crate::{
    config::VerdictSettings,
    methods::common::verdict::advice,
    model::{Status, UafSlope, round_for_event},
    physics::exchange::other_end_k,
};

/// The slope sums of the clean exchanger and of the window of recent days.
pub struct SlopeComparison {
    clean: SlopeSums,
    current: SlopeSums,
    baseline_incomplete: bool,
}

impl SlopeComparison {
    pub fn of(history: &OperatingHistory, settings: &VerdictSettings) -> Self {
        let current = history.window(settings).iter().map(|day| day.slope).sum();
        Self { clean: history.clean_sums(settings), current, baseline_incomplete: history.is_learning() }
    }

    fn clean_per_k(&self) -> Option<f64> {
        self.clean.slope_per_k().filter(|_| !self.baseline_incomplete)
    }

    /// The share by which the current slope is below the clean slope.
    pub fn reduction(&self) -> Option<f64> {
        Some(1.0 - self.current.slope_per_k()? / self.clean_per_k()?)
    }

    /// The event's slope block.
    pub fn report(&self, status: Status) -> UafSlope {
        UafSlope {
            clean_per_k: self.clean_per_k().and_then(round_for_event),
            current_per_k: self.current.slope_per_k().and_then(round_for_event),
            reduction: self.reduction().and_then(round_for_event),
            status,
        }
    }

    pub fn verdict(&self, history: &OperatingHistory, settings: &VerdictSettings) -> (Status, String) {
        if let Some(reduction) = self.reduction() {
            let (status, percent) = (settings.band(reduction), 100.0 * reduction.abs());
            let side = if reduction < 0.0 { "above" } else { "below" };
            return (status, format!("The UAF slope is {percent:.0} % {side} its clean value; {}.", advice(status)));
        }
        if self.baseline_incomplete {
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

    /// The fouling resistance in m²·K/W: A·(1/UAF − 1/UAF when clean), at the window's mean load.
    pub fn fouling_resistance_m2_k_w(
        &self,
        history: &OperatingHistory,
        area_m2: f64,
        settings: &VerdictSettings,
    ) -> Option<f64> {
        let points = history.window(settings).iter().flat_map(|day| &day.points);
        let heat_kwh: f64 = points.map(|packed| packed.hours() * packed.point().power_kw).sum();
        let load_w = 1000.0 * heat_kwh / f64::from(self.current.steady_hours);
        Some(area_m2 / load_w * (self.current.slope_per_k()?.recip() - self.clean_per_k()?.recip()))
    }
}

/// The return at which the same load would pass with the clean slope, the other three temperatures unchanged.
pub fn clean_return_c(point: &OperatingPoint, reduction: f64) -> Option<f64> {
    let clean_lmtd_k = point.lmtd_k().ok()? * (1.0 - reduction.max(0.0));
    Some(point.t4 + other_end_k(clean_lmtd_k, point.t1 - point.t3).ok()?)
}

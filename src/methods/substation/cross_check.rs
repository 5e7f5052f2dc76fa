//! The last check before a verdict. It sets the measured temperatures against the baseline's by their LMTD alone, and
//! shares neither the model nor the fit of the corrected estimate. It is crude, so it may only withhold a verdict.

use super::{
    corrected::FittedExchanger,
    history::{OperatingDay, OperatingHistory, last_days},
    point::OperatingPoint,
};
use crate::{methods::common::statistics::median, model::Day, physics::exchange::lmtd_k};

/// The check takes the median over this many last operating days.
const CHECKED_DAYS: usize = 3;
/// Each is compared with this many days of the baseline, whose flows are most like its own.
const LIKE_DAYS: usize = 5;
/// The clean resistance goes with the primary and the secondary flow to the power of minus these.
const FLOW_EXPONENTS: [f64; 2] = [0.5, 0.2];
/// The error that T2 − T4 may have had all along.
const STANDING_ERROR_K: f64 = 1.0;
/// The error that T2 − T4 may have gained since the baseline, without any finding.
const UNNOTICED_DRIFT_K: f64 = 0.3;
/// The same for a return that may have hot water in it.
const MIXED_DRIFT_K: f64 = 1.5;
/// The least T2 − T4 that an LMTD is taken of.
const MIN_APPROACH_K: f64 = 0.05;

/// The baseline and the last days, each by its steady point with the most heat.
pub struct TemperatureCheck {
    baseline: Vec<OperatingPoint>,
    recent: Vec<OperatingPoint>,
    /// The error that T2 − T4 may have gained since the baseline, without any finding.
    drift_k: f64,
}

/// How the last days differ from the baseline's days of like flows.
struct ExcessOverBaseline {
    /// By how much T2 − T4 is wider.
    approach_k: f64,
    /// The loss of UA at the baseline's usual flows, and at the last days' own.
    losses: [f64; 2],
}

impl TemperatureCheck {
    /// `errors_k_on` gives the errors of T2, T3 and T4 on a day, as far as a finding explains them. Of `fitted`
    /// only any hot water is used, which is taken out of every point alike.
    pub fn new(
        baseline: &[OperatingDay],
        days: &[OperatingDay],
        fitted: Option<FittedExchanger>,
        errors_k_on: impl Fn(Day) -> [f64; 3],
    ) -> Self {
        let main_point = |day: &OperatingDay| {
            let (point, [e2, e3, e4]) = (day.main_point()?, errors_k_on(day.day));
            let point = fitted.map_or(point, |fitted| fitted.heating_point(&point));
            Some(OperatingPoint { t2: point.t2 - e2, t3: point.t3 - e3, t4: point.t4 - e4, ..point })
                .filter(|point| point.rise_k() > 0.0 && point.cooling_k() > 0.0)
        };
        let [baseline, recent] =
            [baseline, last_days(days, CHECKED_DAYS)].map(|days| days.iter().filter_map(main_point).collect());
        let is_mixed = fitted.is_some_and(|fitted| fitted.condition.circulation.is_some());
        Self { baseline, recent, drift_k: if is_mixed { MIXED_DRIFT_K } else { UNNOTICED_DRIFT_K } }
    }

    /// The check of the readings as they stand, with no sensor's error taken out.
    pub fn uncorrected(history: &OperatingHistory, fitted: Option<FittedExchanger>) -> Self {
        Self::new(history.baseline(), history.since_cleaning(), fitted, |_| [0.0; 3])
    }

    /// Whether the temperatures show more than `loss`, with every doubt about the sensors decided against fouling.
    pub fn shows_more_than(&self, loss: f64) -> Option<bool> {
        let excess = self.excess(self.baseline_approach_k()?.min(0.0) - STANDING_ERROR_K, self.drift_k)?;
        Some(excess.approach_k > self.drift_k && excess.losses.iter().all(|shown| *shown > loss))
    }

    /// Whether the temperatures show less than `loss`, with every doubt about a standing error decided for fouling.
    pub fn shows_less_than(&self, loss: f64) -> Option<bool> {
        let excess = self.excess((self.baseline_approach_k()? - 2.0 * MIN_APPROACH_K).min(STANDING_ERROR_K), 0.0)?;
        Some(excess.approach_k < MIN_APPROACH_K && excess.losses.iter().all(|shown| *shown < loss))
    }

    /// By how much T2 − T4 is wider than on the baseline's days of like flows.
    pub fn excess_approach_k(&self) -> Option<f64> {
        Some(self.excess(0.0, 0.0)?.approach_k)
    }

    fn baseline_approach_k(&self) -> Option<f64> {
        median(&mut Vec::from_iter(self.baseline.iter().map(OperatingPoint::approach_k)))
    }

    /// The excess if T2 − T4 has always read `error_k` too high, and now reads `drift_k` higher still.
    fn excess(&self, error_k: f64, drift_k: f64) -> Option<ExcessOverBaseline> {
        let resistance_k_kw = |point: &OperatingPoint, error_k: f64| {
            Some(lmtd_k(point.t1 - point.t3, (point.approach_k() - error_k).max(MIN_APPROACH_K)).ok()? / point.power_kw)
        };
        // ln of the factor by which each side's flow scales the clean resistance.
        let ln_films = |point: &OperatingPoint| {
            [-FLOW_EXPONENTS[0] * point.primary_kw_k().ln(), -FLOW_EXPONENTS[1] * point.secondary_kw_k().ln()]
        };
        let of_baseline =
            |point: &OperatingPoint| Some((ln_films(point), resistance_k_kw(point, error_k)?, point.approach_k()));
        let mut clean = Vec::from_iter(self.baseline.iter().filter_map(of_baseline));
        let usual_k_kw = median(&mut Vec::from_iter(clean.iter().map(|(_, k_kw, _)| *k_kw)))?;
        let of_recent = |point: &OperatingPoint| {
            let [primary, secondary] = ln_films(point);
            let distance =
                |(films, ..): &([f64; 2], f64, f64)| (primary - films[0]).abs() + (secondary - films[1]).abs();
            let count = LIKE_DAYS.min(clean.len());
            clean.select_nth_unstable_by(count - 1, |a, b| distance(a).total_cmp(&distance(b)));
            let like = || clean[..count].iter();
            let clean_k_kw = median(&mut Vec::from_iter(
                like().map(|(films, k_kw, _)| k_kw * (primary + secondary - films[0] - films[1]).exp()),
            ))?;
            let fouling_k_kw = (resistance_k_kw(point, error_k + drift_k)? - clean_k_kw).max(0.0);
            let approach_k =
                point.approach_k() - median(&mut Vec::from_iter(like().map(|(.., approach_k)| *approach_k)))?;
            Some([approach_k, fouling_k_kw / (usual_k_kw + fouling_k_kw), fouling_k_kw / (clean_k_kw + fouling_k_kw)])
        };
        let recent = Vec::from_iter(self.recent.iter().filter_map(of_recent));
        let middle = |index: usize| median(&mut Vec::from_iter(recent.iter().map(|day| day[index])));
        Some(ExcessOverBaseline { approach_k: middle(0)?, losses: [middle(1)?, middle(2)?] })
    }
}

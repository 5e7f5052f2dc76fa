//! Fits beside the daily one. They use the tracker's sensor corrections, and change nothing in the tracker.

use super::{
    super::history::OperatingDay,
    drift::YEARLY_DRIFT_K,
    estimate::{FittedExchanger, is_misfit_acceptable},
    fit::HypothesisFitter,
    hypothesis::{Hypothesis, UNREFERENCED_LEVEL_SD},
    observations::{FitData, WINDOW, reference_flows},
    parameters::FitParameter::{BaselineTrend, FoulingLevel},
    piping,
    posterior::Posterior,
    tracker::FoulingTracker,
};
use crate::model::UaLoss;

/// The most operating days on which the piping is judged.
const MAX_PIPING_DAYS: usize = 120;
/// Days that are fitted by themselves must pass the test of misfit with this factor to spare.
const STANDALONE_MISFIT_FACTOR: f64 = 1.5;
/// The prior standard deviation of the fouling's growth right after a cleaning, per 30 operating days.
const REGROWTH_TREND_SD: f64 = 0.06;

impl FoulingTracker {
    /// ln of the Bayes factor of co-current flow against counterflow, on the last of `days` since any settled step of
    /// the level or the piping. `None` if co-current flow is ruled out, or a fit fails.
    pub fn co_current_evidence(&self, days: &[OperatingDay]) -> Option<f64> {
        let first = self.first_after_step(days).max(days.len().saturating_sub(MAX_PIPING_DAYS));
        piping::co_current_evidence(&days[first..], &self.corrections)
    }

    /// Whether `days` follow the model when they are fitted without any others.
    pub fn fits_alone(&self, days: &[OperatingDay]) -> bool {
        let Some(reference) = reference_flows(days) else { return false };
        let mut fitter = HypothesisFitter::new(FitData::new(&[], days, reference, &self.corrections));
        let hypothesis = Hypothesis::smooth_fouling(0.0).with_prior(FoulingLevel, 0.0, UNREFERENCED_LEVEL_SD);
        fitter.fit_from_scratch(&hypothesis).is_some()
            && is_misfit_acceptable(&[STANDALONE_MISFIT_FACTOR * fitter.misfit_k()[WINDOW]], fitter.data.approach_k())
    }

    /// The loss on the last of the days `before` a cleaning, with the days `after` it as the clean reference, and the
    /// exchanger on the first day after the cleaning.
    pub fn compare(&self, before: &[OperatingDay], after: &[OperatingDay]) -> Option<(UaLoss, FittedExchanger)> {
        let mut fitter = HypothesisFitter::new(FitData::new(after, before, reference_flows(after)?, &self.corrections));
        let hypothesis = Hypothesis::smooth_fouling(YEARLY_DRIFT_K).with_prior(BaselineTrend, 0.0, REGROWTH_TREND_SD);
        let (solution, _) = fitter.fit_from_scratch(&hypothesis)?;
        Some((Posterior::new(&[solution], 0.0).loss_interval(), FittedExchanger::on_day(&fitter.data, 0, &solution)))
    }
}

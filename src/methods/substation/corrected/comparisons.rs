//! Fits beside the daily one. They use the tracker's sensor corrections, and change nothing in the tracker.

use super::{
    super::history::{OperatingDay, last_days},
    circulation::HotWaterPrior,
    drift::YEARLY_DRIFT_K,
    estimate::{FittedExchanger, is_misfit_acceptable},
    fit::HypothesisFitter,
    hypothesis::{Hypothesis, UNREFERENCED_LEVEL_SD},
    observations::{WINDOW, reference_flows},
    parameters::FitParameter::{BaselineTrend, FoulingLevel},
    piping,
    posterior::Posterior,
    tracker::FoulingTracker,
};
use crate::model::{Day, UaLoss};

/// The most operating days on which the piping is judged.
const MAX_PIPING_DAYS: usize = 120;
/// Days that are fitted by themselves must pass the test of misfit with this factor to spare.
const STANDALONE_MISFIT_FACTOR: f64 = 1.5;
/// The prior standard deviation of the fouling's growth right after a cleaning, per 30 operating days.
const REGROWTH_TREND_SD: f64 = 0.06;

/// A verdict must hold for this many last operating days by themselves.
const EVIDENCE_DAYS: usize = 9;
/// A mixed return is too noisy for a day or two to tell, and its light days are not kept. So it needs the first number of
/// days, within the second number of calendar days.
const MIN_MIXED_EVIDENCE_DAYS: usize = 4;
const MAX_MIXED_EVIDENCE_AGE_DAYS: Day = 21;
/// They rule a loss out if their return is this many times σday away from the one that it would give.
const RULED_OUT_SDS: f64 = 1.5;
/// The least σday in ruling out a clean exchanger. A sensor that creeps by this much must not send out a crew.
const MIN_SD_TO_FLAG_K: f64 = 0.2;
/// The same for a return that may have hot water in it, which creeps with the season.
const MIN_MIXED_SD_TO_FLAG_K: f64 = 0.3;
/// What each kelvin adds to that, by which the hot water moves the return.
const FLAG_SD_PER_MIXING: f64 = 0.1;
/// The least σday in ruling out a large loss.
const MIN_SD_TO_CLEAR_K: f64 = 0.07;
/// The same for a return that may have hot water in it.
const MIN_MIXED_SD_TO_CLEAR_K: f64 = 0.3;

impl FoulingTracker {
    /// ln of the Bayes factor of co-current flow against counterflow, on the last of `days` since any settled step of
    /// the level or the piping. `None` if co-current flow is ruled out, or a fit fails.
    pub fn co_current_evidence(&self, days: &[OperatingDay]) -> Option<f64> {
        let first = self.first_after_step(days).max(days.len().saturating_sub(MAX_PIPING_DAYS));
        piping::co_current_evidence(&days[first..], &self.corrections)
    }

    /// The first day from which the last fit takes the exchanger and its sensors to have had no step.
    pub fn last_step(&self) -> Option<Day> {
        self.confirmed_step().max(self.window_from).max(self.corrections.steps.last().map(|(first_day, _)| *first_day))
    }

    /// Whether the last of `days` by themselves rule out `loss`, in favour of the last fit's loss. `None` without a fit.
    pub fn last_days_rule_out(&self, loss: f64, days: &[OperatingDay]) -> Option<bool> {
        let (fitted, noise) = (self.last_fitted()?, self.previous.as_ref()?.noise[WINDOW]);
        let since_step = &days[days.partition_point(|day| Some(day.day) < self.last_step())..];
        let mut evidence = last_days(since_step, EVIDENCE_DAYS);
        if self.hot_water.is_some() {
            let today = days.last()?.day;
            evidence = &evidence[evidence.partition_point(|day| today - day.day > MAX_MIXED_EVIDENCE_AGE_DAYS)..];
            if evidence.len() < MIN_MIXED_EVIDENCE_DAYS {
                return Some(false);
            }
        }
        let kept = Vec::from_iter(evidence.iter().flat_map(|day| &day.points));
        let points = Vec::from_iter(kept.iter().map(|packed| packed.point()));
        let (mut distance_k, mut total_weight) = (0.0, 0.0);
        for ((own_k, other_k), packed) in
            fitted.residuals_k(&points).into_iter().zip(fitted.with_loss(loss).residuals_k(&points)).zip(kept)
        {
            // A point counts by the square of the gap between the two returns that it could have.
            let (gap_k, weight) = (other_k - own_k, packed.hours() * (other_k - own_k).powi(2));
            distance_k += weight * other_k * gap_k.signum();
            total_weight += weight;
        }
        let mixing_k = points.iter().map(|point| (point.t2 - fitted.heating_point(point).t2).abs()).sum::<f64>()
            / points.len() as f64;
        let min_sd_k = match (self.hot_water, loss == 0.0) {
            (None, true) => MIN_SD_TO_FLAG_K,
            (None, false) => MIN_SD_TO_CLEAR_K,
            (Some(_), true) => MIN_MIXED_SD_TO_FLAG_K.max(noise.total_k()) + FLAG_SD_PER_MIXING * mixing_k,
            (Some(_), false) => MIN_MIXED_SD_TO_CLEAR_K,
        };
        Some(distance_k > total_weight * RULED_OUT_SDS * noise.day_k.max(min_sd_k))
    }

    /// Whether `days` follow the model when they are fitted without any others.
    pub fn fits_alone(&self, days: &[OperatingDay]) -> bool {
        self.fit_alone(days).is_some()
    }

    /// The loss on the last of the days `before` a cleaning, with the days `after` it as the clean reference, and the
    /// exchanger on the first day after the cleaning.
    pub fn compare(&self, before: &[OperatingDay], after: &[OperatingDay]) -> Option<(UaLoss, FittedExchanger)> {
        let mut fitter = HypothesisFitter::new(self.fit_data(after, before, reference_flows(after)?));
        let hypothesis = Hypothesis::smooth_fouling(YEARLY_DRIFT_K)
            .with_hot_water(self.hot_water.map(HotWaterPrior::unchanged))
            .with_prior(BaselineTrend, 0.0, REGROWTH_TREND_SD);
        let (solution, _) = fitter.fit_from_scratch(&hypothesis)?;
        Some((Posterior::new(&[solution], 0.0).loss_interval(), FittedExchanger::on_day(&fitter.data, 0, &solution)))
    }

    /// The exchanger that `days` show by themselves. `None` if they do not follow the model.
    pub fn fit_alone(&self, days: &[OperatingDay]) -> Option<FittedExchanger> {
        let mut fitter = HypothesisFitter::new(self.fit_data(&[], days, reference_flows(days)?));
        let hypothesis = Hypothesis::smooth_fouling(0.0).with_hot_water(self.hot_water).with_prior(
            FoulingLevel,
            0.0,
            UNREFERENCED_LEVEL_SD,
        );
        let (solution, _) = fitter.fit_from_scratch(&hypothesis)?;
        is_misfit_acceptable(
            &[STANDALONE_MISFIT_FACTOR * fitter.misfit_k()[WINDOW]],
            fitter.data.approach_k(),
            fitter.data.is_mixed,
        )
        .then(|| FittedExchanger::on_day(&fitter.data, days.len() - 1, &solution))
    }
}

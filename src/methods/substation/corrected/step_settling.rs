//! Follows a step in the window from its first days until its cause is taken as known.

use super::{
    estimate::is_misfit_acceptable,
    fit::{FittedHypothesis, HypothesisFitter},
    hypothesis::{CoCurrent, Hypothesis},
    parameters::{FitParameter::*, FitParameters},
    posterior::HypothesisComparison,
    step_causes::{self, SecondaryRiseShift},
    step_search::{self, MIN_LEVEL_STEP},
    tracker::{FoulingTracker, SettledStep, StepStatus},
};
use crate::model::Day;

/// A step counts from this age in operating days. A younger one may be a disturbance that passes.
const STEP_COUNTS_DAYS: usize = 4;
/// A step whose cause is certain is settled from this age in operating days. New piping need not wait so long.
const CERTAIN_STEP_SETTLES_DAYS: usize = 7;
/// Any step is settled from this age in operating days, with its most probable cause.
const ANY_STEP_SETTLES_DAYS: usize = 14;
/// The probability from which a step's cause counts as certain.
const CERTAIN_PROBABILITY: f64 = 0.995;

impl FoulingTracker {
    /// Compares the causes of the step before the day with the index `step`, and settles the step once it is due.
    /// `smooth` is the hypothesis without the step, and `start` the parameters to start from.
    pub(super) fn assess_step(
        &mut self,
        fitter: &mut HypothesisFitter,
        (smooth, start): (&Hypothesis, FitParameters),
        step: usize,
    ) -> Option<(HypothesisComparison, StepStatus)> {
        let (step, any_cause) = step_search::locate(fitter, smooth, start, step)?;
        let (age_days, first_day) = (fitter.data.days.len() - step, fitter.data.days[step].day);
        if age_days < STEP_COUNTS_DAYS {
            let mut before_step = FittedHypothesis { hypothesis: *smooth, ..any_cause };
            before_step.parameters.clear_step();
            before_step.variances.level = any_cause.variances.level_without_step;
            let inference = HypothesisComparison::new(&[before_step], fitter.data.ln_secondary_flow_ratio())?;
            return Some((inference, StepStatus::default()));
        }

        let rise = SecondaryRiseShift::at(&fitter.data, step);
        let inference = step_causes::compare_hypotheses(fitter, smooth, step, &rise, any_cause.parameters)?;
        if !is_misfit_acceptable(&fitter.misfit_k(), fitter.data.approach_k(), fitter.data.is_mixed) {
            return Some((inference, StepStatus::default()));
        }
        let (best, is_certain) = (&inference.best, inference.best_probability >= CERTAIN_PROBABILITY);
        let is_new_piping = best.hypothesis.co_current == CoCurrent::FromStep;
        let is_due = age_days >= ANY_STEP_SETTLES_DAYS
            || (is_certain && (age_days >= CERTAIN_STEP_SETTLES_DAYS || is_new_piping));
        let with_heat_balance =
            best.parameters[StepFoulingLevel].abs() >= 2.0 * MIN_LEVEL_STEP && !rise.is_insignificant();
        let status = if is_due {
            StepStatus { settled: self.settle(best, first_day, &rise), with_heat_balance, ..StepStatus::default() }
        } else {
            let is_real = best.sensor_step_k().is_some()
                || best.hypothesis.is_free(StepCirculationLoad)
                || best.parameters[StepFoulingLevel].abs() >= MIN_LEVEL_STEP;
            StepStatus {
                open: (!is_certain).then_some(first_day),
                confirmed: is_real.then_some(first_day),
                settled: None,
                with_heat_balance,
            }
        };
        Some((inference, status))
    }

    /// Takes `best` as the step's cause from now on. `None` if neither the fouling level nor the piping has changed.
    fn settle(&mut self, best: &FittedHypothesis, first_day: Day, rise: &SecondaryRiseShift) -> Option<SettledStep> {
        if best.hypothesis.co_current == CoCurrent::FromStep {
            self.window_from = Some(first_day + 1);
            return Some(SettledStep::CoCurrent);
        }
        if best.hypothesis.is_free(StepCirculationLoad) {
            (self.hot_water, self.window_from) =
                (self.hot_water.map(|prior| prior.after_step(&best.parameters)), Some(first_day + 1));
            self.fouled_from.get_or_insert(first_day - 1);
        }
        if let Some(step_k) = best.sensor_step_k().filter(step_causes::is_large_sensor_step) {
            self.corrections.add(first_day, step_k, best.variances.sensor_step_k2);
        }
        let level_change = best.hypothesis.is_free(StepFoulingLevel).then_some(best.parameters[StepFoulingLevel])?;
        self.window_from = Some(first_day + 1);
        if level_change >= MIN_LEVEL_STEP {
            // The step may have happened during the day before.
            self.fouled_from.get_or_insert(first_day - 1);
        }
        Some(SettledStep::Level { first_day, level_change, same_pump: rise.is_insignificant() })
    }
}

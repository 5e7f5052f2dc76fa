//! Carries the estimate from day to day: yesterday's fit as today's start, and the steps that have been settled.

use super::{
    super::history::OperatingDay,
    corrections::SensorOffsetSteps,
    drift,
    estimate::{FittedExchanger, LossEstimate, is_misfit_acceptable},
    fit::{FittedHypothesis, HypothesisFitter},
    hypothesis::{CoCurrent, Hypothesis},
    linearisation::Linearisation,
    model::{ExchangerCondition, ReferenceFlows},
    noise::ResidualNoise,
    observations::{FitData, reference_flows},
    parameters::{FitParameter::*, FitParameters},
    posterior::HypothesisComparison,
    step_causes::{self, SecondaryRiseShift},
    step_search::{self, MIN_LEVEL_STEP},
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
/// A growing baseline's medians move slowly, so its reference flows are renewed once in this many operating days.
const REFERENCE_RENEWAL_DAYS: usize = 5;

/// A step whose cause is now taken as known. A sensor's step is not reported: it joins the [`SensorOffsetSteps`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SettledStep {
    /// The fouling level ln(1 + r) has moved by `level_change`. `same_pump` says that the secondary flow has not moved.
    Level { first_day: Day, level_change: f64, same_pump: bool },
    /// The exchanger has been piped co-current.
    CoCurrent,
}

/// The last day's fit, from which the next one starts.
#[derive(Debug, Clone, PartialEq)]
pub struct PreviousFit {
    /// The first day and the number of days of the baseline that `reference` was taken from.
    pub baseline: (Day, usize),
    pub reference: ReferenceFlows,
    pub parameters: FitParameters,
    /// On the reference days and in the window.
    pub noise: [ResidualNoise; 2],
    /// The most probable hypothesis had a faulty sensor that drifts.
    pub drifted: bool,
    /// On the window's last day.
    pub condition: ExchangerCondition,
    pub has_unsettled_step: bool,
    /// The first day of the unsettled step, once it has proved real. It is remembered because a smooth fit through a
    /// step can bend so far as to hide it.
    pub confirmed_step: Option<Day>,
}

/// The estimator's state for one exchanger.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct FoulingTracker {
    pub previous: Option<PreviousFit>,
    pub corrections: SensorOffsetSteps,
    /// The window holds no earlier day. It follows the last settled step of the fouling level or the piping.
    pub window_from: Option<Day>,
    /// The reference days end before this day, on which the first sudden fouling may have happened.
    pub fouled_from: Option<Day>,
}

/// What [`FoulingTracker::update`] found on one day.
pub struct DailyFit {
    pub estimate: LossEstimate,
    pub fitted: FittedExchanger,
    pub settled: Option<SettledStep>,
}

/// What is known of the step in the window. All fields are `None` without a step that counts.
#[derive(Default)]
struct StepStatus {
    /// The step's first day, while its cause is uncertain.
    open: Option<Day>,
    /// The step's first day, if it is real but not yet settled.
    confirmed: Option<Day>,
    settled: Option<SettledStep>,
}

impl FoulingTracker {
    /// Prepares for a new baseline. The sensors' known steps still hold.
    pub fn restart(&mut self) {
        self.corrections.variance_k2 = 0.0;
        (self.previous, self.window_from, self.fouled_from) = (None, None, None);
    }

    /// Notes a recorded cleaning, of which `first_day` is the first clean day.
    pub fn cleaned(&mut self, first_day: Day) {
        self.corrections.forget_near(first_day);
    }

    pub fn has_unsettled_step(&self) -> bool {
        self.previous.as_ref().is_some_and(|previous| previous.has_unsettled_step)
    }

    pub fn last_fitted(&self) -> Option<FittedExchanger> {
        let PreviousFit { parameters, reference, condition, .. } = *self.previous.as_ref()?;
        Some(FittedExchanger { parameters, reference, condition })
    }

    /// Fits the last of `days`. They are the operating days since the last cleaning, and the first `baseline_days` of
    /// them are the baseline. `None` if there is no reference day or no day in the window, or if a fit fails.
    pub fn update(&mut self, days: &[OperatingDay], baseline_days: usize, window_days: usize) -> Option<DailyFit> {
        let baseline = &days[..baseline_days];
        // The history has dropped its first days as trickles, so all that was learnt from them is void.
        let first_day = baseline.first().map(|day| day.day);
        if self.previous.as_ref().is_some_and(|previous| Some(previous.baseline.0) != first_day) {
            *self = Self::default();
        }
        let (clean, window) = self.reference_days_and_window(days, baseline_days, window_days);
        let years = f64::from(window.last()?.day - clean.last()?.day) / 365.0;
        let drift_sd_k = drift::healthy_drift_sd_k(years).hypot(self.corrections.variance_k2.sqrt());
        let healthy = Hypothesis::smooth_fouling(drift_sd_k);

        let previous = self.previous.take();
        let previous = previous.as_ref();
        let (baseline, reference) = current_reference(previous, baseline, days.len())?;
        let data = FitData::new(clean, window, reference, &self.corrections);
        let mut fitter = HypothesisFitter { data, noise: previous.map(|previous| previous.noise).unwrap_or_default() };
        let (smooth, linearisation) = fit_without_step(&mut fitter, &healthy, previous)?;

        let confirmed_day = previous.and_then(|previous| previous.confirmed_step);
        let step = (1..window.len())
            .find(|index| Some(window[*index].day) == confirmed_day)
            .map(|index| clean.len() + index)
            .or_else(|| step_search::find(&fitter, &smooth.parameters, &linearisation));
        let (inference, status) = match step {
            Some(step) => self.assess_step(&mut fitter, &smooth, step)?,
            None => (drift::compare_hypotheses(&mut fitter, &healthy, &smooth, &linearisation)?, StepStatus::default()),
        };

        let best = &inference.best;
        let fitted = FittedExchanger::on_day(&fitter.data, fitter.data.days.len() - 1, best);
        let mut parameters = best.parameters;
        if status.settled.is_some() {
            // The next window starts after the step.
            parameters[FoulingLevel] = best.fouling_level();
        }
        self.previous = Some(PreviousFit {
            baseline,
            reference,
            parameters,
            noise: fitter.noise,
            drifted: drift::has_faulty_drift(&best.hypothesis),
            condition: fitted.condition,
            has_unsettled_step: step.is_some() && status.settled.is_none(),
            confirmed_step: status.confirmed,
        });
        let estimate = LossEstimate::new(&fitter, &inference, &fitted, status.open);
        Some(DailyFit { estimate, fitted, settled: status.settled })
    }

    /// The index of the first of `days` that may be in the window.
    pub(super) fn first_after_step(&self, days: &[OperatingDay]) -> usize {
        days.partition_point(|day| Some(day.day) < self.window_from)
    }

    /// The window never reaches into the baseline's first half. The reference days are the baseline's days before the
    /// window and before any sudden fouling.
    fn reference_days_and_window<'a>(
        &self,
        days: &'a [OperatingDay],
        baseline_days: usize,
        window_days: usize,
    ) -> (&'a [OperatingDay], &'a [OperatingDay]) {
        let first_recent = days.len() - window_days.min(days.len() - baseline_days.div_ceil(2));
        let window_start = first_recent.max(self.first_after_step(days));
        let unfouled_days =
            days[..baseline_days].partition_point(|day| self.fouled_from.is_none_or(|first| day.day < first));
        (&days[..unfouled_days.min(window_start)], &days[window_start..])
    }

    /// Compares the causes of the step before the day with the index `step`, and settles the step once it is due.
    fn assess_step(
        &mut self,
        fitter: &mut HypothesisFitter,
        smooth: &FittedHypothesis,
        step: usize,
    ) -> Option<(HypothesisComparison, StepStatus)> {
        let (step, any_cause) = step_search::locate(fitter, smooth, step)?;
        let (age_days, first_day) = (fitter.data.days.len() - step, fitter.data.days[step].day);
        if age_days < STEP_COUNTS_DAYS {
            let mut before_step = FittedHypothesis { hypothesis: smooth.hypothesis, ..any_cause };
            before_step.parameters.clear_step();
            before_step.variances.level = any_cause.variances.level_without_step;
            let inference = HypothesisComparison::new(&[before_step], fitter.data.ln_secondary_flow_ratio())?;
            return Some((inference, StepStatus::default()));
        }

        let rise = SecondaryRiseShift::at(&fitter.data, step);
        let inference = step_causes::compare_hypotheses(fitter, &smooth.hypothesis, step, &rise, any_cause.parameters)?;
        if !is_misfit_acceptable(&fitter.misfit_k(), fitter.data.approach_k()) {
            return Some((inference, StepStatus::default()));
        }
        let (best, is_certain) = (&inference.best, inference.best_probability >= CERTAIN_PROBABILITY);
        let is_new_piping = best.hypothesis.co_current == CoCurrent::FromStep;
        let is_due = age_days >= ANY_STEP_SETTLES_DAYS
            || (is_certain && (age_days >= CERTAIN_STEP_SETTLES_DAYS || is_new_piping));
        let status = if is_due {
            StepStatus { settled: self.settle(best, first_day, &rise), ..StepStatus::default() }
        } else {
            let is_real = best.sensor_step_k().is_some() || best.parameters[StepFoulingLevel].abs() >= MIN_LEVEL_STEP;
            StepStatus {
                open: (!is_certain).then_some(first_day),
                confirmed: is_real.then_some(first_day),
                settled: None,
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

/// The values for [`PreviousFit::baseline`] and [`PreviousFit::reference`] on the operating day number `day_count`.
fn current_reference(
    previous: Option<&PreviousFit>,
    baseline: &[OperatingDay],
    day_count: usize,
) -> Option<((Day, usize), ReferenceFlows)> {
    let extent = (baseline[0].day, baseline.len());
    match previous {
        Some(previous) if previous.baseline == extent || !day_count.is_multiple_of(REFERENCE_RENEWAL_DAYS) => {
            Some((previous.baseline, previous.reference))
        }
        _ => Some((extent, reference_flows(baseline)?)),
    }
}

/// The day's first fit, which also sets the noise and the robust weights. It keeps yesterday's view of a drift.
fn fit_without_step(
    fitter: &mut HypothesisFitter,
    healthy: &Hypothesis,
    previous: Option<&PreviousFit>,
) -> Option<(FittedHypothesis, Linearisation)> {
    let fit = match previous {
        Some(previous) if previous.drifted => {
            fitter.fit_robustly(&drift::with_faulty_drift(*healthy), previous.parameters)?
        }
        Some(previous) => fitter.fit_robustly(healthy, previous.parameters)?,
        None => fitter.fit_from_scratch(healthy)?,
    };
    // An unsettled step explains a noisy window without any drift.
    if previous.is_some_and(|previous| previous.has_unsettled_step) {
        return Some(fit);
    }
    drift::refit_if_noisy(fitter, fit)
}

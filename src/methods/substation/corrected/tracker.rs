//! Carries the estimate from day to day: yesterday's fit as today's start, and the steps that have been settled.

use super::{
    super::history::OperatingDay,
    circulation::HotWaterPrior,
    corrections::SensorOffsetSteps,
    drift,
    estimate::{FittedExchanger, LossEstimate},
    fit::{FittedHypothesis, HypothesisFitter},
    hypothesis::Hypothesis,
    linearisation::Linearisation,
    model::{ExchangerCondition, ReferenceFlows},
    noise::ResidualNoise,
    observations::{FitData, reference_flows},
    parameters::{FitParameter::*, FitParameters},
    piping::AlternativePiping,
    posterior::{HypothesisComparison, Posterior},
    recovery::{self, RECOVERY_DAYS},
    step_search,
    wander::LevelWander,
};
use crate::{methods::common::fit_failure::FitFailure, model::Day};

/// A growing baseline's medians move slowly, so its reference flows are renewed once in this many operating days.
const REFERENCE_RENEWAL_DAYS: usize = 5;

/// A fit that starts from yesterday's can stay in a local minimum, so another start is tried once in this many days.
const RESTART_INTERVAL_DAYS: Day = 4;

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
    /// The reference days end before this day, on which the first fouling or change of the hot water may have happened.
    pub fouled_from: Option<Day>,
    pub wander: LevelWander,
    /// Present while co-current piping fits about as well as counterflow.
    pub alternative_piping: Option<AlternativePiping>,
    /// Present if the meter covers hot water too.
    pub hot_water: Option<HotWaterPrior>,
}

/// How many of the first days since the last cleaning are the baseline.
#[derive(Debug, Clone, Copy)]
pub struct BaselineLength {
    /// The baseline proper, which gives the reference flows.
    pub first_days: usize,
    /// Those, and the later days that were added for their higher loads.
    pub all_days: usize,
}

impl From<usize> for BaselineLength {
    fn from(days: usize) -> Self {
        Self { first_days: days, all_days: days }
    }
}

/// What [`FoulingTracker::update`] found on one day.
pub struct DailyFit {
    pub estimate: LossEstimate,
    pub fitted: FittedExchanger,
    pub settled: Option<SettledStep>,
    /// The level has stepped together with T3 − T4 at equal load. Fouling leaves that alone, and a wrong load does not.
    pub steps_with_heat_balance: bool,
}

/// What is known of the step in the window. All fields are `None` without a step that counts.
#[derive(Default)]
pub(super) struct StepStatus {
    /// The step's first day, while its cause is uncertain.
    pub open: Option<Day>,
    /// The step's first day, if it is real but not yet settled.
    pub confirmed: Option<Day>,
    pub settled: Option<SettledStep>,
    /// See [`DailyFit::steps_with_heat_balance`].
    pub with_heat_balance: bool,
}

impl FoulingTracker {
    /// Those of the baseline's `days` that came before any fouling, and so count as clean.
    pub fn before_fouling<'a>(&self, days: &'a [OperatingDay]) -> &'a [OperatingDay] {
        &days[..days.partition_point(|day| self.fouled_from.is_none_or(|first| day.day < first))]
    }

    /// Prepares for a new baseline. The sensors' known steps still hold.
    pub fn restart(&mut self) {
        self.corrections.variance_k2 = 0.0;
        self.hot_water = self.hot_water.map(HotWaterPrior::unchanged);
        (self.previous, self.window_from, self.fouled_from, self.wander.peak) = (None, None, None, None);
    }

    /// Forgets all that earlier days have shown, except that there is hot water on the meter.
    pub fn forget(&mut self) {
        *self = Self { hot_water: self.hot_water.map(HotWaterPrior::unchanged), ..Self::default() };
    }

    /// Keeps the window's days out of the reference days for good, because they are fouled.
    pub fn end_reference_days(&mut self, days: &[OperatingDay], baseline: BaselineLength, window_days: usize) {
        let (clean, window) = self.reference_days_and_window(days, baseline, window_days);
        if clean.len() < baseline.first_days {
            self.fouled_from = self.fouled_from.or(window.first().map(|first| first.day));
        }
    }

    /// Notes a recorded cleaning, of which `first_day` is the first clean day.
    pub fn cleaned(&mut self, first_day: Day) {
        self.corrections.forget_near(first_day);
    }

    pub fn has_unsettled_step(&self) -> bool {
        self.previous.as_ref().is_some_and(|previous| previous.has_unsettled_step)
    }

    /// Notes ln of the Bayes factor of co-current flow against counterflow, or `None` once co-current flow is ruled out.
    pub fn set_piping_evidence(&mut self, ln_evidence: Option<f64>) {
        let known = self.alternative_piping.unwrap_or_default();
        self.alternative_piping = ln_evidence.map(|ln_evidence| AlternativePiping { ln_evidence, ..known });
    }

    /// Prepares for a history from which the days after the baseline have been removed.
    pub fn forget_window(&mut self) {
        if let Some(previous) = &mut self.previous {
            (previous.confirmed_step, previous.has_unsettled_step) = (None, false);
        }
        self.wander.peak = None;
    }

    /// The first day of a step that is real, but not yet settled.
    pub fn confirmed_step(&self) -> Option<Day> {
        self.previous.as_ref()?.confirmed_step
    }

    /// Tells the next fit of a step whose first day is `first_day`, which it then need not find.
    pub fn expect_step(&mut self, first_day: Day) {
        if let Some(previous) = &mut self.previous {
            (previous.confirmed_step, previous.has_unsettled_step) = (Some(first_day), true);
        }
    }

    pub fn last_fitted(&self) -> Option<FittedExchanger> {
        let PreviousFit { parameters, reference, condition, .. } = *self.previous.as_ref()?;
        Some(FittedExchanger { parameters, reference, condition })
    }

    /// Fits the last of `days`. They are the operating days since the last cleaning, and start with the
    /// baseline. A fit that fails is tried once more without yesterday's result, and leaves the tracker as
    /// it was.
    pub fn update(
        &mut self,
        days: &[OperatingDay],
        length: BaselineLength,
        window_days: usize,
    ) -> Result<DailyFit, FitFailure> {
        let mut attempt = |from_scratch| {
            let mut next = self.clone();
            let (fit, is_on_bound) =
                next.fit_day(days, length, window_days, from_scratch).ok_or(FitFailure::NoSolution)?;
            if is_on_bound {
                return Err(FitFailure::OnBound);
            }
            *self = next;
            Ok(fit)
        };
        attempt(false).or_else(|_| attempt(true))
    }

    /// Returns the fit, and whether it ended on a bound. `None` if there is no reference day or no day in the window,
    /// or no finite solution.
    fn fit_day(
        &mut self,
        days: &[OperatingDay],
        length: BaselineLength,
        window_days: usize,
        from_scratch: bool,
    ) -> Option<(DailyFit, bool)> {
        let baseline = &days[..length.first_days];
        // The history has dropped its first days as trickles, so all that was learnt from them is void.
        let first_day = baseline.first().map(|day| day.day);
        if self.previous.as_ref().is_some_and(|previous| Some(previous.baseline.0) != first_day) {
            self.forget();
        }
        self.take_back_ended_steps(days, length, window_days);
        let (clean, window) = self.reference_days_and_window(days, length, window_days);
        let years = f64::from(window.last()?.day - clean.iter().take(length.first_days).next_back()?.day) / 365.0;
        let drift_sd_k = drift::healthy_drift_sd_k(years).hypot(self.corrections.variance_k2.sqrt());
        let previous = self.previous.take();
        let previous = previous.as_ref();
        let last_level = previous.map_or(0.0, |previous| previous.condition.fouling.ln_1p());
        let healthy = Hypothesis::smooth_fouling(drift_sd_k).with_hot_water(self.hot_water).admitting_level(last_level);
        let (baseline, reference) = current_reference(previous, baseline, days.len())?;
        let data = self.fit_data(clean, window, reference);
        let mut fitter = HypothesisFitter { data, noise: previous.map(|previous| previous.noise).unwrap_or_default() };

        let confirmed_day = previous.and_then(|previous| previous.confirmed_step);
        let confirmed =
            (1..window.len()).find(|index| Some(window[*index].day) == confirmed_day).map(|index| clean.len() + index);
        let (step, (mut inference, status)) = match (confirmed, previous.filter(|_| !from_scratch)) {
            // A smooth fit through a known step would only bend the parameters and inflate the noise.
            (Some(step), Some(previous)) => {
                let smooth = if previous.drifted { drift::with_faulty_drift(healthy) } else { healthy };
                (Some(step), self.assess_step(&mut fitter, (&smooth, previous.parameters), step)?)
            }
            (_, previous) => {
                let (smooth, linearisation) = fit_without_step(&mut fitter, &healthy, previous)?;
                let step = confirmed.or_else(|| step_search::find(&fitter, &smooth.parameters, &linearisation));
                let assessed = match step {
                    Some(step) => self.assess_step(&mut fitter, (&smooth.hypothesis, smooth.parameters), step)?,
                    None => (
                        drift::compare_hypotheses(&mut fitter, &healthy, &smooth, &linearisation)?,
                        StepStatus::default(),
                    ),
                };
                (step, assessed)
            }
        };

        let is_comparable =
            status.confirmed.or(status.open).is_none() && status.settled.is_none() && days.len() > length.first_days;
        self.widen_posterior(&mut inference, &mut fitter, is_comparable);
        inference.posterior.add_error(drift::ageing_level_sd(years));

        let best = &inference.best;
        let fitted = FittedExchanger::on_day(&fitter.data, fitter.data.days.len() - 1, best);
        let mut parameters = best.parameters;
        if status.settled.is_some() {
            // The next window starts after the step.
            parameters[FoulingLevel] = best.fouling_level();
        }
        if let Some(prior) = &mut self.hot_water {
            (prior.reference_kw_k, prior.fitted_load_k) = (reference.primary_kw_k, parameters[CirculationLoad]);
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
        let steps_with_heat_balance = status.with_heat_balance;
        Some((DailyFit { estimate, fitted, settled: status.settled, steps_with_heat_balance }, best.is_on_bound()))
    }

    /// Drops the sensors' steps since the reference days if the last days do better without them, and starts the window
    /// anew with those days.
    fn take_back_ended_steps(
        &mut self,
        days: &[OperatingDay],
        length: BaselineLength,
        window_days: usize,
    ) -> Option<()> {
        let (clean, window) = self.reference_days_and_window(days, length, window_days);
        let recent = &window[window.len().checked_sub(RECOVERY_DAYS)?..];
        let is_due = (recent.last()?.day as usize).is_multiple_of(RECOVERY_DAYS)
            && self.corrections.steps.last()?.0 < recent[0].day;
        let without = self.corrections.up_to(clean.last()?.day).filter(|_| is_due)?;
        let previous = self.previous.as_mut()?;
        if recovery::has_recovered(
            clean,
            recent,
            (previous.reference, previous.noise, previous.parameters),
            [&self.corrections, &without],
            self.hot_water,
        )? {
            (previous.confirmed_step, previous.has_unsettled_step, previous.drifted) = (None, false, true);
            // The baseline's days after a step that is taken back would be left without their correction.
            let first_step = self.corrections.steps[without.steps.len()].0;
            self.fouled_from = Some(self.fouled_from.map_or(first_step - 1, |day| day.min(first_step - 1)));
            (self.corrections, self.window_from, self.wander.peak) = (without, Some(recent[0].day), None);
        }
        Some(())
    }

    /// Adds the doubts that the hypotheses leave out: the other piping, and the wander of earlier estimates. Today's
    /// level counts towards that wander if it `is_comparable` with yesterday's.
    fn widen_posterior(
        &mut self,
        inference: &mut HypothesisComparison,
        fitter: &mut HypothesisFitter,
        is_comparable: bool,
    ) {
        if let Some((solution, probability)) =
            self.alternative_piping.as_mut().and_then(|piping| piping.fit(fitter, &inference.best))
        {
            inference.posterior.mix_in(Posterior::new(&[solution], fitter.data.ln_secondary_flow_ratio()), probability);
        }
        self.wander.note(is_comparable.then(|| inference.best.fouling_level()));
        inference.posterior.widen_to(self.wander.level_sd());
    }

    pub(super) fn fit_data(
        &self,
        clean: &[OperatingDay],
        window: &[OperatingDay],
        reference: ReferenceFlows,
    ) -> FitData {
        FitData::new(clean, window, reference, &self.corrections).with_mixed_return(self.hot_water.is_some())
    }

    /// The index of the first of `days` that may be in the window.
    pub(super) fn first_after_step(&self, days: &[OperatingDay]) -> usize {
        days.partition_point(|day| Some(day.day) < self.window_from)
    }

    /// The window never reaches into the baseline's first half. The reference days are the baseline's days before the
    /// window and before any sudden fouling.
    pub(super) fn reference_days_and_window<'a>(
        &self,
        days: &'a [OperatingDay],
        length: BaselineLength,
        window_days: usize,
    ) -> (&'a [OperatingDay], &'a [OperatingDay]) {
        let first_recent = days.len() - window_days.min(days.len() - length.first_days.div_ceil(2));
        let window_start = first_recent.max(self.first_after_step(days));
        let unfouled_days = self.before_fouling(&days[..length.all_days]).len();
        (&days[..unfouled_days.min(window_start)], &days[window_start..])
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
    let is_restart_due = fitter.data.days.last().is_some_and(|today| today.day % RESTART_INTERVAL_DAYS == 0);
    let fit = if is_restart_due && previous.is_some() { fitter.try_other_ntu(fit)? } else { fit };
    // An unsettled step explains a noisy window without any drift.
    if previous.is_some_and(|previous| previous.has_unsettled_step) {
        return Some(fit);
    }
    drift::refit_if_noisy(fitter, fit)
}

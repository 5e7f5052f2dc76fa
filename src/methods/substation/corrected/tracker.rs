//! Carries the estimate from day to day: yesterday's fit as today's start, and the steps that have been settled.

use serde::{Deserialize, Serialize};

use super::{
    Belief, Data, ExchangerCondition, FittedExchanger, Fitter, Linear, LossEstimate, OperatingDay, Parameters,
    ReferenceFlows, Solution, Story,
    Unknown::*,
    belief::probabilities,
    cold_fit, data, linear,
    noise::ResidualNoise,
    piping,
    sensors::{SensorCorrections, sum},
    step::{self, RiseShift},
    story::CoCurrent,
};
use crate::model::{Day, UaLoss};

/// A step counts from this many operating days: a shorter one may be a disturbance that passes.
const STEP_COUNTS_DAYS: usize = 4;
/// It is settled after the first number of days if its cause is this probable, and after the second in any case.
const STEP_SETTLES_DAYS: (usize, usize) = (7, 14);
const CERTAIN: f64 = 0.995;
/// A smaller step of a sensor is not taken out: many such would eat a slow fouling.
const LEAST_SENSOR_STEP_K: f64 = 0.45;
/// How far a sensor moves without a fault: within weeks, by the next heating season, and at most.
const DRIFT_K: (f64, f64, f64) = (0.005, 0.12, 0.3);
/// The shares of exchangers whose sensors have drifted further: without fouling, and with it.
const DRIFTED: (f64, f64) = (0.01, 0.003);
/// Measured substations miss whole days by less than half of this.
const NOISY_K: f64 = 0.35;
/// The piping is judged on at most so many days.
const PIPING_DAYS: usize = 120;
/// A story this far behind in evidence is not fitted in full.
const HOPELESS: f64 = 7.0;

/// A step whose cause is now taken as known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SettledStep {
    /// The level has moved by `level_change`. With `same_pump` nothing else has.
    Level {
        first_day: Day,
        level_change: f64,
        same_pump: bool,
    },
    CoCurrent,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PreviousFit {
    /// The first day and the length of the baseline that the reference is from.
    pub baseline: (Day, usize),
    pub reference: ReferenceFlows,
    pub parameters: Parameters,
    pub noise: [ResidualNoise; 2],
    pub drifted: bool,
    pub condition: ExchangerCondition,
    /// A step was seen, and is not settled.
    pub has_unsettled_step: bool,
    /// Its first day, once it has proved real. A smooth fit through it can bend so far as to hide it.
    pub confirmed_step: Option<Day>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct FoulingTracker {
    pub previous: Option<PreviousFit>,
    pub corrections: SensorCorrections,
    /// The window holds no day before the last step of the level.
    pub window_from: Option<Day>,
    /// The reference holds no day from the first sudden fouling on.
    pub fouled_from: Option<Day>,
}

pub struct DailyFit {
    pub estimate: LossEstimate,
    pub fitted: FittedExchanger,
    pub settled: Option<SettledStep>,
}

/// The solutions of a day, and what they say together.
struct Weighed {
    best: Solution,
    belief: Belief,
    open_step: Option<Day>,
    confirmed_step: Option<Day>,
    settled: Option<SettledStep>,
}

impl FoulingTracker {
    /// For a new baseline. What is known of the sensors still holds.
    pub fn restart(&mut self) {
        self.corrections.variance_k2 = 0.0;
        (self.previous, self.window_from, self.fouled_from) = (None, None, None);
    }

    pub fn cleaned(&mut self, first_day: Day) {
        self.corrections.forget_near(first_day);
    }

    /// `days` are those since the last cleaning, of which the first `baseline_days` are the baseline.
    pub fn update(&mut self, days: &[OperatingDay], baseline_days: usize, window_days: usize) -> Option<DailyFit> {
        let baseline = &days[..baseline_days];
        // Days that have turned out to be trickles are gone, and with them goes all that was made of them.
        if self
            .previous
            .as_ref()
            .is_some_and(|previous| Some(previous.baseline.0) != baseline.first().map(|day| day.day))
        {
            *self = Self::default();
        }
        let recent = days.len() - window_days.min(days.len() - baseline_days.div_ceil(2));
        let window_start = recent.max(days.partition_point(|day| Some(day.day) < self.window_from));
        let unfouled = baseline.partition_point(|day| self.fouled_from.is_none_or(|first| day.day < first));
        let (clean, window) = (&days[..unfouled.min(window_start)], &days[window_start..]);
        let years = f64::from(window.last()?.day - clean.last()?.day) / 365.0;
        let drift_k = (DRIFT_K.0 + DRIFT_K.1 * years * years).min(DRIFT_K.2).hypot(self.corrections.variance_k2.sqrt());

        let key = (baseline[0].day, baseline_days);
        let previous = self.previous.take();
        // While the baseline grows, its medians move slowly.
        let known = previous.as_ref().filter(|previous| previous.baseline == key || !days.len().is_multiple_of(5));
        let (key, reference) = known
            .map(|previous| (previous.baseline, previous.reference))
            .or_else(|| Some((key, data::reference(baseline)?)))?;
        let data = Data::new(clean, window, reference, &self.corrections);
        let mut fitter = Fitter { data, noise: previous.as_ref().map(|previous| previous.noise).unwrap_or_default() };
        let plain = Story::plain(drift_k);
        let usual = if previous.as_ref().is_some_and(|previous| previous.drifted) { plain.drifted() } else { plain };
        let fitted = match &previous {
            Some(previous) => fitter.fit_robustly(&usual, previous.parameters)?,
            None => cold_fit(&mut fitter, &usual)?,
        };
        let (solution, linear) = if previous.as_ref().is_some_and(|previous| previous.has_unsettled_step) {
            fitted
        } else {
            try_drift(&mut fitter, fitted)?
        };

        let known_step = previous
            .as_ref()
            .and_then(|previous| window.iter().skip(1).position(|day| Some(day.day) == previous.confirmed_step));
        let step = known_step
            .map(|index| clean.len() + 1 + index)
            .or_else(|| step::find(&fitter, &solution.parameters, &linear));
        let weighed = match step {
            Some(step) => self.weigh_step(&mut fitter, &solution, step)?,
            None => weigh_drift(&mut fitter, &plain, &solution, &linear)?,
        };
        let mut parameters = weighed.best.parameters;
        if weighed.settled.is_some() {
            parameters[Level] = weighed.best.level();
        }
        let drifted = weighed.best.story.frees(DriftT2);
        let has_unsettled_step = step.is_some() && weighed.settled.is_none();
        let confirmed_step = weighed.confirmed_step;
        let tracked = conclude(&fitter, weighed);
        let (noise, condition) = (fitter.noise, tracked.fitted.condition);
        self.previous = Some(PreviousFit {
            baseline: key,
            reference,
            parameters,
            noise,
            drifted,
            condition,
            has_unsettled_step,
            confirmed_step,
        });
        Some(tracked)
    }

    pub fn has_unsettled_step(&self) -> bool {
        self.previous.as_ref().is_some_and(|previous| previous.has_unsettled_step)
    }

    pub fn last_fitted(&self) -> Option<FittedExchanger> {
        self.previous.as_ref().map(|previous| FittedExchanger {
            parameters: previous.parameters,
            reference: previous.reference,
            condition: previous.condition,
        })
    }

    fn weigh_step(&mut self, fitter: &mut Fitter, smooth: &Solution, step: usize) -> Option<Weighed> {
        let (step, free) = step::locate(fitter, smooth, step)?;
        let (age, first_day) = (fitter.data.days.len() - step, fitter.data.days[step].day);
        if age < STEP_COUNTS_DAYS {
            let mut best = Solution { story: smooth.story, ..free };
            best.parameters.0[StepLevel as usize..].fill(0.0);
            best.variances.level = free.variances.level_before_step;
            return Some(Weighed {
                best,
                belief: Belief::of(&[best], fitter.data.pump()),
                open_step: None,
                confirmed_step: None,
                settled: None,
            });
        }

        let rise = RiseShift::at(&fitter.data, step);
        let stories = step::stories(&smooth.story, step, &rise, &fitter.data);
        let mut solutions = fitter.fit_each(&stories, free.parameters);
        solutions.retain(|one| {
            one.story.frees(StepLevel) || sensor_step(one).is_none_or(|step_k| size(step_k) >= LEAST_SENSOR_STEP_K)
        });
        let (best, probability) = likeliest(&solutions)?;
        let mut weighed = Weighed {
            best,
            belief: Belief::of(&solutions, fitter.data.pump()),
            open_step: None,
            confirmed_step: None,
            settled: None,
        };
        let is_piping = best.story.co_current == CoCurrent::FromStep;
        if !super::fits(&fitter.noise.map(|noise| noise.total_k()), fitter.data.approach_k()) {
            return Some(weighed);
        }
        if age >= STEP_SETTLES_DAYS.1 || (probability >= CERTAIN && (age >= STEP_SETTLES_DAYS.0 || is_piping)) {
            weighed.settled = self.settle(&best, first_day, &rise);
        } else {
            weighed.open_step = Some(first_day).filter(|_| probability < CERTAIN);
            weighed.confirmed_step = Some(first_day)
                .filter(|_| sensor_step(&best).is_some() || best.parameters[StepLevel].abs() >= step::LEAST_LEVEL);
        }
        Some(weighed)
    }

    fn settle(&mut self, best: &Solution, first_day: Day, rise: &RiseShift) -> Option<SettledStep> {
        if best.story.co_current == CoCurrent::FromStep {
            self.window_from = Some(first_day + 1);
            return Some(SettledStep::CoCurrent);
        }
        if let Some(step_k) = sensor_step(best).filter(|step_k| size(*step_k) >= LEAST_SENSOR_STEP_K) {
            self.corrections.add(first_day, step_k, best.variances.sensor_step);
        }
        let level_change = best.story.frees(StepLevel).then_some(best.parameters[StepLevel])?;
        self.window_from = Some(first_day + 1);
        if level_change >= step::LEAST_LEVEL {
            // The day before may hold both states.
            self.fouled_from.get_or_insert(first_day - 1);
        }
        Some(SettledStep::Level { first_day, level_change, same_pump: rise.is_quiet() })
    }

    /// The logarithm of how much better co-current flow explains the last of these days. `None` if it cannot.
    pub fn co_current_evidence(&self, days: &[OperatingDay]) -> Option<f64> {
        let first =
            days.partition_point(|day| Some(day.day) < self.window_from).max(days.len().saturating_sub(PIPING_DAYS));
        piping::co_current_evidence(&days[first..], &self.corrections)
    }

    /// Whether these days follow the model by themselves, whatever any others do.
    pub fn fits_alone(&self, days: &[OperatingDay]) -> bool {
        let Some(reference) = data::reference(days) else { return false };
        let mut fitter = Fitter { data: Data::new(&[], days, reference, &self.corrections), noise: Default::default() };
        cold_fit(&mut fitter, &Story::plain(0.0).with(Level, 0.0, 0.01)).is_some()
            && super::fits(&[1.5 * fitter.noise[1].total_k()], fitter.data.approach_k())
    }

    /// The loss on the last of the days `before` a cleaning, against the days `after` it.
    pub fn compare(&self, before: &[OperatingDay], after: &[OperatingDay]) -> Option<(UaLoss, FittedExchanger)> {
        let data = Data::new(after, before, data::reference(after)?, &self.corrections);
        let mut fitter = Fitter { data, noise: Default::default() };
        let story = Story::plain(DRIFT_K.1).with(Growth, 0.0, 0.06);
        let (solution, _) = cold_fit(&mut fitter, &story)?;
        let condition = linear::condition(&fitter.data, 0, &story, &solution.parameters);
        let fitted = FittedExchanger { parameters: solution.parameters, reference: fitter.data.reference, condition };
        Some((Belief::of(&[solution], 0.0).interval(), fitted))
    }
}

fn sensor_step(solution: &Solution) -> Option<[f64; 3]> {
    let sensors = [StepT2, StepT3, StepT4];
    sensors
        .iter()
        .any(|sensor| solution.story.frees(*sensor))
        .then(|| sensors.map(|sensor| solution.parameters[sensor]))
}

fn size(errors_k: [f64; 3]) -> f64 {
    errors_k.into_iter().map(f64::abs).fold(0.0, f64::max)
}

fn likeliest(solutions: &[Solution]) -> Option<(Solution, f64)> {
    solutions.iter().copied().zip(probabilities(solutions)).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// A sensor that has drifted far makes the window look noisy, and in that noise no story could show the drift.
fn try_drift(fitter: &mut Fitter, (solution, linear): (Solution, Linear)) -> Option<(Solution, Linear)> {
    let before_k = fitter.noise[1].day_k;
    if before_k < NOISY_K || solution.story.frees(DriftT2) {
        return Some((solution, linear));
    }
    let (before, story) = (fitter.noise, solution.story.drifted());
    fitter.noise = before.map(|noise| ResidualNoise { day_k: noise.day_k.min(NOISY_K / 4.0), ..noise });
    let rough = fitter.fit(&story, solution.parameters)?;
    let drifted = fitter.fit_robustly(&story, rough.parameters)?;
    if fitter.noise[1].day_k < before_k / 2.0 {
        return Some(drifted);
    }
    fitter.noise = before;
    fitter.fit_robustly(&solution.story, solution.parameters)
}

/// Without a step, only the way in which the error follows the load tells a drifting sensor from fouling.
fn weigh_drift(fitter: &mut Fitter, plain: &Story, usual: &Solution, linear: &Linear) -> Option<Weighed> {
    let stories = [*plain, plain.drifted().unfouled().times(DRIFTED.0.ln()), plain.drifted().times(DRIFTED.1.ln())];
    let mut solutions: Vec<_> = stories.iter().filter_map(|story| linear.solve(story)).collect();
    let leading = likeliest(&solutions)?.0.evidence;
    for one in &mut solutions {
        let is_far = (one.level() - usual.level()).abs() > 0.04;
        if is_far && one.evidence > leading - HOPELESS {
            *one = fitter.fit(&one.story, usual.parameters)?;
        } else if one.story.deviations == usual.story.deviations {
            *one = Solution { evidence: usual.evidence + one.story.odds, ..*usual };
        }
    }
    Some(Weighed {
        best: likeliest(&solutions)?.0,
        belief: Belief::of(&solutions, fitter.data.pump()),
        open_step: None,
        confirmed_step: None,
        settled: None,
    })
}

fn conclude(fitter: &Fitter, weighed: Weighed) -> DailyFit {
    let (data, Solution { story, parameters, .. }) = (&fitter.data, weighed.best);
    let condition = linear::condition(data, data.days.len() - 1, &story, &parameters);
    let fitted = FittedExchanger { parameters, reference: data.reference, condition };
    let baseline_errors_k = [0.0, parameters[ErrorT3], parameters[ErrorT4]];
    let estimate = LossEstimate {
        ua_loss: weighed.belief.interval(),
        loss_lower_bound: weighed.belief.quantile(0.01),
        misfit_k: fitter.noise.map(|noise| noise.total_k()),
        approach_k: data.approach_k(),
        open_step: weighed.open_step,
        baseline_errors_k,
        baseline_t4_error_sd_k: weighed.best.variances.error_t4.sqrt(),
        changed_errors_k: sum(condition.errors_k, baseline_errors_k.map(|error| -error)),
        clean_resistance_k_kw: fitted.clean_resistance_k_kw(),
    };
    DailyFit { estimate, fitted, settled: weighed.settled }
}

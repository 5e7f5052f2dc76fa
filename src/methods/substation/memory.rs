//! All that a substation keeps from day to day, and how a closed day changes it.

use super::{
    cleaning_gain::LastCleaning,
    corrected::{FittedExchanger, FoulingTracker, LossEstimate, SettledStep},
    day::sums::DaySums,
    findings::{
        from_points::{self, OTHER_PIPING},
        from_readings::SymptomHistory,
    },
    history::{OperatingDay, OperatingHistory},
    returns::prediction::ReturnPredictor,
    slope::SlopeSums,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::{
        common::{
            baseline::beats_reference,
            cleaning::CLEANING_STEP,
            findings::{FindingSign, Findings},
        },
        forecast::{
            curve::{FoulingSpeed, fouling},
            trend::FoulingTrend,
        },
    },
    model::{AlertCode, Day, LoadProfile},
};

/// The fit starts with so many operating days. Until the baseline is complete it only looks for steps.
const FIRST_FIT_DAYS: usize = 6;

/// An exchanger that beats its baseline by this much after a step, or by twice as much without one, was dirty in it.
const DIRTY_BASELINE: f64 = 0.07;
/// The piping is looked into on every so many operating days.
const PIPING_DAYS: u8 = 5;
/// After so many, a winter has been seen, and more will not tell.
const PIPING_OPEN_DAYS: usize = 140;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct SubstationMemory {
    pub history: OperatingHistory,
    pub tracker: FoulingTracker,
    /// The last one. It outlasts days without a fit.
    pub estimate: Option<LossEstimate>,
    pub findings: Findings,
    pub symptom_history: SymptomHistory,
    pub days_to_piping_test: u8,
    /// The last test could not tell. A wider range of load may.
    pub piping_is_open: bool,
    pub trend: FoulingTrend,
    pub cleaning: Option<LastCleaning>,
    pub returns: ReturnPredictor,
    pub sample_day: Option<LoadProfile>,
}

/// What came of a day.
#[derive(Default)]
pub(super) struct DayOutcome {
    /// Of the steady points that were kept.
    pub steady: SlopeSums,
    /// Why its readings were not believed.
    pub distrust: Option<String>,
    pub fitted: Option<FittedExchanger>,
    /// A cleaning was recognised.
    pub cleaned: bool,
}

impl SubstationMemory {
    /// A recorded cleaning. Returns false if it changes nothing.
    pub fn cleaned(&mut self, first_day: Day, config: &Config) -> bool {
        self.returns.cleaned(first_day);
        let matters = self.history.cleaned(first_day, &config.verdict);
        if matters {
            self.forget_baseline();
            self.tracker.cleaned(first_day);
            self.note_cleaning(first_day, true);
        }
        matters
    }

    /// Whether the return can be predicted from the fitted exchanger.
    pub fn has_single_exchanger(&self) -> bool {
        OTHER_PIPING.iter().all(|code| !self.findings.is_suspected(*code)) && self.history.can_compare()
    }

    fn forget_baseline(&mut self) {
        self.tracker.restart();
        self.returns.forget_exchanger();
        self.estimate = None;
    }

    fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        self.cleaning = Some(LastCleaning::new(first_day, recorded, self.cleaning.as_ref()));
        self.trend.cleaned();
    }

    pub(super) fn take(&mut self, day: Day, sums: &DaySums, config: &Config) -> DayOutcome {
        self.findings.note(AlertCode::UnitMismatch, sums.units.sign());
        let mut outcome = DayOutcome { distrust: self.check_sensors(sums), ..DayOutcome::default() };
        if outcome.distrust.is_some() {
            return outcome;
        }
        outcome.steady = self.history.record(day, &sums.steady, &config.verdict);
        if sums.complete_readings > 0 {
            self.check_layout(day, sums, outcome.steady.steady_hours > 0.0, config);
        }
        if outcome.steady.steady_hours > 0.0 && !OTHER_PIPING.iter().any(|code| self.findings.is_suspected(*code)) {
            self.follow(&mut outcome, config);
            self.check_fit(config);
            self.trend.growth.note(
                sums.heat_kwh,
                self.estimate.map(|estimate| fouling(estimate.ua_loss.estimate)),
                FoulingSpeed::Months,
            );
            if let Some(fitted) = outcome.fitted.filter(|_| self.estimate.is_some_and(|estimate| estimate.fits())) {
                self.returns.offer(fitted, self.history.is_learning());
            }
            if let Some(cleaning) = &mut self.cleaning {
                cleaning.update(self.history.days(), &self.tracker, config);
            }
        }
        outcome
    }

    fn check_sensors(&mut self, sums: &DaySums) -> Option<String> {
        let (symptoms, readings) = (&sums.symptoms, sums.readings);
        let working =
            sums.is_operating(self.history.trickle_kw()) || self.findings.is_suspected(AlertCode::SensorStuck);
        let stuck = if working { self.symptom_history.stuck(symptoms, readings) } else { FindingSign::Unknown };
        let swapped =
            if stuck.is_present() { FindingSign::Unknown } else { SymptomHistory::swapped(symptoms, readings) };
        let mut distrust = None;
        for (code, sign) in [(AlertCode::SensorStuck, stuck), (AlertCode::SensorsSwapped, swapped)] {
            distrust = match &sign {
                FindingSign::Present(detail) => Some(detail.clone()),
                FindingSign::Unknown if working => distrust.or(self.findings.get(code).map(str::to_owned)),
                _ => distrust,
            };
            self.findings.note(code, sign);
        }
        if distrust.is_none() {
            // Hot water takes primary flow while the heating is off.
            let is_shared = self.findings.is_suspected(AlertCode::SharedMeter);
            self.findings.note(
                AlertCode::ValveLeak,
                if is_shared {
                    FindingSign::Absent
                } else {
                    self.symptom_history.leak(symptoms, readings, sums.heat_kwh, sums.mean_kw_k())
                },
            );
        }
        distrust
    }

    fn check_layout(&mut self, day: Day, sums: &DaySums, has_points: bool, config: &Config) {
        let days = self.history.since_cleaning();
        let shared = self
            .symptom_history
            .spikes(&sums.symptoms, sums.readings, self.findings.get(AlertCode::SharedMeter).is_some())
            .or(from_points::falling_approach(last(days, 15)));
        let mut put_right = self.findings.note(AlertCode::SharedMeter, shared);
        if has_points
            && days.len() >= 2 * usize::from(PIPING_DAYS)
            && !self.findings.is_suspected(AlertCode::SharedMeter)
        {
            self.days_to_piping_test = self.days_to_piping_test.checked_sub(1).unwrap_or(PIPING_DAYS - 1);
            // Piping that changes after the baseline shows as a step.
            let is_open = self.history.is_learning()
                || self.findings.is_suspected(AlertCode::CoCurrent)
                || (self.piping_is_open && days.len() < PIPING_OPEN_DAYS);
            if self.days_to_piping_test == 0 && is_open {
                let sign = from_points::co_current(
                    self.tracker.co_current_evidence(days),
                    self.findings.get(AlertCode::CoCurrent).is_some(),
                );
                self.piping_is_open = sign != FindingSign::Absent;
                put_right |= self.findings.note(AlertCode::CoCurrent, sign);
            }
        }
        if put_right && config.verdict.method == VerdictMethod::Corrected {
            self.history.restart(day, false, &config.verdict);
            self.forget_baseline();
        }
    }

    fn follow(&mut self, outcome: &mut DayOutcome, config: &Config) {
        let settings = &config.verdict;
        let Some(settled) = self.refit(outcome, config) else { return };
        let Some(estimate) = self.estimate else { return };
        let loss = estimate.ua_loss;
        if !estimate.fits() && settings.method == VerdictMethod::Corrected && self.has_bad_baseline(config) {
            let first_day = self.history.window(settings)[0].day;
            self.history.restart(first_day, false, settings);
            return self.forget_baseline();
        }
        let better_from = match settled {
            Some(SettledStep::CoCurrent) => {
                self.findings.open(AlertCode::CoCurrent, from_points::CO_CURRENT.to_owned());
                None
            }
            // A new pump speed on the same day could explain a smaller fall.
            Some(SettledStep::Level { first_day, level_change, same_pump })
                if -level_change >= CLEANING_STEP * if same_pump { 1.0 } else { 2.0 } =>
            {
                self.note_cleaning(first_day, false);
                outcome.cleaned = true;
                beats_reference(loss, DIRTY_BASELINE, 0.0).then_some(first_day + 1)
            }
            _ if estimate.fits()
                && beats_reference(loss, 2.0 * DIRTY_BASELINE, 1.5 * DIRTY_BASELINE)
                && !self.tracker.has_unsettled_step() =>
            {
                last(self.history.since_cleaning(), 2 * FIRST_FIT_DAYS).first().map(|first| first.day)
            }
            _ => None,
        };
        // The paper's method knows of recorded cleanings only.
        if let Some(first_day) = better_from.filter(|_| settings.method == VerdictMethod::Corrected) {
            self.history.restart(first_day, true, settings);
            self.forget_baseline();
            self.refit(outcome, config);
        }
    }

    /// The baseline fits no exchanger, and the days after it do. Those fits are dear, so not every day has them.
    fn has_bad_baseline(&self, config: &Config) -> bool {
        let (baseline, window) = (self.history.baseline(), self.history.window(&config.verdict));
        let is_apart = baseline.last().zip(window.first()).is_some_and(|(last, first)| last.day < first.day);
        let is_due = window.last().is_some_and(|today| today.day % 5 == 0);
        is_apart && is_due && self.tracker.fits_alone(window) && !self.tracker.fits_alone(baseline)
    }

    /// `None` without a fit.
    fn refit(&mut self, outcome: &mut DayOutcome, config: &Config) -> Option<Option<SettledStep>> {
        let (days, settings) = (self.history.since_cleaning(), &config.verdict);
        let enough = days.len() >= FIRST_FIT_DAYS.min(settings.baseline_days + 1);
        let tracked =
            enough.then(|| self.tracker.update(days, self.history.baseline().len(), settings.window_days)).flatten();
        (self.estimate, outcome.fitted) = tracked.as_ref().map(|tracked| (tracked.estimate, tracked.fitted)).unzip();
        Some(tracked?.settled)
    }

    fn check_fit(&mut self, config: &Config) {
        let (days, baseline) = (self.history.since_cleaning(), self.history.baseline());
        if let Some(today) = days.last() {
            let earlier = &baseline[..baseline.len().min(days.len() / 2)];
            self.findings.note(AlertCode::SecondaryBypass, from_points::bypass(today, earlier, self.estimate.as_ref()));
        }
        if let Some(estimate) =
            self.estimate.as_ref().filter(|estimate| estimate.fits() && days.len() >= 3 * FIRST_FIT_DAYS)
        {
            let window = self.history.window(&config.verdict).iter().map(|day| day.slope).sum();
            let from_start = self.history.is_learning() || self.findings.is_suspected(AlertCode::SensorOffset);
            self.findings.note(AlertCode::SensorOffset, from_points::offset(estimate, &window, from_start));
        }
    }
}

fn last(days: &[OperatingDay], count: usize) -> &[OperatingDay] {
    &days[days.len().saturating_sub(count)..]
}

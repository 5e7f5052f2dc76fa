//! All that a substation keeps from day to day, and how a closed day changes it.

use super::{
    cleaning_gain::LastCleaning,
    corrected::{FittedExchanger, FoulingTracker, LossEstimate, SettledStep},
    day::sums::DaySums,
    findings::{
        from_points::{self, NOT_SINGLE_COUNTERFLOW},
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
            curve::{FoulingSpeed, resistance_ratio},
            trend::FoulingTrend,
        },
    },
    model::{AlertCode, Day, FindingCode, LoadProfile},
};

/// The operating days that the first fit needs. Until the baseline is complete, the fit only looks for steps.
const FIRST_FIT_DAYS: usize = 6;

/// An exchanger that beats its baseline by this share after a step, or by twice this share without a step, was fouled
/// during the baseline.
const FOULED_BASELINE_GAIN: f64 = 0.07;
/// Operating days between tests for co-current piping.
const PIPING_TEST_INTERVAL_DAYS: u8 = 5;
/// Undecided piping is no longer tested after this many operating days: a winter has been seen, and more days will not
/// tell.
const MAX_UNDECIDED_PIPING_DAYS: usize = 140;
/// The recent operating days in which a T2 − T4 that falls with the load is looked for.
const FALLING_APPROACH_DAYS: usize = 15;
/// Calendar days between checks of whether a misfit comes from the baseline alone.
const BASELINE_CHECK_INTERVAL_DAYS: Day = 5;

/// A substation's state from its closed days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SubstationMemory {
    pub history: OperatingHistory,
    pub tracker: FoulingTracker,
    /// The estimate of the last fit. It is kept through days on which no fit is tried.
    pub estimate: Option<LossEstimate>,
    pub findings: Findings,
    pub symptom_history: SymptomHistory,
    /// Operating days until the next test for co-current piping is due.
    pub days_to_piping_test: u8,
    /// Whether the last test did not rule out co-current piping. A wider range of load may decide.
    pub piping_undecided: bool,
    pub trend: FoulingTrend,
    pub cleaning: Option<LastCleaning>,
    pub returns: ReturnPredictor,
    /// The load profile of a recent operating day, for plotting.
    pub sample_day: Option<LoadProfile>,
}

/// The results of adding a day to the memory, which the day's assessment needs.
#[derive(Default)]
pub(super) struct AddDayOutcome {
    /// The slope sums of the steady points that were kept.
    pub slope_sums: SlopeSums,
    /// The detail of a stuck or swapped sensor, for which the day's readings were left out.
    pub sensor_fault: Option<String>,
    /// The exchanger, if it was fitted on this day.
    pub fitted: Option<FittedExchanger>,
    /// Whether a cleaning was recognised on this day.
    pub cleaned: bool,
}

impl SubstationMemory {
    /// Applies a recorded cleaning. Returns false if the cleaning changes nothing.
    pub fn cleaned(&mut self, first_day: Day, config: &Config) -> bool {
        self.returns.cleaned(first_day);
        let starts_baseline = self.history.cleaned(first_day, &config.verdict);
        if starts_baseline {
            self.reset_fit();
            self.tracker.cleaned(first_day);
            self.note_cleaning(first_day, true);
        }
        starts_baseline
    }

    /// Whether the return can be predicted from the fitted exchanger.
    pub fn has_single_exchanger(&self) -> bool {
        NOT_SINGLE_COUNTERFLOW.iter().all(|code| !self.findings.is_suspected(*code)) && self.history.can_compare()
    }

    fn reset_fit(&mut self) {
        self.tracker.restart();
        self.returns.forget_exchanger();
        self.estimate = None;
    }

    fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        self.cleaning = Some(LastCleaning::new(first_day, recorded, self.cleaning.as_ref()));
        self.trend.cleaned();
    }

    /// Adds a closed day: checks its sensors, keeps its steady points, refits the exchanger and updates the findings.
    pub(super) fn add_day(&mut self, day: Day, sums: &DaySums, config: &Config) -> AddDayOutcome {
        self.findings.note(FindingCode::UnitMismatch, sums.units.sign());
        let mut outcome = AddDayOutcome { sensor_fault: self.check_sensors(sums), ..AddDayOutcome::default() };
        if outcome.sensor_fault.is_some() {
            return outcome;
        }
        outcome.slope_sums = self.history.record(day, &sums.steady_points, &config.verdict);
        if sums.complete_readings > 0 {
            self.check_piping(day, sums, outcome.slope_sums.steady_hours > 0.0, config);
        }
        if outcome.slope_sums.steady_hours > 0.0
            && !NOT_SINGLE_COUNTERFLOW.iter().any(|code| self.findings.is_suspected(*code))
        {
            self.track_fouling(&mut outcome, config);
            self.check_bypass_and_offset(config);
            self.trend.growth.note(
                sums.heat_kwh,
                self.estimate.map(|estimate| resistance_ratio(estimate.ua_loss.estimate)),
                FoulingSpeed::Months,
            );
            if let Some(fitted) = outcome.fitted.filter(|_| self.estimate.is_some_and(|estimate| estimate.fits())) {
                self.returns.update_baseline(fitted, self.history.is_learning());
            }
            if let Some(cleaning) = &mut self.cleaning {
                cleaning.update(self.history.days(), &self.tracker, config);
            }
        }
        outcome
    }

    /// Updates the findings of stuck and swapped sensors and of a leaking valve. Returns the detail of a sensor fault
    /// that makes the day's readings unusable.
    fn check_sensors(&mut self, sums: &DaySums) -> Option<String> {
        let (symptoms, readings) = (&sums.symptoms, sums.readings);
        let working =
            sums.is_operating(self.history.trickle_kw()) || self.findings.is_suspected(AlertCode::SensorStuck);
        let stuck =
            if working { self.symptom_history.stuck_sensor_sign(symptoms, readings) } else { FindingSign::Unknown };
        let swapped = if stuck.is_present() {
            FindingSign::Unknown
        } else {
            SymptomHistory::swapped_sensors_sign(symptoms, readings)
        };
        let mut sensor_fault = None;
        for (code, sign) in [(FindingCode::SensorStuck, stuck), (FindingCode::SensorsSwapped, swapped)] {
            sensor_fault = match &sign {
                FindingSign::Present(detail) => Some(detail.clone()),
                FindingSign::Unknown if working => sensor_fault.or(self.findings.get(code.into()).map(str::to_owned)),
                _ => sensor_fault,
            };
            self.findings.note(code, sign);
        }
        if sensor_fault.is_none() {
            // Hot water takes primary flow while the heating is off.
            let is_shared = self.findings.is_suspected(AlertCode::SharedMeter);
            self.findings.note(
                FindingCode::ValveLeak,
                if is_shared {
                    FindingSign::Absent
                } else {
                    self.symptom_history.valve_leak_sign(symptoms, readings, sums.heat_kwh, sums.mean_kw_k())
                },
            );
        }
        sensor_fault
    }

    /// Updates the findings of a shared meter and of co-current piping. When either closes, the corrected method starts
    /// a new baseline.
    fn check_piping(&mut self, day: Day, sums: &DaySums, has_points: bool, config: &Config) {
        let days = self.history.since_cleaning();
        let shared = self
            .symptom_history
            .shared_meter_sign(&sums.symptoms, sums.readings, self.findings.get(AlertCode::SharedMeter).is_some())
            .or(from_points::falling_approach(last_days(days, FALLING_APPROACH_DAYS)));
        let mut finding_closed = self.findings.note(FindingCode::SharedMeter, shared);
        if has_points
            && days.len() >= 2 * usize::from(PIPING_TEST_INTERVAL_DAYS)
            && !self.findings.is_suspected(AlertCode::SharedMeter)
        {
            self.days_to_piping_test = self.days_to_piping_test.checked_sub(1).unwrap_or(PIPING_TEST_INTERVAL_DAYS - 1);
            // Piping that changes after the baseline shows as a step.
            let needs_test = self.history.is_learning()
                || self.findings.is_suspected(AlertCode::CoCurrent)
                || (self.piping_undecided && days.len() < MAX_UNDECIDED_PIPING_DAYS);
            if self.days_to_piping_test == 0 && needs_test {
                let sign = from_points::co_current(
                    self.tracker.co_current_evidence(days),
                    self.findings.get(AlertCode::CoCurrent).is_some(),
                );
                self.piping_undecided = sign != FindingSign::Absent;
                finding_closed |= self.findings.note(FindingCode::CoCurrent, sign);
            }
        }
        if finding_closed && config.verdict.method == VerdictMethod::Corrected {
            self.history.restart(day, false, &config.verdict);
            self.reset_fit();
        }
    }

    /// Refits the exchanger and acts on the result: opens the co-current finding, recognises a cleaning, or replaces a
    /// baseline that was fouled or does not fit.
    fn track_fouling(&mut self, outcome: &mut AddDayOutcome, config: &Config) {
        let settings = &config.verdict;
        let Some(settled) = self.refit(outcome, config) else { return };
        let Some(estimate) = self.estimate else { return };
        let loss = estimate.ua_loss;
        if !estimate.fits() && settings.method == VerdictMethod::Corrected && self.only_baseline_misfits(config) {
            let first_day = self.history.window(settings)[0].day;
            self.history.restart(first_day, false, settings);
            return self.reset_fit();
        }
        let new_baseline_start = match settled {
            Some(SettledStep::CoCurrent) => {
                self.findings.open(FindingCode::CoCurrent, from_points::CO_CURRENT_DETAIL.to_owned());
                None
            }
            // A new pump speed on the same day could explain a smaller fall.
            Some(SettledStep::Level { first_day, level_change, same_pump })
                if -level_change >= CLEANING_STEP * if same_pump { 1.0 } else { 2.0 } =>
            {
                self.note_cleaning(first_day, false);
                outcome.cleaned = true;
                beats_reference(loss, FOULED_BASELINE_GAIN, 0.0).then_some(first_day + 1)
            }
            _ if estimate.fits()
                && beats_reference(loss, 2.0 * FOULED_BASELINE_GAIN, 1.5 * FOULED_BASELINE_GAIN)
                && !self.tracker.has_unsettled_step() =>
            {
                last_days(self.history.since_cleaning(), 2 * FIRST_FIT_DAYS).first().map(|first| first.day)
            }
            _ => None,
        };
        // The paper's method knows of recorded cleanings only.
        if let Some(first_day) = new_baseline_start.filter(|_| settings.method == VerdictMethod::Corrected) {
            self.history.restart(first_day, true, settings);
            self.reset_fit();
            self.refit(outcome, config);
        }
    }

    /// Whether the baseline fits no exchanger while the window does. The two fits are costly, so they are made only
    /// every [`BASELINE_CHECK_INTERVAL_DAYS`] days.
    fn only_baseline_misfits(&self, config: &Config) -> bool {
        let (baseline, window) = (self.history.baseline(), self.history.window(&config.verdict));
        let are_disjoint = baseline.last().zip(window.first()).is_some_and(|(last, first)| last.day < first.day);
        let is_due = window.last().is_some_and(|today| today.day % BASELINE_CHECK_INTERVAL_DAYS == 0);
        are_disjoint && is_due && self.tracker.fits_alone(window) && !self.tracker.fits_alone(baseline)
    }

    /// Fits the days since the cleaning. Returns `None` without a fit, and otherwise the step that the fit settled, if
    /// any.
    fn refit(&mut self, outcome: &mut AddDayOutcome, config: &Config) -> Option<Option<SettledStep>> {
        let (days, settings) = (self.history.since_cleaning(), &config.verdict);
        let has_enough_days = days.len() >= FIRST_FIT_DAYS.min(settings.baseline_days + 1);
        let tracked = has_enough_days
            .then(|| self.tracker.update(days, self.history.baseline().len(), settings.window_days))
            .flatten();
        (self.estimate, outcome.fitted) = tracked.as_ref().map(|tracked| (tracked.estimate, tracked.fitted)).unzip();
        Some(tracked?.settled)
    }

    /// Updates the findings that use the fit: a secondary bypass and a sensor's offset.
    fn check_bypass_and_offset(&mut self, config: &Config) {
        let (days, baseline) = (self.history.since_cleaning(), self.history.baseline());
        if let Some(today) = days.last() {
            let earlier = &baseline[..baseline.len().min(days.len() / 2)];
            self.findings
                .note(FindingCode::SecondaryBypass, from_points::bypass(today, earlier, self.estimate.as_ref()));
        }
        if let Some(estimate) =
            self.estimate.as_ref().filter(|estimate| estimate.fits() && days.len() >= 3 * FIRST_FIT_DAYS)
        {
            let window = self.history.window(&config.verdict).iter().map(|day| day.slope).sum();
            let include_baseline_error =
                self.history.is_learning() || self.findings.is_suspected(AlertCode::SensorOffset);
            self.findings
                .note(FindingCode::SensorOffset, from_points::offset(estimate, &window, include_baseline_error));
        }
    }
}

fn last_days(days: &[OperatingDay], count: usize) -> &[OperatingDay] {
    &days[days.len().saturating_sub(count)..]
}

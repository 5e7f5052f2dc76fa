//! How a closed day enters a substation's memory: it is checked for faults and for a jump, kept, and fitted.

use super::{
    day::sums::DaySums,
    history::{FIRST_VERDICT_DAYS, OperatingDay},
    jumps::{LASTING_DAYS, RecentBehaviour},
    memory::{AddDayOutcome, SubstationMemory},
    tracking::FOULED_BASELINE_GAIN,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::common::findings::FindingSign,
    model::{Day, FindingCode, date},
};

/// A jump that only a failed sensor or a wrong load explains is held back for at most this many operating days.
const MAX_HELD_DAYS: usize = 21;
/// A jump to better than clean is held back for this many operating days. Nothing waits for it, and a glitch that became
/// the baseline would end in a false flag.
const MIN_BETTER_THAN_CLEAN_DAYS: usize = 15;
/// A jump that ends is reported as a sensor's fault if it was this many times the least jump, on two days or more.
const REPORTED_JUMP_SIZE: f64 = 2.0;
/// The first days of a baseline have no earlier days to be compared with. So once there are twice this many, they are
/// compared with the later half.
const FIRST_DAYS: usize = FIRST_VERDICT_DAYS / 2;
/// Those of them are dropped that are this many times the least jump away. Ten days give only a rough model.
const FIRST_DAYS_JUMP_SIZE: f64 = 2.0;

/// The mean of a day without a steady stretch is rough, and has jumped only from this many times the least jump.
const UNSTEADY_JUMP_SIZE: f64 = 4.0;

const FAILED_SENSOR: &str = "Its temperatures have jumped by more than fouling or a sensor's offset can explain; \
                             check the sensors, or record a replacement if the exchanger is new.";

impl SubstationMemory {
    /// Adds a closed day: checks its sensors, keeps its steady points, refits the exchanger and updates the findings.
    pub(super) fn add_day(&mut self, day: Day, sums: &DaySums, config: &Config) -> AddDayOutcome {
        self.findings.note(FindingCode::UnitMismatch, sums.units.sign());
        if let Some(fault) = self.check_sensors(sums) {
            return AddDayOutcome { set_aside: Some(fault), ..AddDayOutcome::default() };
        }
        let Some(today) = self.history.operating_day(day, sums) else {
            if self.held_days.is_empty() {
                self.check_valve_and_piping(day, sums, false, config);
                if sums.complete_readings > 0 {
                    self.findings.note(FindingCode::SensorFault, FindingSign::Absent);
                }
            }
            return AddDayOutcome {
                bears_out_estimate: self.bears_out_estimate(day, sums, config),
                ..AddDayOutcome::default()
            };
        };
        let slope_sums = today.slope;
        let outcome = match self.recent_behaviour(config) {
            Some(recent) if recent.should_hold(&today, &self.held_days) => self.hold(today, &recent, sums, config),
            recent => {
                let held = std::mem::take(&mut self.held_days);
                let outcome = self.keep(vec![today], sums, config);
                let sign = self.failed_sensor_sign().or(ended_jump_sign(&held, recent.as_ref()));
                self.findings.note(FindingCode::SensorFault, sign);
                outcome
            }
        };
        AddDayOutcome { slope_sums, ..outcome }
    }

    /// Whether the mean readings of a day without a steady stretch agree with the last fit.
    fn bears_out_estimate(&self, day: Day, sums: &DaySums, config: &Config) -> bool {
        let mean = OperatingDay::of_mean(day, sums.mean_point.filter(|_| self.held_days.is_empty()));
        mean.zip(self.recent_behaviour(config))
            .is_some_and(|(mean, recent)| recent.jump_size(&mean) < UNSTEADY_JUMP_SIZE)
    }

    /// What a jump is measured against. `None` without a fitted exchanger, and for the paper's method, which takes every
    /// day as it comes.
    fn recent_behaviour(&self, config: &Config) -> Option<RecentBehaviour> {
        let fitted = self
            .tracker
            .last_fitted()
            .filter(|_| config.verdict.method == VerdictMethod::Corrected && self.piping_fault().is_none())?;
        RecentBehaviour::of(self.history.since_cleaning(), fitted)
    }

    fn failed_sensor_sign(&self) -> FindingSign {
        FindingSign::when(self.estimate.is_some_and(|estimate| estimate.needs_failed_sensor()), || {
            FAILED_SENSOR.to_owned()
        })
    }

    /// Holds back a day that has jumped. Once the jump has lasted, the held days are fitted on trial, and are kept if an
    /// exchanger with working sensors explains them.
    fn hold(
        &mut self,
        today: OperatingDay,
        recent: &RecentBehaviour,
        sums: &DaySums,
        config: &Config,
    ) -> AddDayOutcome {
        let day = today.day;
        self.held_days.push(today);
        let mut sign = FindingSign::Absent;
        if recent.has_lasted(&self.held_days) {
            let mut trial = self.clone();
            let outcome = trial.keep_held_days(sums, config);
            sign = trial.failed_sensor_sign();
            let is_explained = !sign.is_present() && outcome.fit_failure.is_none() && !outcome.steps_with_heat_balance;
            let is_too_good =
                self.held_days.len() < MIN_BETTER_THAN_CLEAN_DAYS && self.turns_better_than_clean(&trial, config);
            let has_no_reference = self.history.since_cleaning().len() < 2 * FIRST_DAYS;
            if (is_explained && !is_too_good) || has_no_reference || self.held_days.len() >= MAX_HELD_DAYS {
                *self = trial;
                self.findings.note(FindingCode::SensorFault, self.failed_sensor_sign());
                return outcome;
            }
        }
        if self.held_days.len() > LASTING_DAYS && !sign.is_present() {
            self.check_valve_and_piping(day, sums, false, config);
        }
        let why = match &sign {
            FindingSign::Present(detail) => detail.clone(),
            _ => format!(
                "Its readings jumped on {}; more days will tell a change of the exchanger from a passing fault of a sensor.",
                date(self.held_days.first().map_or(day, |first| first.day))
            ),
        };
        self.findings.note(FindingCode::SensorFault, sign);
        AddDayOutcome { set_aside: Some(why), ..AddDayOutcome::default() }
    }

    /// Whether an exchanger that was clean beats its baseline in `trial`, or has replaced it there.
    fn turns_better_than_clean(&self, trial: &Self, config: &Config) -> bool {
        let loss = |memory: &Self| memory.estimate.map(|estimate| estimate.ua_loss.estimate);
        let first_day = |memory: &Self| memory.history.baseline().first().map(|first| first.day);
        loss(self).is_some_and(|loss| loss < config.verdict.partially_fouled)
            && (first_day(trial) != first_day(self) || loss(trial).is_some_and(|loss| loss < -FOULED_BASELINE_GAIN))
    }

    /// Keeps the held days as a step. A fit has room for one step, so the days of an earlier one that is not yet settled
    /// are forgotten. If the two steps were the start and the end of a long glitch, that leaves nothing of it.
    fn keep_held_days(&mut self, sums: &DaySums, config: &Config) -> AddDayOutcome {
        if let Some(first_day) = self.tracker.confirmed_step() {
            self.history.forget(first_day.., &config.verdict);
        }
        let held = std::mem::take(&mut self.held_days);
        self.tracker.expect_step(held[0].day);
        self.keep(held, sums, config)
    }

    /// Adds `days` to the history, fits the last of them, and updates the findings. `sums` are that day's.
    fn keep(&mut self, days: Vec<OperatingDay>, sums: &DaySums, config: &Config) -> AddDayOutcome {
        let (mut outcome, known_days) = (AddDayOutcome::default(), self.history.since_cleaning().len());
        let Some(today) = days.last().map(|last| last.day) else { return outcome };
        if self.has_stayed_clean() {
            self.history.extend_baseline(&config.verdict);
        }
        days.into_iter().for_each(|day| self.history.record(day, &config.verdict));
        if (known_days + 1..=self.history.since_cleaning().len()).contains(&(2 * FIRST_DAYS)) {
            self.screen_first_days(config);
        }
        self.check_valve_and_piping(today, sums, true, config);
        if self.piping_fault().is_some() {
            return outcome;
        }
        self.track_fouling(&mut outcome, config);
        self.check_bypass_and_offset(config);
        let believed = self.estimate.filter(|estimate| estimate.is_believable());
        if let Some(fitted) = outcome.fitted.filter(|_| believed.is_some()) {
            self.returns.update_baseline(fitted, self.history.is_learning());
        }
        if let Some(cleaning) = &mut self.cleaning {
            cleaning.update(self.history.days(), &self.tracker, config);
        }
        outcome
    }

    /// Forgets the baseline's first days up to the last one that is far from the later days, and all that was learnt
    /// from them.
    fn screen_first_days(&mut self, config: &Config) {
        if config.verdict.method != VerdictMethod::Corrected
            || self.piping_fault().is_some()
            || self.history.can_compare()
        {
            return;
        }
        let (first, later) = self.history.since_cleaning().split_at(FIRST_DAYS);
        let mut blank = self.tracker.clone();
        blank.forget();
        let behaviour = blank.fit_alone(later).and_then(|fitted| RecentBehaviour::of(later, fitted));
        if let Some(last_day) = behaviour.and_then(|behaviour| behaviour.last_jumped(first, FIRST_DAYS_JUMP_SIZE)) {
            self.history.forget(first[0].day..=last_day, &config.verdict);
            self.tracker = blank;
            [FindingCode::SecondaryBypass, FindingCode::SensorOffset]
                .into_iter()
                .for_each(|code| self.findings.close(code));
            self.reset_fit();
        }
    }
}

/// The sign of a sensor's fault on the day on which the readings are back from the jump of the `held` days.
fn ended_jump_sign(held: &[OperatingDay], recent: Option<&RecentBehaviour>) -> FindingSign {
    match (held, recent) {
        ([first, .., last], Some(recent)) if recent.typical_jump_size(held) >= REPORTED_JUMP_SIZE => {
            FindingSign::Present(format!(
                "From {} to {} its readings jumped away and back, which no exchanger does. Those days were set aside; check the sensors and their wiring.",
                date(first.day),
                date(last.day)
            ))
        }
        _ => FindingSign::Absent,
    }
}

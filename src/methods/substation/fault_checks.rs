//! Updates a substation's findings from a closed day's signs.

use super::{
    corrected::LossEstimate,
    cross_check::TemperatureCheck,
    day::sums::DaySums,
    findings::{
        from_hours, from_points,
        from_readings::{SymptomHistory, impossible_readings},
    },
    history::{OperatingDay, last_days},
    memory::SubstationMemory,
    tracking::FIRST_FIT_DAYS,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::common::findings::FindingSign,
    model::{AlertCode, Day, FindingCode},
};

/// Operating days between tests for co-current piping.
const PIPING_TEST_INTERVAL_DAYS: u8 = 5;

/// Undecided piping is no longer tested after this many operating days: a winter has been seen, and more days will not
/// tell.
const MAX_UNDECIDED_PIPING_DAYS: usize = 140;

/// The recent operating days in which a T2 − T4 that falls with the load is looked for, and T3 − T4 is taken.
const RECENT_DAYS: usize = 15;

/// With sparse readings, a channel is stuck once it has had today's value on this many operating days before.
const STUCK_DAYS: usize = 4;

impl SubstationMemory {
    /// The last `count` operating days, held ones included. Empty if there are fewer.
    fn recent_days(&self, count: usize) -> Vec<&OperatingDay> {
        let days = Vec::from_iter(self.history.days().iter().chain(&self.held_days).rev().take(count));
        if days.len() == count { days } else { Vec::new() }
    }

    /// Updates the findings of stuck and swapped sensors and of impossible readings. Returns the detail of a fault
    /// that makes the day's readings unusable.
    pub(super) fn check_sensors(&mut self, sums: &DaySums) -> Option<String> {
        let (symptoms, readings) = (&sums.symptoms, sums.readings);
        let working =
            sums.is_operating(self.history.trickle_kw()) || self.findings.is_suspected(AlertCode::SensorStuck);
        let stuck = match working {
            true if sums.is_sparse() => {
                from_points::stuck_over_days(&self.recent_days(STUCK_DAYS), &sums.steady_points)
            }
            true => self.symptom_history.stuck_sensor_sign(symptoms, sums.measured_readings()),
            false => FindingSign::Unknown,
        };
        let swapped = if stuck.is_present() {
            FindingSign::Unknown
        } else {
            SymptomHistory::swapped_sensors_sign(symptoms, readings)
        };
        let mut unusable = None;
        for (code, sign) in [(FindingCode::SensorStuck, stuck), (FindingCode::SensorsSwapped, swapped)] {
            unusable = match &sign {
                FindingSign::Present(detail) => Some(detail.clone()),
                FindingSign::Unknown if working => unusable.or(self.findings.get(code.into()).map(str::to_owned)),
                _ => unusable,
            };
            self.findings.note(code, sign);
        }
        // Impossible readings never reach the steady points, so a day that has some can do without the rest.
        if unusable.is_some() || !working || !sums.steady_points.0.is_empty() {
            return unusable;
        }
        // Hot water can come back far colder than the heating's secondary return.
        if self.history.days().is_empty() && symptoms.drops_below_t4 > 0 || self.may_have_hot_water() {
            return None;
        }
        let impossible = impossible_readings(symptoms)?;
        self.findings.open(FindingCode::SensorFault, impossible.clone());
        Some(impossible)
    }

    /// Updates the findings of a leaking valve, a shared meter and co-current piping. `has_points` says whether the day
    /// has just joined the history.
    pub(super) fn check_valve_and_piping(&mut self, day: Day, sums: &DaySums, has_points: bool, config: &Config) {
        // Hot water takes primary flow while the heating is off.
        let leak = match self.may_have_hot_water() {
            true => FindingSign::Absent,
            false if sums.is_sparse() => FindingSign::Unknown,
            false => {
                self.symptom_history.valve_leak_sign(&sums.symptoms, sums.readings, sums.heat_kwh, sums.mean_kw_k())
            }
        };
        self.findings.note(FindingCode::ValveLeak, leak);
        if sums.complete_readings == 0 {
            return;
        }
        self.check_shared_meter(sums, config);
        if has_points && self.check_co_current() && config.verdict.method == VerdictMethod::Corrected {
            self.resume_after_piping_fault(day, config);
        }
    }

    fn check_shared_meter(&mut self, sums: &DaySums, config: &Config) {
        let is_open = self.findings.get(AlertCode::SharedMeter).is_some();
        let of_points = match sums.is_sparse() || from_points::may_starve_building(self.estimate.as_ref()) {
            true => FindingSign::Unknown,
            false => from_points::falling_approach(last_days(self.history.since_cleaning(), RECENT_DAYS)),
        };
        let of_readings = match sums.is_sparse() {
            true => FindingSign::Absent,
            false => self.symptom_history.shared_meter_sign(&sums.symptoms, sums.readings, is_open),
        };
        let of_hours = match from_points::may_starve_building(self.estimate.as_ref()) {
            true => FindingSign::Unknown,
            false => from_hours::hot_water_sign(&sums.hours.points(), sums.is_sparse(), config.steady.min_power_kw),
        };
        let sign = of_readings.or(of_points).or(of_hours);
        if sign.is_present() || !(is_open && self.still_has_hot_water()) {
            self.findings.note(FindingCode::SharedMeter, sign);
        }
    }

    /// Tests the piping if that is due. Returns true if the finding closes.
    fn check_co_current(&mut self) -> bool {
        let days = self.history.since_cleaning();
        if days.len() < 2 * usize::from(PIPING_TEST_INTERVAL_DAYS) || self.may_have_hot_water() {
            return false;
        }
        self.days_to_piping_test = self.days_to_piping_test.checked_sub(1).unwrap_or(PIPING_TEST_INTERVAL_DAYS - 1);
        // Piping that changes after the baseline shows as a step.
        let needs_test = self.history.is_learning()
            || self.findings.is_suspected(AlertCode::CoCurrent)
            || (self.piping_undecided && days.len() < MAX_UNDECIDED_PIPING_DAYS);
        if self.days_to_piping_test > 0 || !needs_test {
            return false;
        }
        let evidence = self.tracker.co_current_evidence(days);
        let sign = from_points::co_current(
            evidence,
            self.findings.get(AlertCode::CoCurrent).is_some(),
            last_days(days, RECENT_DAYS),
        );
        self.piping_undecided = evidence.is_some_and(from_points::may_be_co_current);
        self.tracker.set_piping_evidence(evidence.filter(|_| self.piping_undecided));
        self.findings.note(FindingCode::CoCurrent, sign)
    }

    /// Takes up the fit again on `day`, when co-current piping has ended. A baseline that was complete
    /// before the fault stays, since a new one would take any fouling for clean.
    fn resume_after_piping_fault(&mut self, day: Day, config: &Config) {
        let baseline = self.history.baseline();
        let was_fitted_whole =
            self.tracker.previous.as_ref().is_some_and(|previous| previous.baseline.1 == baseline.len());
        match baseline.last().filter(|_| was_fitted_whole && !self.history.is_learning()).map(|last| last.day) {
            Some(baseline_end) => {
                self.history.forget(baseline_end + 1..day, &config.verdict);
                self.tracker.forget_window();
            }
            None => {
                self.history.restart(day, false, &config.verdict);
                self.reset_fit();
            }
        }
    }

    /// Updates the findings that use the fit: a secondary bypass and a sensor's offset.
    pub(super) fn check_bypass_and_offset(&mut self, config: &Config) {
        let (days, baseline) = (self.history.since_cleaning(), self.history.baseline());
        // A sparse reading's load and its T3 − T4 may be of different hours.
        if let Some(today) = days.last().filter(|_| self.sparse_days == 0) {
            let earlier = &baseline[..baseline.len().min(days.len() / 2)];
            self.findings
                .note(FindingCode::SecondaryBypass, from_points::bypass(today, earlier, self.estimate.as_ref()));
        }
        if let Some(estimate) =
            self.estimate.as_ref().filter(|estimate| estimate.is_believable() && days.len() >= 3 * FIRST_FIT_DAYS)
        {
            let window = self.history.window(&config.verdict).iter().map(|day| day.slope).sum();
            let include_baseline_error =
                !self.is_mixed() && (self.history.is_learning() || self.findings.is_suspected(AlertCode::SensorOffset));
            let sign = from_points::offset(
                estimate,
                &window,
                include_baseline_error,
                self.change_beside_offset_k(estimate, config),
            );
            self.findings.note(FindingCode::SensorOffset, sign);
        }
    }

    /// The change of T2 − T4 since the baseline that is left once the new errors of the sensors are taken out. It counts
    /// as 0 after a step of a sensor on a clean exchanger, which is plain to see whatever the load has done.
    fn change_beside_offset_k(&self, estimate: &LossEstimate, config: &Config) -> f64 {
        let has_stepped = !self.tracker.corrections.steps.is_empty() || self.tracker.confirmed_step().is_some();
        let [e2, e3, e4] = estimate.changed_errors_k;
        if (has_stepped && estimate.ua_loss.estimate < config.verdict.partially_fouled)
            || [e2 - e4, e3].iter().all(|error_k| error_k.abs() < from_points::MIN_NEW_OFFSET_K)
        {
            return 0.0;
        }
        let check = TemperatureCheck::uncorrected(&self.history, self.tracker.last_fitted());
        check.excess_approach_k().map_or(0.0, |excess_k| excess_k - (e2 - e4))
    }
}

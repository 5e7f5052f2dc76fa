//! The memory of a method that measures a resistance, and how a day enters it.

use super::{
    banded_loss::{CERTAIN_SIGMAS, MeasuredFouling},
    fouling_history::DailyLossMemory,
    integrator::DayTotals,
    resistance::DesignResistance,
    resistance_model::{BaselineChange, MIN_RUN_DAYS, ResistanceComparison, ResistanceModel},
    shares::DayHours,
};
use crate::{
    methods::common::{
        findings::FindingSign,
        stuck::{StuckRule, StuckSensorDetector},
        verdict::{NoVerdict, learning, no_fit, ruled_out_by},
    },
    model::{AlertCode, Day, Field, FindingCode},
};

/// A day needs this many readings at work to show that a sensor stands still.
const MIN_READINGS_FOR_STUCK: u32 = 12;
const STUCK_RULE: StuckRule = StuckRule { moving_days: 3, outlasts_missing_days: false };

/// What a process exchanger or a chiller keeps from day to day.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ResistanceMemory {
    pub history: DailyLossMemory,
    pub model: ResistanceModel,
    pub stuck_sensors: StuckSensorDetector,
}

/// A closed day, as its method passes it to [`ResistanceMemory::add_day`].
pub struct ResistanceDayInput<'a> {
    pub day: Day,
    pub totals: &'a DayTotals,
    /// `None` if no reading gave a resistance.
    pub hours: Option<&'a DayHours>,
    /// The fields of the watched channels, in the order given to the day's integrator.
    pub watched: &'a [Field],
    /// Why the day can have no verdict, if the method already knows.
    pub no_verdict: Option<NoVerdict>,
    /// The standard deviation of each temperature sensor's error.
    pub temperature_error_k: f64,
}

impl ResistanceMemory {
    /// Applies a recorded cleaning, and returns true if it starts a new cycle.
    pub fn cleaned(&mut self, first_day: Day, today: Day) -> bool {
        let is_new_cycle = self.history.cleaned(first_day);
        if is_new_cycle && first_day >= today {
            self.model.cleaned();
        }
        is_new_cycle
    }

    /// Learns from the day, and compares it with the clean exchanger. Returns the comparison twice: first whenever
    /// there is one, for the reported figures, and then only if the day is fit for a verdict.
    pub fn add_day(
        &mut self,
        closed_day: ResistanceDayInput<'_>,
        design: &DesignResistance,
    ) -> (Option<ResistanceComparison>, Result<ResistanceComparison, NoVerdict>) {
        let ResistanceDayInput { day, totals, hours, watched, no_verdict, temperature_error_k } = closed_day;
        self.model.reset_if_design_changed(design);
        let stuck = self.check_stuck_sensors(totals, watched);
        let no_verdict = no_verdict.or(stuck.as_deref().map(ruled_out_by));
        let Some(hours) = hours else { return (None, Err(no_verdict.unwrap_or_else(no_fit))) };
        let is_usable = no_verdict.is_none() && !self.history.is_cleaning_day(day);
        let change = if is_usable { self.model.learn(hours, design) } else { BaselineChange::None };
        if change == BaselineChange::Replaced {
            self.history.baseline_replaced(day + 1 - MIN_RUN_DAYS as Day);
        }
        let comparison = self.model.compare(hours, design).filter(|_| change != BaselineChange::Joined);
        let loss = comparison.and_then(|comparison| measured_fouling(&comparison, temperature_error_k, 0.0).loss());
        if let Some(loss) = loss.filter(|_| no_verdict.is_none() && design.k_w.is_some()) {
            self.history.check_design_data(loss);
        }
        if comparison.is_none() {
            self.history.forget_loss();
        }
        let still_learning = || learning(self.model.baseline_days(), design.baseline_days);
        (comparison, no_verdict.map_or_else(|| comparison.ok_or_else(still_learning), Err))
    }

    /// The first watched channel that stands still while the heat varies. `None` if the day cannot tell.
    fn stuck_channel(&mut self, totals: &DayTotals) -> Option<Option<usize>> {
        let (heat, channels) = totals
            .ranges
            .split_first()
            .filter(|_| totals.working_readings >= MIN_READINGS_FOR_STUCK + totals.filled_readings)?;
        let heat_varies = heat.is_some_and(|(low, high)| high > 1.1 * low);
        let stuck = self.stuck_sensors.note_day(channels, STUCK_RULE).iter().position(|is_stuck| *is_stuck);
        (stuck.is_none() || heat_varies).then_some(stuck)
    }

    /// Updates the stuck sensor finding. Returns its sentence if a stuck sensor rules out today's verdict.
    fn check_stuck_sensors(&mut self, totals: &DayTotals, watched: &[Field]) -> Option<String> {
        let detail = |channel: usize| {
            format!("{} stands still while the heat varies; check that sensor.", watched[channel].name())
        };
        let today = self.stuck_channel(totals).map(|channel| channel.map(detail));
        self.history.findings.note(
            FindingCode::SensorStuck,
            today
                .clone()
                .map_or(FindingSign::Unknown, |detail| detail.map_or(FindingSign::Absent, FindingSign::Present)),
        );
        // An open finding also rules out the day on which the sensor moves again, since it was stuck for part of that
        // day.
        today.flatten().or_else(|| self.history.findings.get(AlertCode::SensorStuck).map(str::to_owned))
    }
}

/// The day's r with its deviations. `suspected_k` is an error that one temperature sensor is suspected to have.
pub fn measured_fouling(
    comparison: &ResistanceComparison,
    temperature_error_k: f64,
    suspected_k: f64,
) -> MeasuredFouling {
    let (ratio, [deviation, upward_deviation]) = comparison.ratio(temperature_error_k);
    MeasuredFouling {
        ratio,
        deviation,
        upward_deviation,
        cautious_deviation: comparison.ratio(temperature_error_k.max(suspected_k / CERTAIN_SIGMAS)).1[0],
    }
}

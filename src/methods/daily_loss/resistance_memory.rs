//! The memory of a method that measures a resistance, and how a day enters it.

use super::{
    banded_loss::{CERTAIN_SIGMAS, MeasuredFouling},
    fouling_history::FoulingHistory,
    integrator::DayTotals,
    resistance::{DesignResistance, ResistanceComparison, ResistanceModel, ResistanceSample},
};
use crate::{
    methods::common::{
        findings::FindingSign,
        stuck::{StuckRule, StuckSensorDetector},
        verdict::{NoVerdict, learning, no_fit, ruled_out_by},
    },
    model::{AlertCode, Day, Field},
};

/// A day needs this many readings at work to show that a sensor stands still.
const MIN_READINGS_FOR_STUCK: u32 = 12;
const STUCK_RULE: StuckRule = StuckRule { moving_days: 3, outlasts_missing_days: false };

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ResistanceMemory {
    pub history: FoulingHistory,
    pub model: ResistanceModel,
    pub stuck_sensors: StuckSensorDetector,
}

/// One day of it.
pub struct ResistanceDay<'a> {
    pub day: Day,
    pub totals: &'a DayTotals,
    pub hours: &'a [ResistanceSample],
    /// The channels that the shift watched.
    pub watched: &'a [Field],
    pub obstacle: Option<NoVerdict>,
    pub temperature_error_k: f64,
}

impl ResistanceMemory {
    /// The days after a cleaning are a new baseline only if it is reported before they pass.
    pub fn cleaned(&mut self, first_day: Day, today: Day) -> bool {
        let matters = self.history.cleaned(first_day);
        if matters && first_day >= today {
            self.model.forget_baseline();
        }
        matters
    }

    /// The day against the clean exchanger: as far as it can be, and again if it is fit for a verdict.
    pub fn take(
        &mut self,
        evidence: ResistanceDay<'_>,
        design: &DesignResistance,
    ) -> (Option<ResistanceComparison>, Result<ResistanceComparison, NoVerdict>) {
        let ResistanceDay { day, totals, hours, watched, obstacle, temperature_error_k } = evidence;
        self.model.check(design);
        let stuck = self.stuck(totals, watched);
        let obstacle = obstacle.or(stuck.as_deref().map(ruled_out_by));
        if hours.is_empty() {
            return (None, Err(obstacle.unwrap_or_else(no_fit)));
        }
        let is_baseline = obstacle.is_none() && !self.history.is_mixed(day) && self.model.learn(hours, design);
        let compared = self.model.compare(hours, design).filter(|_| !is_baseline);
        let loss = compared.and_then(|compared| measured(&compared, temperature_error_k, 0.0).loss());
        if obstacle.is_none() && loss.is_some_and(|loss| self.history.is_baseline_beaten(loss, design.k_w.is_some())) {
            self.model.forget_baseline();
        }
        if compared.is_none() {
            self.history.forget_loss();
        }
        let unlearnt = || learning(self.model.baseline_days(), design.baseline_days);
        (compared, obstacle.map_or_else(|| compared.ok_or_else(unlearnt), Err))
    }

    /// The first watched channel that stands still while the heat varies. `None` if the day cannot tell.
    fn stuck_channel(&mut self, totals: &DayTotals) -> Option<Option<usize>> {
        let (heat, channels) = totals.ranges.split_first().filter(|_| totals.working >= MIN_READINGS_FOR_STUCK)?;
        let heat_varies = heat.is_some_and(|(low, high)| high > 1.1 * low);
        let stuck = self.stuck_sensors.note_day(channels, STUCK_RULE).iter().position(|is_stuck| *is_stuck);
        (stuck.is_none() || heat_varies).then_some(stuck)
    }

    fn stuck(&mut self, totals: &DayTotals, watched: &[Field]) -> Option<String> {
        let detail = |channel: usize| {
            format!("{} stands still while the heat varies; check that sensor.", watched[channel].name())
        };
        let today = self.stuck_channel(totals).map(|channel| channel.map(detail));
        self.history.findings.note(
            AlertCode::SensorStuck,
            today
                .clone()
                .map_or(FindingSign::Unknown, |detail| detail.map_or(FindingSign::Absent, FindingSign::Present)),
        );
        // On the day that it moves again, it has stood still for some of the hours.
        today.flatten().or_else(|| self.history.findings.get(AlertCode::SensorStuck).map(str::to_owned))
    }
}

/// `suspected_k` is an error that one of the sensors may well have.
pub fn measured(compared: &ResistanceComparison, temperature_error_k: f64, suspected_k: f64) -> MeasuredFouling {
    let (ratio, deviation) = compared.ratio(temperature_error_k);
    MeasuredFouling {
        ratio,
        deviation,
        cautious_deviation: compared.ratio(temperature_error_k.max(suspected_k / CERTAIN_SIGMAS)).1,
    }
}

//! The signs in a day's [`Symptoms`]: stuck and swapped sensors, a leaking valve, and a meter that is shared.

use super::flow_floor::FlowFloor;
use crate::methods::{
    common::{
        findings::FindingSign,
        stuck::{StuckRule, StuckSensorDetector, stands_still},
    },
    substation::day::symptoms::{CHANNELS, Symptoms},
};

/// With fewer readings a day shows nothing.
const MIN_READINGS: u32 = 8;

/// A channel that has moved for days and then stands still is stuck, even if a controller could hold it constant.
const STUCK_RULE: StuckRule = StuckRule { moving_days: 5, outlasts_missing_days: true };
/// After so many days with a stop, a day without one is a change.
const STOPPING_DAYS: u8 = 10;
/// How much of the counted jumps is left after a day.
const JUMP_MEMORY: f32 = 0.8;

/// What the earlier days were like.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SymptomHistory {
    pub stuck_sensors: StuckSensorDetector,
    pub stopping_days: u8,
    /// The jumps, the unrelated and the contrary ones, and the undercuts, of a mean recent day.
    pub jumps: [f32; 4],
    pub floor: FlowFloor,
}

impl SymptomHistory {
    pub fn stuck(&mut self, symptoms: &Symptoms, readings: u32) -> FindingSign {
        let still: Vec<_> = (0..CHANNELS.len()).filter(|channel| stands_still(symptoms.ranges[*channel])).collect();
        let temperatures = || symptoms.ranges[..4].iter().flatten();
        // In whole degrees, a temperature that is held well does stand still for days.
        let coarse = temperatures().all(|(low, high)| low.fract() == 0.0 && high.fract() == 0.0);
        let others_move = temperatures().any(|(low, high)| high - low >= if coarse { 6.0 } else { 1.5 });
        if readings < MIN_READINGS || !others_move {
            return FindingSign::Unknown;
        }
        let has_stopped = self.stuck_sensors.note_day(&symptoms.ranges, STUCK_RULE);
        let is_stuck = |channel: &usize| match channel {
            0 | 2 if coarse => false,
            1..=3 if still.len() == 1 => true,
            _ => has_stopped[*channel] && symptoms.ranges[*channel].is_some_and(|(value, _)| value > 0.0),
        };
        match still.iter().copied().find(is_stuck).and_then(|channel| Some((channel, symptoms.ranges[channel]?.0))) {
            Some((4, _)) => FindingSign::Present(
                "The flow or power stands still while the temperatures move; check the meter.".to_owned(),
            ),
            Some((channel, celsius)) => FindingSign::Present(format!(
                "{} stands at {celsius} °C while the other readings move; check that sensor and its input.",
                CHANNELS[channel].name()
            )),
            None => FindingSign::Absent,
        }
    }

    pub fn swapped(symptoms: &Symptoms, readings: u32) -> FindingSign {
        let enough = (readings / 6).max(4);
        let counts = [0, 1].map(|side| (symptoms.upright[side], symptoms.reversed[side]));
        match counts.map(|(upright, reversed)| reversed >= enough && reversed > 4 * upright) {
            [false, false] if counts.iter().all(|(upright, reversed)| upright >= reversed) && counts[0].0 >= enough => {
                FindingSign::Absent
            }
            [false, false] => FindingSign::Unknown,
            sides => {
                let side = match sides {
                    [true, true] => "Each side's",
                    [true, false] => "The primary",
                    _ => "The secondary",
                };
                FindingSign::Present(format!(
                    "{side} return reads warmer than its supply while heat flows; swap the two sensors back."
                ))
            }
        }
    }

    pub fn leak(&mut self, symptoms: &Symptoms, readings: u32, heat_kwh: f64, mean_kw_k: f64) -> FindingSign {
        if readings < MIN_READINGS {
            return FindingSign::Unknown;
        }
        let hours = |count: u32| 24.0 * f64::from(count) / f64::from(readings);
        let advice = "check that the control valve closes";
        if hours(symptoms.overshoots) >= 1.9 {
            let hours = hours(symptoms.overshoots);
            return FindingSign::Present(format!(
                "For {hours:.0} hours a day primary water flows without demand and overheats the secondary supply; {advice}."
            ));
        }
        if self.stopping_days >= STOPPING_DAYS && hours(symptoms.shut) < 0.5 && hours(symptoms.at_floor) >= 2.9 {
            return FindingSign::Present(format!(
                "The primary flow used to stop every day, and now only falls to a fixed trickle; {advice}."
            ));
        }
        let stops = hours(symptoms.shut) >= 1.9;
        self.stopping_days =
            if stops { (self.stopping_days + 1).min(2 * STOPPING_DAYS) } else { self.stopping_days.saturating_sub(1) };
        let least_kw_k = if stops { 0.0 } else { symptoms.least_kw_k };
        match self.floor.is_reached(
            [least_kw_k, mean_kw_k as f32],
            !stops && hours(symptoms.at_least) >= 2.9,
            heat_kwh as f32,
        ) {
            Some(true) => FindingSign::Present(format!(
                "The primary flow no longer falls below one value, whatever the demand; {advice}."
            )),
            Some(false) => FindingSign::Absent,
            None => FindingSign::Unknown,
        }
    }

    /// Hot water is drawn in bursts, and comes back colder than the heating's return.
    pub fn spikes(&mut self, symptoms: &Symptoms, readings: u32, is_open: bool) -> FindingSign {
        // Frequent readings also catch the return settling after a start, so falls count as a share of the readings.
        let undercuts = symptoms.undercuts + (symptoms.falls * 24 / readings.max(24)).max(symptoms.undercuts);
        for (mean, count) in
            self.jumps.iter_mut().zip([symptoms.jumps, symptoms.unrelated, symptoms.contrary, undercuts])
        {
            *mean += (1.0 - JUMP_MEMORY) * (count as f32 - *mean);
        }
        let [all, unrelated, contrary, undercuts] = self.jumps;
        if undercuts >= 2.6 || (contrary >= 1.8 && contrary >= 0.35 * all && unrelated >= 0.55 * all) {
            let detail = "The load jumps while the secondary side does not, and the return falls with it: \
                          the meter seems to cover hot water too.";
            return FindingSign::Present(detail.to_owned());
        }
        if is_open && undercuts >= 1.5 { FindingSign::Unknown } else { FindingSign::Absent }
    }
}

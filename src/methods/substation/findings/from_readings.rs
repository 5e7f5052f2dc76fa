//! The signs in a day's [`DaySymptoms`]: stuck and swapped sensors, a leaking valve, and a meter that is shared.

use super::{flow_floor::MinimumFlowTracker, from_hours::HOT_WATER_DRAWS};
use crate::methods::{
    common::{
        findings::FindingSign,
        stuck::{StuckRule, StuckSensorDetector, stands_still},
    },
    substation::day::symptoms::{CHANNELS, DaySymptoms, Impossibility},
};

/// A day with fewer readings gives no sign of a stuck sensor or a leak.
const MIN_READINGS: u32 = 8;

/// A channel that has moved for days and then stands still is stuck, even if a controller could hold it constant.
const STUCK_RULE: StuckRule = StuckRule { moving_days: 5, outlasts_missing_days: true };
/// Once `stopping_days` has reached this count, a day on which the flow does not stop is a change.
const MIN_STOPPING_DAYS: u8 = 10;
/// The weight that the moving means of the jump counts keep from one day to the next.
const DAILY_DECAY: f32 = 0.8;
/// A channel can be called stuck only on a day on which some temperature spans at least this range.
const MIN_MOVING_RANGE_K: f32 = 1.5;
/// Replaces [`MIN_MOVING_RANGE_K`] where the temperatures come in whole degrees.
const MIN_COARSE_MOVING_RANGE_K: f32 = 6.0;
/// The hours of overheating in a day that show a leak.
const MIN_OVERHEATING_HOURS: f64 = 1.9;
/// The hours with the valve shut that make a day with a stop.
const MIN_STOP_HOURS: f64 = 1.9;
/// With the valve shut for longer, the weather has stopped the heating, and no daily schedule.
const MAX_STOP_HOURS: f64 = 14.0;
/// With the valve shut for fewer hours, the flow has not stopped that day.
const NO_STOP_HOURS: f64 = 0.5;
/// The hours that the flow must sit at its lowest value for that value to count as a floor.
const MIN_HOURS_AT_FLOOR: f64 = 2.9;
/// The mean daily score of drops of T2 − T4 that shows a shared meter.
const SHARED_METER_DAILY_DROPS: f32 = 2.6;
/// An open shared-meter finding can close only below this mean daily score of drops.
const SHARED_METER_CLOSING_DAILY_DROPS: f32 = 1.5;
/// The mean daily count of opposed jumps that shows a shared meter, if they and the primary-only jumps are also a large
/// share of all jumps. The two ends of a night setback can look like such jumps.
const SHARED_METER_DAILY_OPPOSED_JUMPS: f32 = 2.6;

/// A sentence for the operator, if most of the day's readings under load are impossible.
pub fn impossible_readings(symptoms: &DaySymptoms) -> Option<String> {
    let counts = symptoms.impossible_readings;
    if 4 * counts.iter().sum::<u32>() < 3 * symptoms.loaded_readings.max(MIN_READINGS) {
        return None;
    }
    let what = match Impossibility::ALL.into_iter().max_by_key(|found| counts[*found as usize])? {
        Impossibility::ReturnBelowT4 => "The primary return reads far colder than the secondary return",
        Impossibility::SupplyAboveT1 => "The secondary supply reads far warmer than the primary supply",
        Impossibility::Reversed => "A return reads warmer than its supply while heat flows",
    };
    Some(format!(
        "{what}, which no exchanger can produce. Such days are set aside; check those sensors and their wiring."
    ))
}

/// The symptoms of earlier days, against which a new day's symptoms are judged.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SymptomHistory {
    pub stuck_sensors: StuckSensorDetector,
    /// Rises by 1 on a day on which the flow stops, up to twice [`MIN_STOPPING_DAYS`], and falls by 1 on a day without
    /// a stop.
    pub stopping_days: u8,
    /// Moving means per day of the load jumps, the primary-only jumps, the opposed jumps and the score of drops of T2 −
    /// T4.
    pub daily_means: [f32; 4],
    pub floor: MinimumFlowTracker,
}

impl SymptomHistory {
    /// The day's sign of a stuck sensor: a channel stands still while a temperature moves.
    pub fn stuck_sensor_sign(&mut self, symptoms: &DaySymptoms, readings: u32) -> FindingSign {
        let still_channels: Vec<_> =
            (0..CHANNELS.len()).filter(|channel| stands_still(symptoms.ranges[*channel])).collect();
        let temperatures = || symptoms.ranges[..4].iter().flatten();
        // In whole degrees, a temperature that is held well does stand still for days.
        let in_whole_degrees = temperatures().all(|(low, high)| low.fract() == 0.0 && high.fract() == 0.0);
        let others_move = temperatures().any(|(low, high)| {
            high - low >= if in_whole_degrees { MIN_COARSE_MOVING_RANGE_K } else { MIN_MOVING_RANGE_K }
        });
        if readings < MIN_READINGS || !others_move {
            return FindingSign::Unknown;
        }
        let has_stopped = self.stuck_sensors.note_day(&symptoms.ranges, STUCK_RULE);
        let is_stuck = |channel: &usize| match channel {
            0 | 2 if in_whole_degrees => false,
            1..=3 if still_channels.len() == 1 => true,
            _ => has_stopped[*channel] && symptoms.ranges[*channel].is_some_and(|(value, _)| value > 0.0),
        };
        match still_channels
            .iter()
            .copied()
            .find(is_stuck)
            .and_then(|channel| Some((channel, symptoms.ranges[channel]?.0)))
        {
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

    /// The day's sign of swapped sensors: a side's return is mostly warmer than its supply while heat flows.
    pub fn swapped_sensors_sign(symptoms: &DaySymptoms, readings: u32) -> FindingSign {
        let min_count = (readings / 6).max(4);
        let counts = [0, 1].map(|side| (symptoms.supply_warmer[side], symptoms.return_warmer[side]));
        match counts
            .map(|(supply_warmer, return_warmer)| return_warmer >= min_count && return_warmer > 4 * supply_warmer)
        {
            [false, false]
                if counts.iter().all(|(supply_warmer, return_warmer)| supply_warmer >= return_warmer)
                    && counts[0].0 >= min_count =>
            {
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

    /// The day's sign of a leaking valve: overheating, a flow that no longer stops, or a new floor under the flow.
    pub fn valve_leak_sign(
        &mut self,
        symptoms: &DaySymptoms,
        readings: u32,
        heat_kwh: f64,
        mean_kw_k: f64,
    ) -> FindingSign {
        if readings < MIN_READINGS {
            return FindingSign::Unknown;
        }
        let hours = |count: u32| 24.0 * f64::from(count) / f64::from(readings);
        let advice = "check that the control valve closes";
        if hours(symptoms.overheating_readings) >= MIN_OVERHEATING_HOURS {
            let hours = hours(symptoms.overheating_readings);
            return FindingSign::Present(format!(
                "For {hours:.0} hours a day primary water flows without demand and overheats the secondary supply; {advice}."
            ));
        }
        if self.stopping_days >= MIN_STOPPING_DAYS
            && hours(symptoms.shut_readings) < NO_STOP_HOURS
            && hours(symptoms.readings_at_trickle) >= MIN_HOURS_AT_FLOOR
        {
            return FindingSign::Present(format!(
                "The primary flow used to stop every day, and now only falls to a fixed trickle; {advice}."
            ));
        }
        let stops = hours(symptoms.shut_readings) >= MIN_STOP_HOURS;
        self.stopping_days = if stops && hours(symptoms.shut_readings) <= MAX_STOP_HOURS {
            (self.stopping_days + 1).min(2 * MIN_STOPPING_DAYS)
        } else {
            self.stopping_days.saturating_sub(1)
        };
        let min_flow_kw_k = if stops { 0.0 } else { symptoms.min_flow_kw_k };
        match self.floor.add_day(
            [min_flow_kw_k, mean_kw_k as f32],
            !stops && hours(symptoms.readings_at_min_flow) >= MIN_HOURS_AT_FLOOR,
            heat_kwh as f32,
        ) {
            Some(true) => FindingSign::Present(format!(
                "The primary flow no longer falls below one value, whatever the demand; {advice}."
            )),
            Some(false) => FindingSign::Absent,
            None => FindingSign::Unknown,
        }
    }

    /// The day's sign of a meter that also covers hot water, which is drawn in bursts and comes back colder than the
    /// heating's return. `is_open` says whether the finding is open.
    pub fn shared_meter_sign(&mut self, symptoms: &DaySymptoms, readings: u32, is_open: bool) -> FindingSign {
        // Frequent readings also catch the return settling after a start, so drops count as a share of the readings.
        let drop_score =
            symptoms.drops_below_t4 + (symptoms.approach_drops * 24 / readings.max(24)).max(symptoms.drops_below_t4);
        for (mean, count) in self.daily_means.iter_mut().zip([
            symptoms.load_jumps,
            symptoms.primary_only_jumps,
            symptoms.opposed_jumps,
            drop_score,
        ]) {
            *mean += (1.0 - DAILY_DECAY) * (count as f32 - *mean);
        }
        let [all_jumps, primary_only_jumps, opposed_jumps, mean_drop_score] = self.daily_means;
        if mean_drop_score >= SHARED_METER_DAILY_DROPS
            || (opposed_jumps >= SHARED_METER_DAILY_OPPOSED_JUMPS
                && opposed_jumps >= 0.35 * all_jumps
                && primary_only_jumps >= 0.55 * all_jumps)
        {
            return FindingSign::Present(HOT_WATER_DRAWS.to_owned());
        }
        if is_open && mean_drop_score >= SHARED_METER_CLOSING_DAILY_DROPS {
            FindingSign::Unknown
        } else {
            FindingSign::Absent
        }
    }
}

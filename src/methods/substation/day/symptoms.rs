//! Counts the signs of faults that only single readings show, and that a day's means would hide.

use super::clusters::PointClusters;
use crate::{
    methods::{
        common::stuck::{DayRange, widen},
        substation::point::{MIN_COOLING_K, MIN_RISE_K, MeanOperatingPoint, OperatingPoint},
    },
    model::{Field, Values},
};

/// The channels that can get stuck.
pub const CHANNELS: [Field; 5] =
    [Field::PrimarySupply, Field::PrimaryReturn, Field::SecondarySupply, Field::SecondaryReturn, Field::Power];
/// The volumetric heat capacity of water, accurate enough for the sign of a fault.
pub const HEAT_KWH_M3_K: f64 = 1.15;
/// A load that moves by this share from one reading to the next has jumped.
const MIN_JUMP_SHARE: f64 = 0.12;
/// Below this share of the usual flow, the valve counts as shut.
const SHUT_FLOW_SHARE: f64 = 0.02;
/// The specific heat capacity of water, accurate enough for the sign of a fault.
const HEAT_KJ_KG_K: f64 = 4.19;
/// The secondary side has followed a jump if T3 − T4 changed, relatively, by at least this share of the jump.
const MIN_FOLLOWING_SHARE: f64 = 1.0 / 3.0;
/// T2 − T4 has gone against a jump if it moved by more than this in the other direction.
const MIN_OPPOSED_CHANGE_K: f64 = 0.3;
/// T2 − T4 has dropped if it fell by more than this from one reading to the next.
const MIN_APPROACH_DROP_K: f32 = 1.5;
/// T2 is well below T4 if it is more than this below.
const WELL_BELOW_T4_K: f32 = 2.0;
/// A day becomes the usual operating point only if its load is at least this share of the usual load.
const MIN_USUAL_LOAD_SHARE: f64 = 0.3;
/// Or if T1 − T2 and T3 − T4 are both at least this share of the usual ones.
const MIN_USUAL_CHANGE_SHARE: f64 = 0.7;
/// A flow or a load below this share of its usual value is low.
const LOW_LOAD_SHARE: f64 = 0.5;
/// At a low load, a T3 more than this above its usual value shows a leak.
const OVERHEATED_T3_K: f64 = 5.0;
/// At a low load, a T2 more than this above its usual value may be water that passes uncooled.
const UNCOOLED_T2_K: f64 = 10.0;
/// A drop of T2 − T4 counts only if T3 − T4 changed by less than this.
const MAX_RISE_CHANGE_IN_DROP_K: f32 = 1.0;
/// A drop of T2 − T4 counts only if the load fell by less than this share.
const MAX_LOAD_FALL_IN_DROP: f64 = 0.05;
/// A drop of T2 − T4 counts only if the flow rose by more than this share, as it does when a tap opens.
const MIN_FLOW_RISE_IN_DROP: f64 = 0.03;
/// A drop must also exceed this share of T2 − T4, since a wide approach follows the load and the supply by as much.
const APPROACH_DROP_SHARE: f32 = 0.2;
/// The primary temperatures must be this far apart for their order to count.
const MIN_ORDERED_COOLING_K: f64 = 5.0;
/// The warmer primary temperature must reach this value for the order of the two to count.
const MIN_ORDERED_SUPPLY_C: f64 = 45.0;

/// No stream can leave an exchanger warmer or colder than the other stream enters. Readings that say so by more than
/// this are beyond any sensor's offset.
const MAX_CROSSING_K: f64 = 6.0;
/// A side that passes its usual heat cannot read reversed by more than this, unless a sensor is wrong.
const MAX_REVERSAL_K: f64 = 3.0;
/// Sensors that are swapped back must give the usual T2 − T4 within this share of the sum of T3 − T4 and that usual value.
/// An offset of one sensor that reverses the order misses it by the whole of T3 − T4.
const SWAPPED_APPROACH_TOLERANCE: f64 = 0.4;

/// The difference between them must lie within these multiples of the usual one.
const SWAPPED_DIFFERENCE_RANGE: std::ops::Range<f64> = 0.6..1.7;

/// What makes a reading impossible for an exchanger that passes heat.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Impossibility {
    ReturnBelowT4,
    SupplyAboveT1,
    /// A side's temperatures are in the wrong order.
    Reversed,
}

impl Impossibility {
    pub const ALL: [Self; 3] = [Self::ReturnBelowT4, Self::SupplyAboveT1, Self::Reversed];

    /// Standing water cools in any order, so `is_loaded` must be true for a reversal to count.
    #[inline]
    fn of(point: &OperatingPoint, is_loaded: bool) -> Option<Self> {
        if point.approach_k() < -MAX_CROSSING_K {
            Some(Self::ReturnBelowT4)
        } else if point.t3 > point.t1 + MAX_CROSSING_K {
            Some(Self::SupplyAboveT1)
        } else {
            (is_loaded && point.rise_k().min(point.cooling_k()) < -MAX_REVERSAL_K).then_some(Self::Reversed)
        }
    }
}

/// Counts and ranges over one day's readings, from which the signs of faults are drawn.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DaySymptoms {
    /// The lowest and the highest value of each of [`CHANNELS`]. Where a reading has a flow, the flow stands for the
    /// power.
    pub ranges: [DayRange; CHANNELS.len()],
    /// Readings with heat flowing and the supply warmer than the return: on the primary side, and on the secondary.
    pub supply_warmer: [u32; 2],
    /// Readings with heat flowing and the return warmer than the supply: on the primary side, and on the secondary.
    pub return_warmer: [u32; 2],
    /// Changes of the load by more than [`MIN_JUMP_SHARE`] from one reading to the next.
    pub load_jumps: u32,
    /// The load jumps that T3 − T4 did not follow.
    pub primary_only_jumps: u32,
    /// The primary-only jumps in which T2 − T4 moved against the load.
    pub opposed_jumps: u32,
    /// Readings with flow at a low load, and T3 or T2 far above its usual value.
    pub overheating_readings: u32,
    /// Readings with the valve shut.
    pub shut_readings: u32,
    /// The day's lowest primary capacity rate with the valve open, if that rate is low; otherwise 0.
    pub trickle_kw_k: f32,
    /// Readings within 10 % of `trickle_kw_k`.
    pub readings_at_trickle: u32,
    /// The day's lowest primary capacity rate with the valve open, whether low or not.
    pub min_flow_kw_k: f32,
    /// Readings within 4 % of `min_flow_kw_k`.
    pub readings_at_min_flow: u32,
    /// Sudden drops of T2 − T4 that neither the load nor T3 − T4 shared.
    pub approach_drops: u32,
    /// The drops of T2 − T4 that left T2 well below T4.
    pub drops_below_t4: u32,
    /// Readings with all four temperatures and a flow that is not far below the usual.
    pub loaded_readings: u32,
    /// The loaded readings with each of [`Impossibility::ALL`].
    pub impossible_readings: [u32; 3],
}

/// Counts [`DaySymptoms`] by comparing each reading with the reading before and with the usual operating point.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SymptomDetector {
    /// The load in kW, T3 − T4, T2 − T4 and the primary capacity rate of the reading before, if the exchanger was working
    /// then.
    pub previous: Option<[f32; 4]>,
    /// The heat-weighted mean operating point of the last day of real operation.
    pub usual: Option<MeanOperatingPoint>,
}

impl SymptomDetector {
    /// Counts a reading's symptoms. Returns true if the reading shows a leak or is impossible, and so says nothing
    /// about heat transfer.
    #[inline]
    pub fn observe(&mut self, values: &Values, power_kw: Option<f64>, symptoms: &mut DaySymptoms) -> bool {
        let flow_kw_k = flow_kw_k(values);
        symptoms.widen_ranges(values, flow_kw_k);
        let usual = self.usual.map(|usual| usual.point());
        symptoms.count_temperature_order(
            values,
            usual.as_ref(),
            power_kw.is_some_and(|kw| kw > 0.0) || flow_kw_k.is_some_and(|flow| flow > 0.0),
        );
        let Some(point) = power_kw.and_then(|power_kw| OperatingPoint::of(power_kw, values)) else { return false };
        let momentary = values.get(Field::Power).is_some() || flow_kw_k.is_some();
        let flow_kw_k = flow_kw_k.unwrap_or(point.power_kw / point.cooling_k().max(1.0));
        let is_loaded =
            usual.map_or(point.power_kw > 0.0, |usual| flow_kw_k >= MIN_USUAL_LOAD_SHARE * usual.primary_kw_k());
        let impossibility = Impossibility::of(&point, is_loaded && usual.is_some());
        if is_loaded {
            symptoms.loaded_readings += 1;
            impossibility.inspect(|found| symptoms.impossible_readings[*found as usize] += 1);
        }
        let leaking = usual.is_some_and(|usual| symptoms.count_leak_symptoms(&point, flow_kw_k, &usual));
        self.count_jumps(&point, flow_kw_k, momentary, leaking, symptoms);
        leaking || impossibility.is_some()
    }

    /// Counts jumps of the load and drops of T2 − T4. A load from a counter jumps with the counter's steps, so jumps
    /// count only if the load is `momentary`: from a power or a flow.
    #[inline]
    fn count_jumps(
        &mut self,
        point: &OperatingPoint,
        flow_kw_k: f64,
        momentary: bool,
        leaking: bool,
        symptoms: &mut DaySymptoms,
    ) {
        const LOAD: usize = 0;
        const RISE: usize = 1;
        const APPROACH: usize = 2;
        const FLOW: usize = 3;
        let working =
            !leaking && point.power_kw > 0.0 && point.cooling_k() >= MIN_COOLING_K && point.rise_k() >= MIN_RISE_K;
        let now =
            working.then(|| [point.power_kw, point.rise_k(), point.approach_k(), flow_kw_k].map(|value| value as f32));
        let (Some(before), Some(now)) = (std::mem::replace(&mut self.previous, now), now) else { return };
        let relative_change =
            |index: usize| f64::from(2.0 * (now[index] - before[index]) / (now[index] + before[index]));
        if now[APPROACH] < before[APPROACH] - MIN_APPROACH_DROP_K.max(APPROACH_DROP_SHARE * before[APPROACH])
            && (now[RISE] - before[RISE]).abs() < MAX_RISE_CHANGE_IN_DROP_K
            && relative_change(LOAD) > -MAX_LOAD_FALL_IN_DROP
            && (!momentary || relative_change(FLOW) > MIN_FLOW_RISE_IN_DROP)
        {
            symptoms.approach_drops += 1;
            symptoms.drops_below_t4 += u32::from(now[APPROACH] < -WELL_BELOW_T4_K);
        }
        // A draw of hot water moves the flow. A noisy temperature moves the load without it.
        if momentary
            && relative_change(LOAD).abs() > MIN_JUMP_SHARE
            && relative_change(FLOW) / relative_change(LOAD) > MIN_FOLLOWING_SHARE
        {
            let is_primary_only = relative_change(RISE) / relative_change(LOAD) < MIN_FOLLOWING_SHARE;
            symptoms.load_jumps += 1;
            symptoms.primary_only_jumps += u32::from(is_primary_only);
            symptoms.opposed_jumps += u32::from(
                is_primary_only
                    && f64::from(now[APPROACH] - before[APPROACH]) * relative_change(LOAD).signum()
                        < -MIN_OPPOSED_CHANGE_K,
            );
        }
    }

    /// Makes the mean of a closed day's points the usual operating point. A day of much less load, such as a day of
    /// nothing but a leak, is ignored. If both sides change their temperature as much as usual, the day counts at any
    /// load: a glitch of the flow meter may have raised the usual one.
    pub fn update_usual_point(&mut self, steady_points: &PointClusters) {
        let Some(mean) = steady_points.mean() else { return };
        let is_like = |usual: OperatingPoint| {
            let today = mean.point();
            today.power_kw >= MIN_USUAL_LOAD_SHARE * usual.power_kw
                || (today.rise_k() / usual.rise_k()).min(today.cooling_k() / usual.cooling_k())
                    >= MIN_USUAL_CHANGE_SHARE
        };
        if self.usual.is_none_or(|usual| is_like(usual.point())) {
            self.usual = Some(mean);
        }
    }
}

/// The primary capacity rate from the mass or volume flow, with constant properties of water.
pub fn flow_kw_k(values: &Values) -> Option<f64> {
    let by_volume = || values.get(Field::PrimaryVolumeFlow).map(|m3_h| HEAT_KWH_M3_K * m3_h);
    values.get(Field::PrimaryMassFlow).map(|kg_s| HEAT_KJ_KG_K * kg_s).or_else(by_volume)
}

impl DaySymptoms {
    #[inline]
    fn widen_ranges(&mut self, values: &Values, flow_kw_k: Option<f64>) {
        for (range, field) in self.ranges.iter_mut().zip(CHANNELS) {
            if let Some(value) =
                flow_kw_k.filter(|_| field == Field::Power).or(values.get(field)).map(|value| value as f32)
            {
                widen(range, value);
            }
        }
    }

    /// Counts, for each side, whether the supply or the return is warmer. Standing water cools in any order, so a side
    /// counts only where the other readings show that heat flows. Once the `usual` point is known, a warmer return
    /// counts only if swapping the two sensors back would give a reading like it.
    #[inline]
    fn count_temperature_order(&mut self, values: &Values, usual: Option<&OperatingPoint>, flowing: bool) {
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field).unwrap_or(f64::NAN));
        let (primary_high, primary_low) = (t1.max(t2), t1.min(t2));
        let (secondary_high, secondary_low) = (t3.max(t4), t3.min(t4));
        let is_like_usual = |usual: &OperatingPoint| {
            (primary_low - secondary_low - usual.approach_k()).abs()
                < SWAPPED_APPROACH_TOLERANCE * (secondary_high - secondary_low + usual.approach_k().abs())
                && (t3 > t4 || SWAPPED_DIFFERENCE_RANGE.contains(&((t4 - t3) / usual.rise_k())))
                && (t1 > t2 || SWAPPED_DIFFERENCE_RANGE.contains(&((t2 - t1) / usual.cooling_k())))
                && primary_high > secondary_high
        };
        if (t2 > t1 || t4 > t3) && !t3.is_nan() && !t4.is_nan() && !usual.is_none_or(is_like_usual) {
            return;
        }
        let secondary_heated = secondary_high - secondary_low >= 2.0
            && secondary_high >= 27.0
            && primary_high - primary_low >= 8.0
            && primary_high > secondary_high
            && primary_low > secondary_low - 3.0;
        if (flowing || secondary_heated)
            && primary_high - primary_low >= MIN_ORDERED_COOLING_K
            && primary_high >= MIN_ORDERED_SUPPLY_C
        {
            *(if t1 > t2 { &mut self.supply_warmer[0] } else { &mut self.return_warmer[0] }) += 1;
        }
        if secondary_heated && (flowing || t2 > t1) {
            *(if t3 > t4 { &mut self.supply_warmer[1] } else { &mut self.return_warmer[1] }) += 1;
        }
    }

    /// Counts readings with the valve shut, at the lowest flow, and with overheating. Returns true for overheating.
    #[inline]
    fn count_leak_symptoms(&mut self, point: &OperatingPoint, flow_kw_k: f64, usual: &OperatingPoint) -> bool {
        let is_flow_below = |share: f64| flow_kw_k * usual.cooling_k() < share * usual.power_kw;
        if is_flow_below(SHUT_FLOW_SHARE) {
            self.shut_readings += 1;
            return false;
        }
        if self.readings_at_min_flow == 0 || flow_kw_k < 0.96 * f64::from(self.min_flow_kw_k) {
            (self.min_flow_kw_k, self.readings_at_min_flow) = (flow_kw_k as f32, 1);
        } else if flow_kw_k < 1.04 * f64::from(self.min_flow_kw_k) {
            self.readings_at_min_flow += 1;
        }
        let trickle_kw_k = f64::from(self.trickle_kw_k);
        if is_flow_below(LOW_LOAD_SHARE) && (self.readings_at_trickle == 0 || flow_kw_k < 0.9 * trickle_kw_k) {
            (self.trickle_kw_k, self.readings_at_trickle) = (flow_kw_k as f32, 1);
        } else if flow_kw_k < 1.1 * trickle_kw_k {
            self.readings_at_trickle += 1;
        }
        let uncooled =
            point.t2 > usual.t2 + UNCOOLED_T2_K && point.cooling_k() < 0.5 * usual.cooling_k() && point.t3 > usual.t3;
        let is_overheating =
            point.power_kw < LOW_LOAD_SHARE * usual.power_kw && (point.t3 > usual.t3 + OVERHEATED_T3_K || uncooled);
        self.overheating_readings += u32::from(is_overheating);
        is_overheating
    }
}

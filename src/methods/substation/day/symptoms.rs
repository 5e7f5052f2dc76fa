//! Counts the signs of faults that only single readings show, and that a day's means would hide.

use super::clusters::PointClusters;
use crate::{
    methods::{
        common::stuck::{DayRange, widen},
        substation::point::{MeanPoint, Point},
    },
    model::{Field, Values},
};

/// The channels that can get stuck.
pub const CHANNELS: [Field; 5] =
    [Field::PrimarySupply, Field::PrimaryReturn, Field::SecondarySupply, Field::SecondaryReturn, Field::Power];
/// Of water, closely enough for a sign.
pub const HEAT_KWH_M3_K: f64 = 1.15;
/// A load that moves by this share from one reading to the next has jumped.
const JUMP: f64 = 0.12;
/// Below this share of the usual flow the valve counts as shut.
const SHUT: f64 = 0.02;

/// Each count is of one day's readings.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Symptoms {
    /// The lowest and the highest value of each of [`CHANNELS`]. Where there is a flow, it stands for the load.
    pub ranges: [DayRange; CHANNELS.len()],
    /// For the primary and the secondary side, while heat flows: the difference has the right sign, or the wrong one.
    pub upright: [u32; 2],
    pub reversed: [u32; 2],
    /// Jumps of the load; those that the secondary side did not follow; and those of these that T2 − T4 went against.
    pub jumps: u32,
    pub unrelated: u32,
    pub contrary: u32,
    /// Flow at a low load, with T3 or T2 far above its usual value.
    pub overshoots: u32,
    pub shut: u32,
    /// The day's lowest flow above nothing, if it is low, and how often the flow sat there.
    pub floor_kw_k: f32,
    pub at_floor: u32,
    /// The same for its lowest flow whatever that is, within a narrower band.
    pub least_kw_k: f32,
    pub at_least: u32,
    /// Sudden falls of T2 − T4 that neither the load nor the secondary side shared, and those to well below T4.
    pub falls: u32,
    pub undercuts: u32,
}

/// What a reading is compared with.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SymptomDetector {
    /// The load, T3 − T4 and T2 − T4 of the reading before.
    pub previous: Option<[f32; 3]>,
    /// The mean of the last day of real operation.
    pub usual: Option<MeanPoint>,
}

impl SymptomDetector {
    /// Returns true if the reading shows a leak, and so not the exchanger at work.
    #[inline]
    pub fn observe(&mut self, values: &Values, power_kw: Option<f64>, symptoms: &mut Symptoms) -> bool {
        let flow_kw_k = flow_kw_k(values);
        symptoms.note_ranges(values, flow_kw_k);
        symptoms.note_signs(values, power_kw.is_some_and(|kw| kw > 0.0) || flow_kw_k.is_some_and(|flow| flow > 0.0));
        let Some(point) = power_kw.and_then(|power_kw| Point::of(power_kw, values)) else { return false };
        let momentary = values.get(Field::Power).is_some() || flow_kw_k.is_some();
        let flow_kw_k = flow_kw_k.unwrap_or(point.power_kw / point.cooling_k().max(1.0));
        let leaking = self.usual.is_some_and(|usual| symptoms.note_leak(&point, flow_kw_k, &usual.point()));
        self.note_jump(&point, momentary, leaking, symptoms);
        leaking
    }

    /// A load from a counter jumps with the counter's steps, so only the jumps of a `momentary` one count.
    #[inline]
    fn note_jump(&mut self, point: &Point, momentary: bool, leaking: bool, symptoms: &mut Symptoms) {
        let working = !leaking && point.power_kw > 0.0 && point.cooling_k() >= 2.0 && point.rise_k() >= 0.5;
        let now = working.then(|| [point.power_kw, point.rise_k(), point.approach_k()].map(|value| value as f32));
        let (Some(before), Some(now)) = (std::mem::replace(&mut self.previous, now), now) else { return };
        let change = |index: usize| f64::from(2.0 * (now[index] - before[index]) / (now[index] + before[index]));
        if now[2] < before[2] - 1.5 && (now[1] - before[1]).abs() < 1.0 && change(0) > -0.05 {
            symptoms.falls += 1;
            symptoms.undercuts += u32::from(now[2] < -2.0);
        }
        if momentary && change(0).abs() > JUMP {
            let unrelated = change(1) / change(0) < 1.0 / 3.0;
            symptoms.jumps += 1;
            symptoms.unrelated += u32::from(unrelated);
            symptoms.contrary += u32::from(unrelated && f64::from(now[2] - before[2]) * change(0).signum() < -0.3);
        }
    }

    /// A day of much less load, such as one of nothing but a leak, leaves the usual values alone.
    pub fn close(&mut self, steady: &PointClusters) {
        let mut mean = MeanPoint::default();
        steady
            .0
            .iter()
            .map(|cluster| cluster.mean)
            .for_each(|one| mean.add(&one.point(), f64::from(one.weight) * one.point().power_kw));
        let least_kw = self.usual.map_or(0.0, |usual| 0.3 * usual.point().power_kw);
        if mean.weight > 0.0 && mean.point().power_kw >= least_kw {
            self.usual = Some(mean);
        }
    }
}

/// The primary capacity rate, closely enough for these signs.
pub fn flow_kw_k(values: &Values) -> Option<f64> {
    let by_volume = || values.get(Field::PrimaryVolumeFlow).map(|m3_h| HEAT_KWH_M3_K * m3_h);
    values.get(Field::PrimaryMassFlow).map(|kg_s| 4.19 * kg_s).or_else(by_volume)
}

impl Symptoms {
    #[inline]
    fn note_ranges(&mut self, values: &Values, flow_kw_k: Option<f64>) {
        for (range, field) in self.ranges.iter_mut().zip(CHANNELS) {
            if let Some(value) =
                flow_kw_k.filter(|_| field == Field::Power).or(values.get(field)).map(|value| value as f32)
            {
                widen(range, value);
            }
        }
    }

    /// Standing water cools in any order, so a sign counts only where the other readings show heat on its way.
    #[inline]
    fn note_signs(&mut self, values: &Values, flowing: bool) {
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field).unwrap_or(f64::NAN));
        let (hot, cold) = (t1.max(t2), t1.min(t2));
        let (warm, cool) = (t3.max(t4), t3.min(t4));
        let secondary_heated =
            warm - cool >= 2.0 && warm >= 27.0 && hot - cold >= 8.0 && hot > warm && cold > cool - 3.0;
        if (flowing || secondary_heated) && hot - cold >= 5.0 && hot >= 45.0 {
            *(if t1 > t2 { &mut self.upright[0] } else { &mut self.reversed[0] }) += 1;
        }
        if secondary_heated && (flowing || t2 > t1) {
            *(if t3 > t4 { &mut self.upright[1] } else { &mut self.reversed[1] }) += 1;
        }
    }

    #[inline]
    fn note_leak(&mut self, point: &Point, flow_kw_k: f64, usual: &Point) -> bool {
        let is_below = |share: f64| flow_kw_k * usual.cooling_k() < share * usual.power_kw;
        if is_below(SHUT) {
            self.shut += 1;
            return false;
        }
        if self.at_least == 0 || flow_kw_k < 0.96 * f64::from(self.least_kw_k) {
            (self.least_kw_k, self.at_least) = (flow_kw_k as f32, 1);
        } else if flow_kw_k < 1.04 * f64::from(self.least_kw_k) {
            self.at_least += 1;
        }
        let floor_kw_k = f64::from(self.floor_kw_k);
        if is_below(0.5) && (self.at_floor == 0 || flow_kw_k < 0.9 * floor_kw_k) {
            (self.floor_kw_k, self.at_floor) = (flow_kw_k as f32, 1);
        } else if flow_kw_k < 1.1 * floor_kw_k {
            self.at_floor += 1;
        }
        let uncooled = point.t2 > usual.t2 + 10.0 && point.cooling_k() < 0.5 * usual.cooling_k() && point.t3 > usual.t3;
        let overshoots = point.power_kw < 0.5 * usual.power_kw && (point.t3 > usual.t3 + 5.0 || uncooled);
        self.overshoots += u32::from(overshoots);
        overshoots
    }
}

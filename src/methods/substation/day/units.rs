//! Detects a power or an energy in the wrong unit, by comparing it with the heat that the flow and the temperatures
//! give.

use super::symptoms::{HEAT_KWH_M3_K, flow_kw_k};
use crate::{
    methods::common::findings::FindingSign,
    model::{Field, HOUR, Sample, Time, Values},
};

/// The known unit mistakes: the ratio of the stated to the true value, that ratio as text, the unit that a power is
/// then in (if any), and the unit that an energy is then in.
const UNIT_MISTAKES: [(f64, &str, Option<&str>, &str); 7] = [
    (1e3, "1000", Some("W"), "Wh"),
    (1e-3, "1/1000", Some("MW, or the flow in l/h"), "MWh, or the flow in litres"),
    (3.6e6, "3,600,000", None, "J"),
    (3.6e3, "3600", None, "kJ"),
    (3.6, "3.6", Some("MJ/h, or the flow in l/s"), "MJ, or the flow in l/s"),
    (3.6e-3, "0.0036", Some("GJ/h"), "GJ"),
    (1.0 / 1163.0, "1/1163", Some("Gcal/h"), "Gcal"),
];
/// A measured ratio matches a known mistake if their natural logarithms differ by less than this.
const LN_RATIO_TOLERANCE: f64 = 0.15;
/// With a smaller T1 − T2, the heat from the flow is too uncertain to compare.
const MIN_COMPARED_COOLING_K: f64 = 5.0;
/// The ratio of the stated power to the power from the flow at which a single reading is taken to be in watts.
const WATTS_RATIO: std::ops::Range<f64> = 800.0..1250.0;
/// Energy totals that are further apart are not compared with the flow.
const MAX_ENERGY_INTERVAL_SECONDS: i64 = 3 * HOUR;

/// The day's sums of the stated value and of the value from the flow: first for the power, then for the energy.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct StatedAndComputedHeat(pub [Option<(f32, f32)>; 2]);

/// Adds readings to [`StatedAndComputedHeat`]. Holds the time, the energy total and the volume total of the last reading that had an
/// energy.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct UnitCheck(pub Option<(Time, f64, Option<f64>)>);

fn cooling_k(values: &Values) -> Option<f64> {
    Some(values.get(Field::PrimarySupply)? - values.get(Field::PrimaryReturn)?)
        .filter(|kelvin| *kelvin >= MIN_COMPARED_COOLING_K)
}

fn flow_kw(values: &Values) -> Option<f64> {
    Some(flow_kw_k(values)? * cooling_k(values)?)
}

/// Whether the stated power is about 1000 times the power from the flow. This is the commonest unit mistake, and the
/// only one in which it is clear that the power is wrong and not the flow.
#[inline]
pub fn is_power_in_watts(values: &Values) -> bool {
    values.get(Field::Power).zip(flow_kw(values)).is_some_and(|(stated, from_flow)| {
        stated.abs() > 100.0 * from_flow.abs() && WATTS_RATIO.contains(&(stated / from_flow))
    })
}

#[inline(always)]
fn add_pair(sum: &mut Option<(f32, f32)>, pair: Option<(f64, f64)>) {
    if let Some((stated, from_flow)) = pair {
        let (stated_sum, from_flow_sum) = sum.unwrap_or_default();
        *sum = Some((stated_sum + stated as f32, from_flow_sum + from_flow as f32));
    }
}

impl UnitCheck {
    #[inline]
    pub fn observe(&mut self, Sample { time, values }: &Sample, sums: &mut StatedAndComputedHeat) {
        add_pair(&mut sums.0[0], values.get(Field::Power).zip(flow_kw(values)));
        add_pair(&mut sums.0[1], self.energy_increments(*time, values));
    }

    /// The kWh since the last energy total: as the meter states them, and as the volume or the flow gives them.
    #[inline]
    fn energy_increments(&mut self, time: Time, values: &Values) -> Option<(f64, f64)> {
        let (total, volume) = (values.get(Field::Energy).filter(|total| *total > 0.0)?, values.get(Field::Volume));
        let (last_time, last_total, last_volume) = self.0.replace((time, total, volume))?;
        let by_volume = || Some((volume? - last_volume?) * HEAT_KWH_M3_K * cooling_k(values)?);
        let from_flow = by_volume().or_else(|| Some(flow_kw(values)? * (time - last_time) as f64 / HOUR as f64))?;
        (total >= last_total && from_flow >= 0.0 && time - last_time <= MAX_ENERGY_INTERVAL_SECONDS)
            .then_some((total - last_total, from_flow))
    }
}

impl StatedAndComputedHeat {
    /// The day's sign of a unit mismatch, in the power or else in the energy.
    pub fn sign(&self) -> FindingSign {
        let ratios = self.0.map(|sum| {
            sum.filter(|(stated, from_flow)| *stated > 0.0 && *from_flow > 0.0)
                .map(|(stated, from_flow)| f64::from(stated / from_flow))
        });
        let sign = |(ratio, field): (Option<f64>, Field)| {
            let Some(ratio) = ratio else { return FindingSign::Unknown };
            let ln_distance = |factor: f64| (ratio / factor).ln().abs();
            let mistakes = UNIT_MISTAKES.iter().filter_map(|(factor, text, power, energy)| {
                Some((*factor, text, if field == Field::Power { (*power)? } else { energy }))
            });
            match mistakes
                .min_by(|a, b| ln_distance(a.0).total_cmp(&ln_distance(b.0)))
                .filter(|(factor, ..)| ln_distance(*factor) < LN_RATIO_TOLERANCE)
            {
                Some((_, factor, unit)) => FindingSign::Present(format!(
                    "{} is {factor} times what the flow and the temperatures give, so it seems to be in {unit}; set its unit in the mapping.",
                    field.name()
                )),
                None => FindingSign::Absent,
            }
        };
        ratios.into_iter().zip([Field::Power, Field::Energy]).map(sign).fold(FindingSign::Unknown, FindingSign::or)
    }
}

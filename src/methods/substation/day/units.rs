//! Notices a power or an energy that the flow and the temperatures contradict by a unit's factor.

use super::symptoms::{HEAT_KWH_M3_K, flow_kw_k};
use crate::{
    methods::common::findings::FindingSign,
    model::{Field, HOUR, Sample, Time, Values},
};

/// How many times the right figure a mislabelled one is, and what the power or the energy is then in.
const FACTORS: [(f64, &str, Option<&str>, &str); 7] = [
    (1e3, "1000", Some("W"), "Wh"),
    (1e-3, "1/1000", Some("MW, or the flow in l/h"), "MWh, or the flow in litres"),
    (3.6e6, "3,600,000", None, "J"),
    (3.6e3, "3600", None, "kJ"),
    (3.6, "3.6", Some("MJ/h, or the flow in l/s"), "MJ, or the flow in l/s"),
    (3.6e-3, "0.0036", Some("GJ/h"), "GJ"),
    (1.0 / 1163.0, "1/1163", Some("Gcal/h"), "Gcal"),
];
const TOLERANCE: f64 = 0.15;
const LEAST_COOLING_K: f64 = 5.0;

/// The day's sums of what was stated and what the flow gives: for the power, and for the energy.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct UnitSums(pub [Option<(f32, f32)>; 2]);

/// The time, the energy and the volume of the last reading that had an energy.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct UnitCheck(pub Option<(Time, f64, Option<f64>)>);

fn cooling_k(values: &Values) -> Option<f64> {
    Some(values.get(Field::PrimarySupply)? - values.get(Field::PrimaryReturn)?)
        .filter(|kelvin| *kelvin >= LEAST_COOLING_K)
}

fn flow_kw(values: &Values) -> Option<f64> {
    Some(flow_kw_k(values)? * cooling_k(values)?)
}

/// The commonest mistake, and the one in which it is clear which of the two is wrong.
#[inline]
pub fn is_power_in_watts(values: &Values) -> bool {
    values.get(Field::Power).zip(flow_kw(values)).is_some_and(|(stated, found)| {
        stated.abs() > 100.0 * found.abs() && (800.0..1250.0).contains(&(stated / found))
    })
}

#[inline(always)]
fn add(sum: &mut Option<(f32, f32)>, pair: Option<(f64, f64)>) {
    if let Some((stated, found)) = pair {
        let (all_stated, all_found) = sum.unwrap_or_default();
        *sum = Some((all_stated + stated as f32, all_found + found as f32));
    }
}

impl UnitCheck {
    #[inline]
    pub fn observe(&mut self, Sample { time, values }: &Sample, sums: &mut UnitSums) {
        add(&mut sums.0[0], values.get(Field::Power).zip(flow_kw(values)));
        add(&mut sums.0[1], self.energy(*time, values));
    }

    #[inline]
    fn energy(&mut self, time: Time, values: &Values) -> Option<(f64, f64)> {
        let (total, volume) = (values.get(Field::Energy).filter(|total| *total > 0.0)?, values.get(Field::Volume));
        let (then, total_then, volume_then) = self.0.replace((time, total, volume))?;
        let by_volume = || Some((volume? - volume_then?) * HEAT_KWH_M3_K * cooling_k(values)?);
        let found = by_volume().or_else(|| Some(flow_kw(values)? * (time - then) as f64 / HOUR as f64))?;
        (total >= total_then && found >= 0.0 && time - then <= 3 * HOUR).then_some((total - total_then, found))
    }
}

impl UnitSums {
    pub fn sign(&self) -> FindingSign {
        let ratios = self.0.map(|sum| {
            sum.filter(|(stated, found)| *stated > 0.0 && *found > 0.0).map(|(stated, found)| f64::from(stated / found))
        });
        let sign = |(ratio, field): (Option<f64>, Field)| {
            let Some(ratio) = ratio else { return FindingSign::Unknown };
            let apart = |factor: f64| (ratio / factor).ln().abs();
            let known = FACTORS.iter().filter_map(|(factor, text, power, energy)| {
                Some((*factor, text, if field == Field::Power { (*power)? } else { energy }))
            });
            match known
                .min_by(|a, b| apart(a.0).total_cmp(&apart(b.0)))
                .filter(|(factor, ..)| apart(*factor) < TOLERANCE)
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

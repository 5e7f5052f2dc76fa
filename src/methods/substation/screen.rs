//! Takes out of a reading what no substation can have measured.

use std::ops::RangeInclusive;

use super::units;
use crate::{
    config::LimitSettings,
    model::{Field, Reason, Rejection, Values},
};

/// What loggers and digital sensors write when they have no value.
const DROPOUT_C: [f64; 5] = [0.0, -39.9, 85.0, 127.0, -127.0];
/// The flow limit is the flow that carries the largest power at this cooling (10 K).
const LEAST_HEAT_KJ_KG: f64 = 42.0;

fn plausible(field: Field, limits: &LimitSettings) -> RangeInclusive<f64> {
    let max_kg_s = limits.max_power_kw / LEAST_HEAT_KJ_KG;
    match field {
        // A failed sensor reads 0.
        Field::PrimarySupply | Field::PrimaryReturn | Field::SecondarySupply | Field::SecondaryReturn => 0.5..=200.0,
        // At a standstill a meter's noise goes a little below zero.
        Field::PrimaryMassFlow | Field::SecondaryMassFlow => -0.01..=max_kg_s,
        Field::PrimaryVolumeFlow => -0.036..=max_kg_s * 3.6,
        Field::Power => -1.0..=limits.max_power_kw,
        // Room for a total in joules, so that the finding can say so.
        Field::Energy | Field::IntervalEnergy => 0.0..=1e15,
        Field::Volume => 0.0..=1e9,
        Field::Outdoor => -70.0..=70.0,
    }
}

/// Removes each implausible value and reports it to `removed`. A reading with nothing left is an error.
pub fn screen(
    values: &mut Values,
    limits: &LimitSettings,
    mut removed: impl FnMut(Field, f64),
) -> Result<(), Rejection> {
    if let Some(celsius) = dropout(values) {
        return Err(Reason::Dropout.because(format!("all four temperatures read {celsius} °C")));
    }
    for (field, value) in { *values }.iter() {
        let is_in_watts =
            || field == Field::Power && units::is_power_in_watts(values) && value < 1e3 * limits.max_power_kw;
        if !plausible(field, limits).contains(&value) && !is_in_watts() {
            values.remove(field);
            removed(field, value);
        }
    }
    if values.is_empty() {
        return Err(Reason::NoValues.because("it has no plausible value under a known name, such as primary_supply_c"));
    }
    Ok(())
}

fn dropout(values: &Values) -> Option<f64> {
    let first = values.get(Field::PrimarySupply).filter(|celsius| DROPOUT_C.contains(celsius))?;
    Field::TEMPERATURES.iter().all(|field| values.get(*field) == Some(first)).then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn screened(temperatures: [f64; 4], extra: (Field, f64)) -> Result<Vec<Field>, Reason> {
        let mut values = Field::TEMPERATURES.into_iter().zip(temperatures).chain([extra]).collect();
        let mut removed = Vec::new();
        screen(&mut values, &LimitSettings::default(), |field, _| removed.push(field)).map_err(|error| error.reason)?;
        Ok(removed)
    }

    #[test]
    fn four_equal_sentinels_are_a_dropout_but_one_is_a_temperature() {
        for celsius in [0.0, -39.9, 85.0, 127.0] {
            assert_eq!(screened([celsius; 4], (Field::Power, 300.0)), Err(Reason::Dropout));
        }
        assert_eq!(screened([85.0, 45.0, 60.0, 40.0], (Field::Power, 300.0)), Ok(vec![]));
    }

    #[test]
    fn only_the_implausible_value_goes() {
        let extras = [
            (Field::Power, 220_000.2),
            (Field::Power, 8_000_001.0),
            (Field::Power, f64::INFINITY),
            (Field::PrimaryVolumeFlow, 4_294_967.2),
            (Field::PrimaryMassFlow, -3.0),
        ];
        for extra in extras {
            assert_eq!(screened([85.0, 45.0, 60.0, 40.0], extra), Ok(vec![extra.0]));
        }
        assert_eq!(screened([85.0, 0.0, 60.0, 40.0], (Field::Power, 1.0)), Ok(vec![Field::PrimaryReturn]));
    }
}

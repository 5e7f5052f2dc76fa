//! Removes from a reading the values that no exchanger of its kind can have measured. The ranges are in the table of
//! fields.

use super::substation::day::units::is_power_in_watts;
use crate::{
    config::LimitSettings,
    model::{Field, Kind, RejectReason, Rejection, SubstationValues, Values},
};

/// The fewest thermocouples in a ring that show a profile.
const MIN_RING: usize = 4;
/// Temperatures in °C that loggers and digital sensors write when they have no value.
const DROPOUT_C: [f64; 5] = [0.0, -39.9, 85.0, 127.0, -127.0];

/// Checks readings against [`Field::plausible_range`], and for dropouts and malformed rings.
#[derive(Clone)]
pub struct PlausibilityFilter {
    limits: LimitSettings,
    /// For each kind, the lowest and the highest plausible value of each substation field, for the check without
    /// branches.
    bounds: [[SubstationValues; 2]; Kind::ALL.len()],
}

impl PlausibilityFilter {
    pub fn new(limits: &LimitSettings) -> Self {
        let bounds = Kind::ALL.map(|kind| {
            let ranges = Field::SUBSTATION.map(|field| field.plausible_range(kind, limits.max_power_kw).into_inner());
            [ranges.map(|(lowest, _)| lowest), ranges.map(|(_, highest)| highest)]
        });
        Self { limits: limits.clone(), bounds }
    }

    /// Removes each implausible value and reports it to `removed`. A reading with nothing left is an error.
    #[inline(always)]
    pub fn apply(&self, values: &mut Values, kind: Kind, removed: impl FnMut(Field, f64)) -> Result<(), Rejection> {
        let [lowest, highest] = &self.bounds[kind as usize];
        let is_sound = values.substation_only().is_some_and(|all| {
            !(0..all.len())
                .fold(false, |is_out, index| is_out | (all[index] < lowest[index]) | (all[index] > highest[index]))
        });
        if is_sound && !values.is_empty() && dropout(values).is_none() {
            return Ok(());
        }
        remove_implausible(values, kind, &self.limits, removed)
    }
}

/// The general path. A substation's power that is over the limit because it is in watts is kept, so that
/// `unit_mismatch` can report it.
#[inline(never)]
fn remove_implausible(
    values: &mut Values,
    kind: Kind,
    limits: &LimitSettings,
    mut removed: impl FnMut(Field, f64),
) -> Result<(), Rejection> {
    if let Some(celsius) = dropout(values) {
        return Err(RejectReason::Dropout.because(format!("all four temperatures read {celsius} °C")));
    }
    check_rings(values)?;
    let is_in_watts = |kw: f64| kind == Kind::Substation && kw < 1e3 * limits.max_power_kw && is_power_in_watts(values);
    let keeps_power = values.get(Field::Power).is_some_and(|kw| kw > limits.max_power_kw && is_in_watts(kw));
    values.change(|field, value| {
        if field.plausible_range(kind, limits.max_power_kw).contains(&value) || (keeps_power && field == Field::Power) {
            return value;
        }
        removed(field, value);
        f64::NAN
    });
    if values.is_empty() {
        return Err(
            RejectReason::NoValues.because("it has no plausible value under a known name, such as primary_supply_c")
        );
    }
    Ok(())
}

/// Rejects a ring of a wrong length, and a probe's two rings if their lengths differ.
fn check_rings(values: &Values) -> Result<(), Rejection> {
    let [inner, outer] = Field::WALL_RINGS.map(|ring| values.ring(ring).len());
    let fault = match values.rings().find(|(_, by_angle)| !(MIN_RING..=Field::MAX_RING).contains(&by_angle.len())) {
        Some((ring, by_angle)) => {
            format!("{} has {} values, but needs {MIN_RING} to {}", ring.name(), by_angle.len(), Field::MAX_RING)
        }
        None if inner.min(outer) > 0 && inner != outer => {
            format!("wall_inner_c has {inner} values and wall_outer_c {outer}; give null for a dead thermocouple")
        }
        None => return Ok(()),
    };
    Err(RejectReason::Malformed.because(fault))
}

/// The value in [`DROPOUT_C`] that all four temperatures read, if they do.
#[inline]
fn dropout(values: &Values) -> Option<f64> {
    let is_everywhere = |first: &f64| Field::TEMPERATURES.iter().all(|field| values.get(*field) == Some(*first));
    values.get(Field::PrimarySupply).filter(|first| is_everywhere(first) && DROPOUT_C.contains(first))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn screened(temperatures: [f64; 4], extra: (Field, f64)) -> Result<Vec<Field>, RejectReason> {
        let mut values = Field::TEMPERATURES.into_iter().zip(temperatures).chain([extra]).collect();
        let mut removed = Vec::new();
        PlausibilityFilter::new(&LimitSettings::default())
            .apply(&mut values, Kind::Substation, |field, _| removed.push(field))
            .map_err(|error| error.reason)?;
        Ok(removed)
    }

    #[test]
    fn four_equal_sentinels_are_a_dropout_but_one_is_a_temperature() {
        for celsius in [0.0, -39.9, 85.0, 127.0] {
            assert_eq!(screened([celsius; 4], (Field::Power, 300.0)), Err(RejectReason::Dropout));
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

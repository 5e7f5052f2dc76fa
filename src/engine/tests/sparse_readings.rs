//! Readings that are 3 to 24 hours apart, and meters with counters alone.

use super::{
    chillers::{MAKERS_DESIGN, evaporator},
    corrected::{fouling_for, solved_sample},
    probes::{CLEAN, FOULED},
    process::{DESIGN, FLUIDS},
    *,
};
use crate::model::{CostReference, Status::*};

impl TestExchanger {
    /// As `days_of`, with a reading every `hours`, each up to ten minutes late.
    fn sparse_days_of(&mut self, days: i64, hours: i64, at: impl Fn(Time) -> Sample) -> &mut Self {
        for hour in (self.day * 24..(self.day + days) * 24).step_by(hours as usize) {
            self.read(at(START + hour * HOUR + (hour / hours).pow(2) * 131 % 600)).unwrap();
        }
        self.gap(days)
    }
}

/// A steady 50 kW at 80/45 °C, as the `field` gives it at `time`, `seconds` after the reading before.
fn metered_by(field: Field, time: Time, seconds: i64) -> Sample {
    let mut reading = sample(time, f64::NAN, [80.0, 45.0, f64::NAN, f64::NAN]);
    let value = match field {
        Field::Energy => 1e4 + 50.0 * (time - START) as f64 / HOUR as f64,
        Field::IntervalEnergy => 50.0 * seconds as f64 / HOUR as f64,
        _ => 50.0,
    };
    reading.values.set(field, value);
    reading
}

#[test]
fn every_whole_day_books_its_heat_at_any_interval() {
    for field in [Field::Power, Field::Energy, Field::IntervalEnergy] {
        for hours in [3, 6, 12, 24] {
            let (mut tested, before) = (TestExchanger::new(""), std::cell::Cell::new(START));
            tested.sparse_days_of(12, hours, |time| metered_by(field, time, time - before.replace(time))).finish();
            let heat_kwh = Vec::from_iter(tested.balances().iter().map(|day| day.heat_kwh));
            assert!(heat_kwh[..11].iter().all(|kwh| (kwh - 1200.0).abs() < 0.5), "{field:?}, {hours} h: {heat_kwh:?}");
            assert!(tested.alerts().is_empty(), "{field:?}, {hours} h");
        }
    }
}

#[test]
fn the_heat_that_a_counter_gained_in_a_gap_stays_in_the_books() {
    let (mut tested, counted) = (TestExchanger::new(""), |time| metered_by(Field::Energy, time, 0));
    tested.sparse_days_of(6, 24, counted).gap(3).sparse_days_of(6, 24, counted).finish();
    assert_near(Some(tested.balances()[..14].iter().map(|day| day.heat_kwh).sum()), 14.0 * 1200.0, 1.0);
}

#[test]
fn a_substation_is_judged_at_any_interval() {
    for hours in [3, 6, 12, 24] {
        let mut tested = TestExchanger::new("");
        tested.sparse_days_of(80, hours, |time| solved_sample(time, 0.0));
        assert_eq!(tested.last_status().status, Clean, "{hours} h");
        assert!(tested.alerts().is_empty(), "{hours} h");
        tested.sparse_days_of(40, hours, |time| solved_sample(time, fouling_for(0.4))).finish();
        assert_eq!(tested.last_status().status, HighlyFouled, "{hours} h");
        assert_near(tested.last_loss(), 0.4, 0.06);
    }
}

#[test]
fn the_other_kinds_are_judged_at_any_interval() {
    type Reading = fn(Time, bool) -> Sample;
    let kinds: [(String, Reading); 3] = [
        (format!("{FLUIDS}{DESIGN}"), |time, is_fouled| {
            process::reading(time, process::swinging_flows(time), 0.5, if is_fouled { 0.002 } else { 0.0 })
        }),
        (format!("kind = 'evaporator'\n{MAKERS_DESIGN}"), |time, is_fouled| {
            evaporator(time, 45.0, 0.5, if is_fouled { 3e-4 } else { 0.0 })
        }),
        ("kind = 'probe'".to_owned(), |time, is_fouled| probes::reading(time, if is_fouled { FOULED } else { CLEAN })),
    ];
    for ((keys, reading), hours) in kinds.iter().flat_map(|kind| [3, 6, 12, 24].map(|hours| (kind, hours))) {
        let mut tested = TestExchanger::registered(keys, "");
        tested.sparse_days_of(40, hours, |time| reading(time, false));
        assert_eq!(tested.last_status().status, Clean, "{hours} h, {keys}");
        tested.sparse_days_of(15, hours, |time| reading(time, true));
        assert!(tested.last_status().status.is_fouled(), "{hours} h, {keys}");
    }
}

/// Water takes 1.154 kWh/m³K at 45 °C, so 1200 kWh in 29.8 m³ is a cooling of 35 K. At 45 K it would take 23.1 m³.
#[test]
fn counters_alone_give_heat_cooling_and_overflow() {
    let mut tested = TestExchanger::new("");
    let counted = |time: Time| {
        let days = (time - START) as f64 / DAY as f64;
        Sample {
            time,
            values: [(Field::Energy, 1e4 + 1200.0 * days), (Field::Volume, 250.0 + 29.8 * days)].into_iter().collect(),
        }
    };
    let day = tested.days_of(3, counted).finish().balances()[1];
    assert_near(Some(day.heat_kwh), 1200.0, 0.1);
    assert_near(day.cooling_k, 35.0, 0.3);
    assert_near(day.extra_volume_m3, 29.8 - 23.1, 0.2);
    assert_eq!((day.basis, day.cost), (Some(CostReference::TargetReturn), None));
}

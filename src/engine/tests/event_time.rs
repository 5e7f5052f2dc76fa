//! Order, lateness, gaps and stored state.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::engine::state::StatePart;

fn constant_sample(time: Time) -> Sample {
    sample(time, 100.0, with_lmtd(20.0))
}

#[test]
fn a_day_closes_at_its_end_plus_the_lateness() {
    let mut tested = TestExchanger::with_slope_method();
    tested.days(1, 100.0, with_lmtd(20.0)).read(constant_sample(START + DAY + 2 * HOUR - 1)).unwrap();
    assert_eq!(tested.out.events, []);
    tested.read(constant_sample(START + DAY + 2 * HOUR)).unwrap();
    assert_eq!(tested.last_status().header.event_id, "fouling_status/S1/2024-01-01");
    assert_eq!(tested.balances()[0].heat_kwh, 2400.0);
}

#[test]
fn a_repeated_or_late_reading_is_rejected_with_its_reason() {
    let mut tested = TestExchanger::with_slope_method();
    tested.read(constant_sample(START + 5 * HOUR)).unwrap();
    assert_eq!(tested.read(constant_sample(START + 5 * HOUR)), Err(RejectReason::Duplicate));
    assert_eq!(tested.read(sample(START + 5 * HOUR, 99.0, with_lmtd(20.0))), Err(RejectReason::Conflict));
    assert_eq!(tested.read(constant_sample(START + 3 * HOUR - 1)), Err(RejectReason::Late));
    assert_eq!(tested.read(constant_sample(START + 3 * HOUR)), Ok(()));
}

#[test]
fn in_the_repeated_hour_a_duplicate_is_not_the_second_occurrence() {
    let (mut tested, moment) =
        (TestExchanger::with_slope_method(), crate::model::ReadingTime { first: START, second: START + HOUR });
    tested.read(constant_sample(START)).unwrap();
    let time_of = |Sample { values, .. }| {
        tested.exchanger.time_of(&crate::model::Reading { exchanger_id: "S1".into(), moment, values, part: false })
    };
    assert_eq!([constant_sample(0), sample(0, 99.0, with_lmtd(20.0))].map(time_of), [START, START + HOUR]);
}

#[test]
fn a_wild_date_does_not_affect_later_readings() {
    let mut tested = TestExchanger::with_slope_method();
    assert_eq!(tested.read(constant_sample(0)), Err(RejectReason::BadTime));
    assert_eq!(tested.days(1, 100.0, with_lmtd(20.0)).read(constant_sample(4_070_908_800)), Err(RejectReason::BadTime));
    assert_eq!(tested.days(1, 100.0, with_lmtd(20.0)).finish().status_runs(), [(Status::Learning, 2)]);
}

#[test]
fn a_gap_of_years_gives_a_bounded_number_of_events() {
    let mut tested = TestExchanger::with_slope_method();
    tested.days(1, 100.0, with_lmtd(20.0)).gap(3000).days(2, 100.0, with_lmtd(20.0)).finish();
    assert_eq!(tested.status_runs(), [(Status::Learning, 1), (Status::InsufficientData, 400), (Status::Learning, 2)]);
}

#[test]
fn the_day_that_clocks_go_forward_has_23_hours_of_heat() {
    let mut tested = TestExchanger::new("time.zone = 'Europe/Rome'");
    let heat: Vec<_> =
        tested.gap(88).days(5, 100.0, with_lmtd(20.0)).balances().iter().map(|day| day.heat_kwh).collect();
    assert_eq!(heat[1..], [2400.0, 2300.0, 2400.0]);
}

#[test]
fn state_stays_bounded_over_the_years() {
    let mut tested = TestExchanger::new("");
    let swinging = |time: Time| sample(time, 100.0 + (time % DAY / (6 * HOUR) * 30) as f64, with_lmtd(20.0));
    tested.days_of(3 * 365, swinging);
    assert!(tested.exchanger.store(StatePart::Past).len() < 15 * 1024);
    for time in (0..DAY / 2).step_by(300) {
        tested.read(swinging(START + tested.day * DAY + time)).unwrap();
    }
    assert!(tested.exchanger.store(StatePart::Open).len() < 900);
}

/// Some days of readings with stops, gaps and changing load.
fn readings() -> impl Strategy<Value = Vec<Sample>> {
    let run = (
        1..30_i64,
        prop_oneof![8 => 600..3600_i64, 1 => HOUR..30 * HOUR],
        prop_oneof![Just(0.0), 50.0..300.0],
        10.0..30.0,
    );
    prop::collection::vec(run, 5..40).prop_map(|status_runs| {
        let mut time = START;
        let each = status_runs.into_iter().flat_map(|run| std::iter::repeat_n(run, run.0 as usize));
        each.map(|(_, interval, power_kw, lmtd_k)| {
            time += interval;
            sample(time, power_kw, with_lmtd(lmtd_k))
        })
        .collect()
    })
}

fn events(samples: impl IntoIterator<Item = Sample>, mut between: impl FnMut(&mut Exchanger)) -> Vec<Event> {
    let mut tested = TestExchanger::new("[verdict]\nbaseline_days = 3\nwindow_days = 2");
    for sample in samples {
        tested.read(sample).ok();
        between(&mut tested.exchanger);
    }
    tested.finish();
    tested.out.events
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn disorder_and_duplicates_within_the_lateness_change_nothing(
        samples in readings(),
        delays in prop::collection::vec(0..2 * HOUR, 37),
    ) {
        let twice = samples.iter().chain(samples.iter().step_by(3));
        let mut arrivals: Vec<_> = twice.zip(delays.iter().cycle()).map(|(s, delay)| (s.time + delay, s.clone())).collect();
        arrivals.sort_by_key(|(arrival, _)| *arrival);
        prop_assert_eq!(events(arrivals.into_iter().map(|(_, sample)| sample), |_| ()), events(samples, |_| ()));
    }

    #[test]
    fn storing_and_restoring_after_every_reading_changes_nothing(samples in readings()) {
        let mut past = Exchanger::default().store(StatePart::Past);
        let cut = |exchanger: &mut Exchanger| {
            if exchanger.take_past_changed() {
                past = exchanger.store(StatePart::Past);
            }
            let open = std::mem::take(exchanger).store(StatePart::Open);
            exchanger.restore(StatePart::Open, &open).unwrap();
            exchanger.restore(StatePart::Past, &past).unwrap();
        };
        prop_assert_eq!(events(samples.clone(), cut), events(samples, |_| ()));
    }

    #[test]
    fn no_values_panic_or_give_a_number_that_is_not_finite(
        rows in prop::collection::vec(prop::array::uniform12(prop_oneof![1 => any::<f64>(), 1 => Just(f64::NAN), 8 => 0.0..200.0]), 50),
    ) {
        let repeated = rows.iter().flat_map(|row| [row; 12]).zip(0..);
        let samples = repeated.map(|(row, hour)| Sample { time: START + hour * HOUR, values: Field::SINGLES.into_iter().zip(*row).collect() });
        let shown = format!("{:?}", events(samples, |_| ()));
        prop_assert!(!shown.contains("NaN") && !shown.contains("inf"), "{}", shown);
    }
}

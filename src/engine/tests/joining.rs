//! Parts of readings, from a meter and a controller.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::engine::state::StatePart;

fn whole_reading(time: Time) -> Sample {
    sample(time, 100.0 + (time / (5 * HOUR) % 4 * 20) as f64, with_lmtd(20.0 + (time / DAY % 3) as f64))
}

/// The meter's part, and the controller's part `delay_seconds` later.
fn parts(time: Time, delay_seconds: i64) -> [Sample; 2] {
    let is_secondary = |field| matches!(field, Field::SecondarySupply | Field::SecondaryReturn);
    [(false, time), (true, time + delay_seconds)].map(|(secondary, at)| Sample {
        time: at,
        values: whole_reading(time).values.iter().filter(|(field, _)| is_secondary(*field) == secondary).collect(),
    })
}

impl TestExchanger {
    pub(super) fn read_part(&mut self, part: Sample) -> Result<(), RejectReason> {
        self.submit(part, true)
    }
}

fn hours(range: std::ops::Range<i64>) -> impl Iterator<Item = Time> + Clone {
    range.map(|hour| START + hour * HOUR)
}

#[test]
fn a_value_is_held_for_a_bounded_time() {
    let mut tested = TestExchanger::new("");
    for (hour, time) in hours(0..24).enumerate() {
        parts(time, 0)
            .into_iter()
            .take(if (5..12).contains(&hour) { 1 } else { 2 })
            .for_each(|part| tested.read_part(part).unwrap());
    }
    // The values of 04:00 serve until 06:00, so the readings from 07:00 to 11:00 lack them.
    assert_eq!(tested.finish().out.rejected.count(RejectReason::Unmatched), 5);
}

#[test]
fn a_source_past_the_limit_is_reported_and_never_matched_to_the_wrong_time() {
    let mut tested = TestExchanger::new("");
    hours(0..24 * 8).for_each(|time| tested.read_part(parts(time, 0)[0].clone()).unwrap());
    assert!(
        tested
            .out
            .rejected
            .iter()
            .any(|(_, _, example)| example.contains("secondary_supply_c is more than join.max_lag behind"))
    );
    assert_eq!(tested.read_part(parts(START, 0)[1].clone()), Err(RejectReason::Late));
    assert_eq!(tested.status_runs(), [(Status::NotAssessable, 3)]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn either_source_may_run_days_behind_and_the_state_be_cut_anywhere(behind in -3 * DAY..3 * DAY, delay_seconds in 0..100_i64, cut_every in 1..9_usize) {
        // The readings have a gap of a summer, which must not count as lag.
        let times = hours(0..24 * 6).chain(hours(24 * 150..24 * 156));
        let numbered = times.clone().zip(0..).flat_map(|(time, hour)| parts(time, delay_seconds).into_iter().zip([hour * HOUR, hour * HOUR + behind]));
        let mut arrivals: Vec<_> = numbered.collect();
        arrivals.sort_by_key(|(_, arrival)| *arrival);
        let (mut joined, mut expected) = (TestExchanger::new("verdict.baseline_days = 3"), TestExchanger::new("verdict.baseline_days = 3"));
        for (number, (part, _)) in arrivals.into_iter().enumerate() {
            joined.read_part(part).unwrap();
            if number % cut_every == 0 {
                let before = std::mem::take(&mut joined.exchanger);
                StatePart::BOTH.into_iter().for_each(|part| joined.exchanger.restore(part, &before.store(part)).unwrap());
            }
        }
        times.for_each(|time| expected.read(whole_reading(time)).unwrap());
        prop_assert_eq!(&joined.finish().out.events, &expected.finish().out.events);
    }
}

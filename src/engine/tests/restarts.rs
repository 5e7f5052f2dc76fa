//! Every type of substation, restored from its stored state as it runs.

use super::{
    corrected::{fouling_for, solved_sample},
    missing_sensors::without,
    rating_plates::with_plate,
    shared_meters::mixed_sample,
    *,
};
use crate::engine::state::StatePart;

#[test]
fn a_restored_exchanger_gives_the_same_events_from_at_most_20_kib() {
    type Reading = fn(Time, f64) -> Sample;
    let types: [(i64, Reading); 5] = [
        (1, |time, loss| solved_sample(time, fouling_for(loss))),
        (1, |time, loss| mixed_sample(time, loss, 1.0)),
        (1, |time, loss| without(&[Field::SecondaryReturn], mixed_sample(time, loss, 1.0))),
        (6, |time, loss| mixed_sample(time, loss, 1.0)),
        (24, |time, loss| solved_sample(time, fouling_for(loss))),
    ];
    for (number, (hours, reading)) in types.into_iter().enumerate() {
        let (mut running, mut restarted) = (with_plate(), with_plate());
        for hour in (0..400 * 24).step_by(hours as usize) {
            let sample = reading(START + hour * HOUR, if hour > 100 * 24 { 0.4 } else { 0.0 });
            running.read(sample.clone()).unwrap();
            restarted.read(sample).unwrap();
            if hour / hours % 41 == 0 {
                let parts = StatePart::BOTH.map(|part| (part, restarted.exchanger.store(part)));
                assert!(parts.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() <= 20 * 1024, "{number}");
                restarted.exchanger = Exchanger::default();
                parts.iter().for_each(|(part, bytes)| restarted.exchanger.restore(*part, bytes).unwrap());
            }
        }
        assert_eq!(restarted.statuses().len(), running.statuses().len());
        restarted
            .out
            .events
            .iter()
            .zip(&running.out.events)
            .for_each(|(found, expected)| assert_eq!(found, expected, "{number}"));
    }
}

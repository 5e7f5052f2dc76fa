//! When the clocks go back, an hour of local time occurs twice. The order of a file's rows tells which occurrence a row
//! belongs to.

use std::collections::BTreeMap;

use super::packing::SampleWithFileLine;
use crate::model::{ReadingTime, Time};

/// Gives a time to the rows in a repeated hour, for one exchanger in one file, or for one of its tags.
#[derive(Default)]
pub struct RepeatedHourResolver {
    last: Option<Time>,
    /// Steps forward in time, less steps back. Negative for a file that has its newest rows first.
    direction: i64,
    /// The rows whose local time occurs twice, in the file's order.
    pub repeated: Vec<(ReadingTime, SampleWithFileLine)>,
}

impl RepeatedHourResolver {
    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    /// Must see the time of every row, to learn which way the file runs.
    #[inline]
    pub fn observe(&mut self, time: Time) {
        self.direction += self.last.replace(time).map_or(0, |last| (time - last).signum());
    }

    /// The `repeated` rows, each with its final time.
    pub fn resolve(mut self) -> impl Iterator<Item = SampleWithFileLine> {
        if self.direction < 0 {
            self.repeated.reverse();
        }
        let (mut taken, mut previous) = (BTreeMap::new(), None);
        self.repeated.into_iter().map(move |(moment, mut located)| {
            let in_this_night =
                previous.filter(|time: &Time| time.abs_diff(moment.first) < 2 * moment.second.abs_diff(moment.first));
            let by_order = moment.after(in_this_night);
            let choices = [by_order, moment.first + moment.second - by_order];
            // A row that repeats earlier values is a duplicate, not the second occurrence, unless the hour has begun
            // anew.
            let is_duplicate = |time: &&Time| {
                taken.get(*time) == Some(&located.sample.values)
                    && (previous == Some(**time) || choices.iter().all(|time| taken.contains_key(time)))
            };
            located.sample.time = *choices
                .iter()
                .find(is_duplicate)
                .or(choices.iter().find(|time| !taken.contains_key(*time)))
                .unwrap_or(&by_order);
            taken.entry(located.sample.time).or_insert_with(|| located.sample.values.clone());
            previous = Some(located.sample.time);
            located
        })
    }
}

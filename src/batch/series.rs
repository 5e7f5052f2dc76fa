//! Settles by the order of the rows which pass of an hour that the clocks repeat each one belongs to.

use std::collections::BTreeMap;

use super::placed::LocatedSample;
use crate::model::{ReadingTime, Time};

/// One exchanger's rows in one file, or those of one of its tags.
#[derive(Default)]
pub struct Series {
    last: Option<Time>,
    /// Steps forward in time, less steps back.
    direction: i64,
    /// Those in an hour that the clocks repeat, which only the order of the rows can settle.
    pub repeated: Vec<(ReadingTime, LocatedSample)>,
}

impl Series {
    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    #[inline]
    pub fn note(&mut self, time: Time) {
        self.direction += self.last.replace(time).map_or(0, |last| (time - last).signum());
    }

    pub fn settle(mut self) -> impl Iterator<Item = LocatedSample> {
        if self.direction < 0 {
            self.repeated.reverse();
        }
        let (mut taken, mut previous) = (BTreeMap::new(), None);
        self.repeated.into_iter().map(move |(moment, mut placed)| {
            let in_this_night =
                previous.filter(|time: &Time| time.abs_diff(moment.first) < 2 * moment.second.abs_diff(moment.first));
            let by_order = moment.after(in_this_night);
            let choices = [by_order, moment.first + moment.second - by_order];
            // A row that is sent again, with the same values, is no second pass; unless the hour has begun anew.
            let is_again = |time: &&Time| {
                taken.get(*time) == Some(&placed.sample.values)
                    && (previous == Some(**time) || choices.iter().all(|time| taken.contains_key(time)))
            };
            placed.sample.time = *choices
                .iter()
                .find(is_again)
                .or(choices.iter().find(|time| !taken.contains_key(*time)))
                .unwrap_or(&by_order);
            taken.entry(placed.sample.time).or_insert_with(|| placed.sample.values.clone());
            previous = Some(placed.sample.time);
            placed
        })
    }
}

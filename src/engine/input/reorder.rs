//! Holds an exchanger's newest readings for the length of the lateness, and lets them go in time order.

use std::collections::VecDeque;

use crate::model::{Field, RejectReason, Rejection, Sample, Time, Values, timestamp, whole};

/// With more readings than this within the lateness, the oldest go early. Two hours at 5 seconds fit.
const MAX_BUFFERED: usize = 2048;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReorderBuffer {
    /// Readings before this time have been let go, and no more are taken.
    pub watermark: Time,
    /// The watermark when this state was imported.
    pub imported_until: Time,

    pub samples: VecDeque<Sample>,
}

impl ReorderBuffer {
    pub fn watermark(&self) -> Time {
        self.watermark
    }

    pub fn newest(&self) -> Option<Time> {
        self.samples.back().map(|newest| newest.time)
    }

    pub fn note_imported(&mut self) {
        self.imported_until = self.watermark;
    }

    /// A second reading for the same moment may add values to the first, but never changes one.
    #[inline(always)]
    pub fn insert(&mut self, sample: Sample, lateness: i64) -> Result<(), Rejection> {
        let time = sample.time;
        self.hold(sample, MAX_BUFFERED)?;
        self.release_before(time - lateness);
        Ok(())
    }

    pub fn release_before(&mut self, time: Time) {
        self.watermark = self.watermark.max(time);
    }

    pub fn holds(&self, time: Time, mut values: Values) -> bool {
        round_to_stored(&mut values);
        let held = self.samples.iter().rfind(|held| held.time == time);
        held.is_some_and(|held| {
            values.iter().all(|(field, value)| held.values.get(field) == Some(value))
                && values.rings().all(|(ring, _)| held.values.has_same_ring(&values, ring))
        })
    }

    pub fn waiting(&self) -> &VecDeque<Sample> {
        &self.samples
    }

    /// Lets nothing go, unless there are more than `most`.
    #[inline(always)]
    pub fn hold(&mut self, sample: Sample, most: usize) -> Result<(), Rejection> {
        let is_next = sample.time >= self.watermark && self.newest().is_some_and(|newest| newest < sample.time);
        if is_next && self.samples.len() < most.min(self.samples.capacity()) {
            self.samples.push_back(sample);
            return Ok(());
        }
        self.hold_any(sample, most)
    }

    fn hold_any(&mut self, sample: Sample, most: usize) -> Result<(), Rejection> {
        if sample.time < self.imported_until {
            return Err(RejectReason::Duplicate
                .because(format!("the imported state covers the time {}", timestamp(sample.time))));
        }
        if sample.time < self.watermark {
            let (time, watermark) = (timestamp(sample.time), timestamp(self.watermark));
            return Err(
                RejectReason::Late.because(format!("time {time} is too late: readings before {watermark} are settled"))
            );
        }
        if self.samples.len() == self.samples.capacity() {
            self.samples.reserve_exact(2 + self.samples.len() / 8);
        }
        match self.samples.binary_search_by_key(&sample.time, |held| held.time) {
            Ok(index) => return merge(&mut self.samples[index], &sample),
            Err(index) => self.samples.insert(index, sample),
        }
        if self.samples.len() > most {
            self.release_before(self.samples[0].time + 1);
        }
        Ok(())
    }

    pub fn release_all(&mut self) {
        self.watermark = self.samples.back().map_or(self.watermark, |newest| newest.time + 1);
    }

    /// The time of the oldest, if it may go.
    #[inline]
    pub fn next_released(&self) -> Option<Time> {
        self.samples.front().map(|oldest| oldest.time).filter(|time| *time < self.watermark)
    }

    /// Lets the oldest go, without moving it first.
    #[inline]
    pub fn hand_over(&mut self, take: impl FnOnce(&Sample)) {
        if let Some(oldest) = self.samples.front() {
            take(oldest);
        }
        self.samples.pop_front();
    }

    pub fn pop_released(&mut self) -> Option<Sample> {
        self.next_released().and_then(|_| self.samples.pop_front())
    }
}

fn merge(held: &mut Sample, again: &Sample) -> Result<(), Rejection> {
    let (mut merged, time) = (held.values.clone(), timestamp(held.time));
    for (field, value) in again.values.iter() {
        if let Some(first) = merged.get(field).filter(|first| *first != value) {
            let name = field.name();
            return Err(RejectReason::Conflict
                .because(format!("{name} at {time} is {value}, but was {first} in an earlier reading")));
        }
        merged.set(field, value);
    }
    for (ring, by_angle) in again.values.rings() {
        if !(merged.ring(ring).is_empty() || merged.has_same_ring(&again.values, ring)) {
            return Err(
                RejectReason::Conflict.because(format!("{} at {time} differs from an earlier reading", ring.name()))
            );
        }
        merged.set_ring(ring, by_angle.to_vec());
    }
    if merged == held.values {
        return Err(RejectReason::Duplicate.because(format!("the reading at {time} came again")));
    }
    held.values = merged;
    Ok(())
}

/// Rounds to what is stored, so that a restored reading is the very same.
#[inline(always)]
pub fn round_to_stored(values: &mut Values) {
    let rounded = |field: Field, value: f64| whole(value * field.steps_per_unit()) / field.steps_per_unit();
    match values.substation_only_mut() {
        Some(all) => *all = std::array::from_fn(|index| rounded(Field::SUBSTATION[index], all[index])),
        None => values.change(rounded),
    }
}

//! Buffers an exchanger's newest readings for `time.lateness`, and releases them in time order.

use std::collections::VecDeque;

use crate::model::{Field, RejectReason, Rejection, Sample, Time, Values, timestamp, whole};

/// With more readings than this within the lateness, the oldest are released early. Two hours at 5 seconds fit.
const MAX_BUFFERED: usize = 2048;

/// Readings in time order, with the watermark that releases them.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReorderBuffer {
    /// Readings before this time are released, and new readings before it are rejected as late.
    pub watermark: Time,
    /// The watermark when this state was imported. Readings before it are rejected as duplicates.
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

    /// Buffers `sample`, and moves the watermark to `lateness` seconds before it. A second reading for the same time
    /// may add values to the first, but never changes a value.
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

    /// Whether the buffered reading at `time` already has all of `values`.
    pub fn contains(&self, time: Time, mut values: Values) -> bool {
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

    /// Buffers `sample` without moving the watermark, unless the buffer then has more than `max_len` readings.
    #[inline(always)]
    pub fn hold(&mut self, sample: Sample, max_len: usize) -> Result<(), Rejection> {
        let is_in_order = sample.time >= self.watermark && self.newest().is_some_and(|newest| newest < sample.time);
        if is_in_order && self.samples.len() < max_len.min(self.samples.capacity()) {
            self.samples.push_back(sample);
            return Ok(());
        }
        self.hold_slow_path(sample, max_len)
    }

    /// Handles a sample that is out of order, repeated or late, or that needs more capacity.
    fn hold_slow_path(&mut self, sample: Sample, max_len: usize) -> Result<(), Rejection> {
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
        if self.samples.len() > max_len {
            self.release_before(self.samples[0].time + 1);
        }
        Ok(())
    }

    pub fn release_all(&mut self) {
        self.watermark = self.samples.back().map_or(self.watermark, |newest| newest.time + 1);
    }

    /// The time of the oldest reading, if that reading is released.
    #[inline]
    pub fn next_released(&self) -> Option<Time> {
        self.samples.front().map(|oldest| oldest.time).filter(|time| *time < self.watermark)
    }

    /// Lends the oldest reading to `consume`, with the time of the next, and then drops it. This saves moving the
    /// reading out of the buffer.
    #[inline]
    pub fn pop_with(&mut self, consume: impl FnOnce(&mut Sample, Option<Time>)) {
        let next = self.samples.get(1).map(|next| next.time);
        if let Some(oldest) = self.samples.front_mut() {
            consume(oldest, next);
        }
        self.samples.pop_front();
    }

    pub fn pop_released(&mut self) -> Option<Sample> {
        self.next_released().and_then(|_| self.samples.pop_front())
    }
}

/// Adds the values of `repeat` to `held`, which has the same time. A differing value is a conflict, and no new value a
/// duplicate.
fn merge(held: &mut Sample, repeat: &Sample) -> Result<(), Rejection> {
    let (mut merged, time) = (held.values.clone(), timestamp(held.time));
    for (field, value) in repeat.values.iter() {
        if let Some(first) = merged.get(field).filter(|first| *first != value) {
            let name = field.name();
            return Err(RejectReason::Conflict
                .because(format!("{name} at {time} is {value}, but was {first} in an earlier reading")));
        }
        merged.set(field, value);
    }
    for (ring, by_angle) in repeat.values.rings() {
        if !(merged.ring(ring).is_empty() || merged.has_same_ring(&repeat.values, ring)) {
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

/// Rounds values to their stored precision, so that a restored reading equals the original.
#[inline(always)]
pub fn round_to_stored(values: &mut Values) {
    let rounded = |field: Field, value: f64| whole(value * field.steps_per_unit()) / field.steps_per_unit();
    match values.substation_only_mut() {
        Some(all) => *all = std::array::from_fn(|index| rounded(Field::SUBSTATION[index], all[index])),
        None => values.change(rounded),
    }
}

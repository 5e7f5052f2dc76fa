//! Fills the hours between readings that come only a few times a day, so that every method sees each day whole.
//!
//! A reading is released only once a later one has arrived, so both ends of an interval are known when it is filled.

use super::reorder::round_to_stored;
use crate::model::{DAY, Field, HOUR, Sample, SampleOrigin, Time, Values};

/// Readings that are usually further apart than this are sparse.
const MIN_SPARSE_SECONDS: i64 = 150 * 60;
/// The longest usual interval: a day, with room for jitter and a change of the clocks.
const MAX_USUAL_SECONDS: i64 = 26 * HOUR;
/// A reading describes up to this many usual intervals. A longer interval is a gap.
const MAX_HELD_INTERVALS: f64 = 1.5;
/// What the counters gained in a gap is spread over it, unless the gap is longer than this.
const MAX_COUNTED_GAP_SECONDS: i64 = 14 * DAY;
const TOTALS: [Field; 2] = [Field::Energy, Field::Volume];

/// The interval after a sparse reading, as far as it has been filled.
#[derive(Debug, Clone, PartialEq)]
pub struct OpenInterval {
    /// The time of the reading that began it.
    pub start: Time,
    /// That reading, or the last fill since.
    pub last: Sample,
    /// The part of the next reading's interval energy that the fills have taken.
    pub booked_kwh: f64,
}

/// How far apart an exchanger's readings come.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SparseReadings {
    /// The last three intervals in seconds, newest first. One of at most [`MIN_SPARSE_SECONDS`] counts as 0.
    pub intervals: [i64; 3],
    pub open: Option<Box<OpenInterval>>,
}

impl SparseReadings {
    /// The median of the last intervals, if the readings are sparse.
    pub fn usual_seconds(&self) -> Option<i64> {
        let [a, b, c] = self.intervals;
        Some(b.clamp(a.min(c), a.max(c))).filter(|seconds| (1..=MAX_USUAL_SECONDS).contains(seconds))
    }

    /// Takes in a released reading, and the time of the `next` one if there is one. `is_first` says that none came before.
    #[inline]
    pub fn note_reading(&mut self, sample: &mut Sample, next: Option<Time>, is_first: bool) -> SampleOrigin {
        let long_interval = next.map(|next| next - sample.time).filter(|seconds| *seconds > MIN_SPARSE_SECONDS);
        if long_interval.is_none() && self.intervals == [0; 3] {
            return SampleOrigin::Frequent;
        }
        if next.is_some() {
            let seconds = long_interval.unwrap_or(0);
            self.intervals = if is_first { [seconds; 3] } else { [seconds, self.intervals[0], self.intervals[1]] };
        }
        self.begin_interval(sample)
    }

    #[cold]
    fn begin_interval(&mut self, sample: &mut Sample) -> SampleOrigin {
        if let Some((ended, kwh)) = self.open.take().zip(sample.values.get(Field::IntervalEnergy)) {
            sample.values.set(Field::IntervalEnergy, (kwh - ended.booked_kwh).max(0.0));
        }
        if self.usual_seconds().is_none() {
            return SampleOrigin::Frequent;
        }
        self.open = Some(Box::new(OpenInterval { start: sample.time, last: sample.clone(), booked_kwh: 0.0 }));
        SampleOrigin::Sparse
    }

    /// The next fill before the time `until` and before the `next` reading. Fills are `step` seconds apart, and one lies
    /// on the last second before `day_end`, so that a day gets all of its own heat.
    pub fn next_fill(&mut self, next: Option<&Sample>, until: Time, step: i64, day_end: Time) -> Option<Sample> {
        let (usual_seconds, open) = (self.usual_seconds()?, self.open.as_mut()?);
        let last_second = Some(day_end - 1).filter(|time| *time > open.last.time);
        let time = (open.last.time + step).min(last_second.unwrap_or(Time::MAX));
        if time >= until.min(next.map_or(Time::MAX, |next| next.time)) {
            return None;
        }
        let longest_seconds = (MAX_HELD_INTERVALS * usual_seconds as f64) as i64;
        let values = match next.filter(|next| open.is_counted_up_to(next)) {
            Some(next) => open.counted_values(time, next, next.time - time <= longest_seconds),
            None => {
                let has_no_gap = next.is_some_and(|next| next.time - open.start <= longest_seconds);
                // A hold that would end just after midnight must not give the next day a verdict.
                let holds = has_no_gap || time + step <= open.start + usual_seconds;
                open.held_values().filter(|_| holds)?
            }
        };
        open.last = Sample { time, values };
        round_to_stored(&mut open.last.values);
        Some(open.last.clone())
    }
}

impl OpenInterval {
    /// What a running total gains from the last fill to the `next` reading. `None` over a dip or a dropout.
    fn gain(&self, total: Field, next: &Sample) -> Option<f64> {
        Some(next.values.get(total)? - self.last.values.get(total).filter(|total| *total > 0.0)?)
            .filter(|gain| *gain >= 0.0)
    }

    /// Whether a counter tells the heat up to the `next` reading.
    fn is_counted_up_to(&self, next: &Sample) -> bool {
        let has_count = TOTALS.iter().any(|total| self.gain(*total, next).is_some())
            || next.values.get(Field::IntervalEnergy).is_some();
        has_count && next.time - self.start <= MAX_COUNTED_GAP_SECONDS
    }

    /// The counters at `time`, with the other values of the `next` reading if it `is_near`. They belong to the interval
    /// that it has counted.
    fn counted_values(&mut self, time: Time, next: &Sample, is_near: bool) -> Values {
        let share = (time - self.last.time) as f64 / (next.time - self.last.time) as f64;
        let mut values = if is_near { next.values.clone() } else { Values::default() };
        for total in TOTALS {
            let reached = self.last.values.get(total).zip(self.gain(total, next));
            values.set(total, reached.map_or(f64::NAN, |(last, gain)| last + share * gain));
        }
        if let Some(kwh) = next.values.get(Field::IntervalEnergy) {
            let part_kwh = share * (kwh - self.booked_kwh).max(0.0);
            values.set(Field::IntervalEnergy, part_kwh);
            self.booked_kwh += part_kwh;
        }
        values
    }

    /// The last values, which hold until the next reading. `None` if only counters gave their load.
    fn held_values(&self) -> Option<Values> {
        let counters = [Field::Energy, Field::Volume, Field::IntervalEnergy];
        let has_load = |values: &Values| Field::LOADS.iter().any(|load| values.get(*load).is_some());
        let mut values = self.last.values.clone();
        counters.into_iter().for_each(|counter| values.set(counter, f64::NAN));
        (has_load(&values) || !has_load(&self.last.values)).then_some(values)
    }
}

//! Holds an exchanger's newest readings for the length of the lateness, and lets them go in time order.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::model::{Field, Reason, Rejection, Sample, Time, Values, timestamp};

/// With more readings than this within the lateness, the oldest go early. Two hours at 5 seconds fit.
const MAX_PENDING: usize = 2048;

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Pending {
    /// Readings before this time have been let go, and no more are taken.
    watermark: Time,
    /// The watermark when this state was imported.
    covered: Time,
    #[serde(with = "differences")]
    samples: VecDeque<Sample>,
}

impl Pending {
    pub fn watermark(&self) -> Time {
        self.watermark
    }

    pub fn newest(&self) -> Option<Time> {
        self.samples.back().map(|newest| newest.time)
    }

    pub fn cover(&mut self) {
        self.covered = self.watermark;
    }

    /// A second reading for the same moment may add values to the first, but never changes one.
    pub fn insert(&mut self, sample: Sample, lateness: i64) -> Result<(), Rejection> {
        self.hold(sample, MAX_PENDING)?;
        self.release_before(sample.time - lateness);
        Ok(())
    }

    pub fn release_before(&mut self, time: Time) {
        self.watermark = self.watermark.max(time);
    }

    pub fn holds(&self, time: Time, mut values: Values) -> bool {
        round(&mut values);
        let held = self.samples.iter().rfind(|held| held.time == time);
        held.is_some_and(|held| values.iter().all(|(field, value)| held.values.get(field) == Some(value)))
    }

    pub fn waiting(&self) -> &VecDeque<Sample> {
        &self.samples
    }

    /// Lets nothing go, unless there are more than `most`.
    pub fn hold(&mut self, sample: Sample, most: usize) -> Result<(), Rejection> {
        if sample.time < self.covered {
            return Err(
                Reason::Duplicate.because(format!("the imported state covers the time {}", timestamp(sample.time)))
            );
        }
        if sample.time < self.watermark {
            let (time, watermark) = (timestamp(sample.time), timestamp(self.watermark));
            return Err(
                Reason::Late.because(format!("time {time} is too late: readings before {watermark} are settled"))
            );
        }
        if self.samples.back().is_none_or(|newest| newest.time < sample.time) {
            self.samples.push_back(sample);
        } else {
            match self.samples.binary_search_by_key(&sample.time, |held| held.time) {
                Ok(index) => return merge(&mut self.samples[index], &sample),
                Err(index) => self.samples.insert(index, sample),
            }
        }
        if self.samples.len() > most {
            self.release_before(self.samples[0].time + 1);
        }
        Ok(())
    }

    pub fn release_all(&mut self) {
        self.watermark = self.samples.back().map_or(self.watermark, |newest| newest.time + 1);
    }

    pub fn pop_released(&mut self) -> Option<Sample> {
        if self.samples.front()?.time < self.watermark { self.samples.pop_front() } else { None }
    }
}

fn merge(held: &mut Sample, again: &Sample) -> Result<(), Rejection> {
    let (mut merged, time) = (held.values, timestamp(held.time));
    for (field, value) in again.values.iter() {
        if let Some(first) = merged.get(field).filter(|first| *first != value) {
            let name = field.name();
            return Err(
                Reason::Conflict.because(format!("{name} at {time} is {value}, but was {first} in an earlier reading"))
            );
        }
        merged.set(field, value);
    }
    if merged == held.values {
        return Err(Reason::Duplicate.because(format!("the reading at {time} came again")));
    }
    held.values = merged;
    Ok(())
}

/// Finer than any meter, and coarse enough that the difference of two readings takes a byte or two.
fn steps_per_unit(field: Field) -> f64 {
    match field {
        Field::PrimaryMassFlow | Field::PrimaryVolumeFlow | Field::SecondaryMassFlow => 1e6,
        _ => 1e3,
    }
}

/// Rounds to what is stored, so that a restored reading is the very same.
pub fn round(values: &mut Values) {
    for (field, value) in { *values }.iter() {
        values.set(field, to_steps(field, value) as f64 / steps_per_unit(field));
    }
}

fn to_steps(field: Field, value: f64) -> i64 {
    (value * steps_per_unit(field)).round() as i64
}

/// Each sample as its time, a mask of its fields, and their values, all as differences from the sample before.
/// This record is written for nearly every live reading, so its size is most of the changelog's traffic.
mod differences {
    use serde::{Deserializer, Serializer, de::Error};

    use super::*;

    /// The time, the mask, and each field.
    type Previous = [i64; 2 + Field::ALL.len()];

    pub fn serialize<S: Serializer>(samples: &VecDeque<Sample>, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut previous, mut numbers) = (Previous::default(), Vec::with_capacity(samples.len() * 8));
        let mut put = |slot: usize, value: i64| numbers.push(value - std::mem::replace(&mut previous[slot], value));
        for sample in samples {
            put(0, sample.time);
            put(1, sample.values.iter().map(|(field, _)| 1 << field as usize).sum());
            sample.values.iter().for_each(|(field, value)| put(2 + field as usize, to_steps(field, value)));
        }
        numbers.serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<VecDeque<Sample>, D::Error> {
        let (mut previous, mut numbers) = (Previous::default(), Vec::<i64>::deserialize(deserializer)?.into_iter());
        let mut take = |slot: usize| {
            previous[slot] = previous[slot].wrapping_add(numbers.next()?);
            Some(previous[slot])
        };
        let mut samples = VecDeque::new();
        while let Some(time) = take(0) {
            let values = take(1).and_then(|mask| {
                let present = Field::ALL.into_iter().filter(|field| mask & (1 << *field as usize) != 0);
                present.map(|field| Some((field, take(2 + field as usize)? as f64 / steps_per_unit(field)))).collect()
            });
            samples
                .push_back(Sample { time, values: values.ok_or_else(|| D::Error::custom("a reading is cut short"))? });
        }
        Ok(samples)
    }
}

//! Format 1 of readings that wait: in the reorder buffer, and in a join. Frozen.

use std::collections::VecDeque;

use serde::Deserialize;

use super::migrate::Migrate;
use crate::engine::state::{
    convert::{Record, Restored},
    error::Unreadable,
    records, working,
};
use crate::model::{Field, Sample, Values};

/// The fields had the ids that they have now. The last two were the rings.
const FIELD_COUNT: usize = 21;

#[derive(Deserialize)]
pub struct ReorderBuffer {
    watermark: i64,
    imported_until: i64,
    /// For each reading its time, a mask of its fields, and their values in steps. Each number is a difference from
    /// the last time, mask or number of that field. A ring is its length, and then each value doubled, or 1 for a
    /// dead thermocouple.
    samples: Vec<i64>,
}

impl Migrate<records::ReorderBuffer> for ReorderBuffer {
    fn migrate(self) -> Restored<records::ReorderBuffer> {
        let (mut previous, mut differences) = ([0_i64; 2 + FIELD_COUNT], self.samples.into_iter());
        let mut take = |slot: usize| {
            previous[slot] = previous[slot].wrapping_add(differences.next()?);
            Some(previous[slot])
        };
        let mut samples = VecDeque::new();
        while let Some(time) = take(0) {
            samples.push_back(Sample { time, values: values(&mut take).ok_or(Unreadable::Damaged)? });
        }
        let Self { watermark, imported_until, .. } = self;
        Ok(Record::from_working(&working::ReorderBuffer { watermark, imported_until, samples }))
    }
}

fn values(take: &mut impl FnMut(usize) -> Option<i64>) -> Option<Values> {
    let (mask, mut values) = (take(1)?, Values::default());
    for field in Field::all().take(FIELD_COUNT).filter(|field| mask & i64::from(field.bit()) != 0) {
        let (slot, value) = (2 + field as usize, |steps: i64| steps as f64 / field.steps_per_unit());
        match take(slot)? {
            count if field.is_ring() => {
                let by_angle =
                    (0..count).map(|_| take(slot).map(|number| if number == 1 { f64::NAN } else { value(number / 2) }));
                values.set_ring(field, by_angle.collect::<Option<_>>()?);
            }
            steps => values.set(field, value(steps)),
        }
    }
    Some(values)
}

#[derive(Deserialize)]
pub struct PartJoin {
    parts: ReorderBuffer,
    newest_times: [Option<i64>; FIELD_COUNT],
    last_values: Vec<Option<(i64, f64)>>,
}

impl Migrate<records::PartJoin> for PartJoin {
    fn migrate(self) -> Restored<records::PartJoin> {
        let field = |(field, newest_time): (u8, _)| {
            let last_value = self.last_values.get(usize::from(field)).copied().flatten();
            records::JoinedField { field, newest_time, last_value }
        };
        Ok(records::PartJoin {
            fields: (0..).zip(self.newest_times).map(field).collect(),
            parts: self.parts.migrate()?,
        })
    }
}

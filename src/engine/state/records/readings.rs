//! The stored records of readings that wait: in the reorder buffer, in a join, and at the start of a sparse interval.
//!
//! The buffer is written for nearly every live reading, so its size is much of the changelog's traffic. A value is
//! stored in whole steps of its field, and readings were rounded to those when they were admitted.

use std::collections::VecDeque;

use super::packed::Differences;
use crate::engine::state::{
    convert::{Record, Restored, records, tagged},
    error::Unreadable,
    working,
};
use crate::model::{Field, Sample, Values, whole};

tagged! {
    ReorderBuffer {
        1 watermark: i64,
        2 imported_until: i64,
        /// For each reading: its time, a mask of which of the first [`PACKED_FIELDS`] it has, and their values.
        /// Each number is a difference from the last time, mask or value of that field.
        3 samples: Differences,
        4 other_fields: Vec<FieldValues>,
    }
}

tagged! {
    /// The waiting values of one field. They carry their own times, so a version without the field can keep them.
    FieldValues {
        0 field: u8,
        /// Rows of a time and a value. A ring has a row for each thermocouple, with [`DEAD`] for a dead one.
        1 rows: Differences,
    }
}

tagged! {
    PartJoin {
        1 parts: ReorderBuffer,
        2 fields: Vec<JoinedField>,
    }
}

tagged! {
    JoinedField {
        0 field: u8,
        1 newest_time: Option<i64>,
        2 last_value: Option<(i64, f64)>,
    }
}

tagged! {
    SparseReadings {
        1 intervals: [i64; 3],
        2 open: Option<OpenInterval>,
    }
}

records! {
    OpenInterval {
        1 start: i64,
        2 last: ReorderBuffer,
        3 booked_kwh: f64,
    }
}

/// Nothing is stored for an exchanger with frequent readings.
impl Record<working::SparseReadings> for Option<SparseReadings> {
    fn from_working(working: &working::SparseReadings) -> Self {
        let working::SparseReadings { intervals, open } = working;
        (*working != Default::default())
            .then(|| SparseReadings { intervals: *intervals, open: Record::from_working(open) })
    }

    fn into_working(self) -> Restored<working::SparseReadings> {
        let SparseReadings { intervals, open } = self.unwrap_or_default();
        Ok(working::SparseReadings { intervals, open: open.into_working()? })
    }
}

/// A single reading is stored as a buffer of one.
impl Record<Sample> for ReorderBuffer {
    fn from_working(sample: &Sample) -> Self {
        Record::from_working(&working::ReorderBuffer { samples: [sample.clone()].into(), ..Default::default() })
    }

    fn into_working(self) -> Restored<Sample> {
        Record::<working::ReorderBuffer>::into_working(self)?.samples.pop_front().ok_or(Unreadable::Damaged)
    }
}

/// The fields with an id below this, which are a substation's, are stored in `samples`.
const PACKED_FIELDS: usize = 12;
/// Lower than the steps of any plausible value.
const DEAD: i64 = -(1 << 40);

fn to_steps(field: Field, value: f64) -> i64 {
    if value.is_nan() { DEAD } else { whole(value * field.steps_per_unit()) as i64 }
}

fn from_steps(field: Field, steps: i64) -> f64 {
    if steps == DEAD { f64::NAN } else { steps as f64 / field.steps_per_unit() }
}

impl Record<working::ReorderBuffer> for ReorderBuffer {
    fn from_working(working::ReorderBuffer { watermark, imported_until, samples }: &working::ReorderBuffer) -> Self {
        let (mut previous, mut packed) = ([0; 2 + PACKED_FIELDS], Vec::with_capacity(8 * samples.len()));
        let mut put = |slot: usize, number: i64| packed.push(number - std::mem::replace(&mut previous[slot], number));
        let mut all_fields = 0;
        for Sample { time, values } in samples {
            let mask: u32 = values.present().map(Field::bit).sum();
            all_fields |= mask;
            put(0, *time);
            put(1, i64::from(mask % (1 << PACKED_FIELDS)));
            for (field, value) in values.iter().take_while(|(field, _)| (*field as usize) < PACKED_FIELDS) {
                put(2 + field as usize, to_steps(field, value));
            }
        }
        let other_fields = Field::all().skip(PACKED_FIELDS).filter(|field| all_fields & field.bit() != 0);
        Self {
            watermark: *watermark,
            imported_until: *imported_until,
            samples: Differences(packed),
            other_fields: other_fields.map(|field| FieldValues::of(field, samples)).collect(),
        }
    }

    fn into_working(self) -> Restored<working::ReorderBuffer> {
        let mut samples = unpack(self.samples.0).ok_or(Unreadable::Damaged)?;
        // A field that only a newer version knows stays in the stored state, among the unknown fields.
        for FieldValues { field, rows } in self.other_fields {
            Field::from_id(field).map(|field| add_values(&mut samples, field, &rows)).transpose()?;
        }
        samples.shrink_to(samples.len() + 1);
        Ok(working::ReorderBuffer { watermark: self.watermark, imported_until: self.imported_until, samples })
    }
}

fn unpack(packed: Vec<i64>) -> Option<VecDeque<Sample>> {
    let (mut previous, mut differences) = ([0_i64; 2 + PACKED_FIELDS], packed.into_iter());
    let mut take = |slot: usize| {
        previous[slot] = previous[slot].wrapping_add(differences.next()?);
        Some(previous[slot])
    };
    let mut samples = VecDeque::new();
    while let Some(time) = take(0) {
        let (mask, mut values) = (take(1)?, Values::default());
        for field in Field::all().take(PACKED_FIELDS).filter(|field| mask & i64::from(field.bit()) != 0) {
            values.set(field, from_steps(field, take(2 + field as usize)?));
        }
        samples.push_back(Sample { time, values });
    }
    Some(samples)
}

impl FieldValues {
    fn of(field: Field, samples: &VecDeque<Sample>) -> Self {
        let rows = samples.iter().flat_map(|Sample { time, values }| {
            let ring = if field.is_ring() { values.ring(field) } else { &[] };
            values.get(field).into_iter().chain(ring.iter().copied()).map(|value| [*time, to_steps(field, value)])
        });
        Self { field: field.id(), rows: Differences::of_rows(rows) }
    }
}

/// A value whose reading is gone was kept by an older version, which has used that reading without it.
fn add_values(samples: &mut VecDeque<Sample>, field: Field, rows: &Differences) -> Restored<()> {
    for same_time in rows.rows::<i64, 2>()?.chunk_by(|a, b| a[0] == b[0]) {
        let Ok(index) = samples.binary_search_by_key(&same_time[0][0], |sample| sample.time) else { continue };
        match field.is_ring() {
            true => samples[index]
                .values
                .set_ring(field, same_time.iter().map(|[_, steps]| from_steps(field, *steps)).collect()),
            false => samples[index].values.set(field, from_steps(field, same_time[0][1])),
        }
    }
    Ok(())
}

impl Record<working::PartJoin> for PartJoin {
    fn from_working(working::PartJoin { parts, newest_times, last_values }: &working::PartJoin) -> Self {
        let fields = (0..).zip(newest_times).zip(last_values);
        let fields =
            fields.map(|((field, newest), last)| JoinedField { field, newest_time: *newest, last_value: *last });
        Self {
            parts: Record::from_working(parts),
            fields: fields.filter(|joined| joined.newest_time.is_some() || joined.last_value.is_some()).collect(),
        }
    }

    fn into_working(self) -> Restored<working::PartJoin> {
        let mut join = working::PartJoin { parts: self.parts.into_working()?, ..Default::default() };
        for joined in self.fields.into_iter().filter(|joined| Field::from_id(joined.field).is_some()) {
            let index = usize::from(joined.field);
            (join.newest_times[index], join.last_values[index]) = (joined.newest_time, joined.last_value);
        }
        Ok(join)
    }
}

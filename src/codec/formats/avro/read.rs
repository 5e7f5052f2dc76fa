//! Reads a reading under today's schema or a released one.
//!
//! Fields are only ever appended, so a released schema is known by its fingerprint, or in a bare datum by its number
//! of fields. The fields that it lacks are missing from the reading.

use std::sync::LazyLock;

use apache_avro::Schema;

use super::{
    fast,
    general::{self, malformed},
    schemas::{ParsedSchema, READING_SCHEMA, RELEASED_READING_SCHEMAS, SINGLE_OBJECT_MARKER},
};
use crate::model::{Reading, Rejection, check_id};

static DECODER: LazyLock<ReadingDecoder> = LazyLock::new(|| ReadingDecoder::new(RELEASED_READING_SCHEMAS));

/// Reads a datum of foulwatch's reading schema, bare or in single-object encoding.
pub fn reading(bytes: &[u8]) -> Result<Reading<'_>, Rejection> {
    DECODER.read(bytes)
}

/// One version of the reading schema.
struct ReadingSchema {
    parsed: ParsedSchema,
    /// The number of fields after the id and the time.
    field_count: usize,
}

impl ReadingSchema {
    fn new(text: &str) -> Self {
        let parsed = ParsedSchema::new(text);
        let Schema::Record(record) = parsed.schema else { unreachable!("a reading is a record") };
        Self { field_count: record.fields.len() - 2, parsed }
    }

    fn read<'a>(&self, datum: &'a [u8]) -> Result<Reading<'a>, Rejection> {
        match fast::reading(datum) {
            Some((reading, field_count)) if field_count == self.field_count => Ok(reading),
            _ => general::reading(&self.parsed, datum).and_then(with_checked_id),
        }
    }
}

/// Finds the version of the schema that a reading was written with, and reads it.
struct ReadingDecoder {
    current: ReadingSchema,
    /// The released versions that differ from the current one.
    earlier: Vec<ReadingSchema>,
}

impl ReadingDecoder {
    fn new(released: &[&str]) -> Self {
        let current = ReadingSchema::new(READING_SCHEMA);
        let released = released.iter().map(|text| ReadingSchema::new(text));
        Self { earlier: released.filter(|version| version.parsed.header != current.parsed.header).collect(), current }
    }

    fn versions(&self) -> impl Iterator<Item = &ReadingSchema> {
        std::iter::once(&self.current).chain(&self.earlier)
    }

    fn knows_field_count(&self, field_count: usize) -> bool {
        self.versions().any(|version| version.field_count == field_count)
    }

    fn read<'a>(&self, bytes: &'a [u8]) -> Result<Reading<'a>, Rejection> {
        match self.versions().find_map(|version| Some((version, bytes.strip_prefix(&version.parsed.header[..])?))) {
            Some((version, datum)) => version.read(datum),
            None if bytes.starts_with(&SINGLE_OBJECT_MARKER) => Err(malformed(&"its fingerprint is another schema's")),
            None if bytes.starts_with(&[0]) => {
                Err(malformed(&"it starts like a schema registry's framing; set schema_registry.url"))
            }
            None => self.read_bare(bytes),
        }
    }

    /// If no version fits the datum, the fault is reported as the current version sees it.
    fn read_bare<'a>(&self, datum: &'a [u8]) -> Result<Reading<'a>, Rejection> {
        if let Some((reading, field_count)) = fast::reading(datum)
            && self.knows_field_count(field_count)
        {
            return Ok(reading);
        }
        let as_earlier = || self.earlier.iter().find_map(|version| general::reading(&version.parsed, datum).ok());
        general::reading(&self.current.parsed, datum)
            .or_else(|fault| as_earlier().ok_or(fault))
            .and_then(with_checked_id)
    }
}

fn with_checked_id(reading: Reading<'_>) -> Result<Reading<'_>, Rejection> {
    check_id(&reading.exchanger_id).map(|()| reading)
}

#[cfg(test)]
mod tests {
    use super::{
        super::{
            schemas::{READING, SINGLE_OBJECT_HEADER_BYTES},
            write::write_reading,
        },
        *,
    };
    use crate::model::{Field, RejectReason, Sample, Values};

    fn sample() -> Sample {
        Sample {
            time: 1_738_386_000,
            values: [(Field::PrimarySupply, 80.5), (Field::Outdoor, -2.0)].into_iter().collect(),
        }
    }

    /// Assembled from the Avro specification: zigzag lengths and longs, union indices, little-endian doubles.
    fn datum() -> Vec<u8> {
        let (id, time) = ([4, b'S', b'1'], [0x80, 0xA2, 0x8A, 0xFE, 0x97, 0x65]);
        let (supply, outdoor) = (80.5_f64.to_le_bytes(), (-2.0_f64).to_le_bytes());
        [&id[..], &time, &[2], &supply, &[0; 9], &[2], &outdoor, &[0; Field::COUNT - 11]].concat()
    }

    #[test]
    fn writes_and_reads_the_specifications_encoding() {
        let mut bytes = Vec::new();
        write_reading("S1", &sample(), &mut bytes).unwrap();
        assert_eq!((&bytes[..2], &bytes[10..]), (&SINGLE_OBJECT_MARKER[..], &datum()[..]));
        for form in [bytes, datum()] {
            let found = reading(&form).unwrap();
            assert_eq!(
                (&*found.exchanger_id, found.moment.first, found.values),
                ("S1", sample().time, sample().values)
            );
        }
    }

    #[test]
    fn an_endless_ring_is_cut_to_a_length_that_is_still_too_long() {
        let (mut long, mut bytes) = (sample(), Vec::new());
        long.values.set_ring(Field::WallOuter, vec![300.0; 5000]);
        write_reading("S1", &long, &mut bytes).unwrap();
        assert_eq!(reading(&bytes).unwrap().values.ring(Field::WallOuter), [300.0; Field::MAX_RING_READ]);
    }

    #[test]
    fn a_datum_cut_short_or_too_long_is_refused() {
        let whole = datum();
        let single_object = [&READING.header[..], &whole].concat();
        (0..single_object.len()).for_each(|end| assert!(reading(&single_object[..end]).is_err(), "cut at {end}"));
        // A bare datum that is cut just where a released schema ends is a sound datum of that schema.
        let is_released = |end: &usize| DECODER.knows_field_count((Field::COUNT + end).saturating_sub(whole.len()));
        for end in (0..whole.len()).filter(|end| !is_released(end)) {
            assert!(reading(&whole[..end]).is_err(), "cut at {end}");
        }
        assert!(reading(&[&whole[..], &[0]].concat()).is_err());
        assert!(reading(&[0xFE, 0xFF, 0xFF, 0xFF, 0x07]).is_err());
    }

    #[test]
    fn every_field_is_read_as_it_was_written() {
        let mut bytes = Vec::new();
        write_reading("S1", &Sample { time: 0, values: Values::of_every_field() }, &mut bytes).unwrap();
        assert_eq!(reading(&bytes).unwrap().values, Values::of_every_field());
    }

    /// The schema as it would have been before its last field was added.
    fn schema_without_last_field() -> String {
        let mut schema: serde_json::Value = serde_json::from_str(READING_SCHEMA).unwrap();
        schema["fields"].as_array_mut().unwrap().pop();
        schema.to_string()
    }

    /// A datum of that schema: today's, without the null of the last field.
    fn earlier_datum(id: &str, sample: &Sample) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_reading(id, sample, &mut bytes).unwrap();
        assert_eq!(bytes.pop(), Some(0));
        bytes.split_off(SINGLE_OBJECT_HEADER_BYTES)
    }

    #[test]
    fn a_released_schema_is_read_after_a_field_was_added() {
        let (decoder, without_release) =
            (ReadingDecoder::new(&[&schema_without_last_field()]), ReadingDecoder::new(&[]));
        let mut with_ring = sample();
        with_ring.values.set_ring(Field::WallInner, vec![70.0, f64::NAN, 71.0, 72.0]);
        for (sample, is_fast) in [(sample(), true), (with_ring, false)] {
            let bare = earlier_datum("S1", &sample);
            assert_eq!(fast::reading(&bare).is_some(), is_fast);
            for bytes in [[&decoder.earlier[0].parsed.header[..], &bare].concat(), bare] {
                let found = decoder.read(&bytes).unwrap();
                assert_eq!((&*found.exchanger_id, found.moment.first), ("S1", sample.time));
                assert_eq!(found.values, sample.values);
                assert_eq!(without_release.read(&bytes).unwrap_err().reason, RejectReason::Malformed);
            }
        }
        assert_eq!(decoder.read(&datum()).unwrap().values, sample().values);
        assert_eq!(decoder.read(&earlier_datum("S\n1", &sample())).unwrap_err().reason, RejectReason::BadId);
    }

    #[test]
    fn a_datum_must_be_of_the_schema_that_its_fingerprint_names() {
        let decoder = ReadingDecoder::new(&[&schema_without_last_field()]);
        for (version, datum) in [(&decoder.current, earlier_datum("S1", &sample())), (&decoder.earlier[0], datum())] {
            let bytes = [&version.parsed.header[..], &datum].concat();
            assert_eq!(decoder.read(&bytes).unwrap_err().reason, RejectReason::Malformed);
        }
    }
}

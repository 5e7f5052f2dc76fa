//! The fast path for a reading's datum without rings.

use crate::{
    codec::text::names::plain_id,
    model::{Field, Reading, ReadingTime, Values},
};

/// A zigzag variable-length integer of at most nine bytes, and what follows it.
fn long(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (own, rest) = bytes.split_at(bytes.iter().take(9).position(|byte| *byte < 0x80)? + 1);
    let zigzag = own.iter().rev().fold(0, |sum, byte| sum << 7 | i64::from(byte & 0x7f));
    Some((zigzag >> 1 ^ -(zigzag & 1), rest))
}

/// The reading, and how many fields the datum has after the id and the time. A datum of an earlier schema ends early,
/// so the caller must check that number.
#[inline]
pub fn reading(datum: &[u8]) -> Option<(Reading<'_>, usize)> {
    let (length, rest) = long(datum)?;
    let (id, rest) = rest.split_at_checked(length.try_into().ok()?)?;
    let ((millis, mut rest), mut values, mut field_count) = (long(rest)?, Values::default(), 0);
    for field in Field::all() {
        // Each field is a union: the zigzag index 0 is null, and 2 is followed by the value.
        rest = match rest {
            [0, rest @ ..] => rest,
            [2, rest @ ..] if !field.is_ring() => rest.split_first_chunk().map(|(double, rest)| {
                values.set(field, f64::from_le_bytes(*double));
                rest
            })?,
            _ => break,
        };
        field_count += 1;
    }
    let (id, moment) = (plain_id(id).filter(|_| rest.is_empty())?, ReadingTime::exact(millis.div_euclid(1000)));
    Some((Reading { exchanger_id: id.into(), moment, values, part: false }, field_count))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{
        super::{
            general,
            schemas::{READING, SINGLE_OBJECT_HEADER_BYTES},
            write::write_reading,
        },
        *,
    };
    use crate::{
        codec::formats::damage::{damage, damaged},
        model::{Sample, check_id},
    };

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn avro_is_read_as_the_library_reads_it(
            id in "[A-Zü][a-z0-9 ]{0,80}",
            time in -1_i64 << 40..1 << 40,
            values in prop::collection::vec((prop::sample::select(&Field::SINGLES[..]), any::<f64>()), 0..9),
            damage in damage(),
        ) {
            let mut written = Vec::new();
            write_reading(&id, &Sample { time, values: values.into_iter().collect() }, &mut written).unwrap();
            let whole = written.split_off(SINGLE_OBJECT_HEADER_BYTES);
            prop_assert!(matches!(reading(&whole), Some((_, Field::COUNT))));
            for datum in [damaged(whole.clone(), damage), whole] {
                if let Some((found, Field::COUNT)) = reading(&datum) {
                    prop_assert_eq!(check_id(&found.exchanger_id), Ok(()));
                    prop_assert_eq!(Ok(found), general::reading(&READING, &datum));
                }
            }
        }
    }
}

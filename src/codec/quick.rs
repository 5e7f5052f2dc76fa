//! Short cuts for the plainest forms of a time and a reading, which nearly all input has.
//!
//! Each gives `None` for anything else, and the general reader then decides. Property tests hold them to it.

use super::{BYTE_ORDER_MARK, Slot, TimeReader, digits::number};
use crate::model::{DAY, Field, Reading, ReadingTime, Time, Values, check_id};

/// Each month of a common year, and its end.
const DAYS_BEFORE: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_TO_2000: u32 = 10_957;

/// Such as `2025-02-01T06:30:00Z`.
#[inline(always)]
pub fn utc_time(text: &[u8]) -> Option<Time> {
    let [b'2', b'0', rest @ .., b'Z']: &[u8; 20] = text.try_into().ok()? else { return None };
    let [year, month, day] = three_pairs(rest.first_chunk()?, b"00-00-00", b"99-19-39")?;
    let [hour, minute, second] = three_pairs(rest.last_chunk()?, b"00:00:00", b"29:59:59")?;
    if hour > 23 || rest[8] != b'T' {
        return None;
    }
    // In this century every fourth year has a leap day.
    let before =
        |month: u32| Some(DAYS_BEFORE.get(month.checked_sub(1)? as usize)? + u32::from(month > 2 && year % 4 == 0));
    let (first, next) = (before(month)?, before(month + 1)?);
    let days = DAYS_TO_2000 + 365 * year + year.div_ceil(4) + first + day - 1;
    (day > 0 && first + day <= next).then(|| i64::from(days) * DAY + i64::from(3600 * hour + 60 * minute + second))
}

/// Two digits at every third place, if each byte lies between the lowest and the highest for its place.
#[inline(always)]
fn three_pairs(text: &[u8; 8], lowest: &[u8; 8], highest: &[u8; 8]) -> Option<[u32; 3]> {
    let (text, lowest, highest) =
        (u64::from_le_bytes(*text), u64::from_le_bytes(*lowest), u64::from_le_bytes(*highest));
    // The first byte that is out of range borrows or has its top bit set.
    let (above, below) = (text.wrapping_sub(lowest), highest.wrapping_sub(text));
    let pairs = above.wrapping_mul(10).wrapping_add(above >> 8);
    let pair = |place: u32| u32::from((pairs >> (8 * place)) as u8);
    ((text | above | below) & (u64::MAX / 0xFF * 0x80) == 0).then(|| [pair(0), pair(3), pair(6)])
}

/// Without its padding, if it is sound.
#[inline]
pub fn id(bytes: &[u8]) -> Option<&str> {
    let text = str::from_utf8(bytes).ok()?;
    if (1..32).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_graphic) {
        return Some(text);
    }
    Some(text.trim()).filter(|id| check_id(id).is_ok() && !id.starts_with(BYTE_ORDER_MARK))
}

#[inline]
fn unpadded(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b" ").unwrap_or(bytes)
}

/// One without escapes.
#[inline]
fn string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let inner = bytes.strip_prefix(b"\"")?;
    let (text, rest) = inner.split_at(inner.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))?);
    Some((text, rest.strip_prefix(b"\"")?))
}

/// The usual ones are spelled out, which lets the compiler compare them in line.
#[inline]
fn field(bytes: &[u8]) -> Option<(Field, &[u8])> {
    named(Field::PrimarySupply, bytes)
        .or_else(|| named(Field::PrimaryReturn, bytes))
        .or_else(|| named(Field::SecondarySupply, bytes))
        .or_else(|| named(Field::SecondaryReturn, bytes))
        .or_else(|| named(Field::PrimaryMassFlow, bytes))
        .or_else(|| named(Field::Power, bytes))
        .or_else(|| named(Field::Outdoor, bytes))
        .or_else(|| Field::SINGLES.into_iter().find_map(|field| named(field, bytes)))
}

#[inline(always)]
fn named(field: Field, bytes: &[u8]) -> Option<(Field, &[u8])> {
    Some((field, bytes.strip_prefix(field.name().as_bytes())?.strip_prefix(b"\":")?))
}

/// A flat JSON object with our own names, and perhaps some others.
pub fn json_reading<'a>(bytes: &'a [u8], times: &TimeReader) -> Option<Reading<'a>> {
    let (mut id, mut moment, mut values, mut part) = (None, None, Values::default(), false);
    let mut rest = bytes.strip_prefix(b"{")?;
    loop {
        rest = unpadded(rest).strip_prefix(b"\"")?;
        rest = if let Some(value) = rest.strip_prefix(b"exchanger_id\":") {
            let (text, rest) = string(unpadded(value))?;
            id = Some(self::id(text)?);
            rest
        } else if let Some(value) = rest.strip_prefix(b"time\":") {
            let (found, rest) = time(unpadded(value), times)?;
            moment = Some(found);
            rest
        } else if let Some((field, value)) = field(rest) {
            let (found, rest) = number(unpadded(value))
                .map(|(found, rest)| (Some(found), rest))
                .or_else(|| Some((None, unpadded(value).strip_prefix(b"null")?)))?;
            found.inspect(|found| values.set(field, *found));
            rest
        } else if let Some(rest) = rest.strip_prefix(b"part\":true") {
            part = true;
            rest
        } else {
            after_foreign(rest)?
        };
        match rest {
            [b',', more @ ..] => rest = more,
            b"}" | b"}\n" | b"}\r\n" => break,
            _ => return None,
        }
    }
    Some(Reading { exchanger_id: id?.into(), moment: moment?, values, part })
}

/// Passes over a member that is surely none of ours, from within its name.
fn after_foreign(bytes: &[u8]) -> Option<&[u8]> {
    let (key, rest) = bytes.split_at(bytes.iter().position(|byte| !matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))?);
    let is_ours = |key: &&str| Slot::of_ours(key).is_some() || ["action", "part", "time_repeats_after_s"].contains(key);
    let value = unpadded(str::from_utf8(key).ok().filter(|key| !is_ours(key)).and(rest.strip_prefix(b"\":"))?);
    let word = || [&b"null"[..], b"true", b"false"].into_iter().find_map(|word| value.strip_prefix(word));
    let text = string(value).filter(|(text, _)| str::from_utf8(text).is_ok()).map(|(_, rest)| rest);
    text.or_else(|| Some(number(value)?.1)).or_else(word)
}

#[inline]
fn time<'a>(bytes: &'a [u8], times: &TimeReader) -> Option<(ReadingTime, &'a [u8])> {
    if let Some(([b'"', text @ .., b'"'], rest)) = bytes.split_first_chunk::<22>()
        && let Some(moment) = times.quick(text)
    {
        return Some((moment, rest));
    }
    let (text, rest) = string(bytes).or_else(|| {
        number(bytes)
            .map(|(_, rest)| bytes.split_at(bytes.len() - rest.len()))
            .filter(|(text, _)| text.iter().all(u8::is_ascii_digit))
    })?;
    Some((times.text(str::from_utf8(text).ok()?).ok()?, rest))
}

fn avro_long(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (own, rest) = bytes.split_at(bytes.iter().take(9).position(|byte| *byte < 0x80)? + 1);
    let zigzag = own.iter().rev().fold(0, |sum, byte| sum << 7 | i64::from(byte & 0x7f));
    Some((zigzag >> 1 ^ -(zigzag & 1), rest))
}

/// A datum of `reading.avsc` without rings.
pub fn avro_reading(datum: &[u8]) -> Option<Reading<'_>> {
    let (length, rest) = avro_long(datum)?;
    let (id, rest) = rest.split_at_checked(length.try_into().ok()?)?;
    let ((millis, mut rest), mut values) = (avro_long(rest)?, Values::default());
    for field in Field::all() {
        rest = match rest {
            [0, rest @ ..] => rest,
            [2, rest @ ..] if !field.is_ring() => rest.split_first_chunk().map(|(double, rest)| {
                values.set(field, f64::from_le_bytes(*double));
                rest
            })?,
            _ => return None,
        };
    }
    let id = self::id(id).filter(|_| rest.is_empty())?;
    Some(Reading { exchanger_id: id.into(), moment: ReadingTime::exact(millis.div_euclid(1000)), values, part: false })
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{
        super::{Mapping, avro, json},
        *,
    };
    use crate::{config::Config, model::Sample};

    const NUMBER: &str = "-?(0|[1-9][0-9]{0,17})(\\.[0-9]{1,18})?";
    const TIME: &str = "20[0-9]{2}-(0[0-9]|1[0-3])-[0-3][0-9]T[0-2][0-9]:[0-6][0-9]:[0-6][0-9]Z";

    fn damaged(mut bytes: Vec<u8>, (place, byte, kind): (usize, u8, u8)) -> Vec<u8> {
        let place = place % bytes.len();
        match kind {
            0 => bytes[place] = byte,
            1 => bytes.insert(place, byte),
            _ => drop(bytes.remove(place)),
        }
        bytes
    }

    fn damage() -> impl Strategy<Value = (usize, u8, u8)> {
        (any::<usize>(), prop_oneof![any::<u8>(), prop::sample::select(&b" \"\\,:{}-+.e0\n"[..])], 0..3_u8)
    }

    fn parts(reading: Reading<'_>) -> (String, ReadingTime, Values, bool) {
        (reading.exchanger_id.into_owned(), reading.moment, reading.values, reading.part)
    }

    #[test]
    fn every_day_of_the_century_is_jiffs() {
        for (year, month, day) in (0..100).flat_map(|y| (0..14).flat_map(move |m| (0..33).map(move |d| (y, m, d)))) {
            let text = format!("20{year:02}-{month:02}-{day:02}T23:59:59Z");
            assert_eq!(utc_time(text.as_bytes()), text.parse().ok().map(jiff::Timestamp::as_second), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_time_with_a_wrong_byte_is_jiffs_or_none(text in TIME, place in 0..20_usize, byte in any::<u8>()) {
            let mut bytes = text.into_bytes();
            bytes[place] = byte;
            let expected = String::from_utf8_lossy(&bytes).parse().ok().map(jiff::Timestamp::as_second);
            prop_assert!([None, expected].contains(&utc_time(&bytes)));
        }

        #[test]
        fn a_time_is_jiffs(text in TIME) {
            let expected = text.parse::<jiff::Timestamp>().ok().filter(|_| !text.ends_with("60Z"));
            prop_assert_eq!(utc_time(text.as_bytes()), expected.map(|time| time.as_second()));
        }

        #[test]
        fn json_is_read_as_serde_json_reads_it(
            id in "[A-Zü][a-z0-9 ]{0,6}",
            time in "\"2025-0[1-9]-1[0-9](T0[0-9]:[0-5]0:00(Z|\\+01:00)?)?\"|17[0-9]{8}([0-9]{3})?",
            members in prop::collection::vec((prop::sample::select(&Field::SINGLES[..]), prop_oneof![9 => NUMBER, 1 => "null"], " ?"), 0..9),
            foreign in "(\"(rssi|ptime|parts)\": ?(-7[0-9]|true|null|\"[a-cü ]{0,3}\"),)?",
            damage in damage(),
        ) {
            let mapping = Mapping::standard(&Config::default());
            let members = String::from_iter(members.iter().map(|(field, value, space)| format!("\"{}\":{space}{value},{space}", field.name())));
            let whole = format!("{{\"time\":{time},{foreign}{members}\"exchanger_id\":\"{id}\"}}").into_bytes();
            prop_assert!(json_reading(&whole, &mapping.times).is_some());
            for bytes in [damaged(whole.clone(), damage), whole] {
                if let Some(found) = json_reading(&bytes, &mapping.times) {
                    prop_assert_eq!(Ok(parts(found)), json::any_reading(&bytes, &mapping, None).map(parts));
                }
            }
        }

        #[test]
        fn avro_is_read_as_the_library_reads_it(
            id in "[A-Zü][a-z0-9 ]{0,80}",
            time in -1_i64 << 40..1 << 40,
            values in prop::collection::vec((prop::sample::select(&Field::SINGLES[..]), any::<f64>()), 0..9),
            damage in damage(),
        ) {
            let mut written = Vec::new();
            avro::write_reading(&id, &Sample { time, values: values.into_iter().collect() }, &mut written).unwrap();
            let whole = written.split_off(10);
            prop_assert!(avro_reading(&whole).is_some());
            for datum in [damaged(whole.clone(), damage), whole] {
                if let Some(found) = avro_reading(&datum) {
                    prop_assert_eq!(Ok(parts(found)), avro::any_reading(&datum).map(parts));
                }
            }
        }
    }
}

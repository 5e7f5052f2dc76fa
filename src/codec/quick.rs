//! Short cuts for the plainest forms of a number, a time and a reading, which nearly all input has.
//!
//! Each gives `None` for anything else, and the general reader then decides. Property tests hold them to it.

use super::{Slot, TimeReader};
use crate::model::{DAY, Field, Moment, Reading, Time, Values, check_id};

/// An integer of so many digits and a power of ten are exact as doubles, so their quotient is rounded correctly.
const EXACT_DIGITS: usize = 15;
const TENS: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
const MAX_DIGITS: usize = 40;
/// Each month of a common year, and its end.
const DAYS_BEFORE: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_TO_2000: u32 = 10_957;

fn digits(bytes: &[u8], mut end: usize, number: &mut u64) -> usize {
    while let Some(digit @ 0..10) = bytes.get(end).map(|byte| byte.wrapping_sub(b'0')) {
        (*number, end) = (number.wrapping_mul(10).wrapping_add(digit.into()), end + 1);
    }
    end
}

/// A JSON number without an exponent, and what follows it.
#[inline(always)]
pub fn number(bytes: &[u8]) -> Option<(f64, &[u8])> {
    short_number(bytes).or_else(|| any_number(bytes))
}

/// One of up to seven characters, without a branch on its length, which changes too often to be predicted.
#[inline(always)]
fn short_number(bytes: &[u8]) -> Option<(f64, &[u8])> {
    const EACH: u64 = u64::MAX / 0xFF;
    let is_negative = bytes.first() == Some(&b'-');
    let unsigned = &bytes[usize::from(is_negative)..];
    let word = u64::from_le_bytes(*unsigned.first_chunk()?) ^ (EACH * 0x30);
    // The top bit of each byte that is no digit.
    let others = (((word & (EACH * 0x7F)) + EACH * 0x76) | word) & (EACH * 0x80);
    let whole = others.trailing_zeros() / 8;
    let has_point = word.wrapping_shr(8 * whole) as u8 == b'.' ^ 0x30;
    let end = (others & others.wrapping_sub(has_point.into())).trailing_zeros() / 8;
    let count = end - u32::from(has_point);
    if (end == 8) | (whole == 0) | ((whole > 1) & (word as u8 == 0)) | (end == whole + 1) {
        return None;
    }
    let before_point = (1 << (8 * whole)) - 1;
    let digits = ((word & before_point) | ((word >> 8) & !before_point)) << (64 - 8 * count);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    let size = f64::from((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32) / TENS[(count - whole) as usize % 8];
    Some((f64::from_bits(size.to_bits() | u64::from(is_negative) << 63), &unsigned[end as usize..]))
}

fn any_number(bytes: &[u8]) -> Option<(f64, &[u8])> {
    let (start, mut number) = (usize::from(bytes.first() == Some(&b'-')), 0);
    let point = digits(bytes, start, &mut number);
    let end = if bytes.get(point) == Some(&b'.') { digits(bytes, point + 1, &mut number) } else { point };
    let (whole, decimals) = (point - start, (end - point).saturating_sub(1));
    if whole == 0 || (whole > 1 && bytes[start] == b'0') || end == point + 1 {
        return None;
    }
    let value = match whole + decimals {
        count if count <= EXACT_DIGITS => number as i64 as f64 / TENS[decimals] * if start == 1 { -1.0 } else { 1.0 },
        ..=MAX_DIGITS => str::from_utf8(&bytes[..end]).ok()?.parse().ok()?,
        _ => return None,
    };
    Some((value, &bytes[end..]))
}

/// Such as `2025-02-01T06:30:00Z`.
#[inline]
pub fn utc_time(text: &[u8]) -> Option<Time> {
    let &[c0, c1, y0, y1, b'-', m0, m1, b'-', d0, d1, b'T', h0, h1, b':', i0, i1, b':', s0, s1, b'Z'] = text else {
        return None;
    };
    let digits =
        [c0, c1, y0, y1, m0, m1, d0, d1, h0, h1, i0, i1, s0, s1].map(|byte| u32::from(byte.wrapping_sub(b'0')));
    let [century, year, month, day, hour, minute, second] =
        std::array::from_fn(|pair| 10 * digits[2 * pair] + digits[2 * pair + 1]);
    if digits.iter().any(|digit| *digit > 9) || century != 20 || hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    // In this century every fourth year has a leap day.
    let before =
        |month: u32| Some(DAYS_BEFORE.get(month.checked_sub(1)? as usize)? + u32::from(month > 2 && year % 4 == 0));
    let (first, next) = (before(month)?, before(month + 1)?);
    let days = DAYS_TO_2000 + 365 * year + year.div_ceil(4) + first + day - 1;
    (day > 0 && first + day <= next).then(|| i64::from(days) * DAY + i64::from(3600 * hour + 60 * minute + second))
}

/// Without its padding, if it is sound.
#[inline]
pub fn id(bytes: &[u8]) -> Option<&str> {
    let text = str::from_utf8(bytes).ok()?;
    if (1..32).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_graphic) {
        return Some(text);
    }
    Some(text.trim()).filter(|id| check_id(id).is_ok())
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
        .or_else(|| Field::ALL.into_iter().find_map(|field| named(field, bytes)))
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
fn time<'a>(bytes: &'a [u8], times: &TimeReader) -> Option<(Moment, &'a [u8])> {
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
    for field in Field::ALL {
        rest = match rest {
            [0, rest @ ..] => rest,
            [2, rest @ ..] => rest.split_first_chunk().map(|(double, rest)| {
                values.set(field, f64::from_le_bytes(*double));
                rest
            })?,
            _ => return None,
        };
    }
    let id = self::id(id).filter(|_| rest == [0, 0])?;
    Some(Reading { exchanger_id: id.into(), moment: Moment::exact(millis.div_euclid(1000)), values, part: false })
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

    fn parts(reading: Reading<'_>) -> (String, Moment, Values, bool) {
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
        fn a_number_is_the_standard_librarys(text in NUMBER) {
            prop_assert_eq!(number(text.as_bytes()).map(|(found, rest)| (found.to_bits(), rest.len())), Some((text.parse::<f64>().unwrap().to_bits(), 0)));
        }

        #[test]
        fn a_short_number_is_read_as_any_other(text in "-?[0-9]{0,4}\\.?[0-9]{0,4}[-.,}e/: ü][0-9.,]{7}") {
            let [short, any] = [number, any_number].map(|read| read(text.as_bytes()).map(|(found, rest)| (found.to_bits(), rest)));
            prop_assert_eq!(short, any);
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
            members in prop::collection::vec((prop::sample::select(&Field::ALL[..]), prop_oneof![9 => NUMBER, 1 => "null"], " ?"), 0..9),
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
            values in prop::collection::vec((prop::sample::select(&Field::ALL[..]), any::<f64>()), 0..9),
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

//! The fast path for a UTC time in RFC 3339, without a fraction.

use crate::model::{DAY, Time};

/// The days before each month of a common year, and the year's length.
const DAYS_BEFORE: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
/// Days from 1970-01-01 to 2000-01-01.
const DAYS_TO_2000: u32 = 10_957;

/// Parses a time of exactly the form `2025-02-01T06:30:00Z`, in the years 2000 to 2099.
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

/// The three two-digit numbers in a text such as `06:30:00`, if each byte lies between its `lowest` and `highest`.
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

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const TIME: &str = "20[0-9]{2}-(0[0-9]|1[0-3])-[0-3][0-9]T[0-2][0-9]:[0-6][0-9]:[0-6][0-9]Z";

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
    }
}

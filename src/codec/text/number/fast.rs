//! The fast path for plain decimal numbers. Each function returns `None` for any other text, and the general reader
//! then decides.

use std::hint::select_unpredictable;

/// An integer of at most this many digits and a power of ten are exact as doubles, so their quotient is rounded
/// correctly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
const MAX_DIGITS: usize = 40;
/// The value 1 in each byte of a word.
const EACH_BYTE: u64 = u64::MAX / 0xFF;

/// Appends the digits from `end` on to `number`, and returns the index after the last of them.
fn digits(bytes: &[u8], mut end: usize, number: &mut u64) -> usize {
    while let Some(digit @ 0..10) = bytes.get(end).map(|byte| byte.wrapping_sub(b'0')) {
        (*number, end) = (number.wrapping_mul(10).wrapping_add(digit.into()), end + 1);
    }
    end
}

/// A JSON number without an exponent, and what follows it.
#[inline(always)]
pub fn number(bytes: &[u8]) -> Option<(f64, &[u8])> {
    decimal(bytes, b'.')
}

/// Like [`number`], with `mark` as the decimal mark.
#[inline(always)]
pub fn decimal(bytes: &[u8], mark: u8) -> Option<(f64, &[u8])> {
    let (sign, unsigned) = bytes.strip_prefix(b"-").map_or((1.0, bytes), |rest| (-1.0, rest));
    match unsigned_fixed_point(unsigned, mark) {
        Some((size, rest)) => Some((f64::from(size) / (sign * 1e4), rest)),
        None => long_number(bytes, mark),
    }
}

/// A short number in the ten-thousandths of `FixedPointValues`, and what follows it. Short means at most four digits on
/// either side of the mark, and seven characters after the sign.
#[inline(always)]
pub fn fixed_point(bytes: &[u8], mark: u8) -> Option<(i32, &[u8])> {
    match bytes {
        [b'-', rest @ ..] => unsigned_fixed_point(rest, mark).map(|(size, rest)| (-size, rest)),
        _ => unsigned_fixed_point(bytes, mark),
    }
}

/// Parses eight bytes as one word, without a branch on the number's length, which changes too often to be predicted.
#[inline(always)]
fn unsigned_fixed_point(bytes: &[u8], mark: u8) -> Option<(i32, &[u8])> {
    let word = u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH_BYTE * 0x30);
    // `others` has the top bit of each byte that is no digit. A carry spoils only bytes after the number's end.
    let others = (word.wrapping_add(EACH_BYTE * 0x76) | word) & (EACH_BYTE * 0x80);
    let whole_bits = others.trailing_zeros() & !7;
    let from_point = word.wrapping_shr(whole_bits);
    let has_point = from_point as u8 == mark ^ 0x30;
    let end_bits = select_unpredictable(has_point, others & others.wrapping_sub(1), others).trailing_zeros() & !7;
    // The decimal mark counts as part of the fraction.
    let fraction_bits = end_bits - whole_bits;
    // JSON allows neither 07 nor 7. as a number.
    let is_loose = ((whole_bits > 8) & (word as u8 == 0)) | (fraction_bits == 8);
    if !(8..=32).contains(&whole_bits) || fraction_bits > 40 || end_bits == 64 || is_loose {
        return None;
    }
    let fraction = (from_point & ((1 << fraction_bits) - 1)) >> 8;
    let digits = u64::from((word as u32) << (32 - whole_bits)) | fraction << 32;
    Some((value_of(digits) as i32, &bytes[end_bits as usize / 8..]))
}

/// The value of eight decimal digits, one in each byte, with the most significant in the lowest byte.
#[inline(always)]
fn value_of(digits: u64) -> u32 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32
}

/// Reads the numbers that [`unsigned_fixed_point`] declines, digit by digit.
#[inline(never)]
fn long_number(bytes: &[u8], mark: u8) -> Option<(f64, &[u8])> {
    let (start, mut number) = (usize::from(bytes.first() == Some(&b'-')), 0);
    let point = digits(bytes, start, &mut number);
    let end = if bytes.get(point) == Some(&mark) { digits(bytes, point + 1, &mut number) } else { point };
    let (whole, decimals) = (point - start, (end - point).saturating_sub(1));
    if whole == 0 || (whole > 1 && bytes[start] == b'0') || end == point + 1 {
        return None;
    }
    let value = match whole + decimals {
        count if count <= EXACT_DIGITS => {
            number as i64 as f64 / POWERS_OF_TEN[decimals] * if start == 1 { -1.0 } else { 1.0 }
        }
        ..=MAX_DIGITS => str::from_utf8(&bytes[..end]).ok()?.parse().ok()?,
        _ => return None,
    };
    Some((value, &bytes[end..]))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_number_is_the_standard_librarys(text in "-?(0|[1-9][0-9]{0,17})(\\.[0-9]{1,18})?") {
            prop_assert_eq!(number(text.as_bytes()).map(|(found, rest)| (found.to_bits(), rest.len())), Some((text.parse::<f64>().unwrap().to_bits(), 0)));
        }

        #[test]
        fn a_short_number_is_read_as_any_other(text in "-?[0-9]{0,4}\\.?[0-9]{0,4}[-.,}e/: ü][0-9.,]{7}") {
            let [short, any] = [decimal, long_number].map(|read| read(text.as_bytes(), b'.').map(|(found, rest)| (found.to_bits(), rest)));
            prop_assert_eq!(short, any);
        }

        #[test]
        fn fixed_point_is_the_standard_librarys_number(text in "-?(0|[1-9][0-9]{0,8})(\\.[0-9]{1,5})?", after in "[,;ü\n/:][0-9.]{7}") {
            let (expected, decimals) = (text.parse::<f64>().unwrap(), text.split_once('.').map_or(0, |(_, after)| after.len()));
            let size = text.trim_start_matches('-');
            let fits = size.len() < 8 && decimals <= 4 && size.find('.').unwrap_or(size.len()) <= 4;
            let found = fixed_point(format!("{text}{after}").as_bytes(), b'.').map(|(fixed_point, rest)| (f64::from(fixed_point) / 1e4, rest.len()));
            prop_assert_eq!(found, fits.then_some((expected, after.len())));
        }
    }
}

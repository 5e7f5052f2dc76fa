//! Rounding, for events and for fixed-point values.

/// Rounds to six decimals for an event. `None` for a value that is not finite, which the event gives as null.
pub fn round_for_event(value: f64) -> Option<f64> {
    // Adding zero turns −0 into 0.
    Some((value * 1e6).round() / 1e6 + 0.0).filter(|rounded| rounded.is_finite())
}

/// Rounds to six significant digits for an event, for a figure far below 1 in its unit. `None` if it is not finite.
pub fn round_significant(value: f64) -> Option<f64> {
    format!("{value:.5e}").parse().ok().filter(|rounded: &f64| rounded.is_finite()).map(|rounded| rounded + 0.0)
}

/// Rounds to the nearest integer, ties to even, for magnitudes below 2⁵¹: adding 3·2⁵¹ leaves no bits for a fraction.
/// Without SSE 4 that is many times faster than `f64::round`.
#[inline]
pub fn whole(number: f64) -> f64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    number + SHIFT - SHIFT
}

//! SIMD vectors of eight numbers, with `exp` and `ln`. Nothing here fuses a multiplication with an addition, so the
//! width of a processor's registers changes no result.
//!
//! Every function on [`Lanes`] must be inlined into a `dispatch!`. A closure is not sure to be inlined.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use fearless_simd::{f64x8, prelude::*};

pub const LANES: usize = 8;
pub type Lanes<S> = f64x8<S>;

/// The leading bits of ln 2, which any binary exponent multiplies without rounding.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
/// ln 2 less [`LN_2_HIGH`].
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this rounds a number to an integer, which then stands in the sum's lowest bits.
const ROUNDING_SHIFT: f64 = (3_u64 << 51) as f64;
const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;

/// Each item's `quantity` in a lane. The last item fills the lanes that are left over.
#[inline(always)]
pub fn gather<S: Simd, T>(simd: S, items: &[T], quantity: impl Fn(&T) -> f64) -> Lanes<S> {
    let mut numbers = [0.0; LANES];
    for (lane, number) in numbers.iter_mut().enumerate() {
        *number = quantity(&items[lane.min(items.len() - 1)]);
    }
    Lanes::load_array(simd, numbers)
}

/// eˣ with a relative error below 1e-15, by Taylor's series around the nearest power of two. `x` is clamped to ±700.
#[inline(always)]
pub fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let bounded = x.simd_lt(-700.0).select(Lanes::splat(x.simd, -700.0), x);
    let x = x.simd_gt(700.0).select(Lanes::splat(x.simd, 700.0), bounded);
    let shifted = x * LOG2_E + ROUNDING_SHIFT;
    let exponent = shifted - ROUNDING_SHIFT;
    let r = x - exponent * LN_2_HIGH - exponent * LN_2_LOW;
    // In Estrin's order, whose terms need not wait for each other.
    let r2 = r * r;
    let r4 = r2 * r2;
    let first = (r * (1.0 / 6.0) + 0.5) + r2 * (r * (1.0 / 120.0) + 1.0 / 24.0);
    let second = (r * (1.0 / 5040.0) + 1.0 / 720.0) + r2 * (r * (1.0 / 362_880.0) + 1.0 / 40_320.0);
    let third = (r * (1.0 / 39_916_800.0) + 1.0 / 3_628_800.0) + r2 * (1.0 / 479_001_600.0);
    let series = (r + r2 * (first + r4 * (second + r4 * third))) + 1.0;
    series * Lanes::from_bits((shifted.to_bits() + EXPONENT_BIAS) << FRACTION_BITS)
}

/// ln x with a relative error below 1e-15. With x = m · 2ᵏ and m near 1, ln m is the series of 2 artanh((m − 1)/(m + 1)).
/// NaN unless `x` is positive and normal.
#[inline(always)]
pub fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let biased = (x.to_bits() + (1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> FRACTION_BITS;
    let exponent = Lanes::from_bits(biased + ROUNDING_SHIFT.to_bits()) - (ROUNDING_SHIFT + EXPONENT_BIAS as f64);
    let m = Lanes::from_bits(x.to_bits() - ((biased - EXPONENT_BIAS) << FRACTION_BITS));
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    let s4 = s2 * s2;
    let s8 = s4 * s4;
    let first = (s2 * (2.0 / 5.0) + 2.0 / 3.0) + s4 * (s2 * (2.0 / 9.0) + 2.0 / 7.0);
    let second = (s2 * (2.0 / 13.0) + 2.0 / 11.0) + s4 * (s2 * (2.0 / 17.0) + 2.0 / 15.0);
    let series = s * (s2 * (first + s8 * (second + s8 * (2.0 / 19.0))) + 2.0);
    let is_defined = x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX);
    is_defined.select(exponent * LN_2_HIGH + (exponent * LN_2_LOW + series), Lanes::splat(x.simd, f64::NAN))
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn exp_and_ln(level: Level, x: f64) -> [f64; 2] {
        dispatch!(level, simd => [exp(Lanes::splat(simd, x))[7], ln(Lanes::splat(simd, x))[0]])
    }

    #[test]
    fn exp_and_ln_agree_with_the_standard_library() {
        for x in (-70_000..=70_000).map(|step| f64::from(step) / 100.0).flat_map(|x| [x, x / 997.0]) {
            assert!((exp_and_ln(Level::new(), x)[0] / x.exp() - 1.0).abs() < 1e-15, "exp {x}");
            let expected = x.exp().ln();
            assert!((exp_and_ln(Level::new(), x.exp())[1] - expected).abs() <= 1e-15 * expected.abs(), "ln of exp {x}");
        }
    }

    #[test]
    fn what_has_no_result_is_not_a_number() {
        assert!(exp_and_ln(Level::new(), f64::NAN)[0].is_nan());
        assert!([0.0, -1.0, f64::INFINITY, f64::NAN].iter().all(|x| exp_and_ln(Level::new(), *x)[1].is_nan()));
        assert!(exp_and_ln(Level::new(), f64::NEG_INFINITY)[0] < 1e-300 && exp_and_ln(Level::new(), 1e9)[0] > 1e300);
    }
}

//! Heat transfer in a counterflow exchanger.

use super::{Impossible, positive, require};

/// The logarithmic mean of the temperature differences at the two ends: (a − b) / ln(a/b).
///
/// Equal ends give the limit, which is their value. Crossed ends, with a difference of zero or less, have no mean.
///
/// ```
/// use foulwatch::physics::exchange::lmtd_k;
/// assert_eq!(lmtd_k(80.0 - 70.0, 50.0 - 40.0), Ok(10.0));
/// assert!(lmtd_k(30.0, 39.5 - 40.0).is_err());
/// ```
#[inline]
pub fn lmtd_k(hot_end_k: f64, cold_end_k: f64) -> Result<f64, Impossible> {
    require(positive(hot_end_k) && positive(cold_end_k), "the temperatures cross")?;
    let (small, large) = (hot_end_k.min(cold_end_k), hot_end_k.max(cold_end_k));
    let excess = (large - small) / small;
    Ok(if excess == 0.0 { small } else { (large - small) / excess.ln_1p() })
}

/// 1/[`lmtd_k`], in 1/K. For ends a and b with z = (a − b)/(a + b) it is 2/(a + b) · artanh(z)/z. Where |z| < 0.17, as
/// for absolute temperatures, the series of that is quicker than a logarithm.
#[inline]
pub(super) fn per_lmtd_k(hot_end_k: f64, cold_end_k: f64) -> Result<f64, Impossible> {
    let per_sum = (hot_end_k + cold_end_k).recip();
    let z = (hot_end_k - cold_end_k) * per_sum;
    if !(z.abs() < 0.17 && per_sum.is_normal() && per_sum > 0.0) {
        return lmtd_k(hot_end_k, cold_end_k).map(f64::recip);
    }
    let (z2, pair) = (z * z, |odd: f64| odd.recip() + z * z * (odd + 2.0).recip());
    let (z4, z8) = (z2 * z2, z2 * z2 * (z2 * z2));
    let series = pair(3.0) + z4 * pair(7.0) + z8 * (pair(11.0) + z4 * pair(15.0) + z8 * (1.0 / 19.0));
    Ok(2.0 * per_sum * (1.0 + z2 * series))
}

/// The difference at one end that gives `mean_k` together with the other end's: the inverse of [`lmtd_k`].
pub(crate) fn other_end_k(mean_k: f64, end_k: f64) -> Result<f64, Impossible> {
    require(positive(mean_k) && positive(end_k), "the temperatures cross")?;
    // With x = ln(other/end), solve ln((eˣ − 1)/x) = ln(mean/end). The left side is convex and rises,
    // so Newton's method converges from any start.
    let target = (mean_k / end_k).ln();
    let mut x = 2.0 * target;
    for _ in 0..50 {
        if x.abs() < 1e-6 {
            break;
        }
        let step = ((x.exp_m1() / x).ln() - target) / (-1.0 / (-x).exp_m1() - 1.0 / x);
        x -= step;
        if step.abs() < 1e-10 {
            break;
        }
    }
    Ok(end_k * x.exp())
}

/// The temperature change of one stream over the difference of the inlets, in counterflow.
///
/// `ntu` is UA over that stream's capacity rate, and `ratio` is its capacity rate over the other's, which may
/// exceed 1. P = (1 − e) / (1 − ratio·e) with e = exp(−ntu·(1 − ratio)); equal rates give ntu / (1 + ntu).
///
/// ```
/// let effectiveness = foulwatch::physics::exchange::counterflow_effectiveness(2.0, 0.3)?;
/// assert!((effectiveness - 0.8136).abs() < 1e-4);
/// # Ok::<(), foulwatch::physics::Impossible>(())
/// ```
pub fn counterflow_effectiveness(ntu: f64, ratio: f64) -> Result<f64, Impossible> {
    let allowed = |value: f64| value == 0.0 || positive(value);
    require(allowed(ntu) && allowed(ratio), "NTU and the ratio of capacity rates cannot be negative")?;
    let exponent = ntu * (1.0 - ratio);
    // P/(1 − P), which has no cancellation near equal rates.
    let odds = if exponent == 0.0 { ntu } else { exponent.exp_m1() / (1.0 - ratio) };
    Ok(1.0 / (1.0 + 1.0 / odds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lmtd_agrees_with_ht() {
        // ht 1.2.0: LMTD(100, 60, 30, 40.2) and LMTD(120, 55, 50, 70).
        assert!((lmtd_k(59.8, 30.0).unwrap() - 43.200409294131525).abs() < 1e-11);
        assert!((lmtd_k(50.0, 5.0).unwrap() - 19.543251685646336).abs() < 1e-11);
    }

    #[test]
    fn lmtd_is_smooth_at_equal_ends() {
        assert_eq!(lmtd_k(10.0, 10.0), Ok(10.0));
        assert!((lmtd_k(10.0 + 1e-9, 10.0).unwrap() - (10.0 + 0.5e-9)).abs() < 1e-13);
    }

    #[test]
    fn the_series_is_the_logarithm_on_both_sides_of_its_bound() {
        for excess in (1..600).map(|step| f64::from(step) / 1024.0) {
            let (expected, other_k) = (256.0 * excess / excess.ln_1p(), 256.0 * (1.0 + excess));
            assert!((lmtd_k(256.0, other_k).unwrap() / expected - 1.0).abs() < 1e-15, "{excess}");
            assert!((per_lmtd_k(256.0, other_k).unwrap() * expected - 1.0).abs() < 1e-15, "{excess}");
        }
        assert!(per_lmtd_k(-300.0, -280.0).is_err() && per_lmtd_k(f64::INFINITY, 280.0).is_err());
    }

    #[test]
    fn crossed_ends_have_no_lmtd() {
        for (hot, cold) in [(30.0, -0.5), (-3.0, -0.5), (30.0, 0.0), (f64::NAN, 1.0)] {
            assert!(lmtd_k(hot, cold).is_err());
        }
    }

    #[test]
    fn the_other_end_inverts_the_lmtd() {
        for other in [1e-6, 0.1, 5.0, 40.0, 40.0001, 150.0] {
            let found = other_end_k(lmtd_k(40.0, other).unwrap(), 40.0).unwrap();
            assert!((found / other - 1.0).abs() < 1e-7, "{found} for {other}");
        }
    }

    #[test]
    fn effectiveness_agrees_with_ht() {
        // ht 1.2.0: effectiveness_from_NTU, and temperature_effectiveness_basic for the ratio above 1.
        let cases = [
            (2.0, 0.3, 0.8135918176980124),
            (5.0, 0.7, 0.9206703686051108),
            (0.5, 1.0, 1.0 / 3.0),
            (3.0, 0.05, 0.944888500806742),
            (1.2, 2.5, 0.3575194732924918),
        ];
        for (ntu, ratio, expected) in cases {
            assert!((counterflow_effectiveness(ntu, ratio).unwrap() - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn effectiveness_has_its_limits() {
        assert_eq!(counterflow_effectiveness(0.0, 0.5), Ok(0.0));
        assert_eq!(counterflow_effectiveness(1e6, 0.5), Ok(1.0));
        assert!(counterflow_effectiveness(-1.0, 0.5).is_err());
    }
}

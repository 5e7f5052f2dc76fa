//! How far points lie from the model: each by itself, and whole days together.
//!
//! What a day misses, the next days miss too. So two slow disturbances, one the same at every load and one that grows
//! with it, are filtered out of the residuals and their derivatives alike. That makes the fit a generalised least squares.

use fearless_simd::{f64x4, prelude::*};
use serde::{Deserialize, Serialize};

use super::{super::statistics::robust_size, data::Data, sensors::sum};

/// How much of a slow disturbance is left on the next operating day.
const MEMORY: f64 = 0.8;
/// Within a day the residuals follow the same pattern day after day, so they tell less than their number suggests.
const POINT_INFLATION: f64 = 1.4;
/// No fit is trusted to be closer than this, whatever its residuals say.
const LEAST: ResidualNoise = ResidualNoise { point_k: 0.03, day_k: 0.015 };
/// Nor closer than this share of the resistance.
const LEAST_SHARE: f64 = 0.003;
/// A point further out than so many standard deviations loses weight.
const OUTLIER: f64 = 3.0;
pub const NO_WEIGHT: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ResidualNoise {
    pub point_k: f64,
    pub day_k: f64,
}

impl Default for ResidualNoise {
    fn default() -> Self {
        Self { point_k: 0.3, day_k: 0.3 }
    }
}

/// What the model misses at one point, and how much the level would move it there.
#[derive(Debug, Clone, Copy)]
pub struct Residual {
    pub miss_k: f64,
    pub by_level: f64,
}

impl ResidualNoise {
    pub fn total_k(&self) -> f64 {
        self.point_k.hypot(self.day_k)
    }

    /// For the reference and for the window, each of which borrows from the other while it is short.
    pub fn estimate(data: &Data, residuals: &[Residual]) -> [Self; 2] {
        let groups = [0..data.window_start, data.window()];
        let own = groups.clone().map(|days| Self::of(data, residuals, days));
        [0, 1].map(|group| {
            let share = groups[group].len() as f64 / (groups[group].len() + groups[1 - group].len().min(10)) as f64;
            let mix = |of: fn(&Self) -> f64| {
                (share * of(&own[group]).powi(2) + (1.0 - share) * of(&own[1 - group]).powi(2)).sqrt()
            };
            Self { point_k: mix(|noise| noise.point_k), day_k: mix(|noise| noise.day_k) }
        })
    }

    fn of(data: &Data, residuals: &[Residual], days: std::ops::Range<usize>) -> Self {
        let (mut means, mut within, mut by_level) =
            (Vec::with_capacity(days.len()), Vec::with_capacity(4 * days.len()), 0.0);
        for day in data.days[days].iter().filter(|day| !day.mixed) {
            let (own, residuals) = (&data.observations[day.observations.clone()], &residuals[day.observations.clone()]);
            let pairs = || residuals.iter().zip(own.iter().map(|one| one.spread));
            let [precision, misses_k, by_levels] = pairs().fold([0.0; 3], |sums, (residual, spread)| {
                sum(sums, [1.0, residual.miss_k, residual.by_level].map(|value| value * spread.recip()))
            });
            let spread_of_mean = precision.recip();
            let mean = misses_k * spread_of_mean;
            if own.len() > 1 {
                within.extend(pairs().map(|(one, spread)| (one.miss_k - mean) / (spread - spread_of_mean).sqrt()));
            }
            by_level += by_levels * spread_of_mean;
            means.push(mean);
        }
        // A trend through few days hides their scatter, which the changes from day to day still show.
        let changes = robust_size(means.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(0.0);
        let day_k = robust_size(means.iter().copied()).unwrap_or(0.0).max(changes);
        let point_k = robust_size(within.into_iter()).unwrap_or(day_k);
        let least_k = LEAST_SHARE * by_level / means.len().max(1) as f64;
        Self { point_k: point_k.hypot(LEAST.point_k).hypot(least_k), day_k: day_k.hypot(LEAST.day_k).hypot(least_k) }
    }

    #[inline(always)]
    pub fn weight(&self, miss_k: f64, spread: f64, loading: f64) -> f64 {
        let variance = self.point_k.powi(2) * spread + self.day_k.powi(2) * (0.5 + 0.5 * loading * loading);
        let (usual, found) = (OUTLIER * OUTLIER * variance, miss_k * miss_k);
        if found > usual { (usual / found).powi(2).max(NO_WEIGHT) } else { 1.0 }
    }
}

/// A Kalman filter for the two disturbances, run on `N` series at once, which is a multiple of four.
pub struct Whitener<const N: usize> {
    point_variance: f64,
    day_variance: f64,
    /// The variance of the first disturbance, the covariance, and the variance of the second.
    covariance: [f64; 3],
    states: [[f64; N]; 2],
    /// What is left of the states, when the next point comes.
    fading: f64,
}

impl<const N: usize> Whitener<N> {
    pub fn new(noise: ResidualNoise) -> Self {
        let day_variance = noise.day_k.powi(2) / 2.0;
        Self {
            point_variance: (POINT_INFLATION * noise.point_k).powi(2),
            day_variance,
            covariance: [day_variance, 0.0, day_variance],
            states: [[0.0; N]; 2],
            fading: 1.0,
        }
    }

    #[inline(always)]
    pub fn next_day(&mut self) {
        let fresh = (1.0 - MEMORY * MEMORY) * self.day_variance;
        let [a, b, c] = self.covariance.map(|entry| MEMORY * MEMORY * entry);
        self.covariance = [a + fresh, b, c + fresh];
        self.fading *= MEMORY;
    }

    /// Leaves in `row` what earlier points do not predict, in standard deviations.
    #[inline(always)]
    pub fn whiten<S: Simd>(&mut self, simd: S, row: &mut [f64; N], spread: f64, loading: f64) {
        let [a, b, c] = self.covariance;
        let links = [a + b * loading, b + c * loading];
        let inverse = (links[0] + links[1] * loading + self.point_variance * spread).recip();
        let (gains, scale) = (links.map(|link| link * inverse), inverse.sqrt());
        let ([firsts, seconds], fading) = (&mut self.states, std::mem::replace(&mut self.fading, 1.0));
        for at in (0..N / 4).map(|block| 4 * block..4 * block + 4) {
            let first = f64x4::from_slice(simd, &firsts[at.clone()]) * fading;
            let second = f64x4::from_slice(simd, &seconds[at.clone()]) * fading;
            let surprise = f64x4::from_slice(simd, &row[at.clone()]) - first - loading * second;
            (first + gains[0] * surprise).store_slice(&mut firsts[at.clone()]);
            (second + gains[1] * surprise).store_slice(&mut seconds[at.clone()]);
            (surprise * scale).store_slice(&mut row[at]);
        }
        self.covariance = [a - gains[0] * links[0], b - gains[0] * links[1], c - gains[1] * links[1]];
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use nalgebra::{SMatrix, SVector};

    use super::*;

    /// The sum of the whitened squares must be yᵀΣ⁻¹y, with Σ written out in full.
    #[test]
    fn whitening_equals_the_inverse_of_the_covariance() {
        let noise = ResidualNoise { point_k: 0.2, day_k: 0.5 };
        let (days, loadings, values) = ([0, 0, 1, 2, 2], [0.5, 1.5, 1.0, 0.7, 2.0], [0.3, -0.1, 0.8, 0.4, 1.1]);
        let covariance = SMatrix::<f64, 5, 5>::from_fn(|i, j| {
            let slow = 0.125 * (1.0 + loadings[i] * loadings[j]) * MEMORY.powi(i32::abs(days[i] - days[j]));
            slow + if i == j { (POINT_INFLATION * 0.2).powi(2) } else { 0.0 }
        });
        let expected = SVector::from(values).dot(&(covariance.try_inverse().unwrap() * SVector::from(values)));
        let (mut whitener, mut found) = (Whitener::<4>::new(noise), 0.0);
        for index in 0..5 {
            if index > 0 && days[index] > days[index - 1] {
                whitener.next_day();
            }
            let mut row = [values[index]; 4];
            dispatch!(Level::new(), simd => whitener.whiten(simd, &mut row, 1.0, loadings[index]));
            found += row[0] * row[0];
        }
        assert!((found - expected).abs() < 1e-12, "{found} against {expected}");
    }
}

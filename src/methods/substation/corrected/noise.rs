//! The noise of the residuals: an independent error of each point, and errors that last for days.
//!
//! The lasting errors are two first-order autoregressive disturbances, one equal at every load and one proportional to
//! the primary flow. A Kalman filter removes them from the residuals and their derivatives alike, which makes the fit a
//! generalised least squares.

use fearless_simd::{f64x4, prelude::*};

use super::{
    corrections::add_each,
    observations::{FitData, REFERENCE, WINDOW, flow_variance_factor},
};
use crate::methods::common::statistics::{median, robust_deviation};

/// The correlation of a lasting disturbance from one operating day to the next.
pub const DAILY_AUTOCORRELATION: f64 = 0.8;
/// The factor on `point_k` in the fit. Within a day the residuals follow the same pattern day after day, so they tell
/// less than their number suggests.
pub const POINT_NOISE_INFLATION: f64 = 1.4;
/// `point_k` and `day_k` before any residual is known.
const INITIAL_NOISE_K: f64 = 0.3;
/// Floors that are added in quadrature to `point_k` and to `day_k`, however small the residuals are.
const MIN_POINT_NOISE_K: f64 = 0.045;
const MIN_DAY_NOISE_K: f64 = 0.03;
/// The same floors for a return that may have hot water in it. Its points are of few readings, and a fit that trusted them
/// would choose a smaller exchanger, which passes on less of T4's noise.
const MIN_MIXED_POINT_NOISE_K: f64 = 0.3;
const MIN_MIXED_DAY_NOISE_K: f64 = 0.1;
/// Where a day has one point, at least this share of the days' spread is taken to last.
const MIN_LASTING_SHARE: f64 = 0.5;
/// A further floor on both: the change of the return that this change of the fouling level makes.
const MIN_LEVEL_NOISE: f64 = 0.003;
/// A period's noise is pooled with the other period's, which counts as at most this many days.
const MAX_POOLED_DAYS: usize = 10;
/// The other period's noise counts as at most this many times the period's own, since it may hold a step.
const MAX_POOLED_RATIO: f64 = 3.0;
/// A point whose residual exceeds this many standard deviations loses weight.
const OUTLIER_SDS: f64 = 3.0;
/// The weight of a point that is set aside. It is not zero, because it divides a variance.
pub const MIN_WEIGHT: f64 = 1e-9;

/// The standard deviations of the residuals of T2 in one period, at the reference flow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ResidualNoise {
    /// Of a point of 3 hours about its day's mean.
    pub point_k: f64,
    /// Of the daily means.
    pub day_k: f64,
}

impl Default for ResidualNoise {
    fn default() -> Self {
        Self { point_k: INITIAL_NOISE_K, day_k: INITIAL_NOISE_K }
    }
}

/// The model's error at one point.
#[derive(Debug, Clone, Copy)]
pub struct Residual {
    /// The measured less the predicted T2.
    pub value_k: f64,
    /// The derivative of the predicted T2 by the fouling level.
    pub sensitivity_k: f64,
}

impl ResidualNoise {
    pub fn total_k(&self) -> f64 {
        self.point_k.hypot(self.day_k)
    }

    /// The noise of the reference days and of the window. A short period leans on the other's variance.
    pub fn estimate(data: &FitData, residuals: &[Residual]) -> [Self; 2] {
        let periods = [0..data.window_start, data.window()];
        let unpooled = periods.clone().map(|days| Self::of_days(data, residuals, days));
        [(REFERENCE, WINDOW), (WINDOW, REFERENCE)].map(|(own, other)| {
            let own_days = periods[own].len();
            let share = own_days as f64 / (own_days + periods[other].len().min(MAX_POOLED_DAYS)) as f64;
            let pooled = |part: fn(&Self) -> f64| {
                let (own_k, other_k) = (part(&unpooled[own]), part(&unpooled[other]));
                let other_k = if own_days > MAX_POOLED_DAYS { other_k.min(MAX_POOLED_RATIO * own_k) } else { other_k };
                (share * own_k.powi(2) + (1.0 - share) * other_k.powi(2)).sqrt()
            };
            Self { point_k: pooled(|noise| noise.point_k), day_k: pooled(|noise| noise.day_k) }
        })
    }

    fn of_days(data: &FitData, residuals: &[Residual], days: std::ops::Range<usize>) -> Self {
        let (mut daily_means_k, mut within_days_k) =
            (Vec::with_capacity(days.len()), Vec::with_capacity(4 * days.len()));
        let mut summed_sensitivity_k = 0.0;
        for day in data.days[days].iter().filter(|day| !day.straddles_step) {
            let (observations, residuals) =
                (&data.observations[day.observations.clone()], &residuals[day.observations.clone()]);
            let pairs = || residuals.iter().zip(observations.iter().map(|observation| observation.relative_variance));
            let [precision, residual_sum_k, sensitivity_sum_k] =
                pairs().fold([0.0; 3], |sums, (residual, variance)| {
                    add_each(
                        sums,
                        [1.0, residual.value_k, residual.sensitivity_k].map(|value| value * variance.recip()),
                    )
                });
            let variance_of_mean = precision.recip();
            let mean_k = residual_sum_k * variance_of_mean;
            if observations.len() > 1 {
                within_days_k
                    .extend(pairs().map(|(residual, variance)| {
                        (residual.value_k - mean_k) / (variance - variance_of_mean).sqrt()
                    }));
            }
            summed_sensitivity_k += sensitivity_sum_k * variance_of_mean;
            daily_means_k.push(mean_k);
        }
        // A trend through few days hides their scatter, which the changes from day to day still show.
        let changes_k = robust_deviation(daily_means_k.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(0.0);
        // A bias is no noise. Taken for noise, it would let the priors pull the fit further from the data each day.
        let bias_k = median(&mut daily_means_k.clone()).unwrap_or(0.0);
        let spread_k = robust_deviation(daily_means_k.iter().map(|mean_k| mean_k - bias_k)).unwrap_or(0.0);
        let (point_k, day_k) = if data.is_mixed && within_days_k.len() < daily_means_k.len() {
            // With one point a day, its own error is what changes from one day to the next, and the rest lasts.
            let own_k = changes_k / std::f64::consts::SQRT_2;
            (own_k, (spread_k.powi(2) - own_k.powi(2)).max((MIN_LASTING_SHARE * spread_k.max(own_k)).powi(2)).sqrt())
        } else {
            let day_k = spread_k.max(changes_k);
            (robust_deviation(within_days_k.into_iter()).unwrap_or(day_k), day_k)
        };
        let floor_k = MIN_LEVEL_NOISE * summed_sensitivity_k / daily_means_k.len().max(1) as f64;
        let [min_point_k, min_day_k] = if data.is_mixed {
            [MIN_MIXED_POINT_NOISE_K, MIN_MIXED_DAY_NOISE_K]
        } else {
            [MIN_POINT_NOISE_K, MIN_DAY_NOISE_K]
        };
        Self { point_k: point_k.hypot(min_point_k).hypot(floor_k), day_k: day_k.hypot(min_day_k).hypot(floor_k) }
    }

    /// 1 within [`OUTLIER_SDS`] standard deviations. Beyond that limit the weight is (limit / residual)⁴.
    #[inline(always)]
    pub fn robust_weight(&self, residual_k: f64, relative_variance: f64, relative_flow: f64) -> f64 {
        let variance =
            self.point_k.powi(2) * relative_variance + self.day_k.powi(2) * flow_variance_factor(relative_flow);
        let (squared_limit, squared_residual) = (OUTLIER_SDS * OUTLIER_SDS * variance, residual_k * residual_k);
        if squared_residual > squared_limit { (squared_limit / squared_residual).powi(2).max(MIN_WEIGHT) } else { 1.0 }
    }
}

/// A Kalman filter for the two lasting disturbances, run on `N` series at once. `N` is a multiple of four.
pub struct ResidualWhitener<const N: usize> {
    point_variance: f64,
    /// The stationary variance of each disturbance.
    day_variance: f64,
    /// The states' uncertainty: the variance of the offset, the covariance, and the variance of the flow's term.
    covariance: [f64; 3],
    /// For each series: the disturbance that is equal at every load, and the one per unit of relative flow.
    states: [[f64; N]; 2],
    /// The factor by which `states` have decayed since the last point. It is applied with the next point.
    pending_decay: f64,
}

impl<const N: usize> ResidualWhitener<N> {
    pub fn new(noise: ResidualNoise) -> Self {
        let day_variance = noise.day_k.powi(2) / 2.0;
        Self {
            point_variance: (POINT_NOISE_INFLATION * noise.point_k).powi(2),
            day_variance,
            covariance: [day_variance, 0.0, day_variance],
            states: [[0.0; N]; 2],
            pending_decay: 1.0,
        }
    }

    #[inline(always)]
    pub fn next_day(&mut self) {
        let process_variance = (1.0 - DAILY_AUTOCORRELATION * DAILY_AUTOCORRELATION) * self.day_variance;
        let [a, b, c] = self.covariance.map(|entry| DAILY_AUTOCORRELATION * DAILY_AUTOCORRELATION * entry);
        self.covariance = [a + process_variance, b, c + process_variance];
        self.pending_decay *= DAILY_AUTOCORRELATION;
    }

    /// Replaces `row` by its innovation, the part that earlier points do not predict, in standard deviations.
    #[inline(always)]
    pub fn whiten<S: Simd>(&mut self, simd: S, row: &mut [f64; N], relative_variance: f64, relative_flow: f64) {
        let [a, b, c] = self.covariance;
        let cross_covariances = [a + b * relative_flow, b + c * relative_flow];
        let inverse =
            (cross_covariances[0] + cross_covariances[1] * relative_flow + self.point_variance * relative_variance)
                .recip();
        let (gains, scale) = (cross_covariances.map(|link| link * inverse), inverse.sqrt());
        let ([offsets, flow_terms], pending_decay) =
            (&mut self.states, std::mem::replace(&mut self.pending_decay, 1.0));
        for at in (0..N / 4).map(|block| 4 * block..4 * block + 4) {
            let offset = f64x4::from_slice(simd, &offsets[at.clone()]) * pending_decay;
            let flow_term = f64x4::from_slice(simd, &flow_terms[at.clone()]) * pending_decay;
            let innovation = f64x4::from_slice(simd, &row[at.clone()]) - offset - relative_flow * flow_term;
            (offset + gains[0] * innovation).store_slice(&mut offsets[at.clone()]);
            (flow_term + gains[1] * innovation).store_slice(&mut flow_terms[at.clone()]);
            (innovation * scale).store_slice(&mut row[at]);
        }
        self.covariance = [
            a - gains[0] * cross_covariances[0],
            b - gains[0] * cross_covariances[1],
            c - gains[1] * cross_covariances[1],
        ];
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
        let (days, relative_flows, values) = ([0, 0, 1, 2, 2], [0.5, 1.5, 1.0, 0.7, 2.0], [0.3, -0.1, 0.8, 0.4, 1.1]);
        let covariance = SMatrix::<f64, 5, 5>::from_fn(|i, j| {
            let slow = 0.125
                * (1.0 + relative_flows[i] * relative_flows[j])
                * DAILY_AUTOCORRELATION.powi(i32::abs(days[i] - days[j]));
            slow + if i == j { (POINT_NOISE_INFLATION * 0.2).powi(2) } else { 0.0 }
        });
        let expected = SVector::from(values).dot(&(covariance.try_inverse().unwrap() * SVector::from(values)));
        let (mut whitener, mut found) = (ResidualWhitener::<4>::new(noise), 0.0);
        for index in 0..5 {
            if index > 0 && days[index] > days[index - 1] {
                whitener.next_day();
            }
            let mut row = [values[index]; 4];
            dispatch!(Level::new(), simd => whitener.whiten(simd, &mut row, 1.0, relative_flows[index]));
            found += row[0] * row[0];
        }
        assert!((found - expected).abs() < 1e-12, "{found} against {expected}");
    }
}

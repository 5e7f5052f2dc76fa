//! A linear regression of the primary return on the supply and ln load, for a substation whose readings fit no single
//! exchanger.

use nalgebra::{Matrix2, Vector2};

use crate::model::Day;

/// Ridge terms for the supply in K and for ln load. The slope of an input that varies by less shrinks towards 0.
const RIDGE_SPREADS: [f64; 2] = [1.0, 0.03];
/// The floor under the variance of the return about the regression: (0.3 K)².
const MIN_RESIDUAL_VARIANCE_K2: f64 = 0.09;

/// The means and covariances of the supply in °C, ln of the load in kW and the return in °C, in that order, over the
/// baseline's days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReturnRegression {
    pub first_day: Option<Day>,
    pub days: u16,
    pub means: [f32; 3],
    pub covariances: [[f32; 3]; 3],
}

/// The regression's prediction for one day.
pub struct PredictedReturn {
    pub return_c: f64,
    /// The standard error: the baseline's scatter, enlarged by the day's distance from the baseline's mean supply and
    /// load.
    pub error_k: f64,
}

impl ReturnRegression {
    pub fn add(&mut self, day: Day, supply_c: f64, power_kw: f64, return_c: f64) {
        self.first_day.get_or_insert(day);
        self.days += 1;
        let (values, days) = ([supply_c, power_kw.ln(), return_c], f32::from(self.days));
        let deviations: [f32; 3] = std::array::from_fn(|index| values[index] as f32 - self.means[index]);
        for (a, row) in self.covariances.iter_mut().enumerate() {
            self.means[a] += deviations[a] / days;
            row.iter_mut().zip(deviations).for_each(|(covariance, other)| {
                *covariance = (days - 1.0) / days * (*covariance + deviations[a] * other / days)
            });
        }
    }

    pub fn predict(&self, supply_c: f64, power_kw: f64) -> Option<PredictedReturn> {
        let (means, covariance) = (self.means.map(f64::from), |a: usize, b: usize| f64::from(self.covariances[a][b]));
        let inverse =
            Matrix2::from_fn(|a, b| covariance(a, b) + f64::from(a == b) * RIDGE_SPREADS[a].powi(2)).try_inverse()?;
        let (covariances_with_return, deviations) =
            (Vector2::from_fn(|a, _| covariance(a, 2)), Vector2::new(supply_c - means[0], power_kw.ln() - means[1]));
        let slopes = inverse * covariances_with_return;
        let scatter_k = (covariance(2, 2) - slopes.dot(&covariances_with_return)).max(MIN_RESIDUAL_VARIANCE_K2).sqrt();
        Some(PredictedReturn {
            return_c: means[2] + slopes.dot(&deviations),
            error_k: scatter_k * (1.0 + deviations.dot(&(inverse * deviations)) / 2.0).sqrt(),
        })
    }
}

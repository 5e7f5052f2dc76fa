//! The return against the supply and the load, for a substation in which no single exchanger can be seen.

use nalgebra::{Matrix2, Vector2};

use crate::model::Day;

/// Where the supply or the load's logarithm varies by less than this, its slope leans towards nothing.
const LEAST_SPREAD: [f64; 2] = [1.0, 0.03];

/// The supply, the load's logarithm and the return, over the baseline's days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReturnRegression {
    pub first_day: Option<Day>,
    pub days: u16,
    pub means: [f32; 3],
    pub covariances: [[f32; 3]; 3],
}

pub struct PredictedReturn {
    pub return_c: f64,
    /// How far a day may miss it: the baseline's scatter, and more the further this day lies from those.
    pub error_k: f64,
}

impl ReturnRegression {
    pub fn add(&mut self, day: Day, supply_c: f64, power_kw: f64, return_c: f64) {
        self.first_day.get_or_insert(day);
        self.days += 1;
        let (values, days) = ([supply_c, power_kw.ln(), return_c], f32::from(self.days));
        let away: [f32; 3] = std::array::from_fn(|index| values[index] as f32 - self.means[index]);
        for (a, row) in self.covariances.iter_mut().enumerate() {
            self.means[a] += away[a] / days;
            row.iter_mut()
                .zip(away)
                .for_each(|(product, other)| *product = (days - 1.0) / days * (*product + away[a] * other / days));
        }
    }

    pub fn predict(&self, supply_c: f64, power_kw: f64) -> Option<PredictedReturn> {
        let (means, covariance) = (self.means.map(f64::from), |a: usize, b: usize| f64::from(self.covariances[a][b]));
        let inverse =
            Matrix2::from_fn(|a, b| covariance(a, b) + f64::from(a == b) * LEAST_SPREAD[a].powi(2)).try_inverse()?;
        let (along, away) =
            (Vector2::from_fn(|a, _| covariance(a, 2)), Vector2::new(supply_c - means[0], power_kw.ln() - means[1]));
        let slopes = inverse * along;
        let scatter_k = (covariance(2, 2) - slopes.dot(&along)).max(0.09).sqrt();
        Some(PredictedReturn {
            return_c: means[2] + slopes.dot(&away),
            error_k: scatter_k * (1.0 + away.dot(&(inverse * away)) / 2.0).sqrt(),
        })
    }
}

//! The law by which the fouling resistance has grown, over operating days.

use serde::{Deserialize, Serialize};

use super::Pace;

/// Kern and Seaton's time constants that are tried, in operating days. The first stands for a sudden fouling.
const TIME_CONSTANTS: [f64; 14] = [2.0, 7.0, 12.0, 17.0, 22.0, 28.0, 35.0, 45.0, 57.0, 72.0, 90.0, 120.0, 170.0, 250.0];
/// The law with a limit must have at most this share of the straight line's squared error.
const LIMIT_NEEDS: f64 = 0.5;
/// A smaller error than this of one sample tells nothing about the law.
const SAMPLE_ERROR: f64 = 0.008;
const ONSETS: usize = 40;

/// Nothing until `onset`. Then r = scale·t, or with a time constant, r = scale·(1 − exp(−t/τ)).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Law {
    pub onset: f64,
    pub scale: f64,
    pub time_constant: Option<f64>,
}

impl Law {
    pub fn at(&self, time: f64) -> f64 {
        let age = (time - self.onset).max(0.0);
        self.scale * self.time_constant.map_or(age, |constant| -(-age / constant).exp_m1())
    }

    /// It came at once, as debris does, and nothing says that it will come again.
    pub fn is_sudden(&self, pace: Pace) -> bool {
        pace == Pace::Months && self.time_constant == Some(TIME_CONSTANTS[0])
    }

    /// From pairs of an operating day and r, in time order.
    pub fn fit(samples: &[(f64, f64)], pace: Pace) -> Option<Self> {
        let last = samples.last()?.0;
        let best = |time_constants: &[Option<f64>]| {
            let onsets = (0..ONSETS).map(|index| last * index as f64 / ONSETS as f64);
            let shapes = onsets.flat_map(|onset| time_constants.iter().map(move |constant| (onset, *constant)));
            let fits = shapes.map(|(onset, time_constant)| Self { onset, scale: 1.0, time_constant }.scaled(samples));
            fits.filter(|(law, _)| law.scale > 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let time_constants: Vec<_> = match pace {
            Pace::Months => TIME_CONSTANTS.map(Some).into(),
            Pace::Days => (0..66).map(|step| Some((50.0 * 1.1_f64.powi(step)).round() / 100.0)).collect(),
        };
        let ((linear, linear_error), (limited, limited_error)) = (best(&[None])?, best(&time_constants)?);
        let floor = samples.len() as f64 * SAMPLE_ERROR.powi(2) / 4.0;
        Some(if limited_error + floor < LIMIT_NEEDS * (linear_error + floor) { limited } else { linear })
    }

    /// With the scale that fits best, and its squared error.
    fn scaled(self, samples: &[(f64, f64)]) -> (Self, f64) {
        let [xx, xy, yy] = samples.iter().fold([0.0; 3], |[xx, xy, yy], (time, r)| {
            let shape = self.at(*time);
            [xx + shape * shape, xy + shape * r, yy + r * r]
        });
        (Self { scale: xy / xx, ..self }, yy - xy * xy / xx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(law: impl Fn(f64) -> f64) -> Law {
        Law::fit(&Vec::from_iter((2..=40).map(|step| f64::from(step) * 5.0).map(|day| (day, law(day)))), Pace::Months)
            .unwrap()
    }

    #[test]
    fn each_law_is_recognised() {
        let linear = fitted(|day| 0.002 * (day - 60.0).max(0.0));
        assert!(linear.time_constant.is_none() && (linear.scale - 0.002).abs() < 1e-9, "{linear:?}");
        let limited = fitted(|day| 0.4 * (1.0 - (-(day - 60.0).max(0.0) / 45.0).exp()));
        assert!(limited.time_constant == Some(45.0) && (limited.scale - 0.4).abs() < 1e-9, "{limited:?}");
        let sudden = fitted(|day| if day > 102.0 { 0.3 } else { 0.0 });
        assert!(sudden.time_constant == Some(2.0) && (sudden.scale - 0.3).abs() < 0.01, "{sudden:?}");
    }
}

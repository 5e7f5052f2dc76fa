//! A robust linear regression with a normal prior on each coefficient, which knows how far it can be trusted beyond the
//! days that it has seen.

use nalgebra::{SMatrix, SVector};

use crate::methods::common::statistics::robust_deviation;

/// The scatter before the first fit, and the least after it.
const INITIAL_SCATTER_K: f64 = 1.0;
const MIN_SCATTER_K: f64 = 0.15;
/// Days in a row have like errors, so each counts as having this many times the scatter.
const SCATTER_INFLATION: f64 = 2.0;
/// A day that is further than this many times the scatter from the fit loses weight.
const OUTLIER_SCATTERS: f64 = 2.5;
const REWEIGHTINGS: usize = 3;

/// A temperature as a linear function of `N` terms.
pub struct Regression<const N: usize> {
    coefficients: SVector<f64, N>,
    covariance: SMatrix<f64, N, N>,
    /// The robust standard deviation of the days about the fit.
    pub scatter_k: f64,
}

impl<const N: usize> Regression<N> {
    /// Fits `days`, each as its terms and its temperature. `priors` has each coefficient's mean and standard deviation.
    /// `None` without days, or for values that are not finite.
    pub fn fit(days: &[([f64; N], f64)], priors: [(f64, f64); N]) -> Option<Self> {
        let precisions = SVector::from(priors.map(|(_, sd)| sd.powi(-2)));
        let (mut weights, mut scatter_k, mut fit) = (vec![1.0; days.len()], INITIAL_SCATTER_K, None);
        for _ in 0..REWEIGHTINGS {
            let mut matrix = SMatrix::from_diagonal(&precisions);
            let mut side = precisions.component_mul(&SVector::from(priors.map(|(mean, _)| mean)));
            for ((terms, celsius), weight) in days.iter().zip(&weights) {
                let (terms, precision) = (SVector::from(*terms), weight / (SCATTER_INFLATION * scatter_k).powi(2));
                matrix += precision * terms * terms.transpose();
                side += precision * celsius * terms;
            }
            let covariance = matrix.cholesky()?.inverse();
            let coefficients = covariance * side;
            let residuals_k = || days.iter().map(|(terms, celsius)| celsius - coefficients.dot(&SVector::from(*terms)));
            scatter_k = robust_deviation(residuals_k())?.max(MIN_SCATTER_K);
            weights =
                residuals_k().map(|residual_k| (OUTLIER_SCATTERS * scatter_k / residual_k).powi(2).min(1.0)).collect();
            fit = Some(Self { coefficients, covariance, scatter_k });
        }
        fit.filter(|fit| fit.coefficients.iter().all(|coefficient| coefficient.is_finite()))
    }

    /// By how much `celsius` is above the fit at these `terms`, and the standard error of the fit there.
    pub fn excess_k(&self, (terms, celsius): ([f64; N], f64)) -> (f64, f64) {
        let terms = SVector::from(terms);
        (celsius - self.coefficients.dot(&terms), terms.dot(&(self.covariance * terms)).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Anscombe's third set: ten of its eleven points lie on y = 4.01 + 0.345 x.
    fn anscombe() -> Vec<([f64; 2], f64)> {
        let x = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let y = [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73];
        x.into_iter().zip(y).map(|(x, y)| ([1.0, x], y)).collect()
    }

    #[test]
    fn an_outlier_does_not_move_the_fit() {
        let fit = Regression::fit(&anscombe(), [(0.0, 100.0); 2]).unwrap();
        assert!(fit.excess_k(([1.0, 13.0], 4.01 + 0.345 * 13.0)).0.abs() < 0.1);
    }

    #[test]
    fn a_term_that_never_varied_keeps_its_prior() {
        let days = Vec::from_iter(anscombe().into_iter().map(|([one, x], y)| ([one, x, 0.0], y)));
        let fit = Regression::fit(&days, [(0.0, 100.0), (0.0, 100.0), (-0.5, 0.25)]).unwrap();
        let [(seen_k, seen_error_k), (unseen_k, unseen_error_k)] =
            [0.0, 4.0].map(|term| fit.excess_k(([1.0, 9.0, term], 0.0)));
        assert!((unseen_k - seen_k - 2.0).abs() < 1e-9 && (unseen_error_k - seen_error_k.hypot(1.0)).abs() < 1e-9);
    }
}

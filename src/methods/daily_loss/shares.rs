//! Fits each term's share of the clean resistance to the way in which measured resistances follow the terms.

use std::{array::from_fn, ops::RangeInclusive};

use nalgebra::{Matrix4, Vector4};

use super::resistance::{CleanResistance, DesignResistance, LOAD_TERM, OverallResistance, ResistanceTerms, TERM_COUNT};
use crate::methods::common::statistics::{median, robust_deviation};

/// For each term, the relative error of the model's resistance, which sets the weight of its prior share against the
/// data. The load's is larger, because the noise of the heat is in the resistance too.
const MODEL_ERRORS: ResistanceTerms = [0.005, 0.005, 0.005, 0.02];
/// The load's share is negative where a sensor's offset narrows the temperature difference.
const SHARE_RANGES: [RangeInclusive<f64>; TERM_COUNT] = [0.0..=1.0, 0.0..=1.0, 0.0..=1.0, -1.0..=1.5];
/// For each term, the relative standard deviation that noise alone gives it. Less says nothing about the shares.
const MIN_SPREADS: ResistanceTerms = [0.02, 0.02, 0.02, 0.06];
/// One day's own fit trusts the priors this many times less.
const ONE_DAY_PRIOR_FACTOR: f64 = 3.0;
/// An hour is left out of its day if its resistance is beyond this factor from the day's median.
const MAX_HOUR_FACTOR: f64 = 3.0;
/// An hour is also left out if it is further from the day's own fit than this many robust standard deviations, and than
/// [`MIN_OUTLIER_RATIO`].
const OUTLIER_SDS: f64 = 3.0;
const MIN_OUTLIER_RATIO: f64 = 0.02;

/// The covariances of the resistance and its terms, in that order.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct TermCovariances(pub [[f64; 1 + TERM_COUNT]; 1 + TERM_COUNT]);

/// A clean resistance with fitted shares.
#[derive(Debug, Clone, Copy)]
pub struct ShareFit {
    pub clean: CleanResistance,
    /// The covariance of the shares.
    pub covariance: Matrix4<f64>,
    /// The variance of the resistance that the terms leave unexplained, over R0².
    pub residual_variance: f64,
}

fn row(sample: &OverallResistance) -> [f64; 1 + TERM_COUNT] {
    from_fn(|index| index.checked_sub(1).map_or(sample.k_w, |term| sample.terms()[term]))
}

impl TermCovariances {
    pub fn of(samples: &[OverallResistance]) -> Self {
        let mean = row(&OverallResistance::mean(samples, |_| 1.0));
        Self::mean_products(samples.iter().map(|sample| from_fn(|index| row(sample)[index] - mean[index])))
    }

    /// The covariances from the changes between neighbouring samples, which a slow trend does not enter.
    pub fn of_changes(samples: &[OverallResistance]) -> Self {
        let change = |pair: &[OverallResistance]| {
            from_fn(|index| (row(&pair[1])[index] - row(&pair[0])[index]) / std::f64::consts::SQRT_2)
        };
        Self::mean_products(samples.windows(2).map(change))
    }

    fn mean_products(rows: impl Iterator<Item = [f64; 1 + TERM_COUNT]>) -> Self {
        let rows = Vec::from_iter(rows);
        Self(from_fn(|a| from_fn(|b| rows.iter().map(|row| row[a] * row[b] / rows.len() as f64).sum())))
    }

    pub fn weighted_sum(self, own_weight: f64, other: Self, other_weight: f64) -> Self {
        Self(from_fn(|a| from_fn(|b| own_weight * self.0[a][b] + other_weight * other.0[a][b])))
    }

    /// Whether a term whose share is not fixed varies by more than noise.
    pub fn is_informative(&self, reference: &ResistanceTerms, design: &DesignResistance) -> bool {
        (0..TERM_COUNT).any(|term| {
            design.share_deviations[term] > 0.0
                && self.0[term + 1][term + 1].sqrt() > MIN_SPREADS[term] * reference[term]
        })
    }

    /// Fits the shares of the resistance `k_w` at the `reference` terms, by least squares with the design's prior.
    pub fn fit(&self, k_w: f64, reference: ResistanceTerms, design: &DesignResistance) -> ShareFit {
        let terms = Matrix4::from_fn(|a, b| self.0[a + 1][b + 1] / reference[a] / reference[b]);
        let cross = Vector4::from_fn(|a, _| self.0[0][a + 1] / k_w / reference[a]);
        let (mut prior, mut deviations) = (Vector4::from(design.shares), design.share_deviations);
        let clamped = |term: usize, share: f64| share.clamp(*SHARE_RANGES[term].start(), *SHARE_RANGES[term].end());
        // A share that leaves its range is fixed at the bound, and the others are fitted again.
        let (shares, inverse) = loop {
            let prior_weights = Vector4::from_fn(|term, _| (MODEL_ERRORS[term] / deviations[term].max(1e-7)).powi(2));
            let inverse = (terms + Matrix4::from_diagonal(&prior_weights)).try_inverse().unwrap_or_default();
            let shares = prior + inverse * (cross - terms * prior);
            match (0..TERM_COUNT).find(|term| deviations[*term] > 0.0 && !SHARE_RANGES[*term].contains(&shares[*term]))
            {
                Some(term) => (prior[term], deviations[term]) = (clamped(term, shares[term]), 0.0),
                None => {
                    break (
                        Vector4::from_fn(|term, _| if deviations[term] > 0.0 { shares[term] } else { prior[term] }),
                        inverse,
                    );
                }
            }
        };
        let residual_variance = self.0[0][0] / (k_w * k_w) - 2.0 * shares.dot(&cross) + shares.dot(&(terms * shares));
        ShareFit {
            clean: CleanResistance { k_w, shares: shares.into(), reference },
            covariance: Matrix4::from_fn(|a, b| inverse[(a, b)] * MODEL_ERRORS[a] * MODEL_ERRORS[b]),
            residual_variance: residual_variance.max(0.0),
        }
    }
}

/// The hours of one day without its outliers, such as a start-up. They depend on that day alone, so that a day is the
/// same sample in the baseline as when it is judged.
pub struct DayHours {
    pub hours: Vec<OverallResistance>,
    /// The mean of `hours`, weighted by their precision.
    pub mean: OverallResistance,
    /// The variance that the day's own fit leaves, over the square of its resistance.
    pub residual_variance: f64,
}

impl DayHours {
    /// The correlation of 1/heat from one hour to the next, and at least 0. A load moves smoothly, and a sensor's noise
    /// does not.
    pub fn load_persistence(&self) -> f64 {
        let [all, of_changes] = [TermCovariances::of, TermCovariances::of_changes]
            .map(|covariances| covariances(&self.hours).0[1 + LOAD_TERM][1 + LOAD_TERM]);
        if all > 0.0 { (1.0 - of_changes / all).max(0.0) } else { 1.0 }
    }

    /// `None` without any hour.
    pub fn of(hours: &[OverallResistance], design: &DesignResistance) -> Option<Self> {
        let median_k_w = median(&mut Vec::from_iter(hours.iter().map(|hour| hour.k_w)))?;
        let mut hours = Vec::from_iter(
            hours.iter().copied().filter(|hour| (hour.k_w / median_k_w).ln().abs() <= MAX_HOUR_FACTOR.ln()),
        );
        let mut wide = DesignResistance {
            share_deviations: design.share_deviations.map(|sd| ONE_DAY_PRIOR_FACTOR * sd),
            ..*design
        };
        wide.share_deviations[LOAD_TERM] = design.share_deviations[LOAD_TERM];
        let own_fit = |hours: &[OverallResistance]| {
            let mean = OverallResistance::mean(hours, OverallResistance::weight);
            (mean, TermCovariances::of(hours).fit(mean.k_w, mean.terms(), &wide))
        };
        let clean = own_fit(&hours).1.clean;
        let middle = median(&mut Vec::from_iter(hours.iter().map(|hour| clean.excess_ratio(hour))))?;
        let distance = |hour: &OverallResistance| (clean.excess_ratio(hour) - middle).abs();
        let limit = MIN_OUTLIER_RATIO.max(OUTLIER_SDS * robust_deviation(hours.iter().map(distance))?);
        hours.retain(|hour| distance(hour) <= limit);
        let (mean, fit) = own_fit(&hours);
        (!hours.is_empty()).then_some(Self { hours, mean, residual_variance: fit.residual_variance })
    }
}

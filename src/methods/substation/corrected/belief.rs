//! What all the stories together say about the level of fouling.

use super::{super::statistics::normal_below, fit::Solution, model::loss, unknowns::Unknown};
use crate::model::UaLoss;

/// What no amount of data removes. Sensors in pockets and the choice of the reference flows put the scale out,
const SCALE_ERROR: f64 = 0.055;
/// a curve through the window trails a growth that bends,
const TREND_ERROR: f64 = 0.12;
/// and the films are least known at a secondary flow that the baseline never saw.
const PUMP_ERROR: f64 = 0.1;
/// So far from the reference the secondary flow is in everyday operation.
const USUAL_PUMP: f64 = 0.15;
const LEAST_ERROR: f64 = 0.001;
const ROOT_OF_TAU: f64 = 2.506_628_274_631;

/// Part of what the model misses is the same in the baseline and the window, and cancels. The fit takes all of it
/// for noise, so only this share of its variance counts. It is calibrated on simulated fleets.
const FIT_SHARE: f64 = 0.6;

/// A mixture of normal distributions: the probability, the mean and the standard deviation of each.
pub struct Belief(Vec<(f64, f64, f64)>);

/// Of each solution, by its evidence.
pub fn probabilities(solutions: &[Solution]) -> Vec<f64> {
    let best = solutions.iter().map(|one| one.evidence).fold(f64::NEG_INFINITY, f64::max);
    let weight = |one: &Solution| (one.evidence - best).exp();
    let total: f64 = solutions.iter().map(weight).sum();
    solutions.iter().map(|one| weight(one) / total).collect()
}

impl Belief {
    /// `pump` is the logarithm of the secondary flow over the reference.
    pub fn of(solutions: &[Solution], pump: f64) -> Self {
        let part = |(one, probability): (&Solution, f64)| {
            let errors = [
                LEAST_ERROR,
                SCALE_ERROR * one.level(),
                TREND_ERROR * one.parameters[Unknown::Trend],
                PUMP_ERROR * (pump.abs() - USUAL_PUMP).max(0.0),
            ];
            let variance = FIT_SHARE * one.variances.level + errors.iter().map(|error| error * error).sum::<f64>();
            (probability, one.level(), variance.sqrt())
        };
        Self(
            solutions
                .iter()
                .zip(probabilities(solutions))
                .filter(|(_, probability)| *probability > 1e-5)
                .map(part)
                .collect(),
        )
    }

    /// The probability of a lower level, and its density.
    fn below(&self, level: f64) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |(below, density), (probability, mean, deviation)| {
            let z = (level - mean) / deviation;
            (
                below + probability * normal_below(z),
                density + probability * (-z * z / 2.0).exp() / (deviation * ROOT_OF_TAU),
            )
        })
    }

    /// The loss that the truth lies below with this probability. Newton's method finds it, between bounds that close in.
    pub fn quantile(&self, probability: f64) -> f64 {
        let reach = |sign: f64| self.0.iter().map(move |(_, mean, deviation)| mean + sign * 4.0 * deviation);
        let (mut low, mut high) =
            (reach(-1.0).fold(f64::INFINITY, f64::min), reach(1.0).fold(f64::NEG_INFINITY, f64::max));
        // Tukey's approximation of the normal quantile gives the start.
        let z = 4.91 * (probability.powf(0.14) - (1.0 - probability).powf(0.14));
        let mut level: f64 =
            self.0.iter().map(|(probability, mean, deviation)| probability * (mean + z * deviation)).sum();
        for _ in 0..60 {
            let (below, density) = self.below(level);
            *(if below < probability { &mut low } else { &mut high }) = level;
            let next = Some(level + (probability - below) / density).filter(|next| (low..=high).contains(next));
            let before = std::mem::replace(&mut level, next.unwrap_or((low + high) / 2.0));
            if (level - before).abs() < 5e-5 {
                break;
            }
        }
        loss(level)
    }

    pub fn interval(&self) -> UaLoss {
        let [low, estimate, high] =
            [0.05, 0.5, 0.95].map(|probability| (self.quantile(probability) * 1e4).round() / 1e4 + 0.0);
        UaLoss { estimate, low, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_mixture() {
        // 1.6449 standard deviations hold 95 % below them.
        assert!((Belief(vec![(1.0, 0.2, 0.05)]).quantile(0.95) - loss(0.2 + 1.6449 * 0.05)).abs() < 1e-4);
        let split = Belief(vec![(0.1, 0.0, 0.01), (0.9, 0.4, 0.01)]).interval();
        assert!(split.low.abs() < 2e-4 && (split.estimate - loss(0.4)).abs() < 0.002, "{split:?}");
    }
}

//! Mixes the fitted hypotheses by their evidence into one distribution of the fouling level.

use super::{
    fit::FittedHypothesis,
    model::ua_loss,
    parameters::{
        FitParameter::{self, StepCirculationLoad, StepFoulingLevel},
        SENSOR_STEPS,
    },
};
use crate::{methods::common::statistics::normal_cdf, model::UaLoss};

/// The share of the fit's variance of the level that counts. Part of what the model misses is the same in the baseline
/// and the window, and cancels, but the fit takes all of it for noise. Calibrated on the interval's coverage in
/// simulated fleets: see `docs/estimator.md`.
const FIT_VARIANCE_FACTOR: f64 = 0.5;

// Standard deviations of the fouling level that no amount of data removes.
/// Per unit of level: sensors in pockets and the choice of the reference flows put the scale out.
const SCALE_ERROR: f64 = 0.07;
/// What each unit of ln NTU above 1 adds to that: the smaller the clean approach, the less it says about the clean UA.
const SCALE_ERROR_PER_LN_NTU: f64 = 0.045;
/// Per unit of trend: a parabola through the window lags behind a growth that bends.
const TREND_ERROR: f64 = 0.12;
/// Per unit of |ln(secondary flow / reference)| beyond [`USUAL_LN_FLOW_RATIO`]: the films are least known at a flow
/// that the baseline never saw.
const SECONDARY_FLOW_ERROR: f64 = 0.1;
const MIN_LEVEL_SD: f64 = 0.013;

/// How far |ln(secondary flow / reference)| goes in everyday operation.
const USUAL_LN_FLOW_RATIO: f64 = 0.15;
/// A hypothesis that is no more probable than this is left out of the mixture.
const NEGLIGIBLE_PROBABILITY: f64 = 1e-5;
/// The search for a quantile ends when the level moves by less than this.
const QUANTILE_TOLERANCE: f64 = 5e-5;
const MAX_QUANTILE_ITERATIONS: usize = 60;
const SQRT_TWO_PI: f64 = 2.506_628_274_631;

/// The distribution of the fouling level on the window's last day: a mixture with a normal for each hypothesis.
pub struct Posterior(Vec<MixtureComponent>);

struct MixtureComponent {
    probability: f64,
    mean: f64,
    sd: f64,
}

/// The outcome of comparing a day's hypotheses.
pub struct HypothesisComparison {
    /// The fit of the most probable hypothesis.
    pub best: FittedHypothesis,
    /// The probability of that hypothesis, and of all that differ from it in their priors but not in their result.
    pub best_probability: f64,
    pub posterior: Posterior,
}

impl HypothesisComparison {
    /// `None` without any solution. `ln_flow_ratio` is as for [`Posterior::new`].
    pub fn new(solutions: &[FittedHypothesis], ln_flow_ratio: f64) -> Option<Self> {
        let best = most_probable(solutions)?;
        let agrees = |other: &FittedHypothesis| {
            other.hypothesis.co_current == best.hypothesis.co_current
                && [StepFoulingLevel, StepCirculationLoad]
                    .iter()
                    .chain(&SENSOR_STEPS)
                    .all(|step| other.hypothesis.is_free(*step) == best.hypothesis.is_free(*step))
                && (other.fouling_level() - best.fouling_level()).abs() < MIN_LEVEL_SD
        };
        let best_probability = solutions
            .iter()
            .zip(probabilities(solutions))
            .filter(|(other, _)| agrees(other))
            .map(|(_, probability)| probability)
            .sum();
        Some(Self { best, best_probability, posterior: Posterior::new(solutions, ln_flow_ratio) })
    }
}

/// The solution with the highest posterior probability.
pub fn most_probable(solutions: &[FittedHypothesis]) -> Option<FittedHypothesis> {
    solutions.iter().copied().max_by(|a, b| a.ln_evidence.total_cmp(&b.ln_evidence))
}

/// The posterior probability of each solution's hypothesis: its evidence over the sum of all.
fn probabilities(solutions: &[FittedHypothesis]) -> Vec<f64> {
    let highest = solutions.iter().map(|solution| solution.ln_evidence).fold(f64::NEG_INFINITY, f64::max);
    let weight = |solution: &FittedHypothesis| (solution.ln_evidence - highest).exp();
    let total: f64 = solutions.iter().map(weight).sum();
    solutions.iter().map(|solution| weight(solution) / total).collect()
}

impl Posterior {
    /// `ln_flow_ratio` is ln of the present secondary flow over the reference's.
    pub fn new(solutions: &[FittedHypothesis], ln_flow_ratio: f64) -> Self {
        let component = |(solution, probability): (&FittedHypothesis, f64)| {
            let systematic_sds = [
                MIN_LEVEL_SD,
                (SCALE_ERROR + SCALE_ERROR_PER_LN_NTU * (solution.parameters[FitParameter::LnCleanNtu] - 1.0).max(0.0))
                    * solution.fouling_level(),
                TREND_ERROR * solution.parameters[FitParameter::FoulingTrend],
                SECONDARY_FLOW_ERROR * (ln_flow_ratio.abs() - USUAL_LN_FLOW_RATIO).max(0.0),
            ];
            let variance =
                FIT_VARIANCE_FACTOR * solution.variances.level + systematic_sds.iter().map(|sd| sd * sd).sum::<f64>();
            MixtureComponent { probability, mean: solution.fouling_level(), sd: variance.sqrt() }
        };
        let weighted = solutions.iter().zip(probabilities(solutions));
        Self(weighted.filter(|(_, probability)| *probability > NEGLIGIBLE_PROBABILITY).map(component).collect())
    }

    /// Raises each component's standard deviation to at least `sd`.
    pub fn widen_to(&mut self, sd: f64) {
        self.0.iter_mut().for_each(|component| component.sd = component.sd.max(sd));
    }

    /// Adds an independent error with the standard deviation `sd` to the level.
    pub fn add_error(&mut self, sd: f64) {
        self.0.iter_mut().for_each(|component| component.sd = component.sd.hypot(sd));
    }

    /// Gives `other` the share `probability` of the mixture.
    pub fn mix_in(&mut self, mut other: Self, probability: f64) {
        self.0.iter_mut().for_each(|component| component.probability *= 1.0 - probability);
        other.0.iter_mut().for_each(|component| component.probability *= probability);
        self.0.append(&mut other.0);
    }

    /// The cumulative distribution function at `level`, and the density there.
    fn cdf_and_density(&self, level: f64) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |(cdf, density), MixtureComponent { probability, mean, sd }| {
            let z = (level - mean) / sd;
            (cdf + probability * normal_cdf(z), density + probability * (-z * z / 2.0).exp() / (sd * SQRT_TWO_PI))
        })
    }

    /// The loss of UA that the true loss lies below with `probability`, by Newton's method within a shrinking bracket.
    pub fn loss_quantile(&self, probability: f64) -> f64 {
        let tails = |sign: f64| self.0.iter().map(move |component| component.mean + sign * 4.0 * component.sd);
        let (mut low, mut high) =
            (tails(-1.0).fold(f64::INFINITY, f64::min), tails(1.0).fold(f64::NEG_INFINITY, f64::max));
        // Tukey's approximation of the normal quantile gives the start.
        let z = 4.91 * (probability.powf(0.14) - (1.0 - probability).powf(0.14));
        let mut level: f64 =
            self.0.iter().map(|component| component.probability * (component.mean + z * component.sd)).sum();
        for _ in 0..MAX_QUANTILE_ITERATIONS {
            let (cdf, density) = self.cdf_and_density(level);
            *(if cdf < probability { &mut low } else { &mut high }) = level;
            let newton = Some(level + (probability - cdf) / density).filter(|next| (low..=high).contains(next));
            let before = std::mem::replace(&mut level, newton.unwrap_or((low + high) / 2.0));
            if (level - before).abs() < QUANTILE_TOLERANCE {
                break;
            }
        }
        ua_loss(level)
    }

    /// The median loss and its central 90 % interval, rounded to four decimals and never −0.
    pub fn loss_interval(&self) -> UaLoss {
        let [low, estimate, high] =
            [0.05, 0.5, 0.95].map(|probability| (self.loss_quantile(probability) * 1e4).round() / 1e4 + 0.0);
        UaLoss { estimate, low, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_mixture() {
        let normal = |probability, mean, sd| MixtureComponent { probability, mean, sd };
        // 95 % of a normal distribution lies below 1.6449 standard deviations.
        let single = Posterior(vec![normal(1.0, 0.2, 0.05)]);
        assert!((single.loss_quantile(0.95) - ua_loss(0.2 + 1.6449 * 0.05)).abs() < 1e-4);
        let split = Posterior(vec![normal(0.1, 0.0, 0.01), normal(0.9, 0.4, 0.01)]).loss_interval();
        assert!(split.low.abs() < 2e-4 && (split.estimate - ua_loss(0.4)).abs() < 0.002, "{split:?}");
    }
}

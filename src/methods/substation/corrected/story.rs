//! An account of what happened to an exchanger, as a prior for each unknown. The data chooses among such stories.

use super::{
    model::USUAL_EXPONENT,
    unknowns::{Parameters, Unknown, Unknown::*},
};

/// The deviation of what a story holds fixed.
const FIXED: f64 = 1e-5;
/// A sensor that was moved, damaged or replaced is wrong by about this much.
pub const SENSOR_STEP_K: f64 = 1.5;

/// What is known of any substation: the mean and the standard deviation.
const GENERAL: [(Unknown, f64, f64); 12] = [
    (Size, 1.0, 0.8),
    (ErrorT3, 0.0, 0.7),
    (ErrorT4, 0.0, 0.9),
    (Immersion, 0.004, 0.008),
    (Exponent, USUAL_EXPONENT, 0.08),
    (Sides, 0.0, 0.5),
    (Wall, 0.1, 0.08),
    (Viscosity, 0.28, 0.15),
    (Growth, 0.0, 0.004),
    (Level, 0.0, 0.35),
    (Trend, 0.0, 0.06),
    (Bend, 0.0, 0.025),
];

/// Which days are piped co-current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CoCurrent {
    Never,
    FromStep,
    Always,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Story {
    pub means: Parameters,
    pub deviations: Parameters,
    /// The index of the first day after a step.
    pub step: Option<usize>,
    pub co_current: CoCurrent,
    /// The logarithm of its odds before the fit.
    pub odds: f64,
}

impl Story {
    /// Only the fouling changes, and smoothly. The sensors stay within `drift_k` of their baseline.
    pub fn plain(drift_k: f64) -> Self {
        let (means, deviations) = (Parameters::default(), Parameters([FIXED; _]));
        let fixed = Self { means, deviations, step: None, co_current: CoCurrent::Never, odds: 0.0 };
        let general =
            GENERAL.into_iter().fold(fixed, |story, (unknown, mean, deviation)| story.with(unknown, mean, deviation));
        general.with(DriftT4, 0.0, drift_k.max(FIXED))
    }

    /// A sensor has drifted.
    pub fn drifted(self) -> Self {
        self.with(DriftT2, 0.0, 1.0).with(DriftT4, 0.0, 1.0)
    }

    /// The exchanger is as it was in its baseline.
    pub fn unfouled(self) -> Self {
        self.with(Level, 0.0, 0.025).with(Trend, 0.0, 0.02).with(Bend, 0.0, 0.005)
    }

    pub fn with(mut self, unknown: Unknown, mean: f64, deviation: f64) -> Self {
        (self.means[unknown], self.deviations[unknown]) = (mean, deviation);
        self
    }

    pub fn times(self, ln_factor: f64) -> Self {
        Self { odds: self.odds + ln_factor, ..self }
    }

    pub fn frees(&self, unknown: Unknown) -> bool {
        self.deviations[unknown] > FIXED
    }
}

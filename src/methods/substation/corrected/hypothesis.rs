//! Hypotheses of what has happened to an exchanger and its sensors, and the priors that they all start from.

use super::{
    model::TYPICAL_FLOW_EXPONENT,
    parameters::{FitParameter, FitParameter::*, FitParameters},
};

/// The prior standard deviation of an unknown that a hypothesis holds fixed.
const FIXED_SD: f64 = 1e-5;

/// What is assumed of any substation before its data: the unknown, its mean and its standard deviation.
pub const GENERAL_PRIORS: [(FitParameter, f64, f64); 12] = [
    (LnCleanNtu, 1.0, 0.8),
    (ErrorT3, 0.0, 0.7),
    (ErrorT4, 0.0, 0.9),
    (ImmersionError, 0.004, 0.008),
    (FlowExponent, TYPICAL_FLOW_EXPONENT, 0.035),
    (LnFilmRatio, 0.0, 0.5),
    (WallShare, 0.1, 0.05),
    (ViscosityExponent, 0.28, 0.15),
    (BaselineTrend, 0.0, 0.004),
    (FoulingLevel, 0.0, 0.35),
    (FoulingTrend, 0.0, 0.06),
    (FoulingCurvature, 0.0, 0.025),
];

/// The prior standard deviation of the fouling level, where a fit has no reference days. The level then cannot be told
/// from the clean NTU, and is held near zero.
pub const UNREFERENCED_LEVEL_SD: f64 = 0.01;

/// Which days are piped co-current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CoCurrent {
    Never,
    FromStep,
    Always,
}

/// One account of what happened: an independent normal prior for each unknown, the day of a step, and the piping.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hypothesis {
    pub prior_means: FitParameters,
    pub prior_sds: FitParameters,
    /// The index in the fit's days of the first day after a step.
    pub step: Option<usize>,
    pub co_current: CoCurrent,
    /// ln of the hypothesis's odds before the returns are fitted.
    pub ln_prior_odds: f64,
}

impl Hypothesis {
    /// Only the fouling changes, and smoothly. T4 drifts from its baseline with a standard deviation of `drift_sd_k`.
    pub fn smooth_fouling(drift_sd_k: f64) -> Self {
        let all_fixed = Self {
            prior_means: FitParameters::default(),
            prior_sds: FitParameters([FIXED_SD; _]),
            step: None,
            co_current: CoCurrent::Never,
            ln_prior_odds: 0.0,
        };
        GENERAL_PRIORS
            .into_iter()
            .fold(all_fixed, |hypothesis, (unknown, mean, sd)| hypothesis.with_prior(unknown, mean, sd))
            .with_prior(DriftT4, 0.0, drift_sd_k.max(FIXED_SD))
    }

    /// Widens the prior of the fouling level so that `level`, which earlier days have shown, is within one deviation.
    pub fn admitting_level(self, level: f64) -> Self {
        self.with_prior(FoulingLevel, 0.0, self.prior_sds[FoulingLevel].max(level))
    }

    pub fn with_prior(mut self, unknown: FitParameter, mean: f64, sd: f64) -> Self {
        (self.prior_means[unknown], self.prior_sds[unknown]) = (mean, sd);
        self
    }

    /// Multiplies the prior odds by exp(`ln_factor`).
    pub fn with_ln_odds_factor(self, ln_factor: f64) -> Self {
        Self { ln_prior_odds: self.ln_prior_odds + ln_factor, ..self }
    }

    /// Whether the fit may move `unknown` from its prior mean.
    pub fn is_free(&self, unknown: FitParameter) -> bool {
        self.prior_sds[unknown] > FIXED_SD
    }
}

//! Tells a drifting sensor from fouling where no step shows. Fouling raises the return more at a high load, and a
//! sensor's error moves it equally at every load.

use super::{
    fit::{FittedHypothesis, HypothesisFitter, solve_linearised},
    hypothesis::Hypothesis,
    linearisation::Linearisation,
    noise::ResidualNoise,
    observations::WINDOW,
    parameters::FitParameter::*,
    posterior::{HypothesisComparison, most_probable},
};

/// The standard deviation of a healthy sensor's drift within weeks of the reference days.
const SHORT_TERM_DRIFT_K: f64 = 0.03;
/// What a year adds to that standard deviation. This part grows with the square of the time.
pub const YEARLY_DRIFT_K: f64 = 0.12;
/// The most that the standard deviation of a healthy sensor's drift grows to.
const MAX_HEALTHY_DRIFT_K: f64 = 0.3;

/// The error of the fouling level from all else that ages, a year after the reference days. It grows with the square of
/// the time.
const YEARLY_AGEING_SD: f64 = 0.008;
const MAX_AGEING_SD: f64 = 0.035;

/// The prior standard deviation of the drift of a faulty T2 or T4.
const FAULTY_DRIFT_SD_K: f64 = 1.0;
/// The prior odds of a faulty sensor on an exchanger without fouling, against healthy sensors.
const DRIFT_ALONE_ODDS: f64 = 0.01;
/// The prior odds of a faulty sensor on an exchanger that may also have fouled, against healthy sensors.
const DRIFT_AND_FOULING_ODDS: f64 = 0.003;
/// The same two odds for a large change of the hot water on a shared meter.
const HOT_WATER_ALONE_ODDS: f64 = 0.1;
const HOT_WATER_AND_FOULING_ODDS: f64 = 0.03;
/// The prior odds that an exchanger behind a mixed return is as it was. A mild baseline hardly shows its size, so the first
/// cold spell fits a smaller exchanger about as well as a fouled one.
const UNFOULED_MIXED_ODDS: f64 = 1.0;
/// Prior standard deviations for an exchanger that is as it was in its baseline.
const UNFOULED_LEVEL_SD: f64 = 0.025;
const UNFOULED_TREND_SD: f64 = 0.02;
const UNFOULED_CURVATURE_SD: f64 = 0.005;

/// From this day-to-day noise in the window on, a drift is tried. Measured substations have less than half of it.
const SUSPICIOUS_DAY_NOISE_K: f64 = 0.35;
/// The trial of a drift starts with a day-to-day noise of at most this share of [`SUSPICIOUS_DAY_NOISE_K`].
const TRIAL_NOISE_SHARE: f64 = 0.25;
/// The drift is accepted if it leaves less than this share of the window's day-to-day noise.
const ACCEPTED_NOISE_SHARE: f64 = 0.5;
/// A linear solution whose fouling level is further than this from the day's first fit is iterated in full.
const LINEAR_LEVEL_RANGE: f64 = 0.04;
/// A hypothesis whose ln evidence is this far behind the best is never iterated in full.
const HOPELESS_LN_EVIDENCE: f64 = 7.0;

/// The standard deviation of a healthy sensor's drift over `years`.
pub fn healthy_drift_sd_k(years: f64) -> f64 {
    (SHORT_TERM_DRIFT_K + YEARLY_DRIFT_K * years * years).min(MAX_HEALTHY_DRIFT_K)
}

/// The standard deviation of the fouling level from `years` of ageing of the flow meter, the pump and the pockets.
pub fn ageing_level_sd(years: f64) -> f64 {
    (YEARLY_AGEING_SD * years * years).min(MAX_AGEING_SD)
}

/// Lets T2 and T4 drift as faulty sensors do.
pub fn with_faulty_drift(hypothesis: Hypothesis) -> Hypothesis {
    hypothesis.with_prior(DriftT2, 0.0, FAULTY_DRIFT_SD_K).with_prior(DriftT4, 0.0, FAULTY_DRIFT_SD_K)
}

pub fn has_faulty_drift(hypothesis: &Hypothesis) -> bool {
    hypothesis.is_free(DriftT2)
}

fn without_fouling(hypothesis: Hypothesis) -> Hypothesis {
    hypothesis
        .with_prior(FoulingLevel, 0.0, UNFOULED_LEVEL_SD)
        .with_prior(FoulingTrend, 0.0, UNFOULED_TREND_SD)
        .with_prior(FoulingCurvature, 0.0, UNFOULED_CURVATURE_SD)
}

/// Fits a noisy window again with faulty sensors, and keeps that fit if it removes most of the noise. A sensor that has
/// drifted far makes the window look noisy, and in that noise no evidence could show the drift.
pub fn refit_if_noisy(
    fitter: &mut HypothesisFitter,
    (solution, linearisation): (FittedHypothesis, Linearisation),
) -> Option<(FittedHypothesis, Linearisation)> {
    let noise_before = fitter.noise;
    if noise_before[WINDOW].day_k < SUSPICIOUS_DAY_NOISE_K || has_faulty_drift(&solution.hypothesis) {
        return Some((solution, linearisation));
    }
    let hypothesis = with_faulty_drift(solution.hypothesis);
    let trial_day_k = SUSPICIOUS_DAY_NOISE_K * TRIAL_NOISE_SHARE;
    fitter.noise = noise_before.map(|noise| ResidualNoise { day_k: noise.day_k.min(trial_day_k), ..noise });
    let rough = fitter.fit(&hypothesis, solution.parameters)?;
    let drifted = fitter.fit_robustly(&hypothesis, rough.parameters)?;
    if fitter.noise[WINDOW].day_k < noise_before[WINDOW].day_k * ACCEPTED_NOISE_SHARE {
        return Some(drifted);
    }
    fitter.noise = noise_before;
    fitter.fit_robustly(&solution.hypothesis, solution.parameters)
}

/// Compares `healthy` sensors, a drift alone, and a drift with fouling, and the like for any hot water. `first_fit` is the
/// day's robust fit of the first or the third of these, and `linearisation` is that fit's.
pub fn compare_hypotheses(
    fitter: &mut HypothesisFitter,
    healthy: &Hypothesis,
    first_fit: &FittedHypothesis,
    linearisation: &Linearisation,
) -> Option<HypothesisComparison> {
    let hypotheses = [
        *healthy,
        without_fouling(with_faulty_drift(*healthy)).with_ln_odds_factor(DRIFT_ALONE_ODDS.ln()),
        with_faulty_drift(*healthy).with_ln_odds_factor(DRIFT_AND_FOULING_ODDS.ln()),
    ];
    let hot_water = healthy.with_changed_hot_water().into_iter().flat_map(|changed| {
        [
            without_fouling(*healthy).with_ln_odds_factor(UNFOULED_MIXED_ODDS.ln()),
            without_fouling(changed).with_ln_odds_factor(HOT_WATER_ALONE_ODDS.ln()),
            changed.with_ln_odds_factor(HOT_WATER_AND_FOULING_ODDS.ln()),
        ]
    });
    let mut solutions: Vec<_> = hypotheses
        .into_iter()
        .chain(hot_water)
        .filter_map(|hypothesis| solve_linearised(linearisation, &hypothesis))
        .collect();
    let best_ln_evidence = most_probable(&solutions)?.ln_evidence;
    for solution in &mut solutions {
        let is_far = (solution.fouling_level() - first_fit.fouling_level()).abs() > LINEAR_LEVEL_RANGE;
        if is_far && (healthy.has_hot_water() || solution.ln_evidence > best_ln_evidence - HOPELESS_LN_EVIDENCE) {
            *solution = fitter.fit(&solution.hypothesis, first_fit.parameters)?;
        } else if solution.hypothesis.prior_sds == first_fit.hypothesis.prior_sds {
            let ln_evidence = first_fit.ln_evidence + solution.hypothesis.ln_prior_odds;
            *solution = FittedHypothesis { ln_evidence, ..*first_fit };
        }
    }
    HypothesisComparison::new(&solutions, fitter.data.ln_secondary_flow_ratio())
}

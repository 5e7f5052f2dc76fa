//! Looks for a sudden change within the window, and finds its day.

use nalgebra::{Matrix2, Vector2};

use super::{
    fit::{FittedHypothesis, HypothesisFitter},
    hypothesis::Hypothesis,
    linearisation::Linearisation,
    noise::Residual,
    observations::{FitData, FitDay, REFERENCE, WINDOW},
    parameters::{FitParameter::*, FitParameters},
    step_causes::with_any_cause,
};
use crate::methods::common::statistics::{LineFit, median, robust_deviation};

/// A step in the return must reach this many standard errors, and [`MIN_LEVEL_STEP`] or [`MIN_RETURN_STEP_K`].
const RETURN_STEP_Z_SCORE: f64 = 4.0;
/// The least step of the fouling level that matters.
pub const MIN_LEVEL_STEP: f64 = 0.05;
const MIN_RETURN_STEP_K: f64 = 0.4;
/// The prior standard deviation of the fouling level's slope beside a step, per 30 operating days.
const LEVEL_SLOPE_SD: f64 = 0.1;
/// The floor of a day's ∂T2/∂level, by which its residual is divided.
const MIN_SENSITIVITY_K: f64 = 0.3;
/// The noise of the daily levels is at most this many times their scatter, plus [`SCATTER_MARGIN_K`].
const MAX_NOISE_PER_SCATTER: f64 = 3.0;
const SCATTER_MARGIN_K: f64 = 0.05;

/// A step in T3 − T4 must reach this many standard errors, and [`MIN_RISE_STEP_K`].
const RISE_STEP_Z_SCORE: f64 = 6.0;
const MIN_RISE_STEP_K: f64 = 0.7;
/// The prior standard deviation of the slope of T3 − T4 beside a step, per 30 operating days.
const RISE_SLOPE_SD_K: f64 = 0.5;
/// The floor of the noise of the daily T3 − T4.
const MIN_RISE_NOISE_K: f64 = 0.05;

/// The most times that a step is moved to another day.
const MAX_RELOCATIONS: usize = 2;
/// The window's robust weights are raised to this before a step is fitted.
const MIN_RESTART_WEIGHT: f64 = 0.05;
/// A day is an outlier if all its robust weights are below this.
const OUTLIER_DAY_WEIGHT: f64 = 0.3;
/// This many outlying days in a row beside a step show that the step is on the wrong day.
const MISPLACED_RUN_DAYS: usize = 2;

/// A jump in a series that otherwise follows a straight line.
struct Jump {
    /// The index of the first value after the jump.
    first_after: usize,
    height: f64,
    /// The absolute height over its standard error.
    z_score: f64,
}

/// The index in the fit's days of the first day after the likeliest step, if a step is worth fitting.
/// `parameters` and `linearisation` are those of a fit without a step.
pub fn find(fitter: &HypothesisFitter, parameters: &FitParameters, linearisation: &Linearisation) -> Option<usize> {
    let data = &fitter.data;
    let window: Vec<_> = data.days[data.window()].iter().filter(|day| !day.straddles_step).collect();
    let first = step_in_return(&window, fitter, parameters, linearisation).or_else(|| step_in_rise(&window, data))?;
    Some(data.window_start + data.days[data.window()].partition_point(|day| day.day < window[first].day))
}

/// Each day's time with the running median of three `values`, which keeps a step and drops a single wild day.
fn median_filtered(window: &[&FitDay], values: &[f64]) -> Vec<(f64, f64)> {
    let filtered = |index: usize| match index.checked_sub(1).and_then(|first| values.get(first..index + 2)) {
        Some(&[a, b, c]) => b.clamp(a.min(c), a.max(c)),
        _ => values[index],
    };
    window.iter().enumerate().map(|(index, day)| (day.time, filtered(index))).collect()
}

/// The robust standard deviation of the changes from one value to the next, which one step does not inflate.
fn day_to_day_scatter(values: &[f64]) -> Option<f64> {
    robust_deviation(values.windows(2).map(|pair| pair[1] - pair[0]))
}

/// The index in `window` of the first day after a step in T3 − T4 at equal load. That shows an error of T3, which
/// hardly moves the predicted return.
fn step_in_rise(window: &[&FitDay], data: &FitData) -> Option<usize> {
    let loads_and_rises = |day: &FitDay| {
        let [_, e3, e4] = day.known_errors_k;
        data.observations[day.observations.clone()]
            .iter()
            .map(move |observation| (observation.point.power_kw, observation.point.rise_k() - e3 + e4))
    };
    let means: Vec<_> = window.iter().map(|day| LineFit::through(loads_and_rises(day)).mean).collect();
    // The slope against the load comes from the changes from day to day, so that a step does not bend it.
    let mut slopes: Vec<_> = means
        .windows(2)
        .map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0))
        .filter(|slope| slope.is_finite())
        .collect();
    let slope = median(&mut slopes)?;
    let residuals_k: Vec<_> = means.iter().map(|(power_kw, rise_k)| rise_k - slope * power_kw).collect();
    let noise_k = day_to_day_scatter(&residuals_k)?.max(MIN_RISE_NOISE_K);
    let jump = likeliest_jump(&median_filtered(window, &residuals_k), noise_k, RISE_SLOPE_SD_K)?;
    (jump.z_score >= RISE_STEP_Z_SCORE && jump.height.abs() >= MIN_RISE_STEP_K).then_some(jump.first_after)
}

/// The index in `window` of the first day after a step in the fouling level that each day's returns imply.
fn step_in_return(
    window: &[&FitDay],
    fitter: &HypothesisFitter,
    parameters: &FitParameters,
    linearisation: &Linearisation,
) -> Option<usize> {
    // A day's own level less the fitted level of the last day, and its ∂T2/∂level.
    let level_and_sensitivity = |day: &FitDay| {
        let with_variance =
            |index: usize| (linearisation.residuals[index], fitter.data.observations[index].relative_variance);
        let pairs = || day.observations.clone().map(with_variance);
        let mean = |quantity: fn(&Residual) -> f64| {
            pairs().map(|(residual, variance)| quantity(&residual) / variance).sum::<f64>()
                / pairs().map(|(_, variance)| variance.recip()).sum::<f64>()
        };
        let sensitivity_k = mean(|residual| residual.sensitivity_k).max(MIN_SENSITIVITY_K);
        let fitted = day.time * (parameters[FoulingTrend] + day.time * parameters[FoulingCurvature]);
        (fitted + mean(|residual| residual.value_k) / sensitivity_k, sensitivity_k)
    };
    let (levels, sensitivities_k): (Vec<f64>, Vec<f64>) = window.iter().copied().map(level_and_sensitivity).unzip();
    let sensitivity_k = median(&mut sensitivities_k.clone())?;
    // Each day's excess return over the median sensitivity, which gives it the scale of a level.
    let excess_returns: Vec<_> = (levels.iter().zip(&sensitivities_k))
        .map(|(level, own_k)| (level + parameters[FoulingLevel]) * own_k / sensitivity_k)
        .collect();
    let fitted_noise = fitter.noise[REFERENCE].day_k.min(fitter.noise[WINDOW].day_k) / sensitivity_k;
    let jump_in = |values: &[f64]| {
        // A fit that the step has bent overstates the noise. The changes from day to day do not.
        let scatter = day_to_day_scatter(values)?;
        let noise = fitted_noise.min(MAX_NOISE_PER_SCATTER * scatter + SCATTER_MARGIN_K / sensitivity_k).max(scatter);
        likeliest_jump(&median_filtered(window, values), noise, LEVEL_SLOPE_SD)
    };
    // Sudden fouling is a sharp step in the level, and a sensor's error is a sharp step in kelvin.
    let jumps = [jump_in(&levels), jump_in(&excess_returns)];
    let jump = jumps.into_iter().flatten().max_by(|a, b| a.z_score.total_cmp(&b.z_score))?;
    let matters = jump.height.abs() >= MIN_LEVEL_STEP || jump.height.abs() * sensitivity_k >= MIN_RETURN_STEP_K;
    (jump.z_score >= RETURN_STEP_Z_SCORE && matters).then_some(jump.first_after)
}

/// Fits a line with a jump before each pair of a time and a value in turn, and returns the most significant jump.
/// `noise_sd` is the standard deviation of a value, and `slope_sd` the prior standard deviation of the line's slope.
fn likeliest_jump(series: &[(f64, f64)], noise_sd: f64, slope_sd: f64) -> Option<Jump> {
    let add_to_sums = |[n, t, tt, y, ty]: [f64; 5], (time, value): &(f64, f64)| {
        [n + 1.0, t + time, tt + time * time, y + value, ty + time * value]
    };
    let [n, t, tt, y, ty] = series.iter().fold([0.0; 5], add_to_sums);
    let inverse = Matrix2::new(n, t, t, tt + (noise_sd / slope_sd).powi(2)).try_inverse()?;
    let (line, mut sums_after) = (inverse * Vector2::new(y, ty), [0.0; 5]);
    let jumps = (1..series.len()).rev().filter_map(|first_after| {
        sums_after = add_to_sums(sums_after, &series[first_after]);
        let [n_after, t_after, _, y_after, _] = sums_after;
        // Least squares for the height of a jump, after taking out the part of it that the straight line can fit.
        let overlap = Vector2::new(n_after, t_after);
        let precision = n_after - overlap.dot(&(inverse * overlap));
        let height = (y_after - overlap.dot(&line)) / precision;
        (precision > 0.0).then(|| Jump { first_after, height, z_score: height.abs() * precision.sqrt() / noise_sd })
    });
    jumps.max_by(|a, b| a.z_score.total_cmp(&b.z_score))
}

/// Fits a step of any cause near the day with the index `step`, and returns the step's final index with that fit.
/// A step on the wrong day leaves a run of outliers on one side, and is moved past them.
/// The two days that may straddle the step stay marked in `fitter`.
pub fn locate(
    fitter: &mut HypothesisFitter,
    smooth: &Hypothesis,
    start: FitParameters,
    mut step: usize,
) -> Option<(usize, FittedHypothesis)> {
    let straddles_settled_step: Vec<_> = fitter.data.days.iter().map(|day| day.straddles_step).collect();
    let mut relocations = 0;
    loop {
        for (index, day) in fitter.data.days.iter_mut().enumerate() {
            day.straddles_step = straddles_settled_step[index] || (step - 1..=step).contains(&index);
        }
        // The fit before has set the days on one side of the step aside as outliers.
        let first_in_window = fitter.data.days[fitter.data.window_start].observations.start;
        for observation in &mut fitter.data.observations[first_in_window..] {
            observation.robust_weight = observation.robust_weight.max(MIN_RESTART_WEIGHT);
        }
        let hypothesis = with_any_cause(smooth, step);
        let rough = fitter.fit(&hypothesis, start)?;
        let (solution, _) = fitter.fit_robustly(&hypothesis, rough.parameters)?;
        match past_outliers(&fitter.data, step).filter(|_| relocations < MAX_RELOCATIONS) {
            Some(better) => (step, relocations) = (better, relocations + 1),
            None => return Some((step, solution)),
        }
    }
}

/// The index that `step` has beyond the longer run of outlying days beside it, if that run is long enough.
fn past_outliers(data: &FitData, step: usize) -> Option<usize> {
    let is_outlier = |day: &&FitDay| {
        let observations = &data.observations[day.observations.clone()];
        observations.iter().all(|observation| observation.robust_weight < OUTLIER_DAY_WEIGHT)
    };
    let before = data.days[data.window_start..step - 1].iter().rev().take_while(is_outlier).count();
    let after = data.days[step + 1..].iter().take_while(is_outlier).count();
    let better = if before > after { step - 1 - before } else { step + 1 + after };
    let is_in_window = (data.window_start + 1..data.days.len()).contains(&better);
    (before.max(after) >= MISPLACED_RUN_DAYS && is_in_window).then_some(better)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_found_on_a_slope_and_a_slope_is_no_jump() {
        let series = |height: f64| {
            Vec::from_iter(
                (0..30).map(|day| f64::from(day) / 30.0).map(|t| (t, 0.1 * t + height * f64::from(t > 0.69))),
            )
        };
        let Jump { first_after, height, z_score } = likeliest_jump(&series(0.3), 0.005, 0.1).unwrap();
        assert!(first_after == 21 && (height - 0.3).abs() < 1e-3 && z_score > 50.0, "{first_after} {height} {z_score}");
        assert!(likeliest_jump(&series(0.0), 0.005, 0.1).unwrap().z_score < 1.0);
    }
}

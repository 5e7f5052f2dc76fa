//! The hypotheses that could explain a step: fouling or a cleaning, a sensor, the pump, the hot water, new piping, or
//! nothing.

use super::{
    fit::HypothesisFitter,
    hypothesis::{CoCurrent, Hypothesis},
    observations::FitData,
    parameters::{FitParameter::*, FitParameters, SENSOR_STEPS},
    piping::could_be_co_current,
    posterior::HypothesisComparison,
};
use crate::methods::common::statistics::{LineFit, ln_normal_density, median, robust_deviation};

// The prior odds of each cause on a given day, against nothing happening.
const FOULING_OR_CLEANING_ODDS: f64 = 3e-4;
/// For each of T2, T3 and T4.
const SENSOR_STEP_ODDS: f64 = 1e-4;
/// A sensor that fails, and is then off by far more than one that was moved.
const FAILED_SENSOR_ODDS: f64 = 3e-5;
/// A blockage, or the cleaning of one, which moves the level far more than usual fouling does.
const BLOCKAGE_ODDS: f64 = 1e-4;
/// The fouling level and one sensor at once.
const COMBINED_STEP_ODDS: f64 = 1e-6;
const REPIPING_ODDS: f64 = 1e-6;
const PUMP_CHANGE_ODDS: f64 = 3e-3;
/// New tenants or a new set point, on a meter with hot water.
const HOT_WATER_STEP_ODDS: f64 = 1e-3;
/// The probability that a step with another cause comes with a new pump speed.
const ALSO_PUMP_CHANGE_PROBABILITY: f64 = 0.03;

/// The prior standard deviation of the step of a sensor that was moved, damaged or replaced.
const SENSOR_STEP_SD_K: f64 = 1.5;
/// The prior standard deviation of the step of a sensor that fails.
const FAILED_SENSOR_SD_K: f64 = 10.0;
/// The prior standard deviation of the step of the fouling level in a blockage.
const BLOCKAGE_LEVEL_SD: f64 = 1.0;
/// The prior standard deviation of the step of the fouling level in a sudden fouling or a cleaning.
const LEVEL_STEP_SD: f64 = 0.35;
/// The prior standard deviation of the relative change of T3 − T4 with a new pump speed.
const PUMP_CHANGE_SD: f64 = 0.3;
/// The model's error at a new pump speed: the standard deviation of the level's step, per relative change of T3 − T4.
const PUMP_LEVEL_ERROR: f64 = 0.08;
/// The part of that standard deviation that any new pump speed has.
const MIN_PUMP_LEVEL_SD: f64 = 1e-3;
/// A smaller step of a sensor is neither a cause nor corrected, because many small steps would absorb a slow fouling.
const MIN_SENSOR_STEP_K: f64 = 0.45;

/// T3 − T4 is compared between this many operating days before a step and [`RISE_DAYS_AFTER`] from it on, less the two
/// days that may straddle the step.
const RISE_DAYS_BEFORE: usize = 12;
const RISE_DAYS_AFTER: usize = 9;
/// Where the load varies by less than this share, T3 − T4 is taken as proportional to the load.
const MIN_LOAD_VARIATION: f64 = 0.05;
// The standard deviation of the shift of T3 − T4 is the root of the sum of the squares of four parts.
/// Per kelvin of scatter about the line of T3 − T4 against the load.
const SHIFT_SD_PER_SCATTER: f64 = 0.7;
/// Per kelvin of T3 − T4.
const SHIFT_SD_PER_RISE: f64 = 0.015;
/// Per kelvin by which the line moves between the mean loads before and after. With a variable pump it is a curve.
const SHIFT_SD_PER_EXTRAPOLATION: f64 = 0.25;
const MIN_SHIFT_SD_K: f64 = 0.05;
/// A shift within this many standard deviations leaves the pump's speed unchanged.
const SIGNIFICANT_SHIFT_SDS: f64 = 3.0;
/// The factor on the standard error of the change in that line's slope.
const SLOPE_ERROR_FACTOR: f64 = 1.5;
/// The part of that standard error that is proportional to the slope.
const RELATIVE_SLOPE_ERROR: f64 = 0.03;
/// The limit on either side of [`SecondaryRiseShift::ln_odds_of_offset`].
const MAX_LN_ODDS_OF_OFFSET: f64 = 4.0;

/// How the secondary rise T3 − T4 moved at a step, at equal load. Fouling leaves the rise alone, an error of T3 or T4
/// shifts it equally at every load, and a new pump speed scales it.
#[derive(Debug, Clone, Copy)]
pub struct SecondaryRiseShift {
    shift_k: f64,
    shift_sd_k: f64,
    /// The mean of T3 − T4 before the step.
    rise_k: f64,
    /// ln of the odds that the shift is equal at every load, against being proportional to the load.
    ln_odds_of_offset: f64,
}

impl SecondaryRiseShift {
    /// `step` is the index of the first day after the step.
    pub fn at(data: &FitData, step: usize) -> Self {
        let before = step.saturating_sub(RISE_DAYS_BEFORE)..step - 1;
        let after = step + 1..data.days.len().min(step + RISE_DAYS_AFTER);
        let line_through = |days| LineFit::through(data.points(days).map(|point| (point.power_kw, point.rise_k())));
        let (line_before, line_after) = (line_through(before.clone()), line_through(after.clone()));
        let (power_kw, rise_k) = line_before.mean;
        let slope = line_before.slope(rise_k / power_kw, MIN_LOAD_VARIATION * power_kw);

        let residuals_k = |days| data.points(days).map(|point| point.rise_k() - line_before.at(point.power_kw, slope));
        let shift_k = median(&mut residuals_k(after.clone()).collect::<Vec<_>>()).unwrap_or(0.0);
        let scatter_k = robust_deviation(residuals_k(before))
            .unwrap_or(0.0)
            .max(robust_deviation(residuals_k(after).map(|residual_k| residual_k - shift_k)).unwrap_or(0.0));
        let shift_sd_k = (SHIFT_SD_PER_SCATTER * scatter_k)
            .hypot(SHIFT_SD_PER_RISE * rise_k)
            .hypot(MIN_SHIFT_SD_K)
            .hypot(SHIFT_SD_PER_EXTRAPOLATION * slope * (line_after.mean.0 - power_kw));

        let slope_change = line_after.slope(0.0, 0.0) - line_before.slope(0.0, 0.0);
        let change_by_pump = slope * shift_k / rise_k;
        let change_sd = (SLOPE_ERROR_FACTOR * line_before.slope_error().hypot(line_after.slope_error()))
            .hypot(RELATIVE_SLOPE_ERROR * slope);
        let ln_odds =
            ln_normal_density(slope_change, change_sd) - ln_normal_density(slope_change - change_by_pump, change_sd);
        let ln_odds_of_offset =
            if ln_odds.is_finite() { ln_odds.clamp(-MAX_LN_ODDS_OF_OFFSET, MAX_LN_ODDS_OF_OFFSET) } else { 0.0 };
        Self { shift_k, shift_sd_k, rise_k, ln_odds_of_offset }
    }

    /// ln of the shift's likelihood, if neither T3 nor T4 has stepped and the pump has with `pump_probability`.
    fn ln_likelihood_without_offset(&self, pump_probability: f64) -> f64 {
        let same_pump = (1.0 - pump_probability).ln() + ln_normal_density(self.shift_k, self.shift_sd_k);
        let new_pump = pump_probability.ln()
            + ln_normal_density(self.shift_k, self.shift_sd_k.hypot(PUMP_CHANGE_SD * self.rise_k));
        ln_sum_exp(same_pump, new_pump)
    }

    /// ln of the shift's likelihood, if T3 or T4 has stepped.
    fn ln_likelihood_with_offset(&self) -> f64 {
        let ln_density = |step_sd_k: f64| ln_normal_density(self.shift_k, step_sd_k.hypot(self.shift_sd_k));
        let failed = (FAILED_SENSOR_ODDS / SENSOR_STEP_ODDS).ln() + ln_density(FAILED_SENSOR_SD_K);
        ln_sum_exp(ln_density(SENSOR_STEP_SD_K), failed) + self.ln_odds_of_offset
    }

    pub fn is_insignificant(&self) -> bool {
        self.shift_k.abs() < SIGNIFICANT_SHIFT_SDS * self.shift_sd_k
    }
}

/// ln(exp(a) + exp(b)), without overflow.
fn ln_sum_exp(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// Whether any of the steps of T2, T3 and T4 reaches [`MIN_SENSOR_STEP_K`].
pub fn is_large_sensor_step(step_k: &[f64; 3]) -> bool {
    step_k.iter().any(|step_k| step_k.abs() >= MIN_SENSOR_STEP_K)
}

/// Adds to `smooth` a step in which the fouling level and every sensor may move.
pub fn with_any_cause(smooth: &Hypothesis, step: usize) -> Hypothesis {
    let with_sensors =
        SENSOR_STEPS.into_iter().fold(smooth.with_hot_water_step().unwrap_or(*smooth), |hypothesis, sensor| {
            hypothesis.with_prior(sensor, 0.0, SENSOR_STEP_SD_K)
        });
    Hypothesis { step: Some(step), ..with_sensors.with_prior(StepFoulingLevel, 0.0, LEVEL_STEP_SD) }
}

/// Fits each cause of the step, starting from `start`, and compares them. `None` if no fit is left.
pub fn compare_hypotheses(
    fitter: &mut HypothesisFitter,
    smooth: &Hypothesis,
    step: usize,
    rise: &SecondaryRiseShift,
    start: FitParameters,
) -> Option<HypothesisComparison> {
    let hypotheses = hypotheses(smooth, step, rise, &fitter.data);
    let mut solutions = fitter.fit_each(&hypotheses, start);
    solutions.retain(|solution| {
        solution.hypothesis.is_free(StepFoulingLevel)
            || solution.sensor_step_k().is_none_or(|step_k| is_large_sensor_step(&step_k))
    });
    HypothesisComparison::new(&solutions, fitter.data.ln_secondary_flow_ratio())
}

/// Each hypothesis's odds include the likelihood of `rise`, which the fit of the returns does not see.
fn hypotheses(smooth: &Hypothesis, step: usize, rise: &SecondaryRiseShift, data: &FitData) -> Vec<Hypothesis> {
    let cause = |odds: f64, ln_rise_likelihood: f64| Hypothesis {
        step: Some(step),
        ..smooth.with_ln_odds_factor(odds.ln()).with_ln_odds_factor(ln_rise_likelihood)
    };
    let leaving_rise = |odds| cause(odds, rise.ln_likelihood_without_offset(ALSO_PUMP_CHANGE_PROBABILITY));
    let nothing = cause(1.0, ln_normal_density(rise.shift_k, rise.shift_sd_k));
    let pump_change = cause(PUMP_CHANGE_ODDS, rise.ln_likelihood_without_offset(1.0));
    let pump_level_sd = PUMP_LEVEL_ERROR * rise.shift_k.abs() / rise.rise_k + MIN_PUMP_LEVEL_SD;
    let secondary_sensor = cause(SENSOR_STEP_ODDS, rise.ln_likelihood_with_offset());
    let with_fouling = |sensor: Hypothesis| {
        sensor
            .with_prior(StepFoulingLevel, 0.0, LEVEL_STEP_SD)
            .with_ln_odds_factor((COMBINED_STEP_ODDS / SENSOR_STEP_ODDS).ln())
    };
    let sensors = [
        leaving_rise(SENSOR_STEP_ODDS).with_prior(StepT2, 0.0, SENSOR_STEP_SD_K),
        secondary_sensor.with_prior(StepT3, rise.shift_k, rise.shift_sd_k),
        secondary_sensor.with_prior(StepT4, -rise.shift_k, rise.shift_sd_k),
    ];
    let mut hypotheses = vec![
        nothing,
        pump_change.with_prior(StepFoulingLevel, 0.0, pump_level_sd),
        leaving_rise(FOULING_OR_CLEANING_ODDS).with_prior(StepFoulingLevel, 0.0, LEVEL_STEP_SD),
        leaving_rise(BLOCKAGE_ODDS).with_prior(StepFoulingLevel, 0.0, BLOCKAGE_LEVEL_SD),
        // This also stands for T3 and T4 failing together. A meter's wrong T2 makes its load wrong, as a new pump would.
        cause(FAILED_SENSOR_ODDS, rise.ln_likelihood_without_offset(0.5)).with_prior(StepT2, 0.0, FAILED_SENSOR_SD_K),
    ];
    hypotheses.extend(sensors.into_iter().chain(sensors.map(with_fouling)));
    hypotheses.extend(leaving_rise(HOT_WATER_STEP_ODDS).with_hot_water_step());
    if !smooth.has_hot_water() && could_be_co_current(data.points(step + 1..data.days.len())) {
        hypotheses.push(Hypothesis { co_current: CoCurrent::FromStep, ..leaving_rise(REPIPING_ODDS) });
    }
    hypotheses
}

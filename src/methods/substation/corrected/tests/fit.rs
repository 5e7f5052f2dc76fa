//! Fits days that were made from known parameters.

use nalgebra::{DMatrix, DVector};

use super::{
    super::{
        super::history::OperatingDay,
        corrections::SensorOffsetSteps,
        fit::{FittedHypothesis, HypothesisFitter, solve_linearised},
        hypothesis::Hypothesis,
        linearisation::{Lineariser, condition_on_day},
        model::ua_loss,
        noise::{DAILY_AUTOCORRELATION, POINT_NOISE_INFLATION, ResidualNoise},
        observations::{FitData, REFERENCE, WINDOW},
        parameters::{ALL_UNKNOWNS, FitParameter::*, FitParameters},
        scalar_model::predicted_return_c,
        step_causes::with_any_cause,
    },
    synthetic::{CLEAN, REFERENCE_FLOWS, Truth, operating_days, true_parameters},
};

/// The first half of `days` are the reference days, and the rest is the window.
fn fitter_of(days: &[OperatingDay]) -> HypothesisFitter {
    let (clean, window) = days.split_at(days.len() / 2);
    HypothesisFitter::new(FitData::new(clean, window, REFERENCE_FLOWS, &SensorOffsetSteps::default()))
}

fn smooth_fit(fitter: &mut HypothesisFitter) -> FittedHypothesis {
    fitter.fit_from_scratch(&Hypothesis::smooth_fouling(0.0)).unwrap().0
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() < tolerance, "{found} is not within {tolerance} of {expected}");
}

#[test]
fn the_exchanger_and_its_fouling_are_recovered_through_a_wrong_t4() {
    for (seed, loss) in [(1, 0.0), (2, 0.1), (3, 0.3), (4, 0.5)] {
        let truth = |day| Truth { loss: if day < 40 { 0.0 } else { loss }, errors_k: [0.0, 0.0, 0.8], ..CLEAN };
        let solution = smooth_fit(&mut fitter_of(&operating_days(80, seed, truth)));
        assert_near(ua_loss(solution.fouling_level()), loss, 0.02);
        assert_near(solution.fouling_level(), -(1.0 - loss).ln(), 3.0 * solution.variances.level.sqrt());
        assert_near(solution.parameters[ErrorT4], 0.8, 3.0 * solution.variances.error_t4_k2.sqrt());
        assert_near(solution.parameters[ErrorT4], 0.8, 0.4);
        assert_near(solution.parameters[LnCleanNtu], true_parameters()[LnCleanNtu], 0.05);
    }
}

#[test]
fn a_growing_level_is_that_of_the_last_day() {
    // The level grows by 0.004 a day, which is 0.12 in the trend's unit of 30 days.
    let truth = |day: i32| Truth { loss: ua_loss(0.004 * f64::from((day - 29).max(0))), ..CLEAN };
    let solution = smooth_fit(&mut fitter_of(&operating_days(60, 5, truth)));
    assert_near(solution.fouling_level(), 0.12, 0.015);
    assert_near(solution.parameters[FoulingTrend], 0.12, 0.03);
}

#[test]
fn wild_points_lose_their_weight_and_leave_the_level_alone() {
    let mut fitter = fitter_of(&operating_days(60, 6, |day| Truth { loss: if day < 30 { 0.0 } else { 0.2 }, ..CLEAN }));
    let wild = [17, 150, 201, 238];
    wild.iter().for_each(|index| fitter.data.observations[*index].point.t2 += 6.0);
    assert_near(ua_loss(smooth_fit(&mut fitter).fouling_level()), 0.2, 0.02);
    let set_aside = (0..240).filter(|index| fitter.data.observations[*index].robust_weight < 0.01);
    assert_eq!(Vec::from_iter(set_aside), wild);
}

#[test]
fn the_evidence_tells_a_step_of_fouling_from_a_step_of_t2() {
    let smooth = Hypothesis { step: Some(45), ..Hypothesis::smooth_fouling(0.0) };
    let causes = [smooth.with_prior(StepFoulingLevel, 0.0, 0.35), smooth.with_prior(StepT2, 0.0, 1.5)];
    let steps = [
        (Truth { loss: 0.2, ..CLEAN }, StepFoulingLevel, -(0.8_f64.ln())),
        (Truth { errors_k: [2.0, 0.0, 0.0], ..CLEAN }, StepT2, 2.0),
    ];
    for (cause, (after, unknown, height)) in steps.into_iter().enumerate() {
        let mut fitter = fitter_of(&operating_days(60, 7, |day| if day < 45 { CLEAN } else { after }));
        let start = fitter.fit_from_scratch(&with_any_cause(&smooth, 45)).unwrap().0.parameters;
        let solutions = fitter.fit_each(&causes, start);
        assert!(solutions[cause].ln_evidence > solutions[1 - cause].ln_evidence + 100.0_f64.ln());
        assert_near(solutions[cause].parameters[unknown], height, 0.1 * height);
    }
}

#[test]
fn a_temperature_that_is_not_a_number_gives_no_fit() {
    let mut fitter = fitter_of(&operating_days(20, 8, |_| CLEAN));
    fitter.data.observations[50].point.t4 = f64::NAN;
    assert!(fitter.fit_from_scratch(&Hypothesis::smooth_fouling(0.0)).is_none());
}

/// Σ of `docs/estimator.md`, written out in full, for robust weights of 1.
fn residual_covariance(data: &FitData, noise: [ResidualNoise; 2]) -> DMatrix<f64> {
    let period = |day_index: usize| if day_index < data.window_start { REFERENCE } else { WINDOW };
    DMatrix::from_fn(data.observations.len(), data.observations.len(), |i, j| {
        let (a, b) = (&data.observations[i], &data.observations[j]);
        let ResidualNoise { point_k, day_k } = noise[period(a.day_index)];
        let correlation = DAILY_AUTOCORRELATION.powi(a.day_index.abs_diff(b.day_index) as i32);
        let lasting = day_k.powi(2) / 2.0 * (1.0 + a.relative_flow * b.relative_flow) * correlation;
        let independent = (POINT_NOISE_INFLATION * point_k).powi(2) * a.relative_variance;
        f64::from(period(a.day_index) == period(b.day_index)) * lasting + f64::from(i == j) * independent
    })
}

/// The textbook's Bayesian linear regression: with a prior N(m, S) and y = J·θ + N(0, Σ), y is N(J·m, Σ + J·S·Jᵀ).
/// J comes from differences of the scalar model.
#[test]
fn one_move_is_the_bayesian_linear_regression_with_dense_matrices() {
    let mut data = fitter_of(&operating_days(16, 9, |day| Truth { loss: f64::from(day >= 12) * 0.1, ..CLEAN })).data;
    let noise = [ResidualNoise { point_k: 0.1, day_k: 0.05 }, ResidualNoise { point_k: 0.15, day_k: 0.2 }];
    let hypothesis = with_any_cause(&Hypothesis::smooth_fouling(0.1), 12).with_ln_odds_factor(-3.0);
    let around = true_parameters();
    let linearisation =
        Lineariser { data: &mut data, noise, hypothesis: &hypothesis, update_weights: false }.linearise(around);
    let solution = solve_linearised(&linearisation, &hypothesis).unwrap();

    let residuals_k = |parameters: &FitParameters| {
        DVector::from_vec(Vec::from_iter(data.observations.iter().map(|observation| {
            let condition = condition_on_day(&data, observation.day_index, &hypothesis, parameters);
            observation.point.t2 - predicted_return_c(parameters, &REFERENCE_FLOWS, &condition, &observation.point)
        })))
    };
    let jacobian = DMatrix::from_columns(&Vec::from_iter((0..ALL_UNKNOWNS).map(|unknown| {
        let [mut below, mut above] = [around; 2];
        (below.0[unknown], above.0[unknown]) = (around.0[unknown] - 1e-5, around.0[unknown] + 1e-5);
        (residuals_k(&below) - residuals_k(&above)) / 2e-5
    })));
    let vector = |parameters: FitParameters| DVector::from_row_slice(&parameters.0);
    let prior = DMatrix::from_diagonal(&vector(hypothesis.prior_sds).map(|sd| sd * sd));
    let at_prior_means = residuals_k(&around) + &jacobian * (vector(around) - vector(hypothesis.prior_means));
    let covariance = residual_covariance(&data, noise);
    let marginal = (&covariance + &jacobian * &prior * jacobian.transpose()).cholesky().unwrap();
    let gain = &prior * jacobian.transpose() * marginal.inverse();

    let means = vector(hypothesis.prior_means) + &gain * &at_prior_means;
    assert!((means - vector(solution.parameters)).amax() < 1e-6);
    let posterior = &prior - &gain * &jacobian * &prior;
    let [level, step, t4] = [FoulingLevel, StepFoulingLevel, ErrorT4].map(|unknown| unknown as usize);
    let level_variance = posterior[(level, level)] + 2.0 * posterior[(level, step)] + posterior[(step, step)];
    assert_near(solution.variances.level / level_variance, 1.0, 1e-5);
    assert_near(solution.variances.error_t4_k2 / posterior[(t4, t4)], 1.0, 1e-5);
    // The evidence leaves out ln det Σ, which every hypothesis shares.
    let ln_determinant = marginal.ln_determinant() - covariance.cholesky().unwrap().ln_determinant();
    let chi2 = at_prior_means.dot(&marginal.solve(&at_prior_means));
    assert_near(solution.ln_evidence, -3.0 - (chi2 + ln_determinant) / 2.0, 1e-5);
}

//! Holds the SIMD model to the scalar one, and both to the `ht` library.

use fearless_simd::{Level as SimdLevel, dispatch, prelude::*};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::super::{
    super::point::OperatingPoint,
    model::{ExchangerCondition, ExchangerModel, MIN_COOLING_SHARE, PointLanes, ReferenceFlows},
    parameters::{FitParameter, FitParameter::*, FitParameters},
    scalar_model::predicted_return_c,
    simd::LANES,
};

/// In the order of `PredictionLanes::by_clean_parameters`.
const CLEAN_UNKNOWNS: [FitParameter; 6] =
    [LnCleanNtu, ImmersionError, FlowExponent, LnFilmRatio, WallShare, ViscosityExponent];

#[derive(Debug, Clone, Copy)]
struct ModelInputs {
    parameters: FitParameters,
    reference: ReferenceFlows,
    condition: ExchangerCondition,
    points: [OperatingPoint; LANES],
}

impl ModelInputs {
    /// From trickles to five times the reference flow, with C1 on both sides of C2 and with T3 − T4 down to below zero.
    fn random(random: &mut Pcg64, fouling: std::ops::Range<f64>) -> Self {
        let mut parameters = FitParameters::default();
        let ranges = [-3.0..2.2, -0.03..0.05, 0.0..1.2, -4.0..4.0, 0.0..0.9, -0.2..0.8];
        for (unknown, range) in CLEAN_UNKNOWNS.into_iter().zip(ranges) {
            parameters[unknown] = random.random_range(range);
        }
        let primary_kw_k = random.random_range(-2.0..4.0_f64).exp();
        let reference = ReferenceFlows {
            primary_kw_k,
            secondary_kw_k: primary_kw_k * random.random_range(0.5..10.0),
            primary_c: random.random_range(40.0..100.0),
            secondary_c: random.random_range(25.0..70.0),
        };
        let condition = ExchangerCondition {
            fouling: random.random_range(fouling),
            errors_k: [(); 3].map(|()| random.random_range(-4.0..4.0)),
            co_current: random.random(),
            circulation: None,
        };
        let points = [(); LANES].map(|()| {
            let (t1, t4) = (random.random_range(65.0..150.0), random.random_range(10.0..60.0));
            let (t2, t3) = (random.random_range(t4 - 2.0..t1 - 1.0), t4 + random.random_range(-1.0..40.0));
            OperatingPoint { power_kw: primary_kw_k * random.random_range(0.05..5.0) * (t1 - t2), t1, t2, t3, t4 }
        });
        Self { parameters, reference, condition, points }
    }

    fn scalar_return_c(&self, lane: usize) -> f64 {
        predicted_return_c(&self.parameters, &self.reference, &self.condition, &self.points[lane])
    }

    /// The returns, and their derivatives in the order of [`Self::moved`].
    fn simd_prediction(&self) -> ([f64; LANES], Vec<[f64; LANES]>) {
        let model = ExchangerModel::new(&self.parameters, &self.reference);
        dispatch!(SimdLevel::new(), simd => {
            let prediction = model.predict(&PointLanes::of(simd, &self.points), &self.condition.splat(simd));
            let derivatives =
                prediction.by_clean_parameters.into_iter().chain(prediction.by_errors).chain([prediction.by_level]);
            (prediction.return_c.to_array(), derivatives.map(|lanes| lanes.to_array()).collect())
        })
    }

    /// Moves one input by `change`. They are numbered: [`CLEAN_UNKNOWNS`], the errors of T2 to T4, the fouling level.
    fn moved(mut self, input: usize, change: f64) -> Self {
        match input {
            0..6 => self.parameters[CLEAN_UNKNOWNS[input]] += change,
            6..9 => self.condition.errors_k[input - 6] += change,
            _ => self.condition.fouling = (self.condition.fouling.ln_1p() + change).exp_m1(),
        }
        self
    }
}

/// The example of `docs/estimator.md`, whose Python code gave the expected returns with ht 1.2.0.
#[test]
fn the_worked_example_agrees_with_ht() {
    let mut parameters = FitParameters::default();
    for (unknown, value) in CLEAN_UNKNOWNS.into_iter().zip([1.0, 0.01, 0.65, 0.2, 0.1, 0.3]) {
        parameters[unknown] = value;
    }
    for (co_current, expected_c) in [(false, 50.464_778_232_415), (true, 54.814_438_525_230)] {
        let inputs = ModelInputs {
            parameters,
            reference: ReferenceFlows { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 },
            condition: ExchangerCondition { fouling: 0.2, errors_k: [0.3, -0.4, 0.5], co_current, circulation: None },
            points: [OperatingPoint { power_kw: 120.0, t1: 90.0, t2: 46.0, t3: 52.0, t4: 41.0 }; LANES],
        };
        assert!((inputs.scalar_return_c(0) - expected_c).abs() < 1e-10);
        assert!((inputs.simd_prediction().0[0] - expected_c).abs() < 1e-10);
    }
}

/// The SIMD code moves a C1/C2 within 1e-4 of 1 by up to 2e-4. Since |∂ε/∂R| < 1/2 and T1 − T4 < 150 K, that is worth
/// less than 0.015 K. At most one point in a thousand is so near.
#[test]
fn the_simd_returns_are_the_scalar_models() {
    let (mut random, mut inexact) = (Pcg64::seed_from_u64(1), 0);
    for _ in 0..2500 {
        let inputs = ModelInputs::random(&mut random, -0.9..5.0);
        for (lane, return_c) in inputs.simd_prediction().0.into_iter().enumerate() {
            let difference_k = (return_c - inputs.scalar_return_c(lane)).abs();
            assert!(difference_k < 0.015, "{difference_k} K in lane {lane} of {inputs:?}");
            inexact += usize::from(difference_k > 1e-9);
        }
    }
    assert!(inexact <= 2500 * LANES / 1000, "{inexact} points differ by more than 1e-9 K");
}

/// The derivatives ignore the floors on the resistance and on T1 − T2, so the points stay clear of both.
#[test]
fn the_simd_derivatives_are_central_differences_of_the_scalar_model() {
    const CHANGE: f64 = 1e-6;
    let mut random = Pcg64::seed_from_u64(2);
    for _ in 0..500 {
        let inputs = ModelInputs::random(&mut random, 0.0..5.0);
        let is_above_floor = |lane: &usize| {
            let cooling_k = inputs.points[*lane].cooling_k();
            cooling_k + inputs.condition.errors_k[0] > MIN_COOLING_SHARE * cooling_k + CHANGE
        };
        for (input, derivatives) in inputs.simd_prediction().1.into_iter().enumerate() {
            for lane in (0..LANES).filter(is_above_floor) {
                let [below_c, above_c] = [-CHANGE, CHANGE].map(|by| inputs.moved(input, by).scalar_return_c(lane));
                let (expected, found) = ((above_c - below_c) / (2.0 * CHANGE), derivatives[lane]);
                assert!(
                    (found - expected).abs() < 1e-5 * (1.0 + expected.abs()),
                    "{found} against {expected} by input {input} in lane {lane} of {inputs:?}"
                );
            }
        }
    }
}

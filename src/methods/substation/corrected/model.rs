//! Predicts the primary return of steady points, eight at a time, with its derivative by each parameter.
//!
//! ```text
//! 1/UA = R0 · [ (1 − wall) · Σ share · (C/Cref)^−n · (μ/μref)^v  +  wall  +  r ]
//! T2   = T1 − ε(UA, C1, C2) · (T1 − T4)
//! ```
//!
//! `scalar_model.rs` has the same model as plain code: read it first, and change it first. The tests hold this file to it.
//! The fit works with the fouling level ln(1 + r), whose errors are nearer to normal than those of r.

use std::borrow::Borrow;

use arrayvec::ArrayVec;
use fearless_simd::{Level as SimdLevel, dispatch, mask64x8, prelude::*};

use super::{
    super::point::OperatingPoint,
    parameters::{FitParameter::*, FitParameters},
    simd::{LANES, Lanes, exp, gather, ln},
};

/// The typical power of the flow in a plate exchanger's film coefficient.
pub const TYPICAL_FLOW_EXPONENT: f64 = 0.7;

// Vogel's equation for water: ln μ = A + B/(T + C), with T in °C.
pub const VOGEL_B_K: f64 = 578.9;
pub const VOGEL_C_K: f64 = 135.6;

/// The corrected T3 − T4 has a smooth floor at zero, rounded over this width. The sensors' errors can exceed the rise.
pub const RISE_FLOOR_WIDTH_K: f64 = 0.5;
/// The corrected T1 − T2 is at least this share of the measured one.
pub const MIN_COOLING_SHARE: f64 = 0.3;
/// A negative r leaves at least this share of the clean resistance.
pub const MIN_RESISTANCE_SHARE: f64 = 0.05;
/// The counterflow formula is 0/0 at equal capacity rates, so |1 − C1/C2| is kept from falling below this.
const MIN_CAPACITY_GAP: f64 = 1e-4;
/// The limit of the exponent in the effectiveness, which keeps its derivatives from overflowing.
const MAX_DECAY_EXPONENT: f64 = 50.0;

// The secant method that solves for the return at a given load.
const MAX_SECANT_ITERATIONS: usize = 8;
const SECANT_TOLERANCE_K: f64 = 1e-3;
const MIN_SECANT_SLOPE: f64 = 0.1;
/// A solved return leaves at least this share of the measured T1 − T2.
const MIN_SOLVED_COOLING_SHARE: f64 = 0.2;

/// The share of the clean UA that is lost, r/(1 + r), at the fouling level ln(1 + r).
pub fn ua_loss(level: f64) -> f64 {
    -(-level).exp_m1()
}

/// ln μ of water, less a constant.
fn ln_viscosity(celsius: f64) -> f64 {
    VOGEL_B_K / (celsius + VOGEL_C_K)
}

/// The baseline's median flows and temperatures, at which the loss is stated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ReferenceFlows {
    /// The capacity rate C1.
    pub primary_kw_k: f64,
    /// The capacity rate C2.
    pub secondary_kw_k: f64,
    /// The mean of T1 and T2.
    pub primary_c: f64,
    /// The mean of T3 and T4.
    pub secondary_c: f64,
}

/// An [`OperatingPoint`] in each SIMD lane.
#[derive(Clone, Copy)]
pub struct PointLanes<S: Simd> {
    pub power_kw: Lanes<S>,
    pub t1: Lanes<S>,
    pub t2: Lanes<S>,
    pub t3: Lanes<S>,
    pub t4: Lanes<S>,
}

impl<S: Simd> PointLanes<S> {
    #[inline(always)]
    pub fn of(simd: S, points: &[impl Borrow<OperatingPoint>]) -> Self {
        Self {
            power_kw: gather(simd, points, |point| point.borrow().power_kw),
            t1: gather(simd, points, |point| point.borrow().t1),
            t2: gather(simd, points, |point| point.borrow().t2),
            t3: gather(simd, points, |point| point.borrow().t3),
            t4: gather(simd, points, |point| point.borrow().t4),
        }
    }
}

/// The hot water on a shared meter, in an hour in which no tap runs.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Circulation {
    /// Its load over the reference's C1.
    pub load_k: f64,
    /// Its primary return.
    pub return_c: f64,
}

/// The exchanger's fouling, piping and sensor errors on one day, and any hot water on its meter.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct ExchangerCondition {
    /// r, the fouling resistance over the clean one at the reference flows.
    pub fouling: f64,
    /// How much T2, T3 and T4 read too high, without the immersion error.
    pub errors_k: [f64; 3],
    pub co_current: bool,
    pub circulation: Option<Circulation>,
}

/// An [`ExchangerCondition`] in each SIMD lane.
pub struct ConditionLanes<S: Simd> {
    pub fouling: Lanes<S>,
    pub errors_k: [Lanes<S>; 3],
    pub co_current: mask64x8<S>,
}

impl ExchangerCondition {
    #[inline(always)]
    pub fn splat<S: Simd>(&self, simd: S) -> ConditionLanes<S> {
        let [e2, e3, e4] = self.errors_k;
        ConditionLanes {
            fouling: Lanes::splat(simd, self.fouling),
            errors_k: [Lanes::splat(simd, e2), Lanes::splat(simd, e3), Lanes::splat(simd, e4)],
            co_current: mask64x8::splat(simd, self.co_current),
        }
    }
}

/// The predicted return in each SIMD lane, and its derivatives. They ignore the floors on T1 − T2 and on the resistance.
pub struct PredictionLanes<S: Simd> {
    /// What the T2 sensor should read.
    pub return_c: Lanes<S>,
    /// By `LnCleanNtu`, `ImmersionError`, `FlowExponent`, `LnFilmRatio`, `WallShare` and
    /// `ViscosityExponent`.
    pub by_clean_parameters: [Lanes<S>; 6],
    /// By the fouling level ln(1 + r).
    pub by_level: Lanes<S>,
    /// By the errors of T2, T3 and T4.
    pub by_errors: [Lanes<S>; 3],
}

/// The clean exchanger that one set of parameters describes.
pub struct ExchangerModel<'a> {
    parameters: &'a FitParameters,
    pub reference: &'a ReferenceFlows,
    /// UA/C1 at the reference flows.
    ntu: f64,
    /// The primary film's share of both films' resistance at the reference flows.
    primary_share: f64,
}

impl<'a> ExchangerModel<'a> {
    pub fn new(parameters: &'a FitParameters, reference: &'a ReferenceFlows) -> Self {
        let film_ratio = parameters[LnFilmRatio].exp()
            * (reference.secondary_kw_k / reference.primary_kw_k).powf(TYPICAL_FLOW_EXPONENT);
        Self {
            parameters,
            reference,
            ntu: parameters[LnCleanNtu].exp(),
            primary_share: film_ratio / (1.0 + film_ratio),
        }
    }

    /// R0, which is 1/UA of the clean exchanger at the reference flows.
    pub fn clean_resistance_k_kw(&self) -> f64 {
        (self.ntu * self.reference.primary_kw_k).recip()
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, points: &PointLanes<S>, conditions: &ConditionLanes<S>) -> PredictionLanes<S> {
        let (PointLanes { power_kw, t1, t2, t3, t4 }, [e2, e3, e4]) = (*points, conditions.errors_k);
        let (parameters, reference) = (self.parameters, self.reference);
        let above_reference_k = [t3 - reference.secondary_c, t4 - reference.secondary_c];
        let (e3, e4) = (
            e3 - parameters[ImmersionError] * above_reference_k[0],
            e4 - parameters[ImmersionError] * above_reference_k[1],
        );
        let (exponent, wall, viscosity) =
            (parameters[FlowExponent], parameters[WallShare], parameters[ViscosityExponent]);
        // The meter works out the power from its flow and the measured T2, so an error of T2 cancels in C1.
        let relative_flow = power_kw / ((t1 - t2) * reference.primary_kw_k);
        let cooling_k = (t1 - t2 + e2).max_precise(MIN_COOLING_SHARE * (t1 - t2));
        let rise_k = t3 - t4 - e3 + e4;
        let rounded_rise_k = (rise_k * rise_k + RISE_FLOOR_WIDTH_K * RISE_FLOOR_WIDTH_K).sqrt();
        // C1/C2, from the heat balance.
        let capacity_ratio = (rise_k + rounded_rise_k) * 0.5 / cooling_k;
        // For the primary and the secondary side: ln(C/Cref) and ln(μ/μref).
        let ln_flows = [
            ln(relative_flow),
            ln(relative_flow * (reference.primary_kw_k / reference.secondary_kw_k) / capacity_ratio),
        ];
        let ln_viscosities = [
            VOGEL_B_K / ((t1 + t2) * 0.5 + VOGEL_C_K) - ln_viscosity(reference.primary_c),
            VOGEL_B_K / ((t3 + t4) * 0.5 + VOGEL_C_K) - ln_viscosity(reference.secondary_c),
        ];
        // Resistances are in units of R0.
        let shares = [self.primary_share, 1.0 - self.primary_share];
        let films_without_wall = [
            shares[0] * exp(viscosity * ln_viscosities[0] - exponent * ln_flows[0]),
            shares[1] * exp(viscosity * ln_viscosities[1] - exponent * ln_flows[1]),
        ];
        let films = [films_without_wall[0] * (1.0 - wall), films_without_wall[1] * (1.0 - wall)];
        let clean = films[0] + films[1] + wall;
        let total = (clean + conditions.fouling).max_precise(MIN_RESISTANCE_SHARE * clean);
        let ntu = self.ntu / (relative_flow * total);
        let [effectiveness, by_ntu, by_ratio] = effectiveness(ntu, capacity_ratio, conditions.co_current);

        let inlet_difference_k = t1 - t4 + e4;
        let by_total = inlet_difference_k * by_ntu * ntu / total;
        let by_ln_secondary_flow = inlet_difference_k * by_ratio * capacity_ratio - by_total * exponent * films[1];
        let by_t3 = by_ln_secondary_flow / rounded_rise_k;
        let by_t4 = -effectiveness - by_t3;
        PredictionLanes {
            return_c: t1 - effectiveness * inlet_difference_k + e2,
            by_clean_parameters: [
                -by_total * total,
                -by_t3 * above_reference_k[0] - by_t4 * above_reference_k[1],
                -by_total * (films[0] * ln_flows[0] + films[1] * ln_flows[1]),
                by_total * (films[0] * shares[1] - films[1] * shares[0]),
                by_total * (1.0 - films_without_wall[0] - films_without_wall[1]),
                by_total * (films[0] * ln_viscosities[0] + films[1] * ln_viscosities[1]),
            ],
            by_level: by_total * (1.0 + conditions.fouling),
            by_errors: [1.0 + by_ln_secondary_flow / cooling_k, by_t3, by_t4],
        }
    }

    /// The measured less the predicted T2, for up to [`LANES`] points.
    pub fn residuals_k(&self, points: &[OperatingPoint], condition: &ExchangerCondition) -> [f64; LANES] {
        dispatch!(SimdLevel::new(), simd => {
            let points = PointLanes::of(simd, points);
            let prediction = match condition.circulation {
                Some(Circulation { load_k, return_c }) => {
                    self.predict_mixed(&points, &condition.splat(simd), [Lanes::splat(simd, load_k), Lanes::splat(simd, return_c)])
                }
                None => self.predict(&points, &condition.splat(simd)),
            };
            (points.t2 - prediction.return_c).to_array()
        })
    }

    /// Each point's T2 if r were `fouling` and not that of `condition`, at the same load and other temperatures.
    /// A point keeps its residual, so that only the fouling's effect is added.
    pub fn returns_with_fouling_c(
        &self,
        points: &[OperatingPoint],
        condition: &ExchangerCondition,
        fouling: f64,
    ) -> Vec<f64> {
        let other = ExchangerCondition { fouling, ..*condition };
        points
            .chunks(LANES)
            .flat_map(|batch| self.solve_returns_c(batch, &other, self.residuals_k(batch, condition)))
            .collect()
    }

    /// The T2 at which each point's residual is zero, at the same load and other temperatures.
    pub fn consistent_returns_c(&self, points: &[OperatingPoint], condition: &ExchangerCondition) -> Vec<f64> {
        points.chunks(LANES).flat_map(|batch| self.solve_returns_c(batch, condition, [0.0; _])).collect()
    }

    /// Solves for the T2 at which each of up to [`LANES`] points has the wanted residual. That takes iteration, because
    /// at a given load the primary flow depends on T2.
    fn solve_returns_c(
        &self,
        points: &[OperatingPoint],
        condition: &ExchangerCondition,
        wanted_residuals_k: [f64; LANES],
    ) -> ArrayVec<f64, LANES> {
        let mut guesses: ArrayVec<_, LANES> = points.iter().copied().collect();
        let mut last_tries: [Option<(f64, f64)>; LANES] = [None; LANES];
        for _ in 0..MAX_SECANT_ITERATIONS {
            let (residuals_k, mut has_converged) = (self.residuals_k(&guesses, condition), true);
            for (lane, (OperatingPoint { t2, .. }, point)) in guesses.iter_mut().zip(points).enumerate() {
                let error_k = residuals_k[lane] - wanted_residuals_k[lane];
                if error_k.abs() < SECANT_TOLERANCE_K {
                    continue;
                }
                let slope = last_tries[lane].map_or(1.0, |(last_t2, last_error_k)| {
                    ((error_k - last_error_k) / (*t2 - last_t2)).max(MIN_SECANT_SLOPE)
                });
                let warmest_c = point.t1 - MIN_SOLVED_COOLING_SHARE * point.cooling_k();
                last_tries[lane] = Some((*t2, error_k));
                *t2 = (*t2 - error_k / slope).min(warmest_c);
                has_converged = false;
            }
            if has_converged {
                break;
            }
        }
        guesses.iter().map(|point| point.t2).collect()
    }
}

/// The primary's temperature effectiveness ε, and its derivatives by NTU = UA/C1 and by R = C1/C2.
///
/// In counterflow ε = (1 − d)/(1 − R·d) with d = exp(−NTU·(1 − R)). Co-current, ε = (1 − exp(−NTU·(1 + R)))/(1 + R).
#[inline(always)]
fn effectiveness<S: Simd>(ntu: Lanes<S>, capacity_ratio: Lanes<S>, co_current: mask64x8<S>) -> [Lanes<S>; 3] {
    let counterflow_gap = (1.0 - capacity_ratio)
        .abs()
        .simd_lt(MIN_CAPACITY_GAP)
        .select(Lanes::splat(ntu.simd, MIN_CAPACITY_GAP), 1.0 - capacity_ratio);
    let gap = co_current.select(1.0 + capacity_ratio, counterflow_gap);
    let decay = exp((-ntu * gap).min_precise(MAX_DECAY_EXPONENT));
    let inverse = 1.0 / co_current.select(gap, 1.0 - (1.0 - gap) * decay);
    let (effectiveness, common) = ((1.0 - decay) * inverse, decay * inverse * inverse);
    [
        effectiveness,
        co_current.select(decay, gap * gap * common),
        co_current.select((ntu * decay - effectiveness) * inverse, (1.0 - decay - ntu * gap) * common),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::{exchange::lmtd_k, water};

    const REFERENCE: ReferenceFlows =
        ReferenceFlows { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 };
    const POINT: OperatingPoint = OperatingPoint { power_kw: 120.0, t1: 90.0, t2: 46.0, t3: 52.0, t4: 41.0 };

    #[test]
    fn the_effectiveness_agrees_with_ht() {
        let of = |ntu, capacity_ratio, co_current| {
            dispatch!(SimdLevel::new(), simd => {
                effectiveness(Lanes::splat(simd, ntu), Lanes::splat(simd, capacity_ratio), mask64x8::splat(simd, co_current))[0][0]
            })
        };
        // ht 1.2.0: temperature_effectiveness_basic, in counterflow and in parallel flow.
        assert!((of(2.0, 0.3, false) - 0.8135918176980124).abs() < 1e-12);
        assert!((of(1.2, 2.5, false) - 0.3575194732924918).abs() < 1e-12);
        assert!((of(0.5, 1.0, false) - 1.0 / 3.0).abs() < 1e-4);
        assert!((of(2.0, 0.3, true) - 0.7120972475274354).abs() < 1e-9);
    }

    #[test]
    fn vogels_equation_follows_iapws() {
        let capacity_ratio = water::viscosity_pa_s(30.0).unwrap() / water::viscosity_pa_s(90.0).unwrap();
        assert!(((ln_viscosity(30.0) - ln_viscosity(90.0)).exp() / capacity_ratio - 1.0).abs() < 0.01);
    }

    /// With a UA that does not follow the flow, the same load needs an LMTD in proportion to the resistance.
    #[test]
    fn the_return_at_the_same_load_follows_the_lmtd() {
        let mut parameters = FitParameters::default();
        let clean_lmtd_k = POINT.lmtd_k().unwrap();
        parameters[LnCleanNtu] = (POINT.power_kw / clean_lmtd_k / REFERENCE.primary_kw_k).ln();
        let t2 = ExchangerModel::new(&parameters, &REFERENCE).returns_with_fouling_c(
            &[POINT],
            &ExchangerCondition::default(),
            0.5,
        )[0];
        assert!((lmtd_k(POINT.t1 - POINT.t3, t2 - POINT.t4).unwrap() / clean_lmtd_k - 1.5).abs() < 2e-3);
    }
}

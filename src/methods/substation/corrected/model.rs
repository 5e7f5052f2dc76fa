//! Predicts the primary return of a steady point, and how each parameter moves that prediction.
//!
//! ```text
//! 1/UA = R0 · [ (1 − wall) · Σ share · (C/Cref)^−n · (μ/μref)^v  +  wall  +  r ]
//! T2   = T1 − ε(UA, C1, C2) · (T1 − T4)
//! ```
//!
//! Fouling is held as the level ln(1 + r), whose errors are nearer to normal than those of r.

use std::borrow::Borrow;

use arrayvec::ArrayVec;
use fearless_simd::{Level as Width, dispatch, mask64x8, prelude::*};
use serde::{Deserialize, Serialize};

use super::{
    super::point::Point,
    lanes::{LANES, Lanes, exp, gather, ln},
    unknowns::{Parameters, Unknown::*},
};

/// The usual power of the flow in a plate exchanger.
pub const USUAL_EXPONENT: f64 = 0.7;

const LEAST_RISE_K: f64 = 0.5;

/// The share of the clean UA that a level takes: r/(1 + r).
pub fn loss(level: f64) -> f64 {
    -(-level).exp_m1()
}

/// The baseline's median flows and temperatures, at which the loss is stated.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ReferenceFlows {
    pub primary_kw_k: f64,
    pub secondary_kw_k: f64,
    pub primary_c: f64,
    pub secondary_c: f64,
}

/// ln μ of water is the first over the sum of the second and its temperature, less a constant, by Vogel's equation.
const VOGEL: (f64, f64) = (578.9, 135.6);

fn thickness(celsius: f64) -> f64 {
    VOGEL.0 / (celsius + VOGEL.1)
}

/// A steady point in each lane.
#[derive(Clone, Copy)]
pub struct Points<S: Simd> {
    power_kw: Lanes<S>,
    t1: Lanes<S>,
    pub t2: Lanes<S>,
    t3: Lanes<S>,
    t4: Lanes<S>,
}

impl<S: Simd> Points<S> {
    #[inline(always)]
    pub fn of(simd: S, points: &[impl Borrow<Point>]) -> Self {
        Self {
            power_kw: gather(simd, points, |point| point.borrow().power_kw),
            t1: gather(simd, points, |point| point.borrow().t1),
            t2: gather(simd, points, |point| point.borrow().t2),
            t3: gather(simd, points, |point| point.borrow().t3),
            t4: gather(simd, points, |point| point.borrow().t4),
        }
    }
}

/// The exchanger and its sensors on one day.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct ExchangerCondition {
    /// r, the fouling resistance over the clean one at the reference flows.
    pub fouling: f64,
    /// What T2, T3 and T4 read too high.
    pub errors_k: [f64; 3],
    pub co_current: bool,
}

/// One for each lane.
pub struct Conditions<S: Simd> {
    pub fouling: Lanes<S>,
    pub errors_k: [Lanes<S>; 3],
    pub co_current: mask64x8<S>,
}

impl ExchangerCondition {
    #[inline(always)]
    fn in_lanes<S: Simd>(&self, simd: S) -> Conditions<S> {
        let [e2, e3, e4] = self.errors_k;
        Conditions {
            fouling: Lanes::splat(simd, self.fouling),
            errors_k: [Lanes::splat(simd, e2), Lanes::splat(simd, e3), Lanes::splat(simd, e4)],
            co_current: mask64x8::splat(simd, self.co_current),
        }
    }
}

pub struct Prediction<S: Simd> {
    /// What the sensor will read.
    pub return_c: Lanes<S>,
    /// Derivatives by `Size`, `Immersion`, `Exponent`, `Sides`, `Wall` and `Viscosity`.
    pub by_shape: [Lanes<S>; 6],
    pub by_level: Lanes<S>,
    pub by_errors: [Lanes<S>; 3],
}

/// The clean exchanger that one set of parameters describes.
pub struct Model<'a> {
    parameters: &'a Parameters,
    reference: &'a ReferenceFlows,
    ntu: f64,
    primary_share: f64,
}

impl<'a> Model<'a> {
    pub fn new(parameters: &'a Parameters, reference: &'a ReferenceFlows) -> Self {
        let odds = parameters[Sides].exp() * (reference.secondary_kw_k / reference.primary_kw_k).powf(USUAL_EXPONENT);
        Self { parameters, reference, ntu: parameters[Size].exp(), primary_share: odds / (1.0 + odds) }
    }

    pub fn clean_resistance_k_kw(&self) -> f64 {
        (self.ntu * self.reference.primary_kw_k).recip()
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, points: &Points<S>, conditions: &Conditions<S>) -> Prediction<S> {
        let (Points { power_kw, t1, t2, t3, t4 }, [e2, e3, e4]) = (*points, conditions.errors_k);
        let (parameters, reference) = (self.parameters, self.reference);
        let warmer_k = [t3 - reference.secondary_c, t4 - reference.secondary_c];
        let (e3, e4) = (e3 - parameters[Immersion] * warmer_k[0], e4 - parameters[Immersion] * warmer_k[1]);
        let (exponent, wall, viscosity) = (parameters[Exponent], parameters[Wall], parameters[Viscosity]);
        // The meter's flow stays right when T2 is wrong, since it works out the power from both.
        let primary = power_kw / ((t1 - t2) * reference.primary_kw_k);
        let cooling_k = (t1 - t2 + e2).max_precise(0.3 * (t1 - t2));
        // A smooth floor, since the sensors' errors can be as large as the rise.
        let read_k = t3 - t4 - e3 + e4;
        let width_k = (read_k * read_k + LEAST_RISE_K * LEAST_RISE_K).sqrt();
        let ratio = (read_k + width_k) * 0.5 / cooling_k;
        // The logarithms of each side's flow and viscosity over the reference's.
        let flows = [ln(primary), ln(primary * (reference.primary_kw_k / reference.secondary_kw_k) / ratio)];
        let thicker = [
            VOGEL.0 / ((t1 + t2) * 0.5 + VOGEL.1) - thickness(reference.primary_c),
            VOGEL.0 / ((t3 + t4) * 0.5 + VOGEL.1) - thickness(reference.secondary_c),
        ];
        let shares = [self.primary_share, 1.0 - self.primary_share];
        let bare = [
            shares[0] * exp(viscosity * thicker[0] - exponent * flows[0]),
            shares[1] * exp(viscosity * thicker[1] - exponent * flows[1]),
        ];
        let films = [bare[0] * (1.0 - wall), bare[1] * (1.0 - wall)];
        let clean = films[0] + films[1] + wall;
        let total = (clean + conditions.fouling).max_precise(0.05 * clean);
        let ntu = self.ntu / (primary * total);
        let [effectiveness, by_ntu, by_ratio] = effectiveness(ntu, ratio, conditions.co_current);

        let span_k = t1 - t4 + e4;
        let by_total = span_k * by_ntu * ntu / total;
        let by_secondary_flow = span_k * by_ratio * ratio - by_total * exponent * films[1];
        let by_t3 = by_secondary_flow / width_k;
        let by_t4 = -effectiveness - by_t3;
        Prediction {
            return_c: t1 - effectiveness * span_k + e2,
            by_shape: [
                -by_total * total,
                -by_t3 * warmer_k[0] - by_t4 * warmer_k[1],
                -by_total * (films[0] * flows[0] + films[1] * flows[1]),
                by_total * (films[0] * shares[1] - films[1] * shares[0]),
                by_total * (1.0 - bare[0] - bare[1]),
                by_total * (films[0] * thicker[0] + films[1] * thicker[1]),
            ],
            by_level: by_total * (1.0 + conditions.fouling),
            by_errors: [1.0 + by_secondary_flow / cooling_k, by_t3, by_t4],
        }
    }

    /// How much warmer than predicted each of up to [`LANES`] points is.
    fn misses_k(&self, points: &[Point], condition: &ExchangerCondition) -> [f64; LANES] {
        dispatch!(Width::new(), simd => {
            let points = Points::of(simd, points);
            (points.t2 - self.predict(&points, &condition.in_lanes(simd)).return_c).to_array()
        })
    }

    /// The returns with another fouling, at the same load and the same other temperatures.
    /// What the model misses at a point stays in it, so that only the fouling's effect is added.
    pub fn returns_with(&self, points: &[Point], condition: &ExchangerCondition, fouling: f64) -> Vec<f64> {
        let other = ExchangerCondition { fouling, ..*condition };
        points.chunks(LANES).flat_map(|some| self.seek(some, &other, self.misses_k(some, condition))).collect()
    }

    /// The returns that the model would not miss at all.
    pub fn returns(&self, points: &[Point], condition: &ExchangerCondition) -> Vec<f64> {
        points.chunks(LANES).flat_map(|some| self.seek(some, condition, [0.0; _])).collect()
    }

    /// The flow follows from the return, so the return is sought at which the prediction is off by `kept_k`.
    fn seek(&self, points: &[Point], condition: &ExchangerCondition, kept_k: [f64; LANES]) -> ArrayVec<f64, LANES> {
        let (mut tried, mut before): (ArrayVec<_, LANES>, _) = (points.iter().copied().collect(), [None; LANES]);
        for _ in 0..8 {
            let (misses_k, mut is_found) = (self.misses_k(&tried, condition), true);
            for (lane, (Point { t2, .. }, point)) in tried.iter_mut().zip(points).enumerate() {
                let error_k = misses_k[lane] - kept_k[lane];
                if error_k.abs() < 1e-3 {
                    continue;
                }
                let slope = before[lane].map_or(1.0, |(c, k): (f64, f64)| ((error_k - k) / (*t2 - c)).max(0.1));
                let warmest_c = point.t1 - 0.2 * point.cooling_k();
                (before[lane], *t2, is_found) = (Some((*t2, error_k)), (*t2 - error_k / slope).min(warmest_c), false);
            }
            if is_found {
                break;
            }
        }
        tried.iter().map(|point| point.t2).collect()
    }
}

/// The primary's temperature effectiveness, and its derivatives by NTU and by the ratio of the capacity rates.
#[inline(always)]
fn effectiveness<S: Simd>(ntu: Lanes<S>, ratio: Lanes<S>, co_current: mask64x8<S>) -> [Lanes<S>; 3] {
    let against = (1.0 - ratio).abs().simd_lt(1e-4).select(Lanes::splat(ntu.simd, 1e-4), 1.0 - ratio);
    let gap = co_current.select(1.0 + ratio, against);
    let decay = exp((-ntu * gap).min_precise(50.0));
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
    const POINT: Point = Point { power_kw: 120.0, t1: 90.0, t2: 46.0, t3: 52.0, t4: 41.0 };

    fn parameters() -> Parameters {
        let mut parameters = Parameters::default();
        (parameters[Size], parameters[Exponent], parameters[Sides], parameters[Wall], parameters[Viscosity]) =
            (1.0, 0.65, 0.2, 0.1, 0.3);
        parameters
    }

    #[test]
    fn the_effectiveness_agrees_with_ht() {
        let of = |ntu, ratio, co_current| {
            dispatch!(Width::new(), simd => {
                effectiveness(Lanes::splat(simd, ntu), Lanes::splat(simd, ratio), mask64x8::splat(simd, co_current))[0][0]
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
        let ratio = water::viscosity_pa_s(30.0).unwrap() / water::viscosity_pa_s(90.0).unwrap();
        assert!(((thickness(30.0) - thickness(90.0)).exp() / ratio - 1.0).abs() < 0.01);
    }

    #[test]
    fn the_derivatives_agree_with_differences() {
        dispatch!(Width::new(), simd => check_derivatives(simd));
    }

    fn check_derivatives<S: Simd>(simd: S) {
        const H: f64 = 1e-6;
        let points = Points::of(simd, &[POINT]);
        for co_current in [false, true] {
            let condition = ExchangerCondition { fouling: 0.2, errors_k: [0.3, -0.4, 0.5], co_current };
            let at = |parameters: Parameters, condition: ExchangerCondition| {
                Model::new(&parameters, &REFERENCE).predict(&points, &condition.in_lanes(simd))
            };
            let here = at(parameters(), condition);
            let check = |moved: Prediction<S>, derivative: Lanes<S>| {
                assert!(((moved.return_c - here.return_c) / H - derivative)[0].abs() < 1e-4, "{derivative:?}");
            };
            for (unknown, derivative) in
                [Size, Immersion, Exponent, Sides, Wall, Viscosity].into_iter().zip(here.by_shape)
            {
                let mut moved = parameters();
                moved[unknown] += H;
                check(at(moved, condition), derivative);
            }
            for (sensor, derivative) in here.by_errors.into_iter().enumerate() {
                let mut moved = condition;
                moved.errors_k[sensor] += H;
                check(at(parameters(), moved), derivative);
            }
            check(at(parameters(), ExchangerCondition { fouling: 1.2 * H.exp() - 1.0, ..condition }), here.by_level);
        }
    }

    /// With a UA that does not follow the flow, the same load needs an LMTD in proportion to the resistance.
    #[test]
    fn the_return_at_the_same_load_follows_the_lmtd() {
        let mut parameters = Parameters::default();
        let clean_lmtd_k = POINT.lmtd_k().unwrap();
        parameters[Size] = (POINT.power_kw / clean_lmtd_k / REFERENCE.primary_kw_k).ln();
        let t2 = Model::new(&parameters, &REFERENCE).returns_with(&[POINT], &ExchangerCondition::default(), 0.5)[0];
        assert!((lmtd_k(POINT.t1 - POINT.t3, t2 - POINT.t4).unwrap() / clean_lmtd_k - 1.5).abs() < 2e-3);
    }
}

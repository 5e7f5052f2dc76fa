//! Predicts the primary return of a steady point, and how each parameter moves that prediction.
//!
//! ```text
//! 1/UA = R0 · [ (1 − wall) · Σ share · (C/Cref)^−n · (μ/μref)^v  +  wall  +  r ]
//! T2   = T1 − ε(UA, C1, C2) · (T1 − T4)
//! ```
//!
//! Fouling is held as the level ln(1 + r), whose errors are nearer to normal than those of r.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::super::point::Point;

/// What is fitted. Those that reference days depend on come first, then the window's, then a step's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// The logarithm of the clean NTU at the reference flows.
    Size,
    /// What T3 and T4 read too high, in K. A constant error of T2 cannot be told from both together.
    ErrorT3,
    ErrorT4,
    /// The share of a rise in temperature that both miss, because their pockets lose heat.
    Immersion,
    /// The power of the flow in the films' conductance.
    Exponent,
    /// The logarithm of the primary film's resistance over the secondary's, at equal flows.
    Sides,
    /// The share of the clean resistance that does not follow the flow.
    Wall,
    /// The power of the viscosity in the films' resistance.
    Viscosity,
    /// How the level grew within the baseline, in 30 operating days.
    Growth,
    /// The level on the window's last day, and its first two derivatives by 30 operating days.
    Level,
    Trend,
    Bend,
    /// How much more T2 and T4 read in the window than in the baseline.
    DriftT2,
    DriftT4,
    /// What a step within the window added.
    StepLevel,
    StepT2,
    StepT3,
    StepT4,
}

use Unknown::*;

pub const IN_REFERENCE: usize = Level as usize;
pub const IN_WINDOW: usize = StepLevel as usize;
pub const UNKNOWNS: usize = StepT4 as usize + 1;
/// The usual power of the flow in a plate exchanger.
pub const USUAL_EXPONENT: f64 = 0.7;

const LEAST_RISE_K: f64 = 0.5;

/// A number for each [`Unknown`].
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Vector(pub [f64; UNKNOWNS]);

impl Index<Unknown> for Vector {
    type Output = f64;

    fn index(&self, unknown: Unknown) -> &f64 {
        &self.0[unknown as usize]
    }
}

impl IndexMut<Unknown> for Vector {
    fn index_mut(&mut self, unknown: Unknown) -> &mut f64 {
        &mut self.0[unknown as usize]
    }
}

/// The share of the clean UA that a level takes: r/(1 + r).
pub fn loss(level: f64) -> f64 {
    -(-level).exp_m1()
}

/// The baseline's median flows and temperatures, at which the loss is stated.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub primary_kw_k: f64,
    pub secondary_kw_k: f64,
    pub primary_c: f64,
    pub secondary_c: f64,
}

/// ln μ of water less a constant, by Vogel's equation.
fn thickness(celsius: f64) -> f64 {
    578.9 / (celsius + 135.6)
}

/// A steady point, with what every evaluation needs of it.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub point: Point,
    pub primary_kw_k: f64,
    /// The logarithm of the primary flow over the reference.
    flow: f64,
    /// The same for each side's viscosity.
    thickness: [f64; 2],
}

impl Case {
    pub fn new(point: Point, reference: &Reference) -> Self {
        let primary_kw_k = point.primary_kw_k();
        let thickness = [
            thickness((point.t1 + point.t2) / 2.0) - thickness(reference.primary_c),
            thickness((point.t3 + point.t4) / 2.0) - thickness(reference.secondary_c),
        ];
        Self { point, primary_kw_k, flow: (primary_kw_k / reference.primary_kw_k).ln(), thickness }
    }
}

/// The exchanger and its sensors on one day.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Condition {
    /// r, the fouling resistance over the clean one at the reference flows.
    pub fouling: f64,
    /// What T2, T3 and T4 read too high.
    pub errors_k: [f64; 3],
    pub co_current: bool,
}

pub struct Prediction {
    /// What the sensor will read.
    pub return_c: f64,
    /// Derivatives by `Size`, `Immersion`, `Exponent`, `Sides`, `Wall` and `Viscosity`.
    pub by_shape: [f64; 6],
    pub by_level: f64,
    pub by_errors: [f64; 3],
}

/// The clean exchanger that one set of parameters describes.
pub struct Model<'a> {
    values: &'a Vector,
    reference: &'a Reference,
    ntu: f64,
    primary_share: f64,
}

impl<'a> Model<'a> {
    pub fn new(values: &'a Vector, reference: &'a Reference) -> Self {
        let odds = values[Sides].exp() * (reference.secondary_kw_k / reference.primary_kw_k).powf(USUAL_EXPONENT);
        Self { values, reference, ntu: values[Size].exp(), primary_share: odds / (1.0 + odds) }
    }

    pub fn clean_k_kw(&self) -> f64 {
        (self.ntu * self.reference.primary_kw_k).recip()
    }

    pub fn predict(&self, case: &Case, condition: &Condition) -> Prediction {
        let (point, [e2, e3, e4]) = (&case.point, condition.errors_k);
        let warmer_k = [point.t3, point.t4].map(|celsius| celsius - self.reference.secondary_c);
        let (e3, e4) = (e3 - self.values[Immersion] * warmer_k[0], e4 - self.values[Immersion] * warmer_k[1]);
        let (exponent, wall, viscosity) = (self.values[Exponent], self.values[Wall], self.values[Viscosity]);
        // The meter's flow stays right when T2 is wrong, since it works out the power from both.
        let cooling_k = (point.cooling_k() + e2).max(0.3 * point.cooling_k());
        // A smooth floor, since the sensors' errors can be as large as the rise.
        let read_k = point.rise_k() - e3 + e4;
        let width_k = (read_k * read_k + LEAST_RISE_K * LEAST_RISE_K).sqrt();
        let rise_k = (read_k + width_k) / 2.0;
        let ratio = rise_k / cooling_k;
        let flows = [case.flow, (case.primary_kw_k / ratio / self.reference.secondary_kw_k).ln()];
        let shares = [self.primary_share, 1.0 - self.primary_share];
        let bare = [0, 1].map(|side| shares[side] * (viscosity * case.thickness[side] - exponent * flows[side]).exp());
        let films = bare.map(|film| film * (1.0 - wall));
        let clean = films[0] + films[1] + wall;
        let total = (clean + condition.fouling).max(0.05 * clean);
        let ntu = self.ntu * self.reference.primary_kw_k / (case.primary_kw_k * total);
        let [effectiveness, by_ntu, by_ratio] =
            if condition.co_current { co_current(ntu, ratio) } else { counterflow(ntu, ratio) };

        let span_k = point.t1 - point.t4 + e4;
        let by_total = span_k * by_ntu * ntu / total;
        let by_secondary_flow = span_k * by_ratio * ratio - by_total * exponent * films[1];
        let (by_t3, by_t4) = (by_secondary_flow / width_k, -effectiveness - by_secondary_flow / width_k);
        Prediction {
            return_c: point.t1 - effectiveness * span_k + e2,
            by_shape: [
                -by_total * total,
                -by_t3 * warmer_k[0] - by_t4 * warmer_k[1],
                -by_total * (films[0] * flows[0] + films[1] * flows[1]),
                by_total * (films[0] * shares[1] - films[1] * shares[0]),
                by_total * (1.0 - bare[0] - bare[1]),
                by_total * (films[0] * case.thickness[0] + films[1] * case.thickness[1]),
            ],
            by_level: by_total * (1.0 + condition.fouling),
            by_errors: [1.0 + by_secondary_flow / cooling_k, by_t3, by_t4],
        }
    }

    /// The return with another fouling, at the same load and the same other temperatures.
    /// What the model misses at this point stays in it, so that only the fouling's effect is added.
    pub fn return_with(&self, point: &Point, condition: &Condition, fouling: f64) -> f64 {
        let kept_k = point.t2 - self.predict(&Case::new(*point, self.reference), condition).return_c;
        self.return_missed_by(point, &Condition { fouling, ..*condition }, kept_k)
    }

    /// The flow follows from the return, so the return is sought at which the prediction is off by `kept_k`.
    pub fn return_missed_by(&self, point: &Point, condition: &Condition, kept_k: f64) -> f64 {
        let miss = |t2: f64| t2 - self.predict(&Case::new(Point { t2, ..*point }, self.reference), condition).return_c;
        let warmest_c = point.t1 - 0.2 * point.cooling_k();
        let (mut before, mut t2) = (None, point.t2);
        for _ in 0..8 {
            let error_k = miss(t2) - kept_k;
            if error_k.abs() < 1e-3 {
                break;
            }
            let slope = before.map_or(1.0, |(c, k): (f64, f64)| ((error_k - k) / (t2 - c)).max(0.1));
            (before, t2) = (Some((t2, error_k)), (t2 - error_k / slope).min(warmest_c));
        }
        t2
    }
}

/// The primary's temperature effectiveness, and its derivatives by NTU and by the ratio of the capacity rates.
fn counterflow(ntu: f64, ratio: f64) -> [f64; 3] {
    let gap = if (1.0 - ratio).abs() < 1e-4 { 1e-4 } else { 1.0 - ratio };
    let decay = (-ntu * gap).min(50.0).exp();
    let inverse = (1.0 - (1.0 - gap) * decay).recip();
    let common = decay * inverse * inverse;
    [(1.0 - decay) * inverse, gap * gap * common, (1.0 - decay - ntu * gap) * common]
}

fn co_current(ntu: f64, ratio: f64) -> [f64; 3] {
    let decay = (-ntu * (1.0 + ratio)).exp();
    let effectiveness = (1.0 - decay) / (1.0 + ratio);
    [effectiveness, decay, (ntu * decay - effectiveness) / (1.0 + ratio)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::{exchange::lmtd_k, water};

    const REFERENCE: Reference =
        Reference { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 };
    const POINT: Point = Point { power_kw: 120.0, t1: 90.0, t2: 46.0, t3: 52.0, t4: 41.0 };

    fn values() -> Vector {
        let mut values = Vector::default();
        (values[Size], values[Exponent], values[Sides], values[Wall], values[Viscosity]) = (1.0, 0.65, 0.2, 0.1, 0.3);
        values
    }

    #[test]
    fn the_effectiveness_agrees_with_ht() {
        // ht 1.2.0: temperature_effectiveness_basic, in counterflow and in parallel flow.
        assert!((counterflow(2.0, 0.3)[0] - 0.8135918176980124).abs() < 1e-12);
        assert!((counterflow(1.2, 2.5)[0] - 0.3575194732924918).abs() < 1e-12);
        assert!((counterflow(0.5, 1.0)[0] - 1.0 / 3.0).abs() < 1e-4);
        assert!((co_current(2.0, 0.3)[0] - 0.7120972475274354).abs() < 1e-9);
    }

    #[test]
    fn vogels_equation_follows_iapws() {
        let ratio = water::viscosity_pa_s(30.0).unwrap() / water::viscosity_pa_s(90.0).unwrap();
        assert!(((thickness(30.0) - thickness(90.0)).exp() / ratio - 1.0).abs() < 0.01);
    }

    #[test]
    fn the_derivatives_agree_with_differences() {
        const H: f64 = 1e-6;
        let case = Case::new(POINT, &REFERENCE);
        for co_current in [false, true] {
            let condition = Condition { fouling: 0.2, errors_k: [0.3, -0.4, 0.5], co_current };
            let at = |values: Vector, condition| Model::new(&values, &REFERENCE).predict(&case, &condition);
            let here = at(values(), condition);
            let check = |moved: Prediction, derivative: f64| {
                assert!(((moved.return_c - here.return_c) / H - derivative).abs() < 1e-4, "{derivative}");
            };
            for (unknown, derivative) in
                [Size, Immersion, Exponent, Sides, Wall, Viscosity].into_iter().zip(here.by_shape)
            {
                let mut moved = values();
                moved[unknown] += H;
                check(at(moved, condition), derivative);
            }
            for (sensor, derivative) in here.by_errors.into_iter().enumerate() {
                let mut moved = condition;
                moved.errors_k[sensor] += H;
                check(at(values(), moved), derivative);
            }
            check(at(values(), Condition { fouling: 1.2 * H.exp() - 1.0, ..condition }), here.by_level);
        }
    }

    /// With a UA that does not follow the flow, the same load needs an LMTD in proportion to the resistance.
    #[test]
    fn the_return_at_the_same_load_follows_the_lmtd() {
        let mut values = Vector::default();
        let clean_lmtd_k = POINT.lmtd_k().unwrap();
        values[Size] = (POINT.power_kw / clean_lmtd_k / REFERENCE.primary_kw_k).ln();
        let t2 = Model::new(&values, &REFERENCE).return_with(&POINT, &Condition::default(), 0.5);
        assert!((lmtd_k(POINT.t1 - POINT.t3, t2 - POINT.t4).unwrap() / clean_lmtd_k - 1.5).abs() < 2e-3);
    }
}

//! A tube-wall probe with the published geometry, in an economiser. Every second probe stays clean, and loses a
//! thermocouple.

use nalgebra::{DMatrix, DVector};

use super::{FoulingCurve, Oscillation, PlantModel, TrueState, random};
use crate::{
    model::{Asset, DesignData, DesignKey, Field, Kind, Values},
    physics::tube_wall::{self, Wall, angles},
};

const WALL: Wall = Wall::PAPERS;
const THERMOCOUPLES: usize = 10;
const HARMONICS: usize = 16;
const DEPOSIT_W_M_K: f64 = 0.07;
const VELOCITY_M_S: f64 = 6.0;
const DEAD_FROM_DAY: f64 = 20.0;

pub struct ProbeModel {
    index: usize,
    velocity: Oscillation,
    gas: Oscillation,
    /// The deposit's thickness in millimetres, about its mean around the tube.
    deposit: FoulingCurve,
}

impl ProbeModel {
    pub fn member(seed: u64, index: usize) -> Self {
        let mut random = random(seed, 12, index);
        let deposit = if index.is_multiple_of(2) {
            FoulingCurve::Asymptotic { start: 5.0, days: 25.0, share: 0.8 }
        } else {
            FoulingCurve::None
        };
        Self { index, velocity: Oscillation::draw(&mut random), gas: Oscillation::draw(&mut random), deposit }
    }
}

/// The temperatures of the inner and the outer ring, as shares of the way from the bore's temperature to the gas's.
/// Solves the wall's conduction by collocation, with the film as the true boundary condition.
fn rings(film_w_m2_k: impl Fn(f64) -> f64) -> [Vec<f64>; 2] {
    let ([bore_m, inner_m, outer_m, surface_m], at) = (WALL.radii_m, Vec::from_iter(angles(HARMONICS)));
    let shape = |k: usize, radius_m: f64| {
        let (k, depth) = (k as f64, (radius_m / bore_m).ln());
        if k == 0.0 { (depth, 1.0) } else { ((k * depth).sinh(), k * (k * depth).cosh()) }
    };
    let matrix = DMatrix::from_fn(HARMONICS, HARMONICS, |point, k| {
        let (value, slope) = shape(k, surface_m);
        (WALL.conductivity_w_m_k * slope / surface_m / film_w_m2_k(at[point]) + value) * (k as f64 * at[point]).cos()
    });
    let sizes = matrix.lu().solve(&DVector::repeat(HARMONICS, 1.0)).unwrap_or_else(|| DVector::zeros(HARMONICS));
    [inner_m, outer_m].map(|radius_m| {
        let profile = Vec::from_iter((0..HARMONICS).map(|k| sizes[k] * shape(k, radius_m).0));
        angles(THERMOCOUPLES).map(|angle| tube_wall::series(&profile, angle)).collect()
    })
}

impl PlantModel for ProbeModel {
    fn asset(&self) -> Asset {
        let (id, network) = (format!("P{:02}", self.index + 1), Some("economiser".to_owned()));
        Asset {
            id,
            kind: Kind::Probe,
            network,
            design: DesignData::from_iter([(DesignKey::Area, 60.0)]),
            ..Asset::default()
        }
    }

    fn at(&self, day: f64, _: f64) -> TrueState {
        let (velocity_m_s, gas_c) =
            (VELOCITY_M_S * (1.0 + 0.2 * self.velocity.at(day)), 160.0 + 15.0 * self.gas.at(day));
        let clean = |angle: f64| {
            1.1 * (velocity_m_s / VELOCITY_M_S).powf(0.55) * tube_wall::series(&[50.0, 22.0, 14.0, -3.0], angle)
        };
        // Impact builds it up at the front, and the wake at the back.
        let deposit_m =
            |angle: f64| 1e-3 * self.deposit.share(day, None) * tube_wall::series(&[1.0, 0.15, 0.55], angle);
        let fouled = |angle: f64| (clean(angle).recip() + deposit_m(angle) / DEPOSIT_W_M_K).recip();
        let mut values = Values::from_iter([(Field::Gas, gas_c), (Field::GasVelocity, velocity_m_s)]);
        for (ring, shares) in Field::WALL_RINGS.into_iter().zip(rings(fouled)) {
            let mut celsius = Vec::from_iter(shares.iter().map(|share| 70.0 + share * (gas_c - 70.0)));
            if self.deposit == FoulingCurve::None && day >= DEAD_FROM_DAY && ring == Field::WallOuter {
                celsius[3] = 21.0;
            }
            values.set_ring(ring, celsius);
        }
        let mean = |of: &dyn Fn(f64) -> f64| tube_wall::mean(&Vec::from_iter(angles(HARMONICS).map(of)));
        TrueState { values, ua_loss: 1.0 - mean(&fouled) / mean(&clean), figure: (mean(&deposit_m), 1.0) }
    }

    fn errors_k(&self) -> (f64, f64) {
        (0.001, 0.02)
    }
}

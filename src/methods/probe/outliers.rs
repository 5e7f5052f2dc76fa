//! Finds the thermocouples that disagree with all the others.
//!
//! Conduction smooths the profile, and the inner ring follows the outer ring. Each thermocouple is predicted from the
//! others under those two facts, and the worst is set aside, repeatedly.

use nalgebra::{DMatrix, DVector};

use super::inverse::RingTemperatures;
use crate::{
    methods::common::statistics::median,
    physics::tube_wall::{Wall, angles},
};

/// The typical amplitude of the first harmonic, as a share of the difference between the rings.
const FIRST_HARMONIC_AMPLITUDE: f64 = 1.5;
/// A healthy thermocouple's error, as a share of the difference between the rings.
const THERMOCOUPLE_ERROR: f64 = 0.014;
/// The typical ratio of a harmonic's amplitude to the previous harmonic's.
const HARMONIC_DECAY: f64 = 0.62;
/// The relative deviation of the inner ring's first harmonic from what an isothermal bore gives. Harmonic k has 1/k of
/// it.
const BORE_DEVIATION: f64 = 0.3;
/// A thermocouple that is this many standard deviations from its prediction is dead.
const DEAD_SIGMAS: f64 = 7.0;

/// Sets the temperatures of the thermocouples that the others contradict to `None`.
pub fn remove_outliers(wall: &Wall, rings: &mut RingTemperatures) {
    let ring_median = |ring: &[Option<f64>]| median(&mut Vec::from_iter(ring.iter().flatten().copied())).unwrap_or(0.0);
    let (medians, count) = ([ring_median(&rings[0]), ring_median(&rings[1])], rings[0].len());
    let scale_k = (medians[1] - medians[0]).abs().max(0.02);
    let positions = (0..2).flat_map(|ring| angles(count).enumerate().map(move |(index, angle)| (ring, index, angle)));
    let mut alive: Vec<_> = positions
        .filter_map(|(ring, index, angle)| Some((ring, index, angle, (rings[ring][index]? - medians[ring]) / scale_k)))
        .collect();
    // A thermocouple that was set aside is judged against the scatter of the thermocouples that remain.
    let (mut set_aside, mut dead_count) = (Vec::<(_, f64)>::new(), 0);
    while let Some(residuals) = leave_one_out_residuals(wall, &alive, count) {
        let rms = residuals.norm() / (residuals.len() as f64).sqrt();
        if set_aside.last().is_some_and(|(_, residual)| *residual > DEAD_SIGMAS * rms.max(1.0)) {
            dead_count = set_aside.len();
        }
        if set_aside.len() == count.div_ceil(3) || residuals.amax() < DEAD_SIGMAS / 2.0 {
            break;
        }
        set_aside.push((alive.remove(residuals.iamax()), residuals.amax()));
    }
    set_aside[..dead_count].iter().for_each(|((ring, index, ..), _)| rings[*ring][*index] = None);
}

/// Each thermocouple's distance from what the others predict, in standard deviations. An entry of `alive` has the ring,
/// the index, the angle and the scaled temperature.
fn leave_one_out_residuals(wall: &Wall, alive: &[(usize, usize, f64, f64)], count: usize) -> Option<DVector<f64>> {
    let harmonic = |k: usize, a: usize, b: usize| {
        let ((ring_a, _, angle_a, _), (ring_b, _, angle_b, _)) = (alive[a], alive[b]);
        let attenuation = wall.quadrupole(k, 0, 1).1 / wall.quadrupole(k, 0, 2).1;
        let ring_coupling = [attenuation * attenuation * (1.0 + (BORE_DEVIATION / k as f64).powi(2)), attenuation, 1.0]
            [ring_a + ring_b];
        ring_coupling
            * (FIRST_HARMONIC_AMPLITUDE * HARMONIC_DECAY.powi(k as i32 - 1)).powi(2)
            * (k as f64 * angle_a).cos()
            * (k as f64 * angle_b).cos()
    };
    let covariance = DMatrix::from_fn(alive.len(), alive.len(), |a, b| {
        let offset_and_noise =
            f64::from(alive[a].0 == alive[b].0) * 100.0 + f64::from(a == b) * THERMOCOUPLE_ERROR.powi(2);
        offset_and_noise + (1..count.min(16)).map(|k| harmonic(k, a, b)).sum::<f64>()
    });
    let precision = covariance.cholesky().filter(|_| alive.len() > 4)?.inverse();
    let weighted = &precision * DVector::from_iterator(alive.len(), alive.iter().map(|thermocouple| thermocouple.3));
    Some(DVector::from_fn(alive.len(), |index, _| weighted[index] / precision[(index, index)].sqrt()))
}

//! Finds the thermocouples that disagree with all the others.
//!
//! Conduction smooths the profile, and the inner ring follows the outer one. Each thermocouple is predicted from the
//! rest under those two facts, and the worst is set aside, again and again.

use nalgebra::{DMatrix, DVector};

use super::inverse::RingTemperatures;
use crate::{
    methods::common::statistics::median,
    physics::tube_wall::{Wall, angles},
};

/// As shares of the difference between the rings: the first harmonic's size, and a healthy thermocouple's error.
const SIZES: (f64, f64) = (1.5, 0.014);
/// Each harmonic is about this much of the one before.
const DECAY: f64 = 0.62;
/// How far the inner ring's first harmonic may be from what a bore at one temperature gives. Higher ones are nearer.
const BORE_DOUBT: f64 = 0.3;
/// A dead one is so many standard deviations off.
const DEAD: f64 = 7.0;

pub fn remove_outliers(wall: &Wall, rings: &mut RingTemperatures) {
    let middle = |ring: &[Option<f64>]| median(&mut Vec::from_iter(ring.iter().flatten().copied())).unwrap_or(0.0);
    let (middles, count) = ([middle(&rings[0]), middle(&rings[1])], rings[0].len());
    let scale_k = (middles[1] - middles[0]).abs().max(0.02);
    let places = (0..2).flat_map(|ring| angles(count).enumerate().map(move |(index, angle)| (ring, index, angle)));
    let mut alive: Vec<_> = places
        .filter_map(|(ring, index, angle)| Some((ring, index, angle, (rings[ring][index]? - middles[ring]) / scale_k)))
        .collect();
    // Each is weighed against those that are left without it.
    let (mut worst, mut dead) = (Vec::<(_, f64)>::new(), 0);
    while let Some(misses) = misses(wall, &alive, count) {
        let usual = misses.norm() / (misses.len() as f64).sqrt();
        if worst.last().is_some_and(|(_, miss)| *miss > DEAD * usual.max(1.0)) {
            dead = worst.len();
        }
        if worst.len() == count.div_ceil(3) || misses.amax() < DEAD / 2.0 {
            break;
        }
        worst.push((alive.remove(misses.iamax()), misses.amax()));
    }
    worst[..dead].iter().for_each(|((ring, index, ..), _)| rings[*ring][*index] = None);
}

/// Each one's distance from what the others predict, in standard deviations.
fn misses(wall: &Wall, alive: &[(usize, usize, f64, f64)], count: usize) -> Option<DVector<f64>> {
    let harmonic = |k: usize, a: usize, b: usize| {
        let ((ring_a, _, angle_a, _), (ring_b, _, angle_b, _)) = (alive[a], alive[b]);
        let inward = wall.quadrupole(k, 0, 1).1 / wall.quadrupole(k, 0, 2).1;
        let between = [inward * inward * (1.0 + (BORE_DOUBT / k as f64).powi(2)), inward, 1.0][ring_a + ring_b];
        between * (SIZES.0 * DECAY.powi(k as i32 - 1)).powi(2) * (k as f64 * angle_a).cos() * (k as f64 * angle_b).cos()
    };
    let covariance = DMatrix::from_fn(alive.len(), alive.len(), |a, b| {
        let own = f64::from(alive[a].0 == alive[b].0) * 100.0 + f64::from(a == b) * SIZES.1.powi(2);
        own + (1..count.min(16)).map(|k| harmonic(k, a, b)).sum::<f64>()
    });
    let precision = covariance.cholesky().filter(|_| alive.len() > 4)?.inverse();
    let pulled = &precision * DVector::from_iterator(alive.len(), alive.iter().map(|place| place.3));
    Some(DVector::from_fn(alive.len(), |index, _| pulled[index] / precision[(index, index)].sqrt()))
}

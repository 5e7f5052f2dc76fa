//! Steady conduction in a tube's wall, harmonic by harmonic (Perez, Ladevie, Tochon and Batsale 2006).
//!
//! Temperatures are differences from the gas temperature, in K. A profile is the coefficients of cos kx, where x is the
//! angle from the stagnation point in radians. Equation numbers are the paper's.

use std::f64::consts::PI;

/// The radii of the bore, both rings of thermocouples and the surface, and the wall's conductivity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wall {
    pub radii_m: [f64; 4],
    pub conductivity_w_m_k: f64,
}

impl Wall {
    /// The paper's probe.
    pub const PAPERS: Self = Self { radii_m: [0.005, 0.007, 0.009, 0.011], conductivity_w_m_k: 16.3 };

    /// The quadrupole coefficients of equation 12, for the layer between the radii with the indices `inner` and `outer`.
    /// With l = ln(outer radius / inner radius), A = cosh(k·l) and B = sinh(k·l)/(π·λ·k) in m·K/W; B = l/(π·λ) at k = 0.
    pub fn quadrupole(&self, harmonic: usize, inner: usize, outer: usize) -> (f64, f64) {
        let (k, ln_radius_ratio) = (harmonic as f64, (self.radii_m[outer] / self.radii_m[inner]).ln());
        let shape_factor = if harmonic == 0 { ln_radius_ratio } else { (k * ln_radius_ratio).sinh() / k };
        ((k * ln_radius_ratio).cosh(), shape_factor / (PI * self.conductivity_w_m_k))
    }

    /// Equations 24, 25 and 27: the film coefficient at each angle, from the profiles of both rings.
    pub fn film_w_m2_k(&self, inner: &[f64], outer: &[f64], angles: impl Iterator<Item = f64>) -> Vec<f64> {
        let at_surface = |(harmonic, (inner, outer)): (usize, (&f64, &f64))| {
            let [(_, b2), (a3, b3), (a4, b4)] =
                [(1, 2), (2, 3), (1, 3)].map(|(from, to)| self.quadrupole(harmonic, from, to));
            ((b4 * outer - b3 * inner) / b2, (a3 * inner - a4 * outer) / b2)
        };
        let (surface_k, flux): (Vec<_>, Vec<_>) = inner.iter().zip(outer).enumerate().map(at_surface).unzip();
        angles.map(|angle| series(&flux, angle) / (PI * self.radii_m[3] * series(&surface_k, angle))).collect()
    }
}

/// The value of `profile` at `angle`: Σ profile\[k\]·cos(k·angle).
pub fn series(profile: &[f64], angle: f64) -> f64 {
    (0..).zip(profile).map(|(k, coefficient)| coefficient * (f64::from(k) * angle).cos()).sum()
}

/// `count` angles, evenly spaced from 0 to π inclusive.
pub fn angles(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| PI * index as f64 / (count - 1) as f64)
}

/// The trapezoid weights of equation 26, which sum to 1.
pub fn weight(index: usize, count: usize) -> f64 {
    (if index == 0 || index + 1 == count { 0.5 } else { 1.0 }) / (count - 1) as f64
}

/// The mean over the circumference of values at [`angles`], by equation 29 and the trapezoid rule.
pub fn mean(by_angle: &[f64]) -> f64 {
    by_angle.iter().enumerate().map(|(index, value)| value * weight(index, by_angle.len())).sum()
}

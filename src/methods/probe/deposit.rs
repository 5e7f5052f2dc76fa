//! A probe's clean film coefficient, and the deposit thickness that explains a lower coefficient.

use crate::{
    config::Config,
    model::{Asset, DesignKey},
    physics::{air, convection::cylinder_film_w_m2_k, root, tube_wall},
};

/// The conductivity of the sodium sulphate deposit in Perez et al.
const DEFAULT_CONDUCTIVITY_W_M_K: f64 = 0.07;

/// The mean film coefficient by Churchill and Bernstein's correlation, for air at the film temperature `film_c`.
pub fn correlated_w_m2_k(asset: &Asset, velocity_m_s: Option<f64>, film_c: f64) -> Option<f64> {
    let velocity_m_s = velocity_m_s.or(asset.design.number(DesignKey::GasVelocity))?;
    cylinder_film_w_m2_k(&air::fluid(film_c).ok()?, velocity_m_s, 2.0 * asset.design.wall().radii_m[3]).ok()
}

/// The clean film coefficient: the mean of the baseline's days, or a value from the registry.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct CleanFilm {
    /// The number of baseline days. 0 for a value from the registry.
    pub days: usize,
    /// The coefficient at each angle, or a single value for the mean.
    pub w_m2_k: Vec<f64>,
    /// The standard deviation of the mean coefficient, averaged over the baseline's days.
    pub mean_error_w_m2_k: f64,
    /// Churchill and Bernstein's coefficient for the gas of the baseline's days.
    pub correlated_w_m2_k: Option<f64>,
}

impl CleanFilm {
    /// The registry's clean film, interpolated to `count` angles. It holds at the registry's gas velocity.
    pub fn stated(asset: &Asset, count: usize, film_c: f64) -> Option<Self> {
        let stated = Some(asset.design.numbers(DesignKey::CleanFilm)).filter(|stated| !stated.is_empty())?;
        let interpolated = |index: usize| {
            let position = (index * (stated.len() - 1)) as f64 / (count - 1) as f64;
            stated[position as usize]
                + position.fract() * (stated[position.ceil() as usize] - stated[position as usize])
        };
        let w_m2_k = if stated.len() == 1 { stated.to_vec() } else { (0..count).map(interpolated).collect() };
        Some(Self {
            days: 0,
            w_m2_k,
            mean_error_w_m2_k: 0.0,
            correlated_w_m2_k: correlated_w_m2_k(asset, None, film_c),
        })
    }

    /// Adds one day to the baseline.
    pub fn add(&mut self, film_w_m2_k: &[f64], mean_error_w_m2_k: f64, correlated_w_m2_k: Option<f64>) {
        self.days += 1;
        let days = self.days as f64;
        let updated_mean = |mean: f64, value: f64| mean + (value - mean) / days;
        self.w_m2_k.resize(film_w_m2_k.len(), 0.0);
        self.w_m2_k.iter_mut().zip(film_w_m2_k).for_each(|(mean, film)| *mean = updated_mean(*mean, *film));
        self.mean_error_w_m2_k = updated_mean(self.mean_error_w_m2_k, mean_error_w_m2_k);
        self.correlated_w_m2_k =
            correlated_w_m2_k.map(|today| updated_mean(self.correlated_w_m2_k.unwrap_or(today), today));
    }

    pub fn mean_w_m2_k(&self) -> f64 {
        if let [mean] = self.w_m2_k[..] { mean } else { tube_wall::mean(&self.w_m2_k) }
    }

    /// The clean film in today's gas, scaled by the ratio of today's correlated coefficient to the baseline's.
    pub fn scaled(&self, correlated_w_m2_k: Option<f64>) -> Self {
        let factor = correlated_w_m2_k.zip(self.correlated_w_m2_k).map_or(1.0, |(today, baseline)| today / baseline);
        let w_m2_k = self.w_m2_k.iter().map(|film| film * factor).collect();
        Self { w_m2_k, mean_error_w_m2_k: self.mean_error_w_m2_k * factor, ..*self }
    }
}

/// The deposit's thickness: equations 31 and 32 of Perez et al. A coefficient above the clean value gives a negative
/// thickness.
pub fn thickness_m(clean_w_m2_k: f64, fouled_w_m2_k: f64, asset: &Asset, config: &Config) -> Option<f64> {
    let conductivity = asset.design.number(DesignKey::DepositConductivity).unwrap_or(DEFAULT_CONDUCTIVITY_W_M_K);
    let flat_m = Some(conductivity * (fouled_w_m2_k.recip() - clean_w_m2_k.recip()))
        .filter(|_| clean_w_m2_k.min(fouled_w_m2_k) > 0.0)?;
    let radius_m = asset.design.wall().radii_m[3];
    let annulus_residual = |thickness_m: f64| {
        let radius_ratio = 1.0 + thickness_m / radius_m;
        radius_m * radius_ratio.ln() / conductivity + (radius_ratio * clean_w_m2_k).recip() - fouled_w_m2_k.recip()
    };
    Some(if config.probe.curved_deposit && flat_m > 0.0 {
        root(0.0, 10.0 * radius_m, annulus_residual)
    } else {
        flat_m
    })
}

//! The clean film that a probe is set against, and the deposit that the difference stands for.

use crate::{
    config::Config,
    model::{Asset, DesignKey},
    physics::{air, convection::cylinder_film_w_m2_k, root, tube_wall},
};

/// The paper's sodium sulphate.
const USUAL_CONDUCTIVITY_W_M_K: f64 = 0.07;

/// Churchill and Bernstein's mean film, with air at the film's temperature.
pub fn correlated_w_m2_k(asset: &Asset, velocity_m_s: Option<f64>, film_c: f64) -> Option<f64> {
    let velocity_m_s = velocity_m_s.or(asset.design.number(DesignKey::GasVelocity))?;
    cylinder_film_w_m2_k(&air::fluid(film_c).ok()?, velocity_m_s, 2.0 * asset.design.wall().radii_m[3]).ok()
}

/// The mean of the baseline's days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct CleanFilm {
    pub days: usize,
    /// By angle, or as its mean alone.
    pub w_m2_k: Vec<f64>,
    pub mean_error_w_m2_k: f64,
    /// What Churchill and Bernstein give for the gas of those days.
    pub correlated_w_m2_k: Option<f64>,
}

impl CleanFilm {
    /// A stated film holds at the registry's gas velocity.
    pub fn stated(asset: &Asset, count: usize, film_c: f64) -> Option<Self> {
        let stated = Some(asset.design.numbers(DesignKey::CleanFilm)).filter(|stated| !stated.is_empty())?;
        let between = |index: usize| {
            let place = (index * (stated.len() - 1)) as f64 / (count - 1) as f64;
            stated[place as usize] + place.fract() * (stated[place.ceil() as usize] - stated[place as usize])
        };
        let w_m2_k = if stated.len() == 1 { stated.to_vec() } else { (0..count).map(between).collect() };
        Some(Self {
            days: 0,
            w_m2_k,
            mean_error_w_m2_k: 0.0,
            correlated_w_m2_k: correlated_w_m2_k(asset, None, film_c),
        })
    }

    pub fn add(&mut self, film_w_m2_k: &[f64], mean_error_w_m2_k: f64, correlated_w_m2_k: Option<f64>) {
        self.days += 1;
        let days = self.days as f64;
        let join = |mean: f64, value: f64| mean + (value - mean) / days;
        self.w_m2_k.resize(film_w_m2_k.len(), 0.0);
        self.w_m2_k.iter_mut().zip(film_w_m2_k).for_each(|(mean, film)| *mean = join(*mean, *film));
        self.mean_error_w_m2_k = join(self.mean_error_w_m2_k, mean_error_w_m2_k);
        self.correlated_w_m2_k = correlated_w_m2_k.map(|today| join(self.correlated_w_m2_k.unwrap_or(today), today));
    }

    pub fn mean_w_m2_k(&self) -> f64 {
        if let [mean] = self.w_m2_k[..] { mean } else { tube_wall::mean(&self.w_m2_k) }
    }

    /// As it would be in today's gas.
    pub fn scaled(&self, correlated_w_m2_k: Option<f64>) -> Self {
        let factor = correlated_w_m2_k.zip(self.correlated_w_m2_k).map_or(1.0, |(today, then)| today / then);
        let w_m2_k = self.w_m2_k.iter().map(|film| film * factor).collect();
        Self { w_m2_k, mean_error_w_m2_k: self.mean_error_w_m2_k * factor, ..*self }
    }
}

/// Equations 31 and 32. A film that beats the clean one gives a negative thickness.
pub fn thickness_m(clean_w_m2_k: f64, fouled_w_m2_k: f64, asset: &Asset, config: &Config) -> Option<f64> {
    let conductivity = asset.design.number(DesignKey::DepositConductivity).unwrap_or(USUAL_CONDUCTIVITY_W_M_K);
    let flat_m = Some(conductivity * (fouled_w_m2_k.recip() - clean_w_m2_k.recip()))
        .filter(|_| clean_w_m2_k.min(fouled_w_m2_k) > 0.0)?;
    let radius_m = asset.design.wall().radii_m[3];
    let ring = |thickness_m: f64| {
        let widened = 1.0 + thickness_m / radius_m;
        radius_m * widened.ln() / conductivity + (widened * clean_w_m2_k).recip() - fouled_w_m2_k.recip()
    };
    Some(if config.probe.curved_deposit && flat_m > 0.0 { root(0.0, 10.0 * radius_m, ring) } else { flat_m })
}

//! A day's exergy, and what a return that is warmer than it should be adds to fuel, water, cost and CO2.

use super::{
    day::sums::DaySums,
    point::{PackedPoint, Point},
};
use crate::{
    config::Config,
    model::{EnergyBalance, LossBasis, tidy},
    physics::{exergy, water},
};

/// What the warmer return adds to each kWh of heat.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReturnExcess {
    pub exergy: f64,
    volume_m3_kwh: f64,
    return_k: f64,
}

impl ReturnExcess {
    /// The mean over the points, weighted by their heat. `returns` gives their warm returns, and those that these are
    /// set against. A point whose return is not a number is left out.
    pub fn over<'a>(
        points: impl IntoIterator<Item = &'a PackedPoint>,
        ambient_c: f64,
        returns: impl FnOnce(&[Point]) -> [Vec<f64>; 2],
    ) -> Option<Self> {
        let (points, hours): (Vec<_>, Vec<_>) = points.into_iter().map(|kept| (kept.point(), kept.hours())).unzip();
        let ([warm_c, cool_c], mut total, mut heat_kwh) = (returns(&points), Self::default(), 0.0);
        for (index, point) in points.iter().enumerate().filter(|(index, _)| !cool_c[*index].is_nan()) {
            let Some(one) = Self::at(point.t1, warm_c[index], cool_c[index], ambient_c) else { continue };
            let weight = hours[index] * point.power_kw;
            heat_kwh += weight;
            total.exergy += (one.exergy - total.exergy) * weight / heat_kwh;
            total.volume_m3_kwh += (one.volume_m3_kwh - total.volume_m3_kwh) * weight / heat_kwh;
            total.return_k += (one.return_k - total.return_k) * weight / heat_kwh;
        }
        (heat_kwh > 0.0).then_some(total)
    }

    /// Of the day's mean return over a target.
    pub fn over_target(sums: &DaySums, target_c: f64) -> Option<Self> {
        let (supply_c, return_c, ambient_c) = sums.by_heat.means()?;
        Self::at(supply_c, return_c, target_c, ambient_c).filter(|_| supply_c > return_c)
    }

    /// A return that beats the other has no excess.
    fn at(supply_c: f64, warm_c: f64, cool_c: f64, ambient_c: f64) -> Option<Self> {
        let cool_c = cool_c.min(warm_c);
        let ratio = |return_c| exergy::ratio(supply_c, return_c, ambient_c).ok();
        let volume = |return_c| water::heat_kwh_m3(supply_c, return_c).ok().map(f64::recip);
        Some(Self {
            exergy: ratio(warm_c)? - ratio(cool_c)?,
            volume_m3_kwh: volume(warm_c)? - volume(cool_c)?,
            return_k: warm_c - cool_c,
        })
    }

    fn fuel(&self, config: &Config) -> Option<f64> {
        exergy::fuel(self.exergy, config.exergy.cogeneration_share, config.exergy.plant_efficiency).ok()
    }

    pub fn cost_per_kwh(&self, config: &Config) -> Option<f64> {
        let costs = &config.costs;
        let per_mwh = self.fuel(config)? * costs.fuel_per_mwh + self.return_k * costs.return_per_mwh_k;
        Some(per_mwh / 1000.0 + self.volume_m3_kwh * costs.pumping_per_m3)
    }
}

pub fn measured_returns_c(points: &[Point]) -> Vec<f64> {
    points.iter().map(|point| point.t2).collect()
}

/// Without an `excess` the losses are unknown.
pub fn balance(
    sums: &DaySums,
    excess: Option<(ReturnExcess, LossBasis)>,
    target_c: f64,
    config: &Config,
) -> EnergyBalance {
    let (heat_kwh, means) = (sums.heat_kwh, sums.by_heat.means());
    let measured = EnergyBalance {
        heat_kwh: tidy(heat_kwh).unwrap_or_default(),
        exergy_kwh: tidy(heat_kwh * sums.by_heat.exergy_kwh / sums.by_heat.heat_kwh),
        supply_c: means.and_then(|(supply_c, ..)| tidy(supply_c)),
        return_c: means.and_then(|(_, return_c, _)| tidy(return_c)),
        cooling_k: means.and_then(|(supply_c, return_c, _)| tidy(supply_c - return_c)),
        ..EnergyBalance::default()
    };
    let priced = |(excess, basis): (ReturnExcess, LossBasis)| {
        let (fuel_kwh, is_target) = (heat_kwh * excess.fuel(config)?, basis == LossBasis::TargetReturn);
        Some(EnergyBalance {
            basis: Some(basis),
            exergy_loss_kwh: tidy(heat_kwh * excess.exergy),
            extra_fuel_kwh: tidy(fuel_kwh),
            extra_volume_m3: tidy(heat_kwh * excess.volume_m3_kwh),
            cost: tidy(heat_kwh * excess.cost_per_kwh(config)?),
            co2_kg: tidy(fuel_kwh * config.costs.co2_kg_per_mwh / 1000.0),
            clean_return_c: tidy(means?.1 - excess.return_k).filter(|_| !is_target),
            target_return_c: is_target.then_some(target_c),
            ..measured
        })
    };
    excess.and_then(priced).unwrap_or(measured)
}

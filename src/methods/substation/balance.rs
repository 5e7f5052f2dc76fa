//! A day's exergy, and what a return warmer than a clean exchanger's adds to fuel, water, cost and CO2.

use super::{
    point::{KeptPoint, Point},
    today::DaySums,
};
use crate::{
    config::Config,
    model::{Balance, tidy},
    physics::{exergy, water},
};

/// What the warmer return adds to each kWh of heat.
#[derive(Debug, Clone, Copy, Default)]
pub struct Excess {
    exergy: f64,
    volume_m3_kwh: f64,
    return_k: f64,
}

impl Excess {
    /// The mean over the points, weighted by their heat. An exchanger that beats its baseline has no excess.
    pub fn over(points: &[KeptPoint], sums: &DaySums, clean_return_c: impl Fn(&Point) -> Option<f64>) -> Option<Self> {
        let ambient_c = sums.by_heat.ambient / sums.by_heat.heat_kwh;
        let (mut total, mut heat_kwh) = (Self::default(), 0.0);
        for kept in points {
            let point = kept.point();
            let Some(one) = clean_return_c(&point).and_then(|clean_c| Self::at(&point, clean_c, ambient_c)) else {
                continue;
            };
            let weight = kept.hours() * point.power_kw;
            heat_kwh += weight;
            total.exergy += (one.exergy - total.exergy) * weight / heat_kwh;
            total.volume_m3_kwh += (one.volume_m3_kwh - total.volume_m3_kwh) * weight / heat_kwh;
            total.return_k += (one.return_k - total.return_k) * weight / heat_kwh;
        }
        (heat_kwh > 0.0).then_some(total)
    }

    fn at(point: &Point, clean_return_c: f64, ambient_c: f64) -> Option<Self> {
        let clean_c = clean_return_c.min(point.t2);
        let ratio = |return_c| exergy::ratio(point.t1, return_c, ambient_c).ok();
        let volume = |return_c| water::heat_kwh_m3(point.t1, return_c).ok().map(f64::recip);
        Some(Self {
            exergy: ratio(point.t2)? - ratio(clean_c)?,
            volume_m3_kwh: volume(point.t2)? - volume(clean_c)?,
            return_k: point.t2 - clean_c,
        })
    }
}

/// Without an `excess` the losses are unknown.
pub fn balance(sums: &DaySums, excess: Option<Excess>, config: &Config) -> Balance {
    let (heat_kwh, by_heat) = (sums.heat_kwh, sums.by_heat);
    let return_c = by_heat.back / by_heat.heat_kwh;
    let measured = Balance {
        heat_kwh: tidy(heat_kwh).unwrap_or_default(),
        exergy_kwh: tidy(heat_kwh * by_heat.exergy_kwh / by_heat.heat_kwh),
        supply_c: tidy(by_heat.supply / by_heat.heat_kwh),
        return_c: tidy(return_c),
        ..Balance::default()
    };
    let priced = |excess: Excess| {
        let (plant, costs) = (&config.exergy, &config.costs);
        let (loss_kwh, volume_m3) = (heat_kwh * excess.exergy, heat_kwh * excess.volume_m3_kwh);
        let fuel_kwh = exergy::fuel(loss_kwh, plant.cogeneration_share, plant.plant_efficiency).ok()?;
        let cost = (fuel_kwh * costs.fuel_per_mwh + heat_kwh * excess.return_k * costs.return_per_mwh_k) / 1000.0
            + volume_m3 * costs.pumping_per_m3;
        Some(Balance {
            exergy_loss_kwh: tidy(loss_kwh),
            extra_fuel_kwh: tidy(fuel_kwh),
            extra_volume_m3: tidy(volume_m3),
            cost: tidy(cost),
            co2_kg: tidy(fuel_kwh * costs.co2_kg_per_mwh / 1000.0),
            clean_return_c: tidy(return_c - excess.return_k),
            ..measured
        })
    };
    excess.and_then(priced).unwrap_or(measured)
}

//! A day's exergy, and what a return that is warmer than it should be adds to fuel, water, cost and CO2.

use super::{
    day::{sums::DaySums, symptoms::HEAT_KWH_M3_K},
    point::{OperatingPoint, PackedOperatingPoint},
};
use crate::{
    config::Config,
    model::{CostReference, DayHeatAndCost, round_for_event},
    physics::{exergy, water},
};

/// The extra exergy and water, per kWh of heat, that a return above a reference return causes.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReturnExcess {
    /// Extra kWh of exergy per kWh of heat.
    pub exergy: f64,
    /// Extra primary water per kWh of heat.
    volume_m3_kwh: f64,
    /// The return less the reference return.
    return_k: f64,
}

impl ReturnExcess {
    /// The mean excess over `points`, weighted by their heat. `returns` gives each point's return and reference return.
    /// A point whose reference is NaN is left out.
    pub fn over<'a>(
        points: impl IntoIterator<Item = &'a PackedOperatingPoint>,
        ambient_c: f64,
        returns: impl FnOnce(&[OperatingPoint]) -> [Vec<f64>; 2],
    ) -> Option<Self> {
        let (points, hours): (Vec<_>, Vec<_>) =
            points.into_iter().map(|packed| (packed.point(), packed.hours())).unzip();
        let ([actual_c, reference_c], mut mean, mut heat_kwh) = (returns(&points), Self::default(), 0.0);
        for (index, point) in points.iter().enumerate().filter(|(index, _)| !reference_c[*index].is_nan()) {
            let Some(excess) = Self::at(point.t1, actual_c[index], reference_c[index], ambient_c) else { continue };
            let weight = hours[index] * point.power_kw;
            heat_kwh += weight;
            mean.exergy += (excess.exergy - mean.exergy) * weight / heat_kwh;
            mean.volume_m3_kwh += (excess.volume_m3_kwh - mean.volume_m3_kwh) * weight / heat_kwh;
            mean.return_k += (excess.return_k - mean.return_k) * weight / heat_kwh;
        }
        (heat_kwh > 0.0).then_some(mean)
    }

    /// The excess of the day's mean return over a target return.
    pub fn over_target(sums: &DaySums, target_c: f64) -> Option<Self> {
        let (supply_c, return_c, ambient_c) = sums.heat_weighted.means()?;
        Self::at(supply_c, return_c, target_c, ambient_c).filter(|_| supply_c > return_c)
    }

    /// The excess for each kWh of all the heat, if only this share of it has the excess.
    pub fn of_share(self, share: f64) -> Self {
        Self { exergy: share * self.exergy, volume_m3_kwh: share * self.volume_m3_kwh, return_k: share * self.return_k }
    }

    /// The excess at one operating point. A return below the reference has an excess of 0.
    pub fn at(supply_c: f64, actual_c: f64, reference_c: f64, ambient_c: f64) -> Option<Self> {
        let reference_c = reference_c.min(actual_c);
        let ratio = |return_c| exergy::ratio(supply_c, return_c, ambient_c).ok();
        let volume = |return_c| water::heat_kwh_m3(supply_c, return_c).ok().map(f64::recip);
        Some(Self {
            exergy: ratio(actual_c)? - ratio(reference_c)?,
            volume_m3_kwh: volume(actual_c)? - volume(reference_c)?,
            return_k: actual_c - reference_c,
        })
    }

    /// Extra kWh of fuel per kWh of heat.
    fn fuel_per_kwh(&self, config: &Config) -> Option<f64> {
        exergy::fuel(self.exergy, config.exergy.cogeneration_share, config.exergy.plant_efficiency).ok()
    }

    /// The extra cost per kWh of heat: fuel, the charge on the return temperature, and pumping.
    pub fn cost_per_kwh(&self, config: &Config) -> Option<f64> {
        let costs = &config.costs;
        let per_mwh = self.fuel_per_kwh(config)? * costs.fuel_per_mwh + self.return_k * costs.return_per_mwh_k;
        Some(per_mwh / 1000.0 + self.volume_m3_kwh * costs.pumping_per_m3)
    }
}

pub fn measured_returns_c(points: &[OperatingPoint]) -> Vec<f64> {
    points.iter().map(|point| point.t2).collect()
}

/// The day's heat and exergy, and the losses that `excess` causes. Without `excess` the losses are unknown.
pub fn balance(
    sums: &DaySums,
    excess: Option<(ReturnExcess, CostReference)>,
    target_c: f64,
    config: &Config,
) -> DayHeatAndCost {
    let (heat_kwh, means) = (sums.heat_kwh, sums.heat_weighted.means());
    let measured = DayHeatAndCost {
        heat_kwh: round_for_event(heat_kwh).unwrap_or_default(),
        exergy_kwh: round_for_event(heat_kwh * sums.heat_weighted.exergy_kwh / sums.heat_weighted.heat_kwh),
        supply_c: means.and_then(|(supply_c, ..)| round_for_event(supply_c)),
        return_c: means.and_then(|(_, return_c, _)| round_for_event(return_c)),
        cooling_k: means.and_then(|(supply_c, return_c, _)| round_for_event(supply_c - return_c)),
        ..DayHeatAndCost::default()
    };
    if let Some(cooling_k) = sums.counted_cooling_k().filter(|_| means.is_none()) {
        return with_overflow(measured, cooling_k, config);
    }
    let priced = |(excess, basis): (ReturnExcess, CostReference)| {
        let (fuel_kwh, is_target) = (heat_kwh * excess.fuel_per_kwh(config)?, basis == CostReference::TargetReturn);
        Some(DayHeatAndCost {
            basis: Some(basis),
            exergy_loss_kwh: round_for_event(heat_kwh * excess.exergy),
            extra_fuel_kwh: round_for_event(fuel_kwh),
            extra_volume_m3: round_for_event(heat_kwh * excess.volume_m3_kwh),
            cost: round_for_event(heat_kwh * excess.cost_per_kwh(config)?),
            co2_kg: round_for_event(fuel_kwh * config.costs.co2_kg_per_mwh / 1000.0),
            clean_return_c: round_for_event(means?.1 - excess.return_k).filter(|_| !is_target),
            target_return_c: is_target.then_some(target_c),
            ..measured
        })
    };
    excess.and_then(priced).unwrap_or(measured)
}

/// The balance of a meter without temperatures: its cooling, and its water beyond what the target cooling would need.
fn with_overflow(measured: DayHeatAndCost, cooling_k: f64, config: &Config) -> DayHeatAndCost {
    let volume_m3 = |cooling_k: f64| measured.heat_kwh / (HEAT_KWH_M3_K * cooling_k);
    DayHeatAndCost {
        basis: Some(CostReference::TargetReturn),
        cooling_k: round_for_event(cooling_k),
        extra_volume_m3: round_for_event((volume_m3(cooling_k) - volume_m3(config.exergy.target_cooling_k)).max(0.0)),
        ..measured
    }
}

//! Prices the heat that fouling keeps from being recovered.

use crate::{
    config::Config,
    model::{CostReference, DayHeatAndCost, round_for_event},
};

/// Adds to `measured` the fuel, cost and CO2 of a furnace that makes up for `lost_kwh`: equation 20 of Tonin and
/// Negrão.
pub fn lost_heat(measured: DayHeatAndCost, lost_kwh: f64, config: &Config) -> DayHeatAndCost {
    let fuel_kwh = lost_kwh.max(0.0) / config.process.furnace_efficiency;
    DayHeatAndCost {
        basis: Some(CostReference::CleanExchanger),
        exergy_loss_kwh: measured
            .exergy_kwh
            .and_then(|exergy_kwh| round_for_event(lost_kwh.max(0.0) * exergy_kwh / measured.heat_kwh)),
        extra_fuel_kwh: round_for_event(fuel_kwh),
        cost: round_for_event(fuel_kwh * config.costs.fuel_per_mwh / 1000.0),
        co2_kg: round_for_event(fuel_kwh * config.costs.co2_kg_per_mwh / 1000.0),
        ..measured
    }
}

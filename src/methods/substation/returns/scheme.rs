//! The return that a substation's design data and its network's graph call for.

use crate::{
    config::NetworkTemperatureGraph,
    model::{Asset, DesignKey},
    physics::sokolov::{Outflow, TwoStage, outflow},
};

/// The temperature of the cold tap water, where the design data gives none.
const DEFAULT_COLD_WATER_C: f64 = 5.0;
/// The temperature of the hot tap water, where the design data gives none.
const DEFAULT_HOT_WATER_C: f64 = 60.0;
/// The radiators' mean excess over the indoor temperature grows with the load to this power.
const RADIATOR_EXPONENT: f64 = 0.8;

/// Whether the design data gives a hot water load, which is taken to be heated in two stages.
pub fn has_two_stages(asset: &Asset) -> bool {
    asset.design.number(DesignKey::HotWaterLoad).is_some()
}

/// The primary water that leaves the space heating at `load_share` of its design load: from an exchanger, or straight
/// from the radiators.
fn heating_outflow(
    asset: &Asset,
    network: &NetworkTemperatureGraph,
    supply_c: f64,
    load_share: f64,
) -> Option<Outflow> {
    let ([design_supply_c, design_return_c], indoor_c) = (network.radiators_c, network.graph.indoor_c);
    let (heat_kw, drop_k) =
        (load_share * asset.design.number(DesignKey::HeatingLoad)?, load_share * (design_supply_c - design_return_c));
    let return_c = indoor_c
        + ((design_supply_c + design_return_c) / 2.0 - indoor_c) * load_share.powf(RADIATOR_EXPONENT)
        - drop_k / 2.0;
    match asset.design.number(DesignKey::HeatingPhi).filter(|_| heat_kw > 0.0) {
        Some(phi) => outflow(heat_kw, supply_c, [return_c, return_c + drop_k], |_| phi).ok(),
        None => {
            (supply_c > return_c).then(|| Outflow { rate_kw_k: heat_kw / (supply_c - return_c), celsius: return_c })
        }
    }
}

/// The primary water that should leave the substation. A measured `total_kw` is heating as far as the weather calls for
/// heating, and the rest is hot water. Without `total_kw`, both loads come from the design data. `None` where design
/// data is missing or the supply is too cool for the loads.
pub fn expected_outflow(
    asset: &Asset,
    network: &NetworkTemperatureGraph,
    outdoor_c: f64,
    supply_c: f64,
    total_kw: Option<f64>,
) -> Option<Outflow> {
    let (number, graph) = (|key| asset.design.number(key), &network.graph);
    let (design_kw, weather_load_share) = (number(DesignKey::HeatingLoad)?, graph.load(outdoor_c));
    let Some(design_tap_kw) = number(DesignKey::HotWaterLoad) else {
        return heating_outflow(asset, network, supply_c, total_kw.map_or(weather_load_share, |kw| kw / design_kw));
    };
    let load_share = total_kw.map_or(weather_load_share, |kw| weather_load_share.min(kw / design_kw));
    let (tap_kw, from_heating) = (
        total_kw.map_or(design_tap_kw, |kw| kw - load_share * design_kw),
        heating_outflow(asset, network, supply_c, load_share)?,
    );
    if tap_kw < 1e-3 * design_tap_kw {
        return Some(from_heating);
    }
    let mut scheme = TwoStage {
        phis: [number(DesignKey::FirstPhi)?, number(DesignKey::SecondPhi)?],
        cold_c: number(DesignKey::ColdWater).unwrap_or(DEFAULT_COLD_WATER_C),
        hot_c: number(DesignKey::HotWater).unwrap_or(DEFAULT_HOT_WATER_C),
        design: None,
    };
    // Hot water heaters are sized for the break of the graph, where the supply is coolest.
    let (break_c, coolest_c) = (graph.regulated_c.1, graph.at(graph.regulated_c.1)[0]);
    let at_break = heating_outflow(asset, network, coolest_c, graph.load(break_c));
    scheme.design =
        at_break.and_then(|heating| scheme.solve(coolest_c, heating, design_tap_kw).ok()).map(|(_, modes)| modes);
    scheme.solve(supply_c, from_heating, tap_kw).ok().map(|(outflow, _)| outflow)
}

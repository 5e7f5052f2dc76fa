//! The return that a substation's design data and its network's graph call for.

use crate::{
    config::NetworkGraph,
    model::{Asset, DesignKey},
    physics::sokolov::{Outflow, TwoStage, outflow},
};

const USUAL_TAP_C: [f64; 2] = [5.0, 60.0];

pub fn has_two_stages(asset: &Asset) -> bool {
    asset.design.number(DesignKey::HotWaterLoad).is_some()
}

/// What the heating gives back at this share of its design load: through an exchanger, or straight from the radiators.
fn heating(asset: &Asset, network: &NetworkGraph, supply_c: f64, load: f64) -> Option<Outflow> {
    let ([design_supply_c, design_return_c], indoor_c) = (network.radiators_c, network.graph.indoor_c);
    let (heat_kw, drop_k) =
        (load * asset.design.number(DesignKey::HeatingLoad)?, load * (design_supply_c - design_return_c));
    let return_c = indoor_c + ((design_supply_c + design_return_c) / 2.0 - indoor_c) * load.powf(0.8) - drop_k / 2.0;
    match asset.design.number(DesignKey::HeatingPhi).filter(|_| heat_kw > 0.0) {
        Some(phi) => outflow(heat_kw, supply_c, [return_c, return_c + drop_k], |_| phi).ok(),
        None => {
            (supply_c > return_c).then(|| Outflow { rate_kw_k: heat_kw / (supply_c - return_c), celsius: return_c })
        }
    }
}

/// A measured `total_kw` is heating as far as the weather calls for it, and the rest hot water. Without one both loads
/// are the design's. `None` where the supply is too cool for them.
pub fn expected(
    asset: &Asset,
    network: &NetworkGraph,
    outdoor_c: f64,
    supply_c: f64,
    total_kw: Option<f64>,
) -> Option<Outflow> {
    let (number, graph) = (|key| asset.design.number(key), &network.graph);
    let (design_kw, by_weather) = (number(DesignKey::HeatingLoad)?, graph.load(outdoor_c));
    let Some(design_tap_kw) = number(DesignKey::HotWaterLoad) else {
        return heating(asset, network, supply_c, total_kw.map_or(by_weather, |kw| kw / design_kw));
    };
    let load = total_kw.map_or(by_weather, |kw| by_weather.min(kw / design_kw));
    let (tap_kw, from_heating) =
        (total_kw.map_or(design_tap_kw, |kw| kw - load * design_kw), heating(asset, network, supply_c, load)?);
    if tap_kw < 1e-3 * design_tap_kw {
        return Some(from_heating);
    }
    let mut scheme = TwoStage {
        phis: [number(DesignKey::FirstPhi)?, number(DesignKey::SecondPhi)?],
        cold_c: number(DesignKey::ColdWater).unwrap_or(USUAL_TAP_C[0]),
        hot_c: number(DesignKey::HotWater).unwrap_or(USUAL_TAP_C[1]),
        design: None,
    };
    // Such heaters are sized for the break of the graph, where the supply is coolest.
    let (break_c, coolest_c) = (graph.regulated_c.1, graph.at(graph.regulated_c.1)[0]);
    let at_break = heating(asset, network, coolest_c, graph.load(break_c));
    scheme.design =
        at_break.and_then(|heating| scheme.solve(coolest_c, heating, design_tap_kw).ok()).map(|(_, modes)| modes);
    scheme.solve(supply_c, from_heating, tap_kw).ok().map(|(outflow, _)| outflow)
}

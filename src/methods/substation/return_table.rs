//! The expected return against the outdoor temperature, for programming a controller.

use super::{memory::SubstationMemory, point::OperatingPoint, returns::scheme};
use crate::{
    config::{Config, NetworkTemperatureGraph},
    model::{Asset, DesignKey},
    physics::{graph::HEATING_LIMIT_C, water},
};

/// The standard deviation, in outdoor temperature, of the Gaussian kernel that weights the bins for a row.
const SMOOTHING_K: f64 = 3.0;

/// One row of the table: the primary side at one outdoor temperature.
#[derive(Debug, Clone, Copy, Default)]
pub struct ExpectedReturn {
    pub outdoor_c: f64,
    pub supply_c: f64,
    /// The return that the network's temperature graph prescribes.
    pub graph_return_c: Option<f64>,
    /// The return that the substation should give.
    pub return_c: Option<f64>,
    /// The primary flow that carries the load at `return_c`.
    pub flow_kg_s: Option<f64>,
    /// The return that was measured in such weather. `None` in a table from design data.
    pub measured_return_c: Option<f64>,
}

/// A row for each whole degree outdoors. The rows come from the learnt predictor, over the weather that the substation
/// has seen, or else from its design data and its graph. Empty with neither.
pub fn expected_returns(
    memory: Option<&SubstationMemory>,
    asset: &Asset,
    graph: Option<&NetworkTemperatureGraph>,
    config: &Config,
) -> Vec<ExpectedReturn> {
    let from_memory = memory
        .filter(|_| !scheme::has_two_stages(asset))
        .map(|memory| learnt_rows(memory, config))
        .filter(|rows| !rows.is_empty());
    let mut rows = from_memory.or_else(|| graph.map(|graph| design_rows(asset, graph))).unwrap_or_default();
    rows.iter_mut().for_each(|row| row.graph_return_c = graph.map(|network| network.graph.at(row.outdoor_c)[1]));
    rows
}

fn flow_kg_s(power_kw: f64, supply_c: f64, return_c: f64) -> Option<f64> {
    water::heat_kj_kg(supply_c, return_c).ok().filter(|heat| *heat > 0.0).map(|heat| power_kw / heat)
}

fn design_rows(asset: &Asset, network: &NetworkTemperatureGraph) -> Vec<ExpectedReturn> {
    let row = |outdoor_c: f64| {
        let [supply_c, graph_return_c] = network.graph.at(outdoor_c);
        let outflow = scheme::expected_outflow(asset, network, outdoor_c, supply_c, None);
        let has_design = asset.design.number(DesignKey::HeatingLoad).is_some();
        ExpectedReturn {
            outdoor_c,
            supply_c,
            return_c: if has_design { outflow.map(|outflow| outflow.celsius) } else { Some(graph_return_c) },
            flow_kg_s: outflow.and_then(|outflow| {
                flow_kg_s(outflow.rate_kw_k * (supply_c - outflow.celsius), supply_c, outflow.celsius)
            }),
            ..ExpectedReturn::default()
        }
    };
    (network.graph.design_outdoor_c().ceil() as i32..=HEATING_LIMIT_C as i32).map(f64::from).map(row).collect()
}

fn learnt_rows(memory: &SubstationMemory, config: &Config) -> Vec<ExpectedReturn> {
    let with_prediction = |(outdoor_c, point, days): (f64, OperatingPoint, f64)| {
        let return_c = memory.returns.predict_return(&point, memory.has_single_exchanger(), config)?.0;
        Some((outdoor_c, days, [point.t1, point.power_kw, return_c, point.t2]))
    };
    let bins: Vec<_> = memory.returns.bins.iter().filter_map(with_prediction).collect();
    let Some((coldest, mildest)) = bins.first().zip(bins.last()) else { return Vec::new() };
    let row = |outdoor_c: f64| {
        let [supply_c, power_kw, return_c, measured_c] =
            std::array::from_fn(|column| smoothed(&bins, column, outdoor_c));
        let flow_kg_s = flow_kg_s(power_kw, supply_c, return_c);
        ExpectedReturn {
            outdoor_c,
            supply_c,
            return_c: Some(return_c),
            flow_kg_s,
            measured_return_c: Some(measured_c),
            graph_return_c: None,
        }
    };
    (coldest.0.round() as i32..=mildest.0.round() as i32).map(f64::from).map(row).collect()
}

/// Local linear regression of one column at the outdoor temperature `at_c`. Each bin is its outdoor temperature, its
/// days and its columns, and is weighted by its days and its nearness to `at_c`.
fn smoothed(bins: &[(f64, f64, [f64; 4])], column: usize, at_c: f64) -> f64 {
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        let weighted = |(outdoor_c, days, values): &(f64, f64, [f64; 4])| {
            days * (-0.5 * ((outdoor_c - at_c) / SMOOTHING_K).powi(2)).exp() * term(outdoor_c - at_c, values[column])
        };
        bins.iter().map(weighted).sum::<f64>()
    };
    let total_weight = sum(&|_, _| 1.0);
    let (mean_x, mean_y) = (sum(&|x, _| x) / total_weight, sum(&|_, y| y) / total_weight);
    mean_y
        - mean_x * sum(&|x, y| (x - mean_x) * (y - mean_y)) / (sum(&|x, _| (x - mean_x).powi(2)) + 0.01 * total_weight)
}

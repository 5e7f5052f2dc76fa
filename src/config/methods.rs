//! The settings of the return temperature, of the kinds other than substations, and of networks.

use serde::{Deserialize, Serialize};

use super::{Period, within};
use crate::physics::graph::{Design, Graph};

/// `[return_temperature]`: the alert on a warm return, and the tolerances around a network's graph.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReturnTemperatureSettings {
    pub excess_k: f64,
    pub confirm_days: u8,
    pub supply_tolerance_k: f64,
    pub return_tolerance_k: f64,
}

impl Default for ReturnTemperatureSettings {
    fn default() -> Self {
        Self { excess_k: 2.5, confirm_days: 7, supply_tolerance_k: 3.0, return_tolerance_k: 3.0 }
    }
}

impl ReturnTemperatureSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("return_temperature.excess_k", self.excess_k, 0.1..=100.0)?;
        within("return_temperature.confirm_days", self.confirm_days, 1..=60)?;
        within("return_temperature.supply_tolerance_k", self.supply_tolerance_k, 0.0..=100.0)?;
        within("return_temperature.return_tolerance_k", self.return_tolerance_k, 0.0..=100.0)
    }
}

/// `[process]`: the effectiveness method for process exchangers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProcessSettings {
    pub flow_exponent: f64,
    pub primary_share: f64,
    pub learn_shares: bool,
    pub max_imbalance: f64,
    pub partially_fouled_index: f64,
    pub highly_fouled_index: f64,
    pub temperature_error_k: f64,
    pub furnace_efficiency: f64,
    pub baseline_days: usize,
}

impl Default for ProcessSettings {
    fn default() -> Self {
        Self {
            flow_exponent: 0.8,
            primary_share: 0.5,
            learn_shares: true,
            max_imbalance: 0.075,
            partially_fouled_index: 0.5,
            highly_fouled_index: 1.0,
            temperature_error_k: 0.5,
            furnace_efficiency: 1.0,
            baseline_days: 30,
        }
    }
}

impl ProcessSettings {
    /// The status for an index of fouling.
    pub fn band(&self, index: f64) -> crate::model::Status {
        super::band(index, self.partially_fouled_index, self.highly_fouled_index)
    }

    pub(super) fn check(&self) -> Result<(), String> {
        within("process.flow_exponent", self.flow_exponent, 0.0..=1.0)?;
        within("process.primary_share", self.primary_share, 0.0..=1.0)?;
        within("process.max_imbalance", self.max_imbalance, 0.001..=1.0)?;
        within("process.partially_fouled_index", self.partially_fouled_index, 0.01..=100.0)?;
        within("process.highly_fouled_index", self.highly_fouled_index, self.partially_fouled_index..=100.0)?;
        within("process.temperature_error_k", self.temperature_error_k, 0.0..=20.0)?;
        within("process.furnace_efficiency", self.furnace_efficiency, 0.01..=1.0)?;
        within("process.baseline_days", self.baseline_days, 1..=366)
    }
}

/// `[chiller]`: the method for evaporators and condensers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ChillerSettings {
    pub primary_share: f64,
    pub learn_shares: bool,
    pub temperature_error_k: f64,
    pub compressor_efficiency: f64,
    pub baseline_days: usize,
}

impl Default for ChillerSettings {
    fn default() -> Self {
        Self {
            primary_share: 0.5,
            learn_shares: true,
            temperature_error_k: 0.1,
            compressor_efficiency: 0.6,
            baseline_days: 30,
        }
    }
}

impl ChillerSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("chiller.primary_share", self.primary_share, 0.0..=1.0)?;
        within("chiller.temperature_error_k", self.temperature_error_k, 0.0..=5.0)?;
        within("chiller.compressor_efficiency", self.compressor_efficiency, 0.01..=1.0)?;
        within("chiller.baseline_days", self.baseline_days, 1..=366)
    }
}

/// `[probe]`: the method for tube-wall probes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProbeSettings {
    pub baseline_days: usize,
    pub clean_tolerance: f64,
    pub curved_deposit: bool,
}

impl Default for ProbeSettings {
    fn default() -> Self {
        Self { baseline_days: 1, clean_tolerance: 0.25, curved_deposit: false }
    }
}

impl ProbeSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("probe.baseline_days", self.baseline_days, 1..=366)?;
        within("probe.clean_tolerance", self.clean_tolerance, 0.01..=10.0)
    }
}

/// `[network]`: how long a network's day waits for its exchangers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    pub grace_days: u16,
    pub settle: Period,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self { grace_days: 1, settle: Period::of_seconds(30) }
    }
}

impl NetworkSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("network.grace_days", self.grace_days, 0..=400)?;
        within("network.settle", self.settle, Period::of_seconds(1)..=Period::of_hours(24 * 30))
    }
}

/// A temperature graph as the settings give it: by its design point, or as a table.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TemperatureGraphSettings {
    pub supply_c: Option<f64>,
    pub return_c: Option<f64>,
    pub design_outdoor_c: Option<f64>,
    pub break_c: Option<f64>,
    pub cut_c: Option<f64>,
    pub indoor_c: Option<f64>,
    pub radiator_c: Option<f64>,
    pub points: Option<Vec<[f64; 3]>>,
}

/// A network's validated temperature graph: supply and return against the outdoor temperature.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "TemperatureGraphSettings")]
pub struct NetworkTemperatureGraph {
    pub graph: Graph,
    /// The radiators' design supply and return.
    pub radiators_c: [f64; 2],
}

impl TryFrom<TemperatureGraphSettings> for NetworkTemperatureGraph {
    type Error = String;

    fn try_from(settings: TemperatureGraphSettings) -> Result<Self, String> {
        let TemperatureGraphSettings {
            supply_c,
            return_c,
            design_outdoor_c,
            break_c,
            cut_c,
            indoor_c,
            radiator_c,
            points,
        } = settings;
        let (indoor_c, radiator_c) =
            (indoor_c.unwrap_or(18.0), |supply_c: f64| radiator_c.unwrap_or(supply_c.min(95.0)));
        let (graph, [supply_c, return_c]) = match (points, supply_c, return_c, design_outdoor_c) {
            (Some(points), None, None, None) if break_c.or(cut_c).is_none() => {
                let graph = Graph::through(points, indoor_c).map_err(|fault| format!("points: {fault}"))?;
                let coldest = graph.at(graph.design_outdoor_c());
                (graph, coldest)
            }
            (None, Some(supply_c), Some(return_c), Some(outdoor_c)) => {
                let design = Design {
                    supply_c,
                    return_c,
                    outdoor_c,
                    indoor_c,
                    radiator_c: radiator_c(supply_c),
                    break_c,
                    cut_c,
                };
                (Graph::of(&design).map_err(|fault| fault.to_string())?, [supply_c, return_c])
            }
            _ => return Err("a graph needs supply_c, return_c and design_outdoor_c, or else points alone".to_owned()),
        };
        Ok(Self { graph, radiators_c: [radiator_c(supply_c), return_c] })
    }
}

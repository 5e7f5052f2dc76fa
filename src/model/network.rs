//! A `network_status`: one day of a district heating network, or of a train of exchangers.

use jiff::Timestamp;
use serde::Serialize;

use super::Status;

/// The daily event that sums a network's exchangers. `schemas/network_status.avsc` documents each field.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct NetworkStatus {
    pub event_id: String,
    pub network: String,
    pub time: Timestamp,
    pub complete: bool,
    pub members: u32,
    pub missing: Vec<String>,
    pub missing_count: u32,
    pub counts: StatusCounts,
    pub summary: VerdictCounts,
    pub heat_kwh: Option<f64>,
    pub exergy_kwh: Option<f64>,
    pub exergy_loss_kwh: Option<f64>,
    pub extra_fuel_kwh: Option<f64>,
    pub extra_electricity_kwh: Option<f64>,
    pub extra_volume_m3: Option<f64>,
    pub cost: Option<f64>,
    pub co2_kg: Option<f64>,
    pub cost_over_target: Option<f64>,
    pub primary_energy_share: Option<f64>,
    pub regulation: Option<GraphRegulation>,
    pub effectiveness: Option<TrainEffectiveness>,
    pub shares: Vec<HeatShare>,
    pub fuel_cost: Option<f64>,
    pub undersized_or_fouled: Vec<WideApproach>,
}

/// A substation whose approach T2 − T4 is far above that of like substations in its network.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct WideApproach {
    pub exchanger_id: String,
    pub approach_k: f64,
    pub typical_approach_k: f64,
    pub detail: String,
}

/// The number of exchangers in each status.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub struct StatusCounts {
    pub highly_fouled: u32,
    pub partially_fouled: u32,
    pub clean: u32,
    pub not_assessable: u32,
    pub learning: u32,
    pub insufficient_data: u32,
    pub not_operating: u32,
}

impl StatusCounts {
    pub const fn of(&mut self, status: Status) -> &mut u32 {
        match status {
            Status::HighlyFouled => &mut self.highly_fouled,
            Status::PartiallyFouled => &mut self.partially_fouled,
            Status::Clean => &mut self.clean,
            Status::NotAssessable => &mut self.not_assessable,
            Status::Learning => &mut self.learning,
            Status::InsufficientData => &mut self.insufficient_data,
            Status::NotOperating => &mut self.not_operating,
        }
    }

    pub const fn get(mut self, status: Status) -> u32 {
        *self.of(status)
    }

    /// Counts as a dropout each exchanger that has no verdict and is not known to be off, the `missing` ones included.
    pub const fn summary(&self, missing: u32) -> VerdictCounts {
        VerdictCounts {
            clean: self.clean,
            fouled: self.partially_fouled + self.highly_fouled,
            dropouts: self.not_assessable + self.learning + self.insufficient_data + missing,
            not_operating: self.not_operating,
        }
    }
}

/// The number of exchangers in each column of Guelpa and Verda's Table 3.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct VerdictCounts {
    pub clean: u32,
    pub fouled: u32,
    pub dropouts: u32,
    pub not_operating: u32,
}

/// How a network's substations kept to its temperature graph.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct GraphRegulation {
    pub share_by_range: f64,
    pub share_by_hours: Option<f64>,
    pub heating_hours: f64,
    pub compared: u32,
    pub supply_complies: u32,
    pub return_complies: u32,
}

/// The effectiveness of a train of process exchangers as a whole.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct TrainEffectiveness {
    pub measured: f64,
    pub clean: Option<f64>,
    pub dirty: Option<f64>,
    pub fouling_index: Option<f64>,
    pub max_heat_kwh: f64,
    /// The number of exchangers that these figures cover.
    pub exchangers: u32,
}

/// One exchanger's share of its train's heat.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct HeatShare {
    pub exchanger_id: String,
    pub share: f64,
    pub heat_kwh: f64,
    pub fouling_index: Option<f64>,
}

//! The events that foulwatch publishes. The Avro schemas in `schemas/` document every field, and a test keeps the two
//! alike.

use jiff::Timestamp;
use serde::Serialize;

use super::{AlertCode, Diagnosis, Kind, NetworkStatus, Status};

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Event {
    FoulingStatus(Box<FoulingStatus>),
    ExergyLoss(Box<ExergyLoss>),
    Alert(Box<Alert>),
    NetworkStatus(Box<NetworkStatus>),
}

impl Event {
    pub const TYPE_NAMES: [&str; 4] = ["fouling_status", "exergy_loss", "alert", "network_status"];

    /// The event's Kafka key: its exchanger's id, or its network's name.
    pub fn key(&self) -> &str {
        match self {
            Self::FoulingStatus(event) => &event.header.exchanger_id,
            Self::ExergyLoss(event) => &event.header.exchanger_id,
            Self::Alert(event) => &event.header.exchanger_id,
            Self::NetworkStatus(event) => &event.network,
        }
    }

    pub const fn type_name(&self) -> &'static str {
        match self {
            Self::FoulingStatus(_) => "fouling_status",
            Self::ExergyLoss(_) => "exergy_loss",
            Self::Alert(_) => "alert",
            Self::NetworkStatus(_) => "network_status",
        }
    }
}

/// The fields that every event about one exchanger starts with.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct EventHeader {
    pub event_id: String,
    pub exchanger_id: String,
    pub network: Option<String>,
    pub kind: Kind,
    pub time: Timestamp,
}

/// The daily event with an exchanger's status and the evidence for it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FoulingStatus {
    #[serde(flatten)]
    pub header: EventHeader,
    pub status: Status,
    pub previous_status: Option<Status>,
    pub reason: String,
    #[serde(flatten)]
    pub diagnosis: Diagnosis,
}

/// The daily event with an exchanger's heat, and what its fouling cost.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ExergyLoss {
    #[serde(flatten)]
    pub header: EventHeader,
    #[serde(flatten)]
    pub balance: DayHeatAndCost,
}

/// The reference that a day's losses are counted against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CostReference {
    /// The return temperature that a clean exchanger would give.
    CleanExchanger,
    /// The target return temperature, where fouling cannot be judged for lack of secondary temperatures.
    TargetReturn,
}

/// A day's heat, and what a warm return added to the cost of making it.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub struct DayHeatAndCost {
    pub heat_kwh: f64,
    pub exergy_kwh: Option<f64>,
    pub basis: Option<CostReference>,
    pub exergy_loss_kwh: Option<f64>,
    pub extra_fuel_kwh: Option<f64>,
    pub extra_electricity_kwh: Option<f64>,
    pub extra_volume_m3: Option<f64>,
    pub cost: Option<f64>,
    pub co2_kg: Option<f64>,
    pub supply_c: Option<f64>,
    pub return_c: Option<f64>,
    pub cooling_k: Option<f64>,
    pub clean_return_c: Option<f64>,
    pub target_return_c: Option<f64>,
}

/// The change that an `alert` event reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum AlertState {
    Raised,
    Escalated,
    Cleared,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Warning,
    Critical,
}

/// The event that an alert was raised, escalated or cleared.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Alert {
    #[serde(flatten)]
    pub header: EventHeader,
    pub alert_id: String,
    pub state: AlertState,
    pub code: AlertCode,
    pub severity: Severity,
    pub name: Option<String>,
    pub reason: String,
    pub raised_at: Timestamp,
    pub loss: Option<f64>,
    pub cost_per_day: Option<f64>,
}

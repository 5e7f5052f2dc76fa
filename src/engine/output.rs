//! What the engine hands back to its caller.

use crate::model::{Day, Effectiveness, EnergyBalance, Event, GraphCompliance, Kind, RejectionCounts, Status, Time};

/// What the engine hands back, for the caller to drain.
#[derive(Debug, Default)]
pub struct Output {
    pub events: Vec<Event>,
    /// For the second stage.
    pub reports: Vec<DayReport>,
    /// Single values that were left out. A whole reading's rejection is returned instead.
    pub rejected: RejectionCounts,
}

/// One closed day of an exchanger, on its way to the exchanger's network.
#[derive(Debug, Clone, PartialEq)]
pub struct DayReport {
    pub network: String,
    pub exchanger_id: String,
    pub kind: Kind,
    pub day: Day,
    pub start: Time,
    pub status: Status,
    pub balance: Option<EnergyBalance>,
    pub effectiveness: Option<Effectiveness>,
    pub graph: Option<GraphCompliance>,
}

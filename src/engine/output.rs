//! What the engine hands back to its caller.

use crate::{
    methods::{FitFailure, WindowTemperatures},
    model::{Day, DayHeatAndCost, Effectiveness, Event, GraphCompliance, Kind, RejectionCounts, Status, Time},
};

/// The events, reports and rejection counts that the engine has produced. The caller drains them.
#[derive(Debug, Default)]
pub struct EngineOutput {
    pub events: Vec<Event>,
    /// Closed days for the network stage. The caller routes each to [`Engine::add_report`](super::Engine::add_report).
    pub reports: Vec<MemberDayReport>,
    /// Counts of single values that were left out. The rejection of a whole reading is returned as an error instead.
    pub rejected: RejectionCounts,
    /// The count of days whose fit failed, for each of [`FitFailure::ALL`].
    pub failed_fits: [u64; FitFailure::ALL.len()],
}

/// One closed day of an exchanger, on its way to the exchanger's network.
#[derive(Debug, Clone, PartialEq)]
pub struct MemberDayReport {
    pub network: String,
    pub exchanger_id: String,
    pub kind: Kind,
    pub day: Day,
    /// The start of the local day.
    pub start: Time,
    pub status: Status,
    pub balance: Option<DayHeatAndCost>,
    pub effectiveness: Option<Effectiveness>,
    pub graph: Option<GraphCompliance>,
    pub window: Option<WindowTemperatures>,
}

//! What an exchanger keeps of its closed days.

use super::{alerts::Alerts, display_history::DisplayHistory, latest::LatestStatus};
use crate::{
    methods::MethodMemories,
    model::{MaintenanceAction, RejectReason, Rejection, Time},
};

/// The limit on recorded cleanings that the readings have not reached yet. Weekly cleanings for twenty years fit.
const MAX_WAITING_CLEANINGS: usize = 1024;

/// The large part of an exchanger's state, which changes once a day.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PastState {
    pub memory: MethodMemories,
    /// The times of recorded cleanings that have not taken effect yet, in order.
    pub cleanings: Vec<Time>,
    /// Those of `cleanings` that are replacements.
    pub replacements: Vec<Time>,
    pub alerts: Alerts,
    pub latest: Option<LatestStatus>,
    pub display_history: DisplayHistory,
    /// Consecutive closed days without a reading.
    pub empty_days: u32,
    /// While the exchanger is silent, the time at which the silence was noticed.
    pub silence_noticed_at: Option<Time>,
}

impl PastState {
    /// Queues a recorded cleaning. A second record of the same time is ignored.
    pub fn note_cleaning(&mut self, time: Time, action: MaintenanceAction) -> Result<(), Rejection> {
        if let Err(index) = self.cleanings.binary_search(&time) {
            if self.cleanings.len() >= MAX_WAITING_CLEANINGS {
                let detail = format!("{MAX_WAITING_CLEANINGS} cleanings already wait for this exchanger's readings");
                return Err(RejectReason::OverLimit.because(detail));
            }
            self.cleanings.insert(index, time);
        }
        if action == MaintenanceAction::Replaced && !self.replacements.contains(&time) {
            self.replacements.push(time);
        }
        Ok(())
    }
}

//! Records a cleaning for the API and the dashboard.

use std::time::Duration;

use axum::http::StatusCode;

use super::{error::Refusal, recorder::CleaningRecorder, requests::member, state::ServerState};
use crate::model::{Maintenance, MaintenanceAction, Time};

/// How long an answer waits for the view to show the cleaning, in steps.
const PATIENCE: (u32, Duration) = (100, Duration::from_millis(50));

impl ServerState {
    /// Returns whether the view shows it yet.
    pub(super) fn record(
        &self,
        recorder: &CleaningRecorder,
        id: &str,
        time: Time,
        action: MaintenanceAction,
    ) -> Result<bool, Refusal> {
        let seen = || {
            self.with_fleet(|fleet| {
                member(fleet, id).map(|member| (member.summary.waiting_cleaning, member.summary.latest.last.day))
            })
        };
        let (before, unavailable) = (seen()?, |why: String| Refusal(StatusCode::SERVICE_UNAVAILABLE, why));
        self.engine.check_time(time, recorder.now()).map_err(|_| Refusal::bad("time must lie between 2001 and now"))?;
        let mut record = recorder
            .record
            .try_lock()
            .map_err(|_| unavailable("another cleaning is being recorded; try again".to_owned()))?;
        record(&Maintenance { exchanger_id: id.to_owned(), time, action }).map_err(|error| {
            unavailable(format!("the cleaning may not be recorded; sending it again does no harm: {error:#}"))
        })?;
        drop(record);
        tracing::info!(exchanger_id = id, time = %crate::model::timestamp(time), "recorded as {}", action.name());
        Ok((0..PATIENCE.0).any(|_| {
            let is_shown = seen().is_ok_and(|now| now.0 >= Some(time) || now.1 > before.1);
            if !is_shown {
                std::thread::sleep(PATIENCE.1);
            }
            is_shown
        }))
    }
}

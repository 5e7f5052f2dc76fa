//! Records a cleaning for the API and the dashboard.

use std::time::Duration;

use axum::http::StatusCode;

use super::{error::HttpError, recorder::CleaningRecorder, requests::member, state::ServerState};
use crate::model::{MaintenanceAction, MaintenanceRecord, Time};

/// A response waits for the fleet view to show its cleaning: at most this many polls, `POLL_INTERVAL` apart.
const MAX_POLLS: u32 = 100;
const POLL_INTERVAL: Duration = Duration::from_millis(50);

impl ServerState {
    /// Records the cleaning, and waits a while for it to reach the fleet view. Returns whether it has.
    pub(super) fn record(
        &self,
        recorder: &CleaningRecorder,
        id: &str,
        time: Time,
        action: MaintenanceAction,
    ) -> Result<bool, HttpError> {
        let cleaning_and_last_day = || {
            self.with_fleet(|fleet| {
                member(fleet, id).map(|member| (member.summary.waiting_cleaning, member.summary.latest.last.day))
            })
        };
        let ((_, day_before), unavailable) =
            (cleaning_and_last_day()?, |why: String| HttpError(StatusCode::SERVICE_UNAVAILABLE, why));
        self.engine
            .check_time(time, recorder.now())
            .map_err(|_| HttpError::bad_request("time must lie between 2001 and now"))?;
        let mut record = recorder
            .record
            .try_lock()
            .map_err(|_| unavailable("another cleaning is being recorded; try again".to_owned()))?;
        record(&MaintenanceRecord { exchanger_id: id.to_owned(), time, action }).map_err(|error| {
            unavailable(format!("the cleaning may not be recorded; sending it again does no harm: {error:#}"))
        })?;
        drop(record);
        tracing::info!(exchanger_id = id, time = %crate::model::timestamp(time), "recorded as {}", action.name());
        Ok((0..MAX_POLLS).any(|_| {
            let is_shown =
                cleaning_and_last_day().is_ok_and(|(waiting, day)| waiting >= Some(time) || day > day_before);
            if !is_shown {
                std::thread::sleep(POLL_INTERVAL);
            }
            is_shown
        }))
    }
}

//! What every request handler can reach.

use std::sync::Arc;

use anyhow::Result;
use axum::http::StatusCode;

use super::{error::HttpError, recorder::CleaningRecorder};
use crate::{
    engine::Engine,
    fleet::{Fleet, SharedFleet},
    monitor::Monitor,
};

/// The access tokens that are configured.
pub struct AccessTokens {
    pub read: Option<String>,
    pub write: Option<String>,
}

/// The settings, the fleet view and the monitor that the server reads, and the recorder that it writes to.
pub struct ServerState {
    pub(super) engine: Engine,
    pub(super) monitor: Arc<Monitor>,
    pub(super) fleet: SharedFleet,
    pub(super) recorder: Option<CleaningRecorder>,
    pub(super) tokens: AccessTokens,
}

pub type SharedServerState = Arc<ServerState>;

impl ServerState {
    pub fn new(
        engine: &Engine,
        monitor: Arc<Monitor>,
        fleet: SharedFleet,
        recorder: Option<CleaningRecorder>,
    ) -> Result<Self> {
        let [read, write] = engine.config().http.tokens()?;
        Ok(Self { engine: engine.clone(), monitor, fleet, recorder, tokens: AccessTokens { read, write } })
    }

    /// Runs `read_fleet` on the fleet. Refuses while the fleet is loading, because a part of it would be mistaken for the
    /// whole.
    pub(super) fn with_fleet<T>(
        &self,
        read_fleet: impl FnOnce(&Fleet) -> Result<T, HttpError>,
    ) -> Result<T, HttpError> {
        match &*self.fleet.read() {
            fleet if fleet.is_loaded => read_fleet(fleet),
            _ => Err(HttpError(
                StatusCode::SERVICE_UNAVAILABLE,
                "the fleet is still being loaded; try again shortly".to_owned(),
            )),
        }
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.recorder.as_ref().is_some_and(|recorder| recorder.simulated_clock.is_some())
    }
}

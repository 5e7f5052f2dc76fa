//! What every request handler can reach.

use std::sync::Arc;

use anyhow::Result;
use axum::http::StatusCode;

use super::{error::Refusal, recorder::CleaningRecorder};
use crate::{
    engine::Engine,
    fleet::{Fleet, SharedFleet},
    monitor::Monitor,
};

pub struct Tokens {
    pub read: Option<String>,
    pub write: Option<String>,
}

/// All that the server shows.
pub struct ServerState {
    pub(super) engine: Engine,
    pub(super) monitor: Arc<Monitor>,
    pub(super) fleet: SharedFleet,
    pub(super) recorder: Option<CleaningRecorder>,
    pub(super) tokens: Tokens,
}

pub type App = Arc<ServerState>;

impl ServerState {
    pub fn new(
        engine: &Engine,
        monitor: Arc<Monitor>,
        fleet: SharedFleet,
        recorder: Option<CleaningRecorder>,
    ) -> Result<Self> {
        let [read, write] = engine.config().http.tokens()?;
        Ok(Self { engine: engine.clone(), monitor, fleet, recorder, tokens: Tokens { read, write } })
    }

    /// Half a fleet would pass for the whole.
    pub(super) fn with_fleet<T>(&self, look: impl FnOnce(&Fleet) -> Result<T, Refusal>) -> Result<T, Refusal> {
        match &*self.fleet.read() {
            fleet if fleet.is_loaded => look(fleet),
            _ => Err(Refusal(
                StatusCode::SERVICE_UNAVAILABLE,
                "the fleet is still being loaded; try again shortly".to_owned(),
            )),
        }
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.recorder.as_ref().is_some_and(|recorder| recorder.simulated_clock.is_some())
    }
}

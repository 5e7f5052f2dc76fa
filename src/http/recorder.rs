//! Where a cleaning that is entered over HTTP goes: to Kafka, to a state directory or into the demo.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicI64, Ordering},
};

use crate::model::{MaintenanceRecord, Time};

type RecordCallback = Box<dyn FnMut(&MaintenanceRecord) -> anyhow::Result<()> + Send>;

/// Stores cleanings through a callback, one at a time.
pub struct CleaningRecorder {
    pub(super) record: Mutex<RecordCallback>,
    /// The demo's simulated time, in Unix seconds. In the demo anybody may write, unless a write token is set.
    pub simulated_clock: Option<Arc<AtomicI64>>,
}

impl CleaningRecorder {
    /// `record` must return only once the cleaning is stored.
    pub fn new(record: impl FnMut(&MaintenanceRecord) -> anyhow::Result<()> + Send + 'static) -> Self {
        Self { record: Mutex::new(Box::new(record)), simulated_clock: None }
    }

    /// Makes this the demo's recorder, which checks times against `clock` instead of the wall clock.
    pub fn simulated(self, clock: Arc<AtomicI64>) -> Self {
        Self { simulated_clock: Some(clock), ..self }
    }

    pub(super) fn now(&self) -> Time {
        self.simulated_clock
            .as_ref()
            .map_or_else(|| jiff::Timestamp::now().as_second(), |clock| clock.load(Ordering::Relaxed))
    }
}

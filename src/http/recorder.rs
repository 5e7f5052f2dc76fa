//! Where a cleaning that is entered over HTTP goes: to Kafka, to a state directory or into the demo.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicI64, Ordering},
};

use crate::model::{Maintenance, Time};

type Record = Box<dyn FnMut(&Maintenance) -> anyhow::Result<()> + Send>;

/// Where cleanings go.
pub struct CleaningRecorder {
    pub(super) record: Mutex<Record>,
    /// The time in a simulation, where anybody may write.
    pub simulated_clock: Option<Arc<AtomicI64>>,
}

impl CleaningRecorder {
    /// `record` returns once the cleaning is safe.
    pub fn new(record: impl FnMut(&Maintenance) -> anyhow::Result<()> + Send + 'static) -> Self {
        Self { record: Mutex::new(Box::new(record)), simulated_clock: None }
    }

    pub fn simulated(self, clock: Arc<AtomicI64>) -> Self {
        Self { simulated_clock: Some(clock), ..self }
    }

    pub(super) fn now(&self) -> Time {
        self.simulated_clock
            .as_ref()
            .map_or_else(|| jiff::Timestamp::now().as_second(), |clock| clock.load(Ordering::Relaxed))
    }
}

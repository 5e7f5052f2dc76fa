//! The clock for silence: the last moment up to which the whole group has read everything.
//!
//! A replica's own lag cannot tell, since an exchanger's readings may wait in a topic that another replica reads.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicI64, Ordering},
    },
    thread,
    time::Duration,
};

use anyhow::Result;

use super::{client::Clients, group::Assignment, reader::Reader, topics::Topic};
use crate::model::Time;

const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Its thread ends when it is dropped.
pub struct Horizon {
    time: Arc<AtomicI64>,
    stopped: Arc<AtomicBool>,
}

impl Horizon {
    pub fn watch(clients: &Clients, silent_after: Duration) -> Result<Self> {
        let horizon = Self { time: Arc::default(), stopped: Arc::default() };
        let (reader, time, stopped) =
            (Reader::new(clients, horizon.stopped.clone())?, horizon.time.clone(), horizon.stopped.clone());
        let pause = (silent_after / 4).min(LONGEST_PAUSE);
        thread::spawn(move || {
            // A moment counts only after the next round, so that meters get a pause to catch up after an outage.
            let mut before = None;
            while !stopped.load(Ordering::Relaxed) {
                let now = jiff::Timestamp::now().as_second();
                let passed = await_group(&reader, pause)
                    .inspect_err(|error| tracing::debug!("silence is not judged: {error:#}"));
                before.take().filter(|_| passed.is_ok()).inspect(|before| time.store(*before, Ordering::Relaxed));
                before = passed.ok().map(|()| now);
                reader.rest(pause).ok();
            }
        });
        Ok(horizon)
    }

    pub fn time(&self) -> Option<Time> {
        Some(self.time.load(Ordering::Relaxed)).filter(|time| *time > 0)
    }
}

impl Drop for Horizon {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}

/// First every input, and then `readings` again for what was passed on to it meanwhile.
fn await_group(reader: &Reader, pause: Duration) -> Result<()> {
    let readings = reader.partitions(reader.clients.name(Topic::Readings))?;
    let others = if reader.clients.has_other_sources() {
        reader.matching(None, |name| reader.clients.is_other_source(name))?
    } else {
        Assignment::new()
    };
    for sources in [&others | &readings, readings] {
        reader.await_group(&sources, pause / 30, None)?;
    }
    Ok(())
}

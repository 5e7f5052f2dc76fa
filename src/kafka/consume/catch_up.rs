//! The clock for silence and for a network's grace: the last moment up to which the whole group has read everything.
//!
//! A replica's own lag cannot tell, since an exchanger's readings may wait in a topic that another replica reads.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicI64, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;

use crate::{
    config::Config,
    kafka::client::{Clients, PartitionSet, Topic, TopicReader},
    model::Time,
};

const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Beyond its commits, a group without a backlog passes a moment within this time.
const QUICK_ROUND: Duration = Duration::from_secs(5);

#[derive(Default)]
struct ClockTimes {
    /// A pause behind, so that meters can catch up after an outage.
    heard: AtomicI64,
    /// Only moments that were passed at once.
    caught_up: AtomicI64,
}

/// Its thread ends when it is dropped.
pub struct CatchUpClock {
    marks: Arc<ClockTimes>,
    stopped: Arc<AtomicBool>,
}

impl CatchUpClock {
    pub fn watch(clients: &Clients, config: &Config) -> Result<Self> {
        let horizon = Self { marks: Arc::default(), stopped: Arc::default() };
        let (reader, marks, stopped) =
            (TopicReader::new(clients, horizon.stopped.clone())?, horizon.marks.clone(), horizon.stopped.clone());
        let lag = (config.alerts.silent_after.duration() / 4).min(LONGEST_PAUSE);
        let (pause, quick) =
            (lag.min(config.network.settle.duration() / 6), QUICK_ROUND + 4 * config.kafka.commit_interval.duration());
        thread::spawn(move || {
            let mut before: Option<(Instant, Time)> = None;
            while !stopped.load(Ordering::Relaxed) {
                let (began, now) = (Instant::now(), jiff::Timestamp::now().as_second());
                match await_group(&reader, pause) {
                    Ok(()) => {
                        if began.elapsed() < quick {
                            marks.caught_up.store(now, Ordering::Relaxed);
                        }
                        before
                            .take_if(|(then, _)| began - *then >= lag)
                            .inspect(|(_, then)| marks.heard.store(*then, Ordering::Relaxed));
                        before.get_or_insert((began, now));
                    }
                    Err(error) => {
                        tracing::debug!("the group's progress is unknown: {error:#}");
                        before = None;
                    }
                }
                reader.rest(pause).ok();
            }
        });
        Ok(horizon)
    }

    /// For silence.
    pub fn time(&self) -> Option<Time> {
        Some(self.marks.heard.load(Ordering::Relaxed)).filter(|time| *time > 0)
    }

    /// The last moment without a backlog, or 0.
    pub fn caught_up(&self) -> Time {
        self.marks.caught_up.load(Ordering::Relaxed)
    }
}

impl Drop for CatchUpClock {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}

/// First every input, and then `readings` again for what was passed on to it meanwhile, and then the reports of both.
fn await_group(reader: &TopicReader, pause: Duration) -> Result<()> {
    let readings = reader.partitions(reader.clients.name(Topic::Readings))?;
    let others = if reader.clients.has_other_sources() {
        reader.matching(None, |name| reader.clients.is_other_source(name))?
    } else {
        PartitionSet::new()
    };
    for sources in [&others | &readings, readings, reader.partitions(reader.clients.name(Topic::Reports))?] {
        reader.await_group(&sources, pause / 30, None)?;
    }
    Ok(())
}

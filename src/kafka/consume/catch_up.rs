//! The clock for silence and for a network's grace: the last moment up to which the whole group has read everything.
//!
//! A replica's own lag cannot tell, since an exchanger's readings may wait in a topic that another replica reads.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::Result;

use crate::{
    config::Config,
    kafka::client::{ClientFactory, PartitionSet, Topic, TopicReader},
    model::Time,
    threads::BackgroundThread,
};

/// The most by which the time for silence lags behind what the group has read.
const MAX_SILENCE_DELAY: Duration = Duration::from_secs(60);

/// A group without a backlog reads all that exists within this time, plus the time for its commits.
const MAX_ROUND_WITHOUT_BACKLOG: Duration = Duration::from_secs(5);

/// Unix times in seconds, or 0 before the first is known.
#[derive(Default)]
struct CatchUpTimes {
    silence_time: AtomicI64,
    caught_up_at: AtomicI64,
}

/// Works in rounds on a thread of its own: notes the time, and waits until the group has committed all that existed
/// then.
pub struct CatchUpClock {
    times: Arc<CatchUpTimes>,
    _thread: BackgroundThread,
}

impl CatchUpClock {
    pub fn start(clients: &ClientFactory, config: &Config) -> Result<Self> {
        let (reader, times) = (TopicReader::new(clients)?, Arc::<CatchUpTimes>::default());
        let silence_delay = (config.alerts.silent_after.duration() / 4).min(MAX_SILENCE_DELAY);
        let pause = silence_delay.min(config.network.settle.duration() / 6);
        let max_quick_round = MAX_ROUND_WITHOUT_BACKLOG + 4 * config.kafka.commit_interval.duration();
        let published = times.clone();
        let thread = BackgroundThread::spawn("catch-up-clock", move |cancel| {
            let reader = reader.cancelled_by(cancel.clone());
            // The start of a finished round, which becomes the time for silence once `silence_delay` has passed.
            let mut delayed: Option<(Instant, Time)> = None;
            while !cancel.is_cancelled() {
                let (began, now) = (Instant::now(), jiff::Timestamp::now().as_second());
                match await_group(&reader, pause) {
                    Ok(()) => {
                        if began.elapsed() < max_quick_round {
                            published.caught_up_at.store(now, Ordering::Relaxed);
                        }
                        if let Some((_, time)) = delayed.take_if(|(then, _)| began - *then >= silence_delay) {
                            published.silence_time.store(time, Ordering::Relaxed);
                        }
                        delayed.get_or_insert((began, now));
                    }
                    Err(error) => {
                        tracing::debug!("the group's progress is unknown: {error:#}");
                        delayed = None;
                    }
                }
                reader.sleep(pause).ok();
            }
        });
        Ok(Self { times, _thread: thread })
    }

    /// The time up to which silence may be judged. The group has read all that arrived before it, and it lags a little
    /// further, so that meters can send their backlog after an outage.
    pub fn silence_time(&self) -> Option<Time> {
        Some(self.times.silence_time.load(Ordering::Relaxed)).filter(|time| *time > 0)
    }

    /// The last moment at which the whole group had no backlog, or 0.
    pub fn caught_up_at(&self) -> Time {
        self.times.caught_up_at.load(Ordering::Relaxed)
    }
}

/// Waits until the group has committed every input, then `readings` again for what was passed on to it meanwhile, and
/// then the reports that came of both.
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

//! Keeps the sources of a join together in event time while a backlog is read, across all replicas.
//!
//! Each commit carries the event time of every such partition with its offset. A partition that gets too far ahead
//! of the slowest one that still has records waiting is paused.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::Result;
use rdkafka::{
    Message, Offset,
    consumer::{BaseConsumer, Consumer},
};

use super::group::Membership;
use crate::{
    kafka::client::{Clients, Offsets, PartitionSet, TopicPartition, TopicReader, lock, partition_list},
    model::Time,
};

/// How often the group is asked, while something is paused and otherwise.
const PAUSES: (Duration, Duration) = (Duration::from_millis(1), Duration::from_secs(2));
const NEW_TOPICS_AFTER: Duration = Duration::from_secs(5);

/// A pause that lasts so long, while the slowest partition stands still, is a fault.
const MAX_WAIT: Duration = Duration::from_secs(60);
/// So often it is judged whether a partition brings parts at all.
const BARREN_AFTER: Duration = Duration::from_secs(3);
/// A head is the earliest of so many records, so that one meter's wrong clock does not stop its partition.
const HEAD_RECORDS: usize = 3;

/// For each partition its end, and its committed offset with that event time.
type GroupProgress = BTreeMap<TopicPartition, (i64, i64, Option<Time>)>;

#[derive(Default)]
struct ProgressFeed {
    group: Mutex<Option<GroupProgress>>,
    wanted: AtomicBool,
}

pub struct WatermarkAlignment {
    lead: i64,
    lookout: Arc<ProgressFeed>,
    stopped: Arc<AtomicBool>,
    group: Option<GroupProgress>,
    /// A partition whose head is later than this must wait.
    limit: Time,
    behind: bool,
    /// When the limit last moved, or the first of the pauses began.
    moved: Instant,
    recent: BTreeMap<TopicPartition, [Time; HEAD_RECORDS]>,
    /// Of the last record. Its memory serves the next.
    last: TopicPartition,
    pub paused: BTreeSet<TopicPartition>,
}

impl WatermarkAlignment {
    /// `lead` is how far one partition may get ahead, in seconds of event time.
    pub fn start(clients: &Clients, lead: i64) -> Result<Self> {
        let (lookout, stopped) = (Arc::<ProgressFeed>::default(), Arc::<AtomicBool>::default());
        let (reader, theirs, ended) = (TopicReader::new(clients, stopped.clone())?, lookout.clone(), stopped.clone());
        std::thread::spawn(move || {
            let mut barren = PartlessFilter::default();
            while !ended.load(Ordering::Relaxed) {
                look_out(&reader, &theirs, &mut barren)
                    .inspect_err(|error| tracing::debug!("the sources' progress is unknown: {error:#}"))
                    .or_else(|_| reader.rest(PAUSES.1))
                    .ok();
            }
        });
        Ok(Self {
            lead,
            lookout,
            stopped,
            group: None,
            limit: Time::MIN,
            behind: false,
            moved: Instant::now(),
            recent: BTreeMap::new(),
            last: TopicPartition { topic: String::new(), partition: 0 },
            paused: BTreeSet::new(),
        })
    }

    /// After each record that held a part. Pausing drops what the client has fetched ahead.
    pub fn note(&mut self, message: &impl Message, time: Time, consumer: &BaseConsumer<Membership>) -> Result<()> {
        let source = &mut self.last;
        message.topic().clone_into(&mut source.topic);
        source.partition = message.partition();
        let recent = match self.recent.get_mut(source) {
            Some(recent) => recent,
            None => self.recent.entry(source.clone()).or_insert([time; _]),
        };
        *recent = std::array::from_fn(|index| recent.get(index + 1).copied().unwrap_or(time));
        if head_of(recent) > self.limit && !self.paused.contains(source) {
            self.moved = if self.paused.is_empty() { Instant::now() } else { self.moved };
            self.paused.insert(source.clone());
            consumer.pause(&partition_list([(&*source, Offset::Invalid)])?)?;
        }
        Ok(())
    }

    /// The event time that each of our partitions has reached.
    pub fn heads(&self) -> impl Iterator<Item = (&TopicPartition, Time)> {
        self.recent.iter().map(|(source, recent)| (source, head_of(recent)))
    }

    /// `ours` has the next offset of each partition that we read.
    pub fn adjust(&mut self, ours: &Offsets, consumer: &BaseConsumer<Membership>) -> Result<()> {
        self.group = lock(&self.lookout.group).take().or(self.group.take());
        let Some(group) = &self.group else { return Ok(()) };
        let own_head = |source: &TopicPartition| self.recent.get(source).map(head_of);
        let waiting = group.iter().filter(|(source, (end, committed, _))| ours.get(source).unwrap_or(committed) < end);
        let slowest = waiting.map(|(source, (.., head))| own_head(source).or(*head).unwrap_or(Time::MIN)).min();
        self.behind = !self.recent.is_empty()
            && slowest.is_some_and(|head| head < jiff::Timestamp::now().as_second() - self.lead / 2);
        // With nothing waiting anywhere, a new backlog must still be noticed before it runs away.
        let floor = slowest.or(self.recent.values().map(head_of).max()).unwrap_or(Time::MIN);
        if std::mem::replace(&mut self.limit, floor.saturating_add(self.lead)) != self.limit {
            self.moved = Instant::now();
        }
        // Half the lead must be free, so that a partition gets more than one record for its new fetch.
        let is_free = |source: &TopicPartition| own_head(source) <= Some(floor.saturating_add(self.lead / 2));
        let freed: PartitionSet;
        (freed, self.paused) = std::mem::take(&mut self.paused).into_iter().partition(is_free);
        if !freed.is_empty() {
            consumer.resume(&partition_list(freed.iter().map(|source| (source, Offset::Invalid)))?)?;
        }
        self.lookout.wanted.store(!self.paused.is_empty(), Ordering::Relaxed);
        Ok(())
    }

    pub fn trouble(&self) -> Option<String> {
        let source = self.paused.first().filter(|_| self.moved.elapsed() > MAX_WAIT)?;
        Some(format!("{source} waits for another source of the join, which does not move or cannot be seen"))
    }

    pub fn is_in_backlog(&self) -> bool {
        self.behind
    }

    /// A pause outlasts the assignment in librdkafka.
    pub fn release(&mut self, consumer: &BaseConsumer<Membership>) {
        partition_list(self.paused.iter().map(|source| (source, Offset::Invalid)))
            .and_then(|paused| consumer.resume(&paused))
            .ok();
        self.recent.clear();
        (self.paused, self.group, self.limit) = (BTreeSet::new(), None, Time::MIN);
    }
}

impl Drop for WatermarkAlignment {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}

fn head_of(recent: &[Time; HEAD_RECORDS]) -> Time {
    recent.iter().copied().fold(Time::MAX, Time::min)
}

/// Until it is time to look for new topics.
fn look_out(reader: &TopicReader, lookout: &ProgressFeed, barren: &mut PartlessFilter) -> Result<()> {
    let sources: PartitionSet = reader.matching(None, |name| reader.clients.is_other_source(name))?;
    let (starts, began) = (reader.starts(&sources)?, Instant::now());
    while began.elapsed() < NEW_TOPICS_AFTER {
        let (ends, mut committed) = (reader.stable_ends(&sources)?, reader.group_heads(&sources)?);
        let entry = |(source, end): (TopicPartition, i64)| {
            let (offset, head) = committed.remove(&source).unwrap_or((0, None));
            let offset = starts.get(&source).map_or(offset, |start| offset.max(*start));
            (source, (end, offset, head))
        };
        *lock(&lookout.group) = Some(barren.sift(ends.into_iter().map(entry).collect(), Instant::now()));
        let rested = Instant::now();
        reader.rest(PAUSES.0)?;
        while !lookout.wanted.load(Ordering::Relaxed) && rested.elapsed() < PAUSES.1 {
            reader.rest(PAUSES.0)?;
        }
    }
    Ok(())
}

/// Partitions that keep up with their traffic, none of which is a part. They always have a few records waiting,
/// and would hold the others back for ever.
#[derive(Default)]
struct PartlessFilter {
    before: Option<(Instant, GroupProgress)>,
    found: PartitionSet,
}

impl PartlessFilter {
    fn sift(&mut self, mut group: GroupProgress, now: Instant) -> GroupProgress {
        if self.before.as_ref().is_none_or(|(then, _)| now - *then >= BARREN_AFTER)
            && let Some((_, before)) = self.before.replace((now, group.clone()))
        {
            let is_barren = |source: &TopicPartition, (end, offset, head): &(i64, i64, Option<Time>)| {
                before
                    .get(source)
                    .is_some_and(|(end_then, _, head_then)| head == head_then && offset >= end_then && end > end_then)
            };
            self.found =
                group.iter().filter(|(source, now)| is_barren(source, now)).map(|(source, _)| source.clone()).collect();
        }
        group.retain(|source, _| !self.found.contains(source));
        group
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_partition_that_keeps_up_without_any_part_is_not_waited_for() {
        let group = |entries: [(i64, i64, Option<Time>); 3]| {
            (0..)
                .zip(entries)
                .map(|(partition, entry)| (TopicPartition { topic: "t".to_owned(), partition }, entry))
                .collect()
        };
        let (start, mut barren) = (Instant::now(), PartlessFilter::default());
        assert_eq!(barren.sift(group([(10, 9, None), (1000, 9, None), (10, 9, Some(5))]), start).len(), 3);
        let kept = barren.sift(group([(20, 19, None), (1010, 500, None), (20, 19, Some(6))]), start + BARREN_AFTER);
        assert_eq!(Vec::from_iter(kept.keys().map(|source| source.partition)), [1, 2]);
    }
}

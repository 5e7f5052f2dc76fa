//! Keeps the sources of a join together in event time while a backlog is read, across all replicas.
//!
//! A partition's watermark is the event time that it has reached. Each commit carries the watermarks with the offsets.
//! A partition is paused when it gets too far ahead of the slowest partition that still has records waiting.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::Result;
use rdkafka::{Message, Offset, consumer::Consumer};

use super::group::GroupConsumer;
use crate::{
    kafka::client::{ClientFactory, Offsets, PartitionSet, TopicPartition, TopicReader, partition_list},
    model::Time,
    threads::{BackgroundThread, lock},
};

/// The least wait between requests for the group's progress, which applies while a partition is paused.
const URGENT_POLL_INTERVAL: Duration = Duration::from_millis(1);
const IDLE_POLL_INTERVAL: Duration = Duration::from_secs(2);
/// How often the sources' topics are looked up, since a pattern may match new ones.
const TOPIC_REFRESH_INTERVAL: Duration = Duration::from_secs(5);

/// A longer pause, while the slowest partition stands still, fails the readiness probe.
const MAX_PAUSE: Duration = Duration::from_secs(60);
/// The interval over which it is judged whether a partition brings any parts.
const PARTLESS_CHECK_INTERVAL: Duration = Duration::from_secs(3);
/// A watermark is the earliest time among this many of the latest records, so that one meter's wrong clock does not
/// stop its partition.
const WATERMARK_RECORDS: usize = 3;

/// How far the group has read one partition of a source.
#[derive(Clone, Copy)]
struct PartitionProgress {
    end: i64,
    committed: i64,
    /// The event time at the committed offset. `None` until the partition has brought a part.
    watermark: Option<Time>,
}

type GroupProgress = BTreeMap<TopicPartition, PartitionProgress>;

/// What the worker shares with the thread that polls the group's progress.
#[derive(Default)]
struct GroupProgressFeed {
    /// The newest progress, until the worker takes it.
    group: Mutex<Option<GroupProgress>>,
    /// A partition is paused, so the thread should poll without resting.
    is_urgent: AtomicBool,
}

/// Pauses and resumes one worker's partitions by their watermarks.
pub struct WatermarkAlignment {
    /// Seconds of event time that a partition may be ahead of the slowest.
    max_lead: i64,
    feed: Arc<GroupProgressFeed>,
    _thread: BackgroundThread,
    group: Option<GroupProgress>,
    /// A partition whose watermark is later than this is paused.
    limit: Time,
    /// The slowest partition with records waiting is more than half of `max_lead` behind the wall clock.
    is_in_backlog: bool,
    /// When `limit` last moved, or when the first of the current pauses began.
    last_progress: Instant,
    recent_times: BTreeMap<TopicPartition, [Time; WATERMARK_RECORDS]>,
    /// The partition of the last record. It is kept so that looking up the next needs no allocation.
    scratch_key: TopicPartition,
    pub paused: BTreeSet<TopicPartition>,
}

impl WatermarkAlignment {
    /// `max_lead` is how far one partition may get ahead, in seconds of event time.
    pub fn start(clients: &ClientFactory, max_lead: i64) -> Result<Self> {
        let (reader, feed) = (TopicReader::new(clients)?, Arc::<GroupProgressFeed>::default());
        let published = feed.clone();
        let thread = BackgroundThread::spawn("alignment", move |cancel| {
            let (reader, mut filter) = (reader.cancelled_by(cancel.clone()), NonJoinPartitionFilter::default());
            while !cancel.is_cancelled() {
                if let Err(error) = poll_progress(&reader, &published, &mut filter) {
                    tracing::debug!("the sources' progress is unknown: {error:#}");
                    reader.sleep(IDLE_POLL_INTERVAL).ok();
                }
            }
        });
        Ok(Self {
            max_lead,
            feed,
            _thread: thread,
            group: None,
            limit: Time::MIN,
            is_in_backlog: false,
            last_progress: Instant::now(),
            recent_times: BTreeMap::new(),
            scratch_key: TopicPartition { topic: String::new(), partition: 0 },
            paused: BTreeSet::new(),
        })
    }

    /// Call after each record that held a part, with the part's event time. Pauses the record's partition if it is too
    /// far ahead, which drops what the client has prefetched.
    pub fn observe(&mut self, message: &impl Message, time: Time, consumer: &GroupConsumer) -> Result<()> {
        let input = &mut self.scratch_key;
        message.topic().clone_into(&mut input.topic);
        input.partition = message.partition();
        let recent_times = match self.recent_times.get_mut(input) {
            Some(recent_times) => recent_times,
            None => self.recent_times.entry(input.clone()).or_insert([time; _]),
        };
        *recent_times = std::array::from_fn(|index| recent_times.get(index + 1).copied().unwrap_or(time));
        if watermark_of(recent_times) > self.limit && !self.paused.contains(input) {
            self.last_progress = if self.paused.is_empty() { Instant::now() } else { self.last_progress };
            self.paused.insert(input.clone());
            consumer.pause(&partition_list([(&*input, Offset::Invalid)])?)?;
        }
        Ok(())
    }

    /// The event time that each of our partitions has reached.
    pub fn watermarks(&self) -> impl Iterator<Item = (&TopicPartition, Time)> {
        self.recent_times.iter().map(|(input, recent_times)| (input, watermark_of(recent_times)))
    }

    /// Moves the limit by the group's progress, and resumes the partitions that are well within it. `own_offsets` has
    /// the next offset of each partition that this worker reads.
    pub fn adjust(&mut self, own_offsets: &Offsets, consumer: &GroupConsumer) -> Result<()> {
        self.group = lock(&self.feed.group).take().or(self.group.take());
        let Some(group) = &self.group else { return Ok(()) };
        let own_watermark = |input: &TopicPartition| self.recent_times.get(input).map(watermark_of);
        let waiting = group
            .iter()
            .filter(|(input, progress)| *own_offsets.get(input).unwrap_or(&progress.committed) < progress.end);
        let slowest =
            waiting.map(|(input, progress)| own_watermark(input).or(progress.watermark).unwrap_or(Time::MIN)).min();
        self.is_in_backlog = !self.recent_times.is_empty()
            && slowest.is_some_and(|watermark| watermark < jiff::Timestamp::now().as_second() - self.max_lead / 2);
        // If no partition has unread records, the newest watermark sets the limit. A backlog that arrives next is then
        // paused after `max_lead`, before the group's progress is known again.
        let floor = slowest.or(self.recent_times.values().map(watermark_of).max()).unwrap_or(Time::MIN);
        if std::mem::replace(&mut self.limit, floor.saturating_add(self.max_lead)) != self.limit {
            self.last_progress = Instant::now();
        }
        // Resuming costs a new fetch, so a partition resumes only once it may advance by half of `max_lead`.
        let is_free = |input: &TopicPartition| own_watermark(input) <= Some(floor.saturating_add(self.max_lead / 2));
        let freed: PartitionSet;
        (freed, self.paused) = std::mem::take(&mut self.paused).into_iter().partition(is_free);
        if !freed.is_empty() {
            consumer.resume(&partition_list(freed.iter().map(|input| (input, Offset::Invalid)))?)?;
        }
        self.feed.is_urgent.store(!self.paused.is_empty(), Ordering::Relaxed);
        Ok(())
    }

    /// Describes a pause that has lasted longer than [`MAX_PAUSE`].
    pub fn overlong_pause(&self) -> Option<String> {
        let input = self.paused.first().filter(|_| self.last_progress.elapsed() > MAX_PAUSE)?;
        Some(format!("{input} waits for another source of the join, which does not move or cannot be seen"))
    }

    pub fn is_in_backlog(&self) -> bool {
        self.is_in_backlog
    }

    /// Forgets the assignment. Resumes every partition, because in librdkafka a pause outlasts the assignment.
    pub fn reset(&mut self, consumer: &GroupConsumer) {
        partition_list(self.paused.iter().map(|input| (input, Offset::Invalid)))
            .and_then(|paused| consumer.resume(&paused))
            .ok();
        self.recent_times.clear();
        (self.paused, self.group, self.limit) = (BTreeSet::new(), None, Time::MIN);
    }
}

fn watermark_of(recent_times: &[Time; WATERMARK_RECORDS]) -> Time {
    recent_times.iter().copied().fold(Time::MAX, Time::min)
}

/// Publishes the group's progress to `feed`, until it is time to look for new topics.
fn poll_progress(reader: &TopicReader, feed: &GroupProgressFeed, filter: &mut NonJoinPartitionFilter) -> Result<()> {
    let sources: PartitionSet = reader.matching(None, |name| reader.clients.is_other_source(name))?;
    let (starts, began) = (reader.starts(&sources)?, Instant::now());
    while began.elapsed() < TOPIC_REFRESH_INTERVAL {
        let (ends, mut committed) = (reader.stable_ends(&sources)?, reader.group_commits(&sources)?);
        let entry = |(input, end): (TopicPartition, i64)| {
            let (offset, watermark) =
                committed.remove(&input).map_or((0, None), |commit| (commit.offset, commit.watermark()));
            let offset = starts.get(&input).map_or(offset, |start| offset.max(*start));
            (input, PartitionProgress { end, committed: offset, watermark })
        };
        *lock(&feed.group) = Some(filter.apply(ends.into_iter().map(entry).collect(), Instant::now()));
        let polled = Instant::now();
        reader.sleep(URGENT_POLL_INTERVAL)?;
        while !feed.is_urgent.load(Ordering::Relaxed) && polled.elapsed() < IDLE_POLL_INTERVAL {
            reader.sleep(URGENT_POLL_INTERVAL)?;
        }
    }
    Ok(())
}

/// Hides the partitions that keep up with their traffic, but bring no parts. They always have a few records waiting and
/// their watermarks never move, so they would hold the others back for ever.
#[derive(Default)]
struct NonJoinPartitionFilter {
    before: Option<(Instant, GroupProgress)>,
    partless: PartitionSet,
}

impl NonJoinPartitionFilter {
    fn apply(&mut self, mut group: GroupProgress, now: Instant) -> GroupProgress {
        if self.before.as_ref().is_none_or(|(then, _)| now - *then >= PARTLESS_CHECK_INTERVAL)
            && let Some((_, before)) = self.before.replace((now, group.clone()))
        {
            let is_partless = |input: &TopicPartition, after: &PartitionProgress| {
                before.get(input).is_some_and(|before| {
                    after.watermark == before.watermark && after.committed >= before.end && after.end > before.end
                })
            };
            self.partless = group
                .iter()
                .filter(|(input, after)| is_partless(input, after))
                .map(|(input, _)| input.clone())
                .collect();
        }
        group.retain(|input, _| !self.partless.contains(input));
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
                .map(|(partition, (end, committed, watermark))| {
                    (
                        TopicPartition { topic: "t".to_owned(), partition },
                        PartitionProgress { end, committed, watermark },
                    )
                })
                .collect()
        };
        let (start, mut filter) = (Instant::now(), NonJoinPartitionFilter::default());
        assert_eq!(filter.apply(group([(10, 9, None), (1000, 9, None), (10, 9, Some(5))]), start).len(), 3);
        let kept = filter
            .apply(group([(20, 19, None), (1010, 500, None), (20, 19, Some(6))]), start + PARTLESS_CHECK_INTERVAL);
        assert_eq!(Vec::from_iter(kept.keys().map(|input| input.partition)), [1, 2]);
    }
}

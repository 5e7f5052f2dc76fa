//! Looks at topics and at the group's offsets from outside the group.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use rdkafka::{
    Offset, TopicPartitionList,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode as Code},
    message::BorrowedMessage,
};

use super::{
    diagnostics::Diagnostics,
    partitions::{Offsets, PartitionSet, TopicPartition, partition_list},
    settings::{Clients, REQUEST_TIMEOUT},
};
use crate::{
    model::Time,
    threads::{CancelToken, DropInBackground},
};

/// A dead owner's open transaction holds a read up until the broker times it out.
const MAX_STANDSTILL: Duration = Duration::from_secs(60);

const CHECK_PAUSE: Duration = Duration::from_secs(30);

/// An offset that the consumer group has committed.
pub struct GroupCommit {
    pub offset: i64,
    pub metadata: String,
}

impl GroupCommit {
    /// The event time that a source of a join had reached at this offset.
    pub fn watermark(&self) -> Option<Time> {
        self.metadata.parse().ok()
    }
}

/// Two consumers that never join the group, one for each isolation level.
pub struct TopicReader {
    pub clients: Clients,
    cancel: CancelToken,
    committed: DropInBackground<BaseConsumer<Diagnostics>>,
    /// Sees the true end of a partition, beyond open transactions.
    uncommitted: DropInBackground<BaseConsumer<Diagnostics>>,
}

impl TopicReader {
    pub fn new(clients: &Clients) -> Result<Self> {
        let (committed, uncommitted) = (clients.observer("read_committed")?, clients.observer("read_uncommitted")?);
        Ok(Self { clients: clients.clone(), cancel: CancelToken::default(), committed, uncommitted })
    }

    /// Makes reading and waiting fail once `cancel` is cancelled.
    pub fn cancelled_by(self, cancel: CancelToken) -> Self {
        Self { cancel, ..self }
    }

    fn check_cancelled(&self) -> Result<()> {
        // Its notes wait in a queue, which would grow without end.
        while self.uncommitted.poll(Duration::ZERO).is_some() {}
        ensure!(!self.cancel.is_cancelled(), "cancelled");
        Ok(())
    }

    pub fn partitions(&self, topic: &str) -> Result<PartitionSet> {
        let found = self.matching(Some(topic), |_| true)?;
        ensure!(!found.is_empty(), "the broker does not show the topic {topic}");
        Ok(found)
    }

    /// The partitions of that topic, or of all whose names are wanted.
    pub fn matching(&self, topic: Option<&str>, is_wanted: impl Fn(&str) -> bool) -> Result<PartitionSet> {
        let metadata = self.uncommitted.fetch_metadata(topic, REQUEST_TIMEOUT)?;
        let sources = metadata.topics().iter().filter(|topic| is_wanted(topic.name())).flat_map(|topic| {
            topic
                .partitions()
                .iter()
                .map(|partition| TopicPartition { topic: topic.name().to_owned(), partition: partition.id() })
        });
        Ok(sources.collect())
    }

    pub fn starts(&self, sources: &PartitionSet) -> Result<Offsets> {
        marks(&self.uncommitted, sources, Offset::Beginning)
    }

    pub fn ends(&self, sources: &PartitionSet) -> Result<Offsets> {
        marks(&self.uncommitted, sources, Offset::End)
    }

    /// They stop at the first open transaction.
    pub fn stable_ends(&self, sources: &PartitionSet) -> Result<Offsets> {
        marks(&self.committed, sources, Offset::End)
    }

    /// It waits for a commit that is under way.
    pub fn group_offsets(&self, sources: &PartitionSet) -> Result<Offsets> {
        ask(sources, Offset::Invalid, |asked| self.committed.committed_offsets(asked, 3 * REQUEST_TIMEOUT))
            .context("asking for the group's offsets, which a hanging transaction would hold up")
    }

    /// The group's commits as they stand, without waiting for a transaction that is under way.
    pub fn group_commits(&self, sources: &PartitionSet) -> Result<BTreeMap<TopicPartition, GroupCommit>> {
        if sources.is_empty() {
            return Ok(BTreeMap::new());
        }
        let found = self.uncommitted.committed_offsets(
            partition_list(sources.iter().map(|source| (source, Offset::Invalid)))?,
            REQUEST_TIMEOUT,
        )?;
        let commit = |entry: &rdkafka::topic_partition_list::TopicPartitionListElem<'_>| {
            let Offset::Offset(offset) = entry.offset() else { return None };
            Some((TopicPartition::of(entry), GroupCommit { offset, metadata: entry.metadata().to_owned() }))
        };
        Ok(found.elements().iter().filter_map(commit).collect())
    }

    /// Waits until the group has committed all that these partitions hold now. Returns false at the deadline.
    pub fn await_group(&self, sources: &PartitionSet, pause: Duration, deadline: Option<Instant>) -> Result<bool> {
        let (starts, ends) = (self.starts(sources)?, self.ends(sources)?);
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let committed =
                ask(sources, Offset::Invalid, |asked| self.uncommitted.committed_offsets(asked, REQUEST_TIMEOUT))?;
            if ends.iter().all(|(source, end)| committed.get(source).max(starts.get(source)) >= Some(end)) {
                return Ok(true);
            }
            self.sleep(pause)?;
        }
        Ok(false)
    }

    pub fn sleep(&self, pause: Duration) -> Result<()> {
        let until = Instant::now() + pause;
        while Instant::now() < until {
            self.check_cancelled()?;
            self.committed.poll(Duration::ZERO);
            std::thread::sleep(Duration::from_millis(40));
        }
        Ok(())
    }

    /// Commands that rewrite the state need it to themselves.
    pub fn check_stopped(&self) -> Result<()> {
        let group = &self.clients.settings.application_id;
        ensure!(!self.group_has_members()?, "the group {group} has members; stop every replica first");
        Ok(())
    }

    pub fn group_has_members(&self) -> Result<bool> {
        let group = &self.clients.settings.application_id;
        let deadline = Instant::now() + 3 * REQUEST_TIMEOUT;
        let groups = loop {
            match self.uncommitted.fetch_group_list(Some(group), REQUEST_TIMEOUT) {
                // As on a new cluster, which is where an import goes.
                Err(KafkaError::GroupListFetch(
                    Code::CoordinatorLoadInProgress | Code::CoordinatorNotAvailable | Code::NotCoordinator,
                )) if Instant::now() < deadline => self.sleep(Duration::from_millis(200))?,
                answer => break answer.context("looking up the group")?,
            }
        };
        Ok(groups.groups().iter().any(|found| !matches!(found.state(), "Empty" | "Dead")))
    }

    /// Hands over committed records from `starts`, up to `ends` and then until `each` last said that it may stop.
    pub fn read(
        &self,
        starts: &Offsets,
        ends: &Offsets,
        mut each: impl FnMut(&BorrowedMessage<'_>) -> bool,
    ) -> Result<()> {
        let mut unread: Offsets = ends
            .iter()
            .filter(|(source, end)| starts.get(source) < Some(end))
            .map(|(source, end)| (source.clone(), *end))
            .collect();
        let from = starts.iter().filter(|(source, _)| unread.contains_key(source));
        self.committed.assign(&partition_list(from.map(|(source, offset)| (source, Offset::Offset(*offset))))?)?;
        let (mut last_progress, mut may_stop) = (Instant::now(), true);
        while !(unread.is_empty() && may_stop) {
            self.check_cancelled()?;
            ensure!(
                last_progress.elapsed() < MAX_STANDSTILL,
                "reading {} makes no progress",
                unread.keys().next().map_or("the state".to_owned(), TopicPartition::to_string)
            );
            self.poll(|message| (may_stop, last_progress) = (each(message), Instant::now()))?;
            // Commit markers take offsets too, so the last record's offset never reaches the end.
            let positions = offsets(&self.committed.position()?)?;
            unread.retain(|source, end| positions.get(source) < Some(end));
        }
        Ok(self.committed.unassign()?)
    }

    /// Hands over committed records from `starts` for ever, and says once when it has passed `ends`.
    pub fn follow(
        &self,
        starts: &Offsets,
        mut ends: Offsets,
        mut each: impl FnMut(&BorrowedMessage<'_>),
        at_ends: impl FnOnce(),
    ) -> Result<std::convert::Infallible> {
        self.committed
            .assign(&partition_list(starts.iter().map(|(source, offset)| (source, Offset::Offset(*offset))))?)?;
        let (mut at_ends, mut checked) = (Some(at_ends), Instant::now());
        loop {
            self.check_cancelled()?;
            if at_ends.is_some() {
                let positions = offsets(&self.committed.position()?)?;
                ends.retain(|source, end| positions.get(source).max(starts.get(source)) < Some(end));
                at_ends.take_if(|_| ends.is_empty()).into_iter().for_each(|tell| tell());
            }
            self.poll(&mut each)?;
            // A topic that was deleted and made anew gives no error while it is shorter.
            if checked.elapsed() > CHECK_PAUSE {
                let (positions, sources) = (offsets(&self.committed.position()?)?, starts.keys().cloned().collect());
                let now = self.ends(&sources).unwrap_or_default();
                ensure!(now.iter().all(|(source, end)| positions.get(source) <= Some(end)), "the topic was made anew");
                checked = Instant::now();
            }
        }
    }

    /// Until a pause, or for a thousand records.
    fn poll(&self, mut each: impl FnMut(&BorrowedMessage<'_>)) -> Result<()> {
        for _ in 0..1000 {
            match self.committed.poll(Duration::from_millis(20)) {
                Some(Ok(message)) => each(&message),
                Some(Err(KafkaError::MessageConsumption(Code::TopicAuthorizationFailed | Code::AutoOffsetReset))) => {
                    bail!("reading failed: {}", self.committed.context().last_error().unwrap_or_default())
                }
                Some(Err(_)) | None => break,
            }
        }
        Ok(())
    }
}

fn marks(consumer: &BaseConsumer<Diagnostics>, sources: &PartitionSet, mark: Offset) -> Result<Offsets> {
    let found = ask(sources, mark, |asked| consumer.offsets_for_times(asked, REQUEST_TIMEOUT))?;
    ensure!(found.len() == sources.len(), "the broker does not know the offsets of every partition");
    Ok(found)
}

fn ask(
    sources: &PartitionSet,
    offset: Offset,
    request: impl FnOnce(TopicPartitionList) -> Result<TopicPartitionList, KafkaError>,
) -> Result<Offsets> {
    if sources.is_empty() {
        return Ok(Offsets::new());
    }
    offsets(&request(partition_list(sources.iter().map(|source| (source, offset)))?)?)
}

fn offsets(partition_list: &TopicPartitionList) -> Result<Offsets> {
    let mut offsets = Offsets::new();
    for entry in partition_list.elements() {
        let source = TopicPartition::of(&entry);
        entry.error().with_context(|| source.to_string())?;
        if let Offset::Offset(offset) = entry.offset() {
            offsets.insert(source, offset);
        }
    }
    Ok(offsets)
}

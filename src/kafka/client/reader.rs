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
    diagnostics::ClientErrorContext,
    partitions::{Offsets, PartitionSet, TopicPartition, partition_list},
    settings::{ClientFactory, REQUEST_TIMEOUT},
};
use crate::{
    model::Time,
    threads::{CancelToken, DropInBackground},
};

/// A read fails after this long without a record. It must outlast a dead owner's open transaction, which holds the read
/// up until the broker aborts it.
const MAX_STANDSTILL: Duration = Duration::from_secs(60);

/// How often [`TopicReader::follow`] checks that its topic has not been recreated.
const RECREATION_CHECK_INTERVAL: Duration = Duration::from_secs(30);

/// An offset that the consumer group has committed.
pub struct CommittedOffset {
    pub offset: i64,
    pub metadata: String,
}

impl CommittedOffset {
    /// The event time that a source of a join had reached at this offset.
    pub fn watermark(&self) -> Option<Time> {
        self.metadata.parse().ok()
    }
}

/// Two consumers that never join the group, one for each isolation level.
pub struct TopicReader {
    pub clients: ClientFactory,
    cancel: CancelToken,
    committed: DropInBackground<BaseConsumer<ClientErrorContext>>,
    /// Sees the true end of a partition, beyond open transactions.
    uncommitted: DropInBackground<BaseConsumer<ClientErrorContext>>,
}

impl TopicReader {
    pub fn new(clients: &ClientFactory) -> Result<Self> {
        let (committed, uncommitted) = (clients.observer("read_committed")?, clients.observer("read_uncommitted")?);
        Ok(Self { clients: clients.clone(), cancel: CancelToken::default(), committed, uncommitted })
    }

    /// Makes reading and waiting fail once `cancel` is cancelled.
    pub fn cancelled_by(self, cancel: CancelToken) -> Self {
        Self { cancel, ..self }
    }

    fn check_cancelled(&self) -> Result<()> {
        // The consumer's log events and errors wait in a queue, which would grow without end.
        while self.uncommitted.poll(Duration::ZERO).is_some() {}
        ensure!(!self.cancel.is_cancelled(), "cancelled");
        Ok(())
    }

    pub fn partitions(&self, topic: &str) -> Result<PartitionSet> {
        let found = self.matching(Some(topic), |_| true)?;
        ensure!(!found.is_empty(), "the broker does not show the topic {topic}");
        Ok(found)
    }

    /// The partitions of `topic`, or of all topics if it is `None`, where `is_wanted` accepts the topic's name.
    pub fn matching(&self, topic: Option<&str>, is_wanted: impl Fn(&str) -> bool) -> Result<PartitionSet> {
        let metadata = self.uncommitted.fetch_metadata(topic, REQUEST_TIMEOUT)?;
        let topic_partitions = metadata.topics().iter().filter(|topic| is_wanted(topic.name())).flat_map(|topic| {
            topic
                .partitions()
                .iter()
                .map(|partition| TopicPartition { topic: topic.name().to_owned(), partition: partition.id() })
        });
        Ok(topic_partitions.collect())
    }

    /// The earliest offsets that retention has kept.
    pub fn starts(&self, topic_partitions: &PartitionSet) -> Result<Offsets> {
        boundary_offsets(&self.uncommitted, topic_partitions, Offset::Beginning)
    }

    /// The high watermarks, which include open transactions.
    pub fn ends(&self, topic_partitions: &PartitionSet) -> Result<Offsets> {
        boundary_offsets(&self.uncommitted, topic_partitions, Offset::End)
    }

    /// The last stable offsets, which stop at the first open transaction.
    pub fn stable_ends(&self, topic_partitions: &PartitionSet) -> Result<Offsets> {
        boundary_offsets(&self.committed, topic_partitions, Offset::End)
    }

    /// The group's committed offsets, after waiting for any transaction that is committing them.
    pub fn group_offsets(&self, topic_partitions: &PartitionSet) -> Result<Offsets> {
        request_offsets(topic_partitions, Offset::Invalid, |asked| {
            self.committed.committed_offsets(asked, 3 * REQUEST_TIMEOUT)
        })
        .context("asking for the group's offsets, which a hanging transaction would hold up")
    }

    /// The group's commits as they stand, without waiting for a transaction that is under way.
    pub fn group_commits(&self, topic_partitions: &PartitionSet) -> Result<BTreeMap<TopicPartition, CommittedOffset>> {
        if topic_partitions.is_empty() {
            return Ok(BTreeMap::new());
        }
        let found = self.uncommitted.committed_offsets(
            partition_list(topic_partitions.iter().map(|topic_partition| (topic_partition, Offset::Invalid)))?,
            REQUEST_TIMEOUT,
        )?;
        let commit = |entry: &rdkafka::topic_partition_list::TopicPartitionListElem<'_>| {
            let Offset::Offset(offset) = entry.offset() else { return None };
            Some((TopicPartition::of(entry), CommittedOffset { offset, metadata: entry.metadata().to_owned() }))
        };
        Ok(found.elements().iter().filter_map(commit).collect())
    }

    /// Waits until the group has committed all that these partitions hold now. Returns false at the deadline.
    pub fn await_group(
        &self,
        topic_partitions: &PartitionSet,
        pause: Duration,
        deadline: Option<Instant>,
    ) -> Result<bool> {
        let (starts, ends) = (self.starts(topic_partitions)?, self.ends(topic_partitions)?);
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let committed = request_offsets(topic_partitions, Offset::Invalid, |asked| {
                self.uncommitted.committed_offsets(asked, REQUEST_TIMEOUT)
            })?;
            if ends.iter().all(|(topic_partition, end)| {
                committed.get(topic_partition).max(starts.get(topic_partition)) >= Some(end)
            }) {
                return Ok(true);
            }
            self.sleep(pause)?;
        }
        Ok(false)
    }

    /// Sleeps for at least `pause`, in steps of 40 ms, while serving the consumers' queues. Fails when cancelled.
    pub fn sleep(&self, pause: Duration) -> Result<()> {
        let until = Instant::now() + pause;
        while Instant::now() < until {
            self.check_cancelled()?;
            self.committed.poll(Duration::ZERO);
            std::thread::sleep(Duration::from_millis(40));
        }
        Ok(())
    }

    /// Fails if a replica is running. Commands that rewrite the state need it to themselves.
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
                // A new cluster, which is where an import goes, has no group coordinator at first.
                Err(KafkaError::GroupListFetch(
                    Code::CoordinatorLoadInProgress | Code::CoordinatorNotAvailable | Code::NotCoordinator,
                )) if Instant::now() < deadline => self.sleep(Duration::from_millis(200))?,
                answer => break answer.context("looking up the group")?,
            }
        };
        Ok(groups.groups().iter().any(|found| !matches!(found.state(), "Empty" | "Dead")))
    }

    /// Gives `each` the committed records from `starts` up to at least `ends`. Reading goes on past `ends` for as long
    /// as `each` last returned false.
    pub fn read(
        &self,
        starts: &Offsets,
        ends: &Offsets,
        mut each: impl FnMut(&BorrowedMessage<'_>) -> bool,
    ) -> Result<()> {
        let mut unread: Offsets = ends
            .iter()
            .filter(|(topic_partition, end)| starts.get(topic_partition) < Some(end))
            .map(|(topic_partition, end)| (topic_partition.clone(), *end))
            .collect();
        let from = starts.iter().filter(|(topic_partition, _)| unread.contains_key(topic_partition));
        self.committed.assign(&partition_list(
            from.map(|(topic_partition, offset)| (topic_partition, Offset::Offset(*offset))),
        )?)?;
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
            unread.retain(|topic_partition, end| positions.get(topic_partition) < Some(end));
        }
        Ok(self.committed.unassign()?)
    }

    /// Gives `each` the committed records from `starts`, until it is cancelled or fails. Calls `at_ends` once, when it
    /// has passed `ends`.
    pub fn follow(
        &self,
        starts: &Offsets,
        mut ends: Offsets,
        mut each: impl FnMut(&BorrowedMessage<'_>),
        at_ends: impl FnOnce(),
    ) -> Result<std::convert::Infallible> {
        self.committed.assign(&partition_list(
            starts.iter().map(|(topic_partition, offset)| (topic_partition, Offset::Offset(*offset))),
        )?)?;
        let (mut at_ends, mut checked) = (Some(at_ends), Instant::now());
        loop {
            self.check_cancelled()?;
            if at_ends.is_some() {
                let positions = offsets(&self.committed.position()?)?;
                ends.retain(|topic_partition, end| {
                    positions.get(topic_partition).max(starts.get(topic_partition)) < Some(end)
                });
                at_ends.take_if(|_| ends.is_empty()).into_iter().for_each(|notify| notify());
            }
            self.poll(&mut each)?;
            // A topic that was deleted and recreated gives no error while it is shorter than our position.
            if checked.elapsed() > RECREATION_CHECK_INTERVAL {
                let (positions, topic_partitions) =
                    (offsets(&self.committed.position()?)?, starts.keys().cloned().collect());
                let now = self.ends(&topic_partitions).unwrap_or_default();
                ensure!(
                    now.iter().all(|(topic_partition, end)| positions.get(topic_partition) <= Some(end)),
                    "the topic was made anew"
                );
                checked = Instant::now();
            }
        }
    }

    /// Polls until no record comes for 20 ms, or for at most a thousand records.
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

/// `boundary` is `Offset::Beginning` or `Offset::End`.
fn boundary_offsets(
    consumer: &BaseConsumer<ClientErrorContext>,
    topic_partitions: &PartitionSet,
    boundary: Offset,
) -> Result<Offsets> {
    let found =
        request_offsets(topic_partitions, boundary, |asked| consumer.offsets_for_times(asked, REQUEST_TIMEOUT))?;
    ensure!(found.len() == topic_partitions.len(), "the broker does not know the offsets of every partition");
    Ok(found)
}

/// Makes a request for `topic_partitions`, each with `offset` as its argument. An empty set needs no request.
fn request_offsets(
    topic_partitions: &PartitionSet,
    offset: Offset,
    request: impl FnOnce(TopicPartitionList) -> Result<TopicPartitionList, KafkaError>,
) -> Result<Offsets> {
    if topic_partitions.is_empty() {
        return Ok(Offsets::new());
    }
    offsets(&request(partition_list(topic_partitions.iter().map(|topic_partition| (topic_partition, offset)))?)?)
}

/// Leaves out the partitions that have no offset, and fails if any has an error.
fn offsets(partition_list: &TopicPartitionList) -> Result<Offsets> {
    let mut offsets = Offsets::new();
    for entry in partition_list.elements() {
        let topic_partition = TopicPartition::of(&entry);
        entry.error().with_context(|| topic_partition.to_string())?;
        if let Offset::Offset(offset) = entry.offset() {
            offsets.insert(topic_partition, offset);
        }
    }
    Ok(offsets)
}

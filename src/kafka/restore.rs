//! Rebuilds the state of an assignment from the changelog, on a thread of its own, so that the group goes on.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use rdkafka::{
    Message, Offset, TopicPartitionList,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode as Code},
};

use super::{
    changelog::Store,
    client::{Clients, Notes, REQUEST_TIMEOUT},
    group::{Assignment, Offsets, Source, list},
    topics::{Layout, Topic},
};

/// A dead owner's open transaction holds a restore up until the broker times it out.
const MAX_STANDSTILL: Duration = Duration::from_secs(60);

/// A fault that trying again cannot cure. The process stops, and changes nothing.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Fatal(pub String);

pub struct Restored {
    pub stores: BTreeMap<i32, Store>,
    /// Where to read on.
    pub offsets: Offsets,
    /// How far each partition of `maintenance` must be read before any reading.
    pub maintenance_ends: Offsets,
    pub offsets_lost: u64,
}

pub struct Restorer {
    clients: Clients,
    layout: Layout,
    cancelled: Arc<AtomicBool>,
    /// Has the group's id to ask for its offsets, but never joins it.
    committed: BaseConsumer<Notes>,
    /// Sees the true end of a partition, beyond open transactions.
    uncommitted: BaseConsumer<Notes>,
}

impl Restorer {
    pub fn new(clients: &Clients, layout: Layout, cancelled: Arc<AtomicBool>) -> Result<Self> {
        let consumer = |isolation| {
            let mut config = clients.consumer();
            config.remove("group.instance.id").set("isolation.level", isolation).create_with_context(Notes::default())
        };
        let (committed, uncommitted) = (consumer("read_committed")?, consumer("read_uncommitted")?);
        Ok(Self { clients: clients.clone(), layout, cancelled, committed, uncommitted })
    }

    /// The order matters. Asking for the group's offsets waits for a commit that is under way; only after that does
    /// the changelog's end cover all that the last owner committed.
    pub fn restore(&self, assignment: &Assignment) -> Result<Restored> {
        let partitions = self.owned_partitions(assignment)?;
        let in_group = self.group_offsets(assignment)?;
        let stores = self.read_changelog(&partitions)?;
        let mut restored =
            Restored { stores, offsets: Offsets::new(), maintenance_ends: Offsets::new(), offsets_lost: 0 };
        for source in assignment {
            let wanted = self.wanted_offset(source, in_group.get(source).copied(), &restored.stores)?;
            let (start, lost) = self.start_offset(source, wanted)?;
            restored.offsets.insert(source.clone(), start);
            restored.offsets_lost += lost;
            if source.topic == self.clients.name(Topic::Maintenance) {
                let (_, end) = self.committed.fetch_watermarks(&source.topic, source.partition, REQUEST_TIMEOUT)?;
                restored.maintenance_ends.insert(source.clone(), end);
            }
        }
        Ok(restored)
    }

    fn owned_partitions(&self, assignment: &Assignment) -> Result<Vec<i32>> {
        for name in
            Topic::ALL.into_iter().filter(|topic| topic.is_keyed_like_state()).map(|topic| self.clients.name(topic))
        {
            let metadata = self.uncommitted.fetch_metadata(Some(name), REQUEST_TIMEOUT)?;
            let found = metadata.topics().iter().map(|topic| topic.partitions().len() as i32).sum();
            ensure!(found > 0, "the broker does not show the topic {name}");
            self.check_partition_count(name, found)?;
        }
        let [readings, maintenance] = Topic::INPUTS.map(|topic| {
            let sources = assignment.iter().filter(|source| source.topic == self.clients.name(topic));
            sources.map(|source| source.partition).collect::<Vec<_>>()
        });
        ensure!(readings == maintenance, "the group gave us readings {readings:?} but maintenance {maintenance:?}");
        Ok(readings)
    }

    fn check_partition_count(&self, holder: &str, found: i32) -> Result<(), Fatal> {
        match self.layout.partitions {
            expected if expected == found => Ok(()),
            expected => Err(Fatal(format!(
                "the partition count has changed: {holder} has {found}, against {expected}, \
                 which would part exchangers from their state; see docs/operations.md"
            ))),
        }
    }

    fn group_offsets(&self, assignment: &Assignment) -> Result<Offsets> {
        let mut offsets = Offsets::new();
        if assignment.is_empty() {
            return Ok(offsets);
        }
        let asked = list(assignment.iter().map(|source| (source, Offset::Invalid)))?;
        for entry in self
            .committed
            .committed_offsets(asked, 3 * REQUEST_TIMEOUT)
            .context("asking for the group's offsets")?
            .elements()
        {
            entry.error().with_context(|| format!("asking for the group's offset in {}", entry.topic()))?;
            if let Offset::Offset(offset) = entry.offset() {
                offsets.insert(Source { topic: entry.topic().to_owned(), partition: entry.partition() }, offset);
            }
        }
        Ok(offsets)
    }

    /// For our own inputs the checkpoint decides, because it alone is sure to match the state.
    fn wanted_offset(
        &self,
        source: &Source,
        in_group: Option<i64>,
        stores: &BTreeMap<i32, Store>,
    ) -> Result<Option<i64>, Fatal> {
        let Some(input) = Topic::INPUTS.iter().position(|topic| source.topic == self.clients.name(*topic)) else {
            return Ok(in_group);
        };
        let state = self.clients.name(Topic::State);
        match stores.get(&source.partition).and_then(|store| store.checkpoint) {
            Some(checkpoint) => {
                self.check_partition_count(&format!("the state in {state}"), checkpoint.partitions)?;
                Ok(checkpoint.offsets[input])
            }
            None if in_group.is_some_and(|offset| offset > 0) => Err(Fatal(format!(
                "the group has read {source}, but {state} has no state for it; import a backup, \
                 or delete the consumer group to start afresh"
            ))),
            None => Ok(None),
        }
    }

    /// Also returns how many offsets retention has taken.
    fn start_offset(&self, source: &Source, wanted: Option<i64>) -> Result<(i64, u64)> {
        let (low, high) = self.uncommitted.fetch_watermarks(&source.topic, source.partition, REQUEST_TIMEOUT)?;
        let wanted = wanted.unwrap_or(low);
        if wanted > high {
            // A new leader's end may lag for a moment.
            std::thread::sleep(Duration::from_secs(2));
            let (_, high) = self.uncommitted.fetch_watermarks(&source.topic, source.partition, REQUEST_TIMEOUT)?;
            let fault =
                format!("{source} ends at offset {high}, but was read up to {wanted}: it was recreated or truncated");
            ensure!(wanted <= high, Fatal(format!("{fault}; see docs/operations.md")));
        }
        if wanted < low {
            tracing::error!("offsets {wanted} to {} of {source} were deleted before they were read", low - 1);
        }
        Ok((wanted.max(low), (low - wanted).max(0) as u64))
    }

    pub fn read_changelog(&self, partitions: &[i32]) -> Result<BTreeMap<i32, Store>> {
        let name = self.clients.name(Topic::State);
        let (mut stores, mut ends, mut starts) = (BTreeMap::new(), BTreeMap::new(), TopicPartitionList::new());
        for partition in partitions {
            let (low, high) = self.uncommitted.fetch_watermarks(name, *partition, REQUEST_TIMEOUT)?;
            stores.insert(*partition, Store::default());
            if low < high {
                ends.insert(*partition, high);
                starts.add_partition_offset(name, *partition, Offset::Beginning)?;
            }
        }
        self.committed.assign(&starts)?;
        let mut last_progress = Instant::now();
        while !ends.is_empty() {
            ensure!(!self.cancelled.load(Ordering::Relaxed), "cancelled");
            ensure!(last_progress.elapsed() < MAX_STANDSTILL, "reading {name} makes no progress");
            if self.replay_some(&mut stores)? {
                last_progress = Instant::now();
            }
            // Commit markers take offsets too, so the last record's offset never reaches the end.
            for entry in self.committed.position()?.elements() {
                ends.retain(|partition, end| *partition != entry.partition() || entry.offset().to_raw() < Some(*end));
            }
        }
        Ok(stores)
    }

    fn replay_some(&self, stores: &mut BTreeMap<i32, Store>) -> Result<bool> {
        for count in 0..1000 {
            let message = match self.committed.poll(Duration::from_millis(20)) {
                Some(Ok(message)) => message,
                Some(Err(
                    error @ KafkaError::MessageConsumption(Code::TopicAuthorizationFailed | Code::AutoOffsetReset),
                )) => {
                    bail!("reading {}: {error}", self.clients.name(Topic::State))
                }
                Some(Err(_)) | None => return Ok(count > 0),
            };
            let key = String::from_utf8_lossy(message.key().unwrap_or_default());
            stores.entry(message.partition()).or_default().replay(&key, message.payload()).map_err(|fault| {
                let (topic, partition, offset) = (message.topic(), message.partition(), message.offset());
                Fatal(format!("the state {key:?} at offset {offset} of {topic}[{partition}] cannot be read: {fault}"))
            })?;
        }
        Ok(true)
    }
}

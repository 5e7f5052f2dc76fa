//! Rebuilds the state of an assignment from the changelog, and finds where its input goes on.

use std::{collections::BTreeMap, time::Duration};

use anyhow::{Result, bail};
use rdkafka::Message;

use super::changelog::StateStore;
use crate::kafka::client::{Offsets, PartitionSet, Topic, TopicLayout, TopicPartition, TopicReader};

/// The stores of an assignment, by partition.
pub type StateStores = BTreeMap<i32, StateStore>;

/// A fault that trying again cannot cure. The process stops, and changes nothing.
#[derive(Debug, thiserror::Error)]
#[error("{0}; see docs/operations.md")]
pub struct FatalError(pub String);

/// All that a worker needs to go on where the last owner stopped.
pub struct RestoredState {
    pub stores: StateStores,
    /// The next offset to read of each input partition.
    pub offsets: Offsets,
    /// How far each partition of `maintenance` must be read before any reading.
    pub maintenance_ends: Offsets,
    /// How many offsets retention has deleted before they were read.
    pub offsets_lost: u64,
    /// The watermarks that were committed with the offsets of a join's sources.
    pub watermarks: BTreeMap<TopicPartition, crate::model::Time>,
}

pub struct StateRestorer<'a> {
    pub reader: &'a TopicReader,
    pub layout: TopicLayout,
}

impl StateRestorer<'_> {
    fn name(&self, topic: Topic) -> &str {
        self.reader.clients.name(topic)
    }

    /// Fails if `state` has been repartitioned since this process started, which moves the state to other partitions.
    pub fn check_layout(&self) -> Result<()> {
        let state = self.name(Topic::State);
        Ok(self.check_partition_count(state, self.reader.partitions(state)?.len() as i32)?)
    }

    /// The order matters. Asking for the group's offsets waits for a commit that is under way; only after that does
    /// the changelog's end cover all that the last owner committed.
    pub fn restore(&self, assigned: &PartitionSet) -> Result<RestoredState> {
        let owned = self.owned(assigned);
        let (maintenance, reports) = (
            self.partitions_following(Topic::Maintenance, &owned)?,
            self.partitions_following(Topic::Reports, &owned)?,
        );
        let others = assigned.iter().filter(|topic_partition| {
            ![Topic::Maintenance, Topic::Reports].iter().any(|topic| topic_partition.topic == self.name(*topic))
        });
        let topic_partitions: PartitionSet = others.chain(&maintenance).chain(&reports).cloned().collect();
        let in_group = self.reader.group_offsets(&topic_partitions)?;
        let stores = self.stores(&owned)?;
        let wanted = self.wanted_offsets(&topic_partitions, in_group, &stores)?;
        let (offsets, offsets_lost) = self.start_offsets(&topic_partitions, &wanted)?;
        let watermarks = self
            .reader
            .group_commits(&topic_partitions)?
            .into_iter()
            .filter_map(|(topic_partition, commit)| Some((topic_partition, commit.watermark()?)))
            .collect();
        Ok(RestoredState {
            watermarks,
            stores,
            offsets,
            maintenance_ends: self.reader.stable_ends(&maintenance)?,
            offsets_lost,
        })
    }

    /// The partitions of the state that go with an assignment.
    fn owned(&self, assigned: &PartitionSet) -> Vec<i32> {
        let readings = assigned.iter().filter(|topic_partition| topic_partition.topic == self.name(Topic::Readings));
        readings
            .map(|topic_partition| topic_partition.partition)
            .filter(|partition| *partition < self.layout.partitions)
            .collect()
    }

    /// The partitions of `topic` that belong to the `owned` partitions of the state. The group's own assignment of
    /// `topic` is ignored, because it matches that of `readings` only while both have the same partition count.
    fn partitions_following(&self, topic: Topic, owned: &[i32]) -> Result<PartitionSet> {
        let mut partitions = self.reader.partitions(self.name(topic))?;
        partitions.retain(|topic_partition| owned.contains(&(topic_partition.partition % self.layout.partitions)));
        Ok(partitions)
    }

    fn check_partition_count(&self, holder: &str, found: i32) -> Result<(), FatalError> {
        match self.layout.partitions {
            expected if expected == found => Ok(()),
            expected => Err(FatalError(format!(
                "the partition count has changed: {holder} has {found}, against {expected}, \
                 which would part exchangers from their state; run `foulwatch repartition`"
            ))),
        }
    }

    fn stores(&self, partitions: &[i32]) -> Result<StateStores> {
        let stores = read_changelog(self.reader, partitions)?;
        for (partition, store) in &stores {
            check_readable(self.name(Topic::State), *partition, store)?;
            let holder = format!("the state in {}", self.name(Topic::State));
            store
                .checkpoint
                .map(|checkpoint| self.check_partition_count(&holder, checkpoint.partitions))
                .transpose()?;
        }
        Ok(stores)
    }

    /// The offsets at which reading should go on, given the group's in `wanted`. For our own inputs the checkpoint
    /// decides, because it alone is sure to match the state. A partition that is left out starts at its earliest
    /// offset.
    fn wanted_offsets(
        &self,
        topic_partitions: &PartitionSet,
        mut wanted: Offsets,
        stores: &StateStores,
    ) -> Result<Offsets> {
        let mut unknown = Vec::new();
        for topic_partition in topic_partitions {
            let input = Topic::INPUTS.iter().position(|topic| topic_partition.topic == self.name(*topic));
            let Some((input, store)) = input.zip(stores.get(&topic_partition.partition)) else {
                // No checkpoint covers another source, or a surplus partition.
                unknown.extend((!wanted.contains_key(topic_partition)).then_some(topic_partition));
                continue;
            };
            match store.checkpoint.map(|checkpoint| checkpoint.offsets[input]) {
                Some(Some(offset)) => drop(wanted.insert(topic_partition.clone(), offset)),
                // Imported state has a checkpoint without offsets.
                Some(None) => drop(wanted.remove(topic_partition)),
                None if wanted.get(topic_partition) > Some(&0) => {
                    let fault = format!(
                        "the group has read {topic_partition}, but {} has no state for it",
                        self.name(Topic::State)
                    );
                    return Err(FatalError(format!(
                        "{fault}; import a backup, or delete the consumer group to start afresh"
                    ))
                    .into());
                }
                None => unknown.push(topic_partition),
            }
        }
        if !unknown.is_empty() {
            // Partition 0 knows offsets that the group has forgotten, and whether our partitions are newer than the
            // state.
            let read = if stores.contains_key(&0) { StateStores::new() } else { self.stores(&[0])? };
            let first = stores.get(&0).or(read.get(&0));
            wanted.extend(unknown.into_iter().filter_map(|topic_partition| {
                Some((topic_partition.clone(), *first?.other_offsets.get(topic_partition)?))
            }));
        }
        Ok(wanted)
    }

    /// Moves each wanted offset up to the earliest that still exists, and returns how many offsets that skips. Fails if
    /// a wanted offset lies beyond its partition's end.
    fn start_offsets(&self, topic_partitions: &PartitionSet, wanted: &Offsets) -> Result<(Offsets, u64)> {
        let beyond =
            |ends: Offsets| ends.into_iter().find(|(topic_partition, end)| wanted.get(topic_partition) > Some(end));
        if beyond(self.reader.ends(topic_partitions)?).is_some() {
            // A new leader's end may lag for a moment.
            std::thread::sleep(Duration::from_secs(2));
            if let Some((topic_partition, end)) = beyond(self.reader.ends(topic_partitions)?) {
                let fault = format!(
                    "{topic_partition} ends at offset {end}, but was read up to {}: it was recreated or truncated",
                    wanted[&topic_partition]
                );
                return Err(FatalError(fault).into());
            }
        }
        let (mut offsets, mut lost) = (self.reader.starts(topic_partitions)?, 0);
        for (topic_partition, start) in &mut offsets {
            let wanted = wanted.get(topic_partition).copied().unwrap_or(*start);
            if wanted < *start {
                tracing::error!(
                    "offsets {wanted} to {} of {topic_partition} were deleted before they were read",
                    *start - 1
                );
                lost += start.abs_diff(wanted);
            }
            *start = wanted.max(*start);
        }
        Ok((offsets, lost))
    }
}

fn changelog_partitions(reader: &TopicReader, partitions: &[i32]) -> PartitionSet {
    let topic = reader.clients.name(Topic::State);
    partitions.iter().map(|partition| TopicPartition { topic: topic.to_owned(), partition: *partition }).collect()
}

/// Replays these partitions of the changelog to their high watermarks. The last stable offset would not do: committed
/// state may lie above an open transaction.
pub fn read_changelog(reader: &TopicReader, partitions: &[i32]) -> Result<StateStores> {
    let (topic_partitions, mut stores) = (
        changelog_partitions(reader, partitions),
        StateStores::from_iter(partitions.iter().map(|partition| (*partition, StateStore::default()))),
    );
    reader.read(&reader.starts(&topic_partitions)?, &reader.ends(&topic_partitions)?, |message| {
        replay(stores.entry(message.partition()).or_default(), message);
        true
    })?;
    Ok(stores)
}

/// Reads one partition's state as it was after some transaction, while its owner may go on writing.
pub fn snapshot(reader: &TopicReader, partition: i32) -> Result<StateStore> {
    /// During a longer read, compaction may drop a record in favour of one beyond the read's end. Reading then goes on
    /// to the new end.
    const SHORT_READ: Duration = Duration::from_secs(2);
    let (topic_partitions, mut store) = (changelog_partitions(reader, &[partition]), StateStore::default());
    let mut starts = reader.starts(&topic_partitions)?;
    for _ in 0..100 {
        let (began, mut ends, mut next) = (std::time::Instant::now(), reader.ends(&topic_partitions)?, 0);
        reader.read(&starts, &ends, |message| {
            replay(&mut store, message);
            next = message.offset() + 1;
            !store.is_mid_transaction
        })?;
        if began.elapsed() < SHORT_READ {
            return Ok(store);
        }
        ends.values_mut().for_each(|end| *end = next.max(*end));
        starts = ends;
    }
    bail!("the state is written faster than it can be read")
}

fn replay(store: &mut StateStore, message: &impl Message) {
    store.replay(&String::from_utf8_lossy(message.key().unwrap_or_default()), message.payload(), message.offset());
}

/// Fails with the first key of `store` that could not be read.
pub fn check_readable(topic: &str, partition: i32, store: &StateStore) -> Result<(), FatalError> {
    store.unreadable.first_key_value().map_or(Ok(()), |(key, (offset, fault))| {
        Err(FatalError(format!("the state {key:?} at offset {offset} of {topic}[{partition}] cannot be read: {fault}")))
    })
}

/// For a command that copies or moves the state, and would leave a record behind whose key it does not know.
pub fn check_all_known(topic: &str, partition: i32, store: &StateStore) -> Result<()> {
    let Some((key, offset)) = store.unknown_keys.first_key_value() else { return Ok(()) };
    bail!("the state {key:?} at offset {offset} of {topic}[{partition}] is a newer version's; use that version")
}

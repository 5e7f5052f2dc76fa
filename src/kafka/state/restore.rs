//! Rebuilds the state of an assignment from the changelog, and finds where its input goes on.

use std::{collections::BTreeMap, time::Duration};

use anyhow::{Result, bail};
use rdkafka::Message;

use super::changelog::StateStore;
use crate::kafka::client::{Offsets, PartitionSet, Topic, TopicLayout, TopicPartition, TopicReader};

pub type StateStores = BTreeMap<i32, StateStore>;

/// A fault that trying again cannot cure. The process stops, and changes nothing.
#[derive(Debug, thiserror::Error)]
#[error("{0}; see docs/operations.md")]
pub struct FatalError(pub String);

pub struct RestoredState {
    pub stores: StateStores,
    /// Where to read on.
    pub offsets: Offsets,
    /// How far each partition of `maintenance` must be read before any reading.
    pub maintenance_ends: Offsets,
    pub offsets_lost: u64,
    /// The event times that were committed with the offsets.
    pub watermarks: BTreeMap<TopicPartition, crate::model::Time>,
}

pub struct Restorer<'a> {
    pub reader: &'a TopicReader,
    pub layout: TopicLayout,
}

impl Restorer<'_> {
    fn name(&self, topic: Topic) -> &str {
        self.reader.clients.name(topic)
    }

    /// A repartition that was begun since this process started has moved the state from under it.
    pub fn check_layout(&self) -> Result<()> {
        let state = self.name(Topic::State);
        Ok(self.check_partition_count(state, self.reader.partitions(state)?.len() as i32)?)
    }

    /// The order matters. Asking for the group's offsets waits for a commit that is under way; only after that does
    /// the changelog's end cover all that the last owner committed.
    pub fn restore(&self, assigned: &PartitionSet) -> Result<RestoredState> {
        let owned = self.owned(assigned);
        let (maintenance, reports) =
            (self.following(Topic::Maintenance, &owned)?, self.following(Topic::Reports, &owned)?);
        let others = assigned.iter().filter(|source| {
            ![Topic::Maintenance, Topic::Reports].iter().any(|topic| source.topic == self.name(*topic))
        });
        let sources: PartitionSet = others.chain(&maintenance).chain(&reports).cloned().collect();
        let in_group = self.reader.group_offsets(&sources)?;
        let stores = self.stores(&owned)?;
        let wanted = self.wanted_offsets(&sources, in_group, &stores)?;
        let (offsets, offsets_lost) = self.start_offsets(&sources, &wanted)?;
        let watermarks = self
            .reader
            .group_commits(&sources)?
            .into_iter()
            .filter_map(|(source, commit)| Some((source, commit.watermark()?)))
            .collect();
        Ok(RestoredState {
            watermarks,
            stores,
            offsets,
            maintenance_ends: self.reader.stable_ends(&maintenance)?,
            offsets_lost,
        })
    }

    fn owned(&self, assigned: &PartitionSet) -> Vec<i32> {
        let readings = assigned.iter().filter(|source| source.topic == self.name(Topic::Readings));
        readings.map(|source| source.partition).filter(|partition| *partition < self.layout.partitions).collect()
    }

    /// `readings` decides, and our other inputs follow it. The group pairs them only while their sizes are equal.
    fn following(&self, topic: Topic, owned: &[i32]) -> Result<PartitionSet> {
        let mut partitions = self.reader.partitions(self.name(topic))?;
        partitions.retain(|source| owned.contains(&(source.partition % self.layout.partitions)));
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

    /// For our own inputs the checkpoint decides, because it alone is sure to match the state.
    fn wanted_offsets(&self, sources: &PartitionSet, mut wanted: Offsets, stores: &StateStores) -> Result<Offsets> {
        let mut unknown = Vec::new();
        for source in sources {
            let input = Topic::INPUTS.iter().position(|topic| source.topic == self.name(*topic));
            match input
                .zip(stores.get(&source.partition))
                .map(|(input, store)| store.checkpoint.map(|found| found.offsets[input]))
            {
                Some(Some(Some(offset))) => drop(wanted.insert(source.clone(), offset)),
                Some(Some(None)) => drop(wanted.remove(source)),
                Some(None) if wanted.get(source) > Some(&0) => {
                    let fault =
                        format!("the group has read {source}, but {} has no state for it", self.name(Topic::State));
                    return Err(FatalError(format!(
                        "{fault}; import a backup, or delete the consumer group to start afresh"
                    ))
                    .into());
                }
                None if wanted.contains_key(source) => {}
                _ => unknown.push(source),
            }
        }
        if !unknown.is_empty() {
            // Partition 0 knows offsets that the group has forgotten, and whether our partitions are newer than the state.
            let read = if stores.contains_key(&0) { StateStores::new() } else { self.stores(&[0])? };
            let first = stores.get(&0).or(read.get(&0));
            wanted.extend(
                unknown.into_iter().filter_map(|source| Some((source.clone(), *first?.other_offsets.get(source)?))),
            );
        }
        Ok(wanted)
    }

    /// Also returns how many offsets retention has taken.
    fn start_offsets(&self, sources: &PartitionSet, wanted: &Offsets) -> Result<(Offsets, u64)> {
        let beyond = |ends: Offsets| ends.into_iter().find(|(source, end)| wanted.get(source) > Some(end));
        if beyond(self.reader.ends(sources)?).is_some() {
            // A new leader's end may lag for a moment.
            std::thread::sleep(Duration::from_secs(2));
            if let Some((source, end)) = beyond(self.reader.ends(sources)?) {
                let fault = format!(
                    "{source} ends at offset {end}, but was read up to {}: it was recreated or truncated",
                    wanted[&source]
                );
                return Err(FatalError(fault).into());
            }
        }
        let (mut offsets, mut lost) = (self.reader.starts(sources)?, 0);
        for (source, start) in &mut offsets {
            let wanted = wanted.get(source).copied().unwrap_or(*start);
            if wanted < *start {
                tracing::error!("offsets {wanted} to {} of {source} were deleted before they were read", *start - 1);
                lost += start.abs_diff(wanted);
            }
            *start = wanted.max(*start);
        }
        Ok((offsets, lost))
    }
}

pub fn check_readable(topic: &str, partition: i32, store: &StateStore) -> Result<(), FatalError> {
    store.unreadable.first_key_value().map_or(Ok(()), |(key, (offset, fault))| {
        Err(FatalError(format!("the state {key:?} at offset {offset} of {topic}[{partition}] cannot be read: {fault}")))
    })
}

fn sources(reader: &TopicReader, partitions: &[i32]) -> PartitionSet {
    let topic = reader.clients.name(Topic::State);
    partitions.iter().map(|partition| TopicPartition { topic: topic.to_owned(), partition: *partition }).collect()
}

/// The ends come from a client that sees past open transactions: committed state may lie above one.
pub fn read_changelog(reader: &TopicReader, partitions: &[i32]) -> Result<StateStores> {
    let (sources, mut stores) = (
        sources(reader, partitions),
        StateStores::from_iter(partitions.iter().map(|partition| (*partition, StateStore::default()))),
    );
    reader.read(&reader.starts(&sources)?, &reader.ends(&sources)?, |message| {
        replay(stores.entry(message.partition()).or_default(), message);
        true
    })?;
    Ok(stores)
}

/// One partition as it was after some transaction, while its owner may be writing on.
pub fn snapshot(reader: &TopicReader, partition: i32) -> Result<StateStore> {
    /// During a long read, compaction may drop a record in favour of one beyond the end that the read was given.
    const SHORT_READ: Duration = Duration::from_secs(2);
    let (sources, mut store) = (sources(reader, &[partition]), StateStore::default());
    let mut starts = reader.starts(&sources)?;
    for _ in 0..100 {
        let (began, mut ends, mut next) = (std::time::Instant::now(), reader.ends(&sources)?, 0);
        reader.read(&starts, &ends, |message| {
            replay(&mut store, message);
            next = message.offset() + 1;
            !store.unfinished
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

//! Gives the inputs and the state more partitions, and moves each exchanger to its new one.
//!
//! The input that is still unread is processed here too. An exchanger's older readings lie on its old partition and its
//! newer readings on the new one, and only a process that holds all partitions can keep them in order.

use std::sync::Arc;

use anyhow::{Result, ensure};
use rdkafka::{Message, message::OwnedMessage};

use crate::{
    kafka::{
        client::{Offsets, PartitionSet, Topic, TopicAdmin, TopicLayout, TopicPartition, TopicReader},
        consume::{RecordProcessor, ReplicaContext, is_erasure},
        produce::TransactionalProducer,
        state::{RestoredState, StateRestorer, StateStores, check_all_known, read_changelog},
    },
    model::Reading,
};

/// The most unread records that a repartition accepts, since it holds them all in memory.
const MAX_UNREAD: i64 = 1_000_000;
/// The topics whose partition counts must match.
const TOPICS: [Topic; 4] = [Topic::Readings, Topic::Maintenance, Topic::Reports, Topic::State];

/// Repartitions to `wanted`, or else to the largest count among [`TOPICS`]. After a failure it can be run again.
/// Returns the partition count, and how many exchangers moved.
pub fn repartition(
    admin: &TopicAdmin<'_>,
    wanted: Option<i32>,
    context: impl FnOnce(TopicLayout) -> Result<ReplicaContext>,
) -> Result<(i32, usize)> {
    let (clients, found) = (admin.clients, admin.layout()?);
    let reader = TopicReader::new(clients)?;
    let producer = TransactionalProducer::start(clients, &clients.command_producer("repartition"))?;
    reader.check_stopped()?;
    let largest = TOPICS
        .iter()
        .try_fold(0, |most, topic| anyhow::Ok(admin.partitions(clients.name(*topic))?.unwrap_or(0).max(most)))?;
    let new = TopicLayout { partitions: wanted.unwrap_or(largest), ..found };
    ensure!(new.partitions >= largest, "a topic has {largest} partitions already, and Kafka cannot take any away");
    let stored = read_changelog(&reader, &[0])?.remove(&0).and_then(|store| store.checkpoint);
    let old = TopicLayout { partitions: stored.map_or(found.partitions, |checkpoint| checkpoint.partitions), ..found };

    Topic::INPUTS.into_iter().try_for_each(|topic| admin.grow(topic, new.partitions))?;
    let inputs = Topic::INPUTS
        .iter()
        .try_fold(PartitionSet::new(), |all, topic| anyhow::Ok(&all | &reader.partitions(clients.name(*topic))?))?;
    let RestoredState { mut stores, offsets, .. } = StateRestorer { reader: &reader, layout: old }.restore(&inputs)?;
    stores.iter().try_for_each(|(partition, store)| check_all_known(clients.name(Topic::State), *partition, store))?;
    let (mut unread, ends) = read_unprocessed(&reader, &inputs, &offsets)?;
    admin.ensure(&[Topic::Fleet])?;
    [Topic::Fleet, Topic::State].into_iter().try_for_each(|topic| admin.grow(topic, new.partitions))?;
    let (moved, context) = (move_state(&mut stores, new), Arc::new(context(new)?));
    unread.sort_by_cached_key(|message| processing_order(message, &context, old));

    let (mut processor, now) = (RecordProcessor::new(context, stores), jiff::Timestamp::now().as_second());
    processor.accepts_any_partition = true;
    unread.iter().try_for_each(|message| processor.process(message, now).map(drop))?;
    let (outbox, _) = processor.finish_batch(&ends, &ends)?;
    producer.all_or_nothing(|| producer.write(outbox).and_then(|()| reader.check_stopped()))?;
    Ok((new.partitions, moved))
}

/// Returns the records from `starts` to the present ends, and those ends.
fn read_unprocessed(
    reader: &TopicReader,
    inputs: &PartitionSet,
    starts: &Offsets,
) -> Result<(Vec<OwnedMessage>, Offsets)> {
    let (ends, mut unread) = (reader.ends(inputs)?, Vec::new());
    let count: i64 = ends.iter().map(|(input, end)| end - starts.get(input).unwrap_or(end)).sum();
    ensure!(count <= MAX_UNREAD, "{count} records are unread; let `foulwatch run` catch up first");
    reader.read(starts, &ends, |message| {
        let input = TopicPartition { topic: message.topic().to_owned(), partition: message.partition() };
        unread.extend((Some(&message.offset()) < ends.get(&input)).then(|| message.detach()));
        true
    })?;
    Ok((unread, ends))
}

/// Moves each exchanger and network to the store of its new partition. Returns how many exchangers moved.
fn move_state(stores: &mut StateStores, new: TopicLayout) -> usize {
    let (mut leaving, mut networks) = (Vec::new(), Vec::new());
    for (partition, store) in stores.iter_mut() {
        let ids: Vec<_> = store
            .exchangers()
            .filter(|(id, _)| new.partition_for(id) != *partition)
            .map(|(id, _)| id.to_owned())
            .collect();
        leaving.extend(ids.into_iter().filter_map(|id| Some((store.remove(&id)?, id))));
        let names = Vec::from_iter(store.networks.keys().filter(|name| new.partition_for(name) != *partition).cloned());
        networks.extend(names.into_iter().filter_map(|name| Some((store.remove_network(&name)?, name))));
    }
    (0..new.partitions).for_each(|partition| _ = stores.entry(partition).or_default());
    networks
        .into_iter()
        .for_each(|(network, name)| stores.entry(new.partition_for(&name)).or_default().insert_network(name, network));
    let moved = leaving.len();
    leaving
        .into_iter()
        .for_each(|(exchanger, id)| stores.entry(new.partition_for(&id)).or_default().insert(&id, exchanger));
    moved
}

/// The sort key for unread records: cleanings and reports first, then readings that are on their exchanger's old
/// partition, then the other readings.
fn processing_order(message: &OwnedMessage, context: &ReplicaContext, old: TopicLayout) -> u8 {
    if message.topic() != &context.names[Topic::Readings] {
        return 0;
    }
    let mut old_partition = if is_erasure(message) {
        old.partition_for(&String::from_utf8_lossy(message.key().unwrap_or_default()))
    } else {
        message.partition()
    };
    // A failure shows again when the record is processed.
    let mut note_partition = |reading: Result<Reading<'_>, _>| {
        old_partition = reading.map_or(old_partition, |reading| old.partition_for(&reading.exchanger_id))
    };
    context.codec.read(message.topic(), message, &context.engine.registry.get(), &mut note_partition).ok();
    if old_partition == message.partition() { 1 } else { 2 }
}

//! `export` and `import`: copies the state out of the changelog, and back into it.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};
use rdkafka::Message;

use crate::{
    config::SettingsSnapshot,
    engine::{
        Engine, MemberDayReport, Network, StateEntry,
        state::{self, Checkpoint, Unreadable},
    },
    kafka::{
        client::{Offsets, Topic, TopicAdmin, TopicPartition, TopicReader},
        produce::{Outbox, TransactionalProducer},
        state::{StateStore, StateStores, check_all_known, check_readable, read_changelog, snapshot},
    },
};

/// Gives `each` every exchanger and network. Works beside running replicas. Returns the settings that the state was
/// made under.
pub fn export(
    admin: &TopicAdmin<'_>,
    engine: &Engine,
    skip_damaged: bool,
    each: EntrySink<'_>,
) -> Result<SettingsSnapshot> {
    let (reader, state) = (TopicReader::new(admin.clients)?, admin.clients.name(Topic::State));
    let (mut settings, mut networks, mut report_offsets) =
        (SettingsSnapshot::default(), BTreeMap::new(), Offsets::new());
    for topic_partition in reader.partitions(state)? {
        let mut store = snapshot(&reader, topic_partition.partition)?;
        check_all_known(state, topic_partition.partition, &store)?;
        if !skip_damaged || store.unreadable.values().any(|(_, fault)| *fault != Unreadable::Damaged) {
            check_readable(state, topic_partition.partition, &store)?;
        }
        store
            .unreadable
            .keys()
            .for_each(|key| tracing::warn!("leaving out {key:?} of {topic_partition}, which is damaged"));
        store.drop_unreadable();
        let mut ids = Vec::from_iter(store.exchangers().map(|(id, _)| id.to_owned()));
        ids.sort();
        ids.into_iter()
            .filter_map(|id| Some((store.remove(&id)?, id)))
            .try_for_each(|(exchanger, id)| each(StateEntry::Exchanger(id, exchanger.into())))?;
        networks.append(&mut store.networks);
        let reports = TopicPartition { topic: admin.clients.name(Topic::Reports).to_owned(), ..topic_partition };
        report_offsets
            .extend(store.checkpoint.and_then(|Checkpoint { offsets: [.., next], .. }| Some((reports, next?))));
        settings = if topic_partition.partition == 0 { store.settings } else { settings };
    }
    add_unread_reports(&reader, engine, &report_offsets, &mut networks)?;
    networks.into_iter().try_for_each(|(name, network)| each(StateEntry::Network(name, network.into())))?;
    Ok(settings)
}

/// Adds the reports from the offsets in `report_offsets` onwards to their networks. A day that an exchanger has closed
/// may still be on its way to the network, and would otherwise be in the state of neither.
fn add_unread_reports(
    reader: &TopicReader,
    engine: &Engine,
    report_offsets: &Offsets,
    networks: &mut BTreeMap<String, Network>,
) -> Result<()> {
    let mut topic_partitions = reader.matching(Some(reader.clients.name(Topic::Reports)), |_| true)?;
    topic_partitions.retain(|topic_partition| report_offsets.contains_key(topic_partition));
    let mut starts = reader.starts(&topic_partitions)?;
    starts.iter_mut().for_each(|(topic_partition, start)| *start = report_offsets[topic_partition].max(*start));
    let mut newer = None;
    reader.read(&starts, &reader.ends(&topic_partitions)?, |message| {
        let place = || format!("{}[{}] at offset {}", message.topic(), message.partition(), message.offset());
        match state::decode::<MemberDayReport>(message.payload().unwrap_or_default()) {
            Ok(report) => _ = engine.add_report(networks.entry(report.network.clone()).or_default(), &report, 0),
            // A replica makes a dead letter of such a record.
            Err(Unreadable::Damaged) => tracing::warn!("leaving out {}, which is no report of foulwatch's", place()),
            Err(fault) => _ = newer.get_or_insert_with(|| anyhow!("the report in {} cannot be read: {fault}", place())),
        }
        true
    })?;
    newer.map_or(Ok(()), Err)
}

pub type EntrySink<'a> = &'a mut dyn FnMut(StateEntry) -> Result<()>;

/// Writes all that `read` hands over in one transaction, or nothing. `read` returns the settings that the state was
/// made under.
pub fn import(
    admin: &TopicAdmin<'_>,
    replace: bool,
    read: impl FnOnce(EntrySink<'_>) -> Result<SettingsSnapshot>,
) -> Result<()> {
    let (clients, layout) = (admin.clients, admin.prepare()?);
    let (reader, producer) =
        (TopicReader::new(clients)?, TransactionalProducer::start(clients, &clients.command_producer("import"))?);
    reader.check_stopped()?;
    let mut stores: StateStores = read_changelog(&reader, &Vec::from_iter(0..layout.partitions))?;
    let is_moving = stores
        .values()
        .filter_map(|store| store.checkpoint)
        .any(|checkpoint| checkpoint.partitions != layout.partitions);
    ensure!(!is_moving, "the partition count has changed; run `foulwatch repartition` first");
    let is_empty = stores.values().all(|store| store.exchangers().len() == 0 && store.unreadable.is_empty());
    ensure!(
        is_empty || replace,
        "{} holds state already; import into a new application or cluster, delete that topic first, or give --replace",
        clients.name(Topic::State)
    );
    producer.all_or_nothing(|| {
        let settings = read(&mut |entry| {
            let mut outbox = Outbox::default();
            match entry {
                StateEntry::Exchanger(id, mut exchanger) => {
                    exchanger.note_imported();
                    StateStore::write_whole(layout.partition_for(&id), &id, &exchanger, &mut outbox);
                }
                // A network that has state already keeps it, or the days that it has closed since would close again.
                StateEntry::Network(name, network) => {
                    if let Some(store) =
                        stores.get_mut(&layout.partition_for(&name)).filter(|store| !store.networks.contains_key(&name))
                    {
                        store.insert_network(name, *network);
                    }
                }
            }
            producer.write(outbox)
        })?;
        let mut outbox = Outbox::default();
        for (partition, store) in &mut stores {
            let offsets = store.checkpoint.take().map_or([None; _], |checkpoint| checkpoint.offsets);
            store.write(*partition, Checkpoint { partitions: layout.partitions, offsets }, &settings, &mut outbox);
        }
        producer.write(outbox).and_then(|()| reader.check_stopped())
    })
}

//! The work of one assignment: records go through the engine, and what comes of them waits for the commit.

use std::{collections::BTreeSet, sync::Arc};

use anyhow::Result;
use rdkafka::Message;

use super::networks::{self, NetworkDayCloser};
use crate::{
    codec::json,
    config::SettingsSnapshot,
    engine::{DayReport, Engine, Output},
    fleet::SharedFleet,
    kafka::{
        client::{Offsets, RecordCodec, Topic, TopicLayout, TopicNames, TopicPartition, header},
        produce::{ERASE_HEADER, Outbox},
        state::{Checkpoint, FleetReconciler, StateStore, StateStores, SummaryKey, write_other_offset},
    },
    model::{Event, Reading, Registry, RejectReason, Rejection, Sample, Time, check_id},
    monitor::Monitor,
};

/// A commit is due early once about this much waits, which bounds both memory and the transaction's time.
const MAX_BATCH_BYTES: usize = 16 << 20;
/// About what a commit writes for a report, for an event, and for an exchanger that has closed a day.
const REPORT_BYTES: usize = 256;
const EVENT_BYTES: usize = 1024;
const CLOSED_BYTES: usize = 18 * 1024;
/// The open days may take this much more, so that a large fleet's are not written for each reading of a backlog.
const MAX_OPEN_BYTES: usize = 96 << 20;
/// So many exchangers fall silent in one transaction, at most.
const SILENT_A_BATCH: usize = 2000;

/// What stays the same from one assignment to the next.
pub struct ReplicaContext {
    pub engine: Engine,
    pub messages: RecordCodec,
    pub names: TopicNames,
    pub layout: TopicLayout,
    pub monitor: Arc<Monitor>,
    pub fleet: SharedFleet,
}

impl ReplicaContext {
    pub fn new(engine: Engine, layout: TopicLayout, monitor: Arc<Monitor>, fleet: SharedFleet) -> Result<Self> {
        let (messages, names) =
            (RecordCodec::new(engine.config())?, TopicNames::new(&engine.config().kafka.application_id));
        Ok(Self { engine, messages, names, layout, monitor, fleet })
    }
}

/// All that happened since the last commit. It reaches the metrics only once it is committed.
#[derive(Default)]
pub struct PendingBatch {
    outbox: Outbox,
    out: Output,
    readings: u64,
    rekeyed: u64,
    /// Those of them that were in `readings` already, on another partition.
    strays: u64,
    dead_letters: u64,
    reports: u64,
    late_reports: u64,
}

pub struct Tasks {
    shared: Arc<ReplicaContext>,
    stores: StateStores,
    registry: Arc<Registry>,
    batch: PendingBatch,
    settings: SettingsSnapshot,
    /// Silence has been looked for up to this time.
    swept: Time,
    closer: NetworkDayCloser,
    audit: FleetReconciler,
    /// The last moment at which the whole group had no backlog.
    pub caught_up: Time,
    /// A record is applied wherever it was found. For one who holds every partition.
    pub takes_strays: bool,
    /// Each halves the room for open days, in case the brokers cannot take so much within a transaction's time.
    pub failures: u32,
}

impl Tasks {
    pub fn new(shared: Arc<ReplicaContext>, stores: StateStores) -> Self {
        shared.fleet.write().owned.get_or_insert_default().extend(stores.keys());
        shared.monitor.partitions.add(stores.len() as i64);
        let settings = SettingsSnapshot::of(shared.engine.config());
        for changes in BTreeSet::from_iter(stores.values().filter_map(|store| settings.changes_since(&store.settings)))
        {
            tracing::warn!("{changes}");
            shared.monitor.settings_changed.inc();
        }
        Self {
            registry: shared.engine.registry.get(),
            shared,
            stores,
            batch: PendingBatch::default(),
            settings,
            swept: 0,
            closer: NetworkDayCloser::default(),
            audit: FleetReconciler::default(),
            caught_up: 0,
            takes_strays: false,
            failures: 0,
        }
    }

    pub fn follow_registry(&mut self) {
        let now = self.shared.engine.registry.get();
        if !Arc::ptr_eq(&now, &std::mem::replace(&mut self.registry, now.clone())) {
            self.stores.values_mut().for_each(StateStore::forget_assets);
        }
    }

    /// What cannot be used becomes a dead letter. `now` is the wall clock. Returns the event time of a part that was
    /// passed on from another source. After an error, which is the schema registry's, the batch must be dropped.
    pub fn process(&mut self, message: &impl Message, now: Time) -> Result<Option<Time>> {
        // The record's own timestamp is the same on every replay, which the wall clock is not.
        let stamped = message.timestamp().to_millis().map(|millis| millis / 1000);
        let received = stamped.filter(|time| self.shared.engine.check_time(*time, now).is_ok()).unwrap_or(now);
        let (topic, mut faults, mut head) = (self.shared.names.find(message.topic()), Vec::new(), None);
        if topic == Some(Topic::Readings) && self.usual_reading(message, received) {
            return Ok(None);
        }
        match topic {
            Some(Topic::Maintenance) => faults.extend(self.maintenance(message, received).err()),
            Some(Topic::Reports) => match networks::read(message.payload().unwrap_or_default())? {
                Ok(report) => self.report(&report, message, now),
                Err(fault) => faults.push(fault),
            },
            Some(Topic::Readings) if is_erasure(message) => faults.extend(self.erase(message, received).err()),
            ours => {
                let (shared, registry) = (self.shared.clone(), self.registry.clone());
                shared.messages.read(message.topic(), message, &registry, &mut |reading| {
                    let taken = reading.and_then(|reading| match ours {
                        Some(_) => self.reading(&reading, message, received),
                        None => self
                            .pass_on(&reading, received)
                            .map(|()| head = head.max(reading.part.then_some(reading.moment.first))),
                    });
                    faults.extend(taken.err());
                })?;
            }
        }
        self.reject(message, &faults);
        Ok(head)
    }

    /// The short way, for a reading of our own form whose exchanger this partition holds. Returns false for any other.
    #[inline]
    fn usual_reading(&mut self, message: &impl Message, received: Time) -> bool {
        let (ReplicaContext { engine, messages, .. }, out) = (&*self.shared, &mut self.batch.out);
        let Some(reading) = messages.own_reading(message) else { return false };
        let store = self.stores.get_mut(&message.partition());
        let Some((exchanger, asset)) = store.and_then(|store| store.known(&reading.exchanger_id, &self.registry))
        else {
            return false;
        };
        let (time, id) = (exchanger.time_of(&reading), &*reading.exchanger_id);
        match engine.take(
            (id, asset),
            exchanger,
            (Sample { time, values: reading.values }, reading.part),
            received,
            out,
        ) {
            Ok(()) => {
                engine.hear(id, exchanger, received, out);
                self.batch.readings += 1;
            }
            Err(fault) => self.reject(message, &[fault]),
        }
        true
    }

    fn reject(&mut self, message: &impl Message, faults: &[Rejection]) {
        for fault in faults {
            self.batch.out.rejected.add(fault.reason, || {
                format!("{}[{}] at offset {}: {fault}", message.topic(), message.partition(), message.offset())
            });
        }
        // A plant's topic has thousands of tags that are not ours.
        if let Some(fault) =
            faults.iter().find(|fault| !matches!(fault.reason, RejectReason::Duplicate | RejectReason::Unmapped))
        {
            self.batch.outbox.dead_letter(message, fault, self.shared.layout);
            self.batch.dead_letters += 1;
        }
    }

    /// It is screened here as well, where a dead letter still has the original bytes.
    fn pass_on(&mut self, reading: &Reading<'_>, received: Time) -> Result<(), Rejection> {
        let (ReplicaContext { engine, layout, .. }, id) = (&*self.shared, &*reading.exchanger_id);
        let sample = Sample { time: reading.moment.first, values: reading.values.clone() };
        engine.admit(id, self.registry.get(id).kind, sample, received, &mut Output::default())?;
        let value = json::write_part(reading).map_err(|error| RejectReason::Malformed.because(error.to_string()))?;
        self.batch.outbox.push(Topic::Readings, Some(layout.partition_for(id)), id, Some(value));
        self.batch.rekeyed += 1;
        Ok(())
    }

    fn reading(&mut self, reading: &Reading<'_>, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let (ReplicaContext { engine, layout, .. }, id) = (&*self.shared, &*reading.exchanger_id);
        let home = layout.partition_for(id);
        let Some(store) = store_for(&mut self.stores, home, message, self.takes_strays) else {
            self.batch.strays += 1;
            return self.pass_on(reading, received);
        };
        let time = store.get(id).map_or(reading.moment.first, |known| known.time_of(reading));
        let (out, asset) = (&mut self.batch.out, self.registry.get(id));
        let admitted = engine.admit(id, asset.kind, Sample { time, values: reading.values.clone() }, received, out)?;
        check_room(engine, store, id)?;
        store.change(id, |exchanger| {
            engine
                .read((id, asset), exchanger, admitted, reading.part, out)
                .map(|()| engine.hear(id, exchanger, received, out))
        })?;
        self.batch.readings += 1;
        Ok(())
    }

    fn maintenance(&mut self, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let ReplicaContext { engine, messages, layout, .. } = &*self.shared;
        let record = messages.wire.maintenance(message.key(), message.payload().unwrap_or_default())?;
        let (id, home) = (&record.exchanger_id, layout.partition_for(&record.exchanger_id));
        engine.check_time(record.time, received)?;
        match store_for(&mut self.stores, home, message, self.takes_strays) {
            Some(store) => {
                check_room(engine, store, id)?;
                store.change(id, |exchanger| engine.maintain(exchanger, record.time, received))?;
            }
            None => self.batch.rekey(Topic::Maintenance, home, id, message),
        }
        Ok(())
    }

    fn report(&mut self, report: &DayReport, message: &impl Message, now: Time) {
        let ReplicaContext { engine, layout, .. } = &*self.shared;
        let Some(store) =
            store_for(&mut self.stores, layout.partition_for(&report.network), message, self.takes_strays)
        else {
            return networks::send(report, *layout, &mut self.batch.outbox);
        };
        let is_in_time = engine.report(store.networks.entry(report.network.clone()).or_default(), report, now);
        self.batch.reports += 1;
        self.batch.late_reports += u64::from(!is_in_time);
    }

    fn erase(&mut self, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let ReplicaContext { engine, layout, .. } = &*self.shared;
        let id = &*String::from_utf8_lossy(message.key().unwrap_or_default());
        check_id(id)?;
        let home = layout.partition_for(id);
        match store_for(&mut self.stores, home, message, self.takes_strays) {
            Some(store) => {
                if let Some(mut exchanger) = store.remove(id) {
                    engine.retire(id, &mut exchanger, received, "Its data was erased.", &mut self.batch.out);
                }
            }
            None => self.batch.outbox.erasure(home, id),
        }
        Ok(())
    }

    /// All that arrived before `horizon` must have been processed.
    pub fn notice_silence(&mut self, horizon: Time) {
        if horizon <= self.swept || self.is_full() {
            return;
        }
        let (engine, mut room) = (&self.shared.engine, SILENT_A_BATCH);
        for store in self.stores.values_mut() {
            let overdue = store.exchangers().filter(|(_, exchanger)| engine.is_overdue(exchanger, horizon));
            for id in Vec::from_iter(overdue.take(room).map(|(id, _)| id.to_owned())) {
                if store.change(&id, |exchanger| engine.notice_silence(&id, exchanger, horizon, &mut self.batch.out)) {
                    tracing::info!(exchanger_id = id, "deleting the state of an exchanger after alerts.forget_after");
                    store.remove(&id);
                }
                room -= 1;
            }
        }
        self.swept = if room > 0 { horizon } else { self.swept };
    }

    pub fn touched(&self) -> usize {
        self.stores.values().map(StateStore::touched).sum()
    }

    pub fn is_full(&self) -> bool {
        let (touched, open_bytes) =
            (self.touched(), self.stores.values().map(|store| store.touched_bytes).sum::<usize>());
        let (events, reports) = (self.batch.out.events.len(), self.batch.reports as usize);
        let waiting = self.batch.outbox.bytes + reports * REPORT_BYTES + events * EVENT_BYTES;
        waiting + events.min(touched) * CLOSED_BYTES > MAX_BATCH_BYTES
            || open_bytes > MAX_OPEN_BYTES >> self.failures.min(4)
    }

    /// Ends the batch, given how far the input has been read now and at the last commit. Returns what to commit.
    pub fn finish_batch(&mut self, offsets: &Offsets, committed: &Offsets) -> Result<(Outbox, PendingBatch)> {
        let ReplicaContext { engine, messages, names, layout, fleet, .. } = &*self.shared;
        let mut batch = std::mem::take(&mut self.batch);
        let mut outbox = std::mem::take(&mut batch.outbox);
        batch.out.reports.drain(..).for_each(|report| networks::send(&report, *layout, &mut outbox));
        self.closer.close(engine, &mut self.stores, self.caught_up, &mut batch.out);
        let mut changed = BTreeSet::new();
        for event in &batch.out.events {
            outbox.push(Topic::of(event), None, event.key(), Some(messages.write_event(event)?));
            if let Event::NetworkStatus(status) = event {
                changed.insert((layout.partition_for(&status.network), SummaryKey::Network(status.network.clone())));
            }
        }
        for (partition, store) in &mut self.stores {
            let next =
                |topic| offsets.get(&TopicPartition { topic: names[topic].to_owned(), partition: *partition }).copied();
            let checkpoint = Checkpoint { partitions: layout.partitions, offsets: Topic::INPUTS.map(next) };
            let ids = store.write(*partition, checkpoint, &self.settings, &mut outbox);
            changed.extend(ids.into_iter().map(|id| (*partition, SummaryKey::Exchanger(id))));
        }
        changed.iter().for_each(|(partition, key)| key.write(*partition, engine, &self.stores, &mut outbox));
        self.audit.advance(&fleet.read(), engine, &self.stores, &mut outbox);
        let is_covered =
            |source: &TopicPartition| names.find(&source.topic).is_some() && source.partition < layout.partitions;
        for (source, offset) in
            offsets.iter().filter(|(source, offset)| !is_covered(source) && committed.get(source) != Some(offset))
        {
            write_other_offset(source, *offset, &mut outbox);
        }
        Ok((outbox, batch))
    }

    /// Shows a committed batch in the metrics and the log.
    pub fn publish(&self, batch: &PendingBatch) {
        static STRAYS: std::sync::Once = std::sync::Once::new();
        let monitor = &self.shared.monitor;
        monitor.late_reports.inc_by(batch.late_reports);
        monitor.readings.inc_by(batch.readings);
        if batch.strays > 0 {
            STRAYS.call_once(|| tracing::warn!("some readings are not on their exchanger's partition, and are passed on to it; key them by exchanger_id, with Java's partitioner"));
        }
        monitor.rekeyed.inc_by(batch.rekeyed);
        monitor.dead_letters.inc_by(batch.dead_letters);
        monitor.count(&batch.out);
        monitor.log_rejected(&batch.out.rejected);
    }
}

pub fn is_erasure(message: &impl Message) -> bool {
    message.payload().is_none_or(<[u8]>::is_empty) && header(message, ERASE_HEADER).is_some()
}

/// `None` for a record that must first be passed on to its exchanger's partition.
fn store_for<'a>(
    stores: &'a mut StateStores,
    home: i32,
    message: &impl Message,
    takes_strays: bool,
) -> Option<&'a mut StateStore> {
    stores.get_mut(&home).filter(|_| takes_strays || message.partition() == home)
}

fn check_room(engine: &Engine, store: &StateStore, id: &str) -> Result<(), Rejection> {
    engine.check_room(store.exchangers().len()).or_else(|full| store.get(id).map(drop).ok_or(full))
}

/// The metrics of exchangers that we no longer hold go with them.
impl Drop for Tasks {
    fn drop(&mut self) {
        // Another worker may hold a partition already, so each takes away only its own mention.
        let mut fleet = self.shared.fleet.write();
        let owned = fleet.owned.get_or_insert_default();
        for partition in self.stores.keys() {
            owned.iter().position(|held| held == partition).map(|place| owned.swap_remove(place));
        }
        self.shared.monitor.partitions.sub(self.stores.len() as i64);
    }
}

impl PendingBatch {
    fn rekey(&mut self, topic: Topic, home: i32, id: &str, message: &impl Message) {
        self.outbox.push(topic, Some(home), id, message.payload().map(<[u8]>::to_vec));
        self.rekeyed += 1;
    }
}

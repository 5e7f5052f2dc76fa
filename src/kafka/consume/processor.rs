//! Takes each input record through the engine, or on to its key's partition, and gathers the output for the commit.

use std::{collections::BTreeSet, sync::Arc};

use anyhow::Result;
use rdkafka::Message;

use super::{
    batch::PendingBatch,
    context::ReplicaContext,
    networks::{self, NetworkDayCloser},
};
use crate::{
    codec::json,
    config::SettingsSnapshot,
    engine::{Engine, EngineOutput, MemberDayReport, state::Checkpoint},
    kafka::{
        client::{Offsets, Topic, TopicPartition, header},
        produce::{ERASE_HEADER, Outbox},
        state::{FleetTopicReconciler, StateStore, StateStores, SummaryKey, write_other_offset},
    },
    model::{Event, Reading, Registry, RejectReason, Rejection, Sample, Time, check_id},
};

/// Bytes of changed open days at which a commit is due early. It is far above the bound on other output, so that a
/// large fleet's open days are not written for each reading of a backlog.
const MAX_OPEN_BYTES: usize = 96 << 20;
/// The most exchangers that fall silent in one transaction.
const MAX_SILENT_PER_BATCH: usize = 2000;

/// The state stores of one assignment, and the batch that its records have produced since the last commit.
pub struct RecordProcessor {
    context: Arc<ReplicaContext>,
    stores: StateStores,
    registry: Arc<Registry>,
    batch: PendingBatch,
    settings: SettingsSnapshot,
    /// Silence has been looked for up to this time.
    silence_checked_until: Time,
    network_closer: NetworkDayCloser,
    reconciler: FleetTopicReconciler,
    /// The last moment at which the whole group had no backlog.
    pub caught_up_at: Time,
    /// Applies a record from any partition, instead of passing it on to its key's. Only for a holder of every
    /// partition.
    pub accepts_any_partition: bool,
    /// How often processing has failed. Each failure halves [`MAX_OPEN_BYTES`], at most four times, in case the brokers
    /// cannot take that much within a transaction's timeout.
    pub failures: u32,
}

impl RecordProcessor {
    pub fn new(context: Arc<ReplicaContext>, stores: StateStores) -> Self {
        context.fleet.write().owned.get_or_insert_default().extend(stores.keys());
        context.monitor.partitions.add(stores.len() as i64);
        let settings = SettingsSnapshot::of(context.engine.config());
        for changes in BTreeSet::from_iter(stores.values().filter_map(|store| settings.changes_since(&store.settings)))
        {
            tracing::warn!("{changes}");
            context.monitor.settings_changed.inc();
        }
        Self {
            registry: context.engine.registry.get(),
            context,
            stores,
            batch: PendingBatch::default(),
            settings,
            silence_checked_until: 0,
            network_closer: NetworkDayCloser::default(),
            reconciler: FleetTopicReconciler::default(),
            caught_up_at: 0,
            accepts_any_partition: false,
            failures: 0,
        }
    }

    /// Takes up the registry if it has been reloaded.
    pub fn follow_registry(&mut self) {
        let now = self.context.engine.registry.get();
        if !Arc::ptr_eq(&now, &std::mem::replace(&mut self.registry, now.clone())) {
            self.stores.values_mut().for_each(StateStore::forget_assets);
        }
    }

    /// Processes one record; a record that cannot be used becomes a dead letter. `now` is the wall clock. Returns the
    /// event time of a part that was passed on from another source. An error means that the schema registry failed or
    /// that a report has a newer format, and the batch must then be dropped.
    pub fn process(&mut self, message: &impl Message, now: Time) -> Result<Option<Time>> {
        // The record's own timestamp is the same on every replay, which the wall clock is not.
        let stamped = message.timestamp().to_millis().map(|millis| millis / 1000);
        let received = stamped.filter(|time| self.context.engine.check_time(*time, now).is_ok()).unwrap_or(now);
        let (topic, mut faults, mut part_time) = (self.context.names.find(message.topic()), Vec::new(), None);
        if topic == Some(Topic::Readings) && self.try_fast_path(message, received) {
            return Ok(None);
        }
        match topic {
            Some(Topic::Maintenance) => faults.extend(self.apply_maintenance(message, received).err()),
            Some(Topic::Reports) => match networks::read(message.payload().unwrap_or_default())? {
                Ok(report) => self.apply_report(&report, message, now),
                Err(fault) => faults.push(fault),
            },
            Some(Topic::Readings) if is_erasure(message) => faults.extend(self.erase(message, received).err()),
            own_topic => {
                let (context, registry) = (self.context.clone(), self.registry.clone());
                context.codec.read(message.topic(), message, &registry, &mut |reading| {
                    let taken = reading.and_then(|reading| match own_topic {
                        Some(_) => self.apply_reading(&reading, message, received),
                        None => self
                            .forward_reading(&reading, received)
                            .map(|()| part_time = part_time.max(reading.part.then_some(reading.moment.first))),
                    });
                    faults.extend(taken.err());
                })?;
            }
        }
        self.batch.reject(message, &faults, self.context.layout);
        Ok(part_time)
    }

    /// Processes a reading in our own format whose exchanger this partition holds already. Returns false for any other
    /// record.
    #[inline]
    fn try_fast_path(&mut self, message: &impl Message, received: Time) -> bool {
        let (ReplicaContext { engine, codec, .. }, out) = (&*self.context, &mut self.batch.out);
        let Some(reading) = codec.own_reading(message) else { return false };
        let store = self.stores.get_mut(&message.partition());
        let Some((exchanger, asset)) =
            store.and_then(|store| store.get_mut_with_asset(&reading.exchanger_id, &self.registry))
        else {
            return false;
        };
        let (time, id) = (exchanger.time_of(&reading), &*reading.exchanger_id);
        match engine.admit_and_read(
            (id, asset),
            exchanger,
            (Sample { time, values: reading.values }, reading.part),
            received,
            out,
        ) {
            Ok(()) => {
                engine.note_arrival(id, exchanger, received, out);
                self.batch.readings += 1;
            }
            Err(fault) => self.batch.reject(message, &[fault], self.context.layout),
        }
        true
    }

    /// Passes a reading on to its exchanger's partition of `readings`. The reading is screened here as well, where a
    /// dead letter still has the original bytes.
    fn forward_reading(&mut self, reading: &Reading<'_>, received: Time) -> Result<(), Rejection> {
        let (ReplicaContext { engine, layout, .. }, id) = (&*self.context, &*reading.exchanger_id);
        let sample = Sample { time: reading.moment.first, values: reading.values.clone() };
        engine.admit(id, self.registry.get(id).kind, sample, received, &mut EngineOutput::default())?;
        let value = json::write_part(reading).map_err(|error| RejectReason::Malformed.because(error.to_string()))?;
        self.batch.outbox.push(Topic::Readings, Some(layout.partition_for(id)), id, Some(value));
        self.batch.rekeyed += 1;
        Ok(())
    }

    fn apply_reading(
        &mut self,
        reading: &Reading<'_>,
        message: &impl Message,
        received: Time,
    ) -> Result<(), Rejection> {
        let (ReplicaContext { engine, layout, .. }, id) = (&*self.context, &*reading.exchanger_id);
        let key_partition = layout.partition_for(id);
        let Some(store) = store_for(&mut self.stores, key_partition, message, self.accepts_any_partition) else {
            self.batch.misplaced += 1;
            return self.forward_reading(reading, received);
        };
        let time = store.get(id).map_or(reading.moment.first, |known| known.time_of(reading));
        let (out, asset) = (&mut self.batch.out, self.registry.get(id));
        let admitted = engine.admit(id, asset.kind, Sample { time, values: reading.values.clone() }, received, out)?;
        check_exchanger_limit(engine, store, id)?;
        store.change(id, |exchanger| {
            engine
                .read((id, asset), exchanger, admitted, reading.part, out)
                .map(|()| engine.note_arrival(id, exchanger, received, out))
        })?;
        self.batch.readings += 1;
        Ok(())
    }

    fn apply_maintenance(&mut self, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let ReplicaContext { engine, codec, layout, .. } = &*self.context;
        let record = codec.wire.maintenance(message.key(), message.payload().unwrap_or_default())?;
        let (id, key_partition) = (&record.exchanger_id, layout.partition_for(&record.exchanger_id));
        engine.check_time(record.time, received)?;
        match store_for(&mut self.stores, key_partition, message, self.accepts_any_partition) {
            Some(store) => {
                check_exchanger_limit(engine, store, id)?;
                store.change(id, |exchanger| {
                    engine.record_cleaning(exchanger, (record.time, record.action), received)
                })?;
            }
            None => self.batch.forward(Topic::Maintenance, key_partition, id, message),
        }
        Ok(())
    }

    fn apply_report(&mut self, report: &MemberDayReport, message: &impl Message, now: Time) {
        let ReplicaContext { engine, layout, .. } = &*self.context;
        let Some(store) =
            store_for(&mut self.stores, layout.partition_for(&report.network), message, self.accepts_any_partition)
        else {
            return networks::forward(&report.network, message, *layout, &mut self.batch.outbox);
        };
        let is_in_time = engine.add_report(store.networks.entry(report.network.clone()).or_default(), report, now);
        self.batch.reports += 1;
        self.batch.late_reports += u64::from(!is_in_time);
    }

    fn erase(&mut self, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let ReplicaContext { engine, layout, .. } = &*self.context;
        let id = &*String::from_utf8_lossy(message.key().unwrap_or_default());
        check_id(id)?;
        let key_partition = layout.partition_for(id);
        match store_for(&mut self.stores, key_partition, message, self.accepts_any_partition) {
            Some(store) => {
                if let Some(mut exchanger) = store.remove(id) {
                    engine.retire(id, &mut exchanger, received, "Its data was erased.", &mut self.batch.out);
                }
            }
            None => self.batch.outbox.erasure(key_partition, id),
        }
        Ok(())
    }

    /// Raises alerts for exchangers that are silent at `until`, and deletes those that have expired. All records that
    /// arrived before `until` must have been processed.
    pub fn notice_silence(&mut self, until: Time) {
        if until <= self.silence_checked_until || self.is_full() {
            return;
        }
        let (engine, mut room) = (&self.context.engine, MAX_SILENT_PER_BATCH);
        for store in self.stores.values_mut() {
            let overdue = store.exchangers().filter(|(_, exchanger)| engine.is_overdue(exchanger, until));
            for id in Vec::from_iter(overdue.take(room).map(|(id, _)| id.to_owned())) {
                if store.change(&id, |exchanger| engine.notice_silence(&id, exchanger, until, &mut self.batch.out)) {
                    tracing::info!(exchanger_id = id, "deleting the state of an exchanger after alerts.forget_after");
                    store.remove(&id);
                }
                room -= 1;
            }
        }
        self.silence_checked_until = if room > 0 { until } else { self.silence_checked_until };
    }

    /// How many exchangers the next commit will write.
    pub fn touched(&self) -> usize {
        self.stores.values().map(StateStore::touched).sum()
    }

    /// Whether a commit is due because of the batch's size.
    pub fn is_full(&self) -> bool {
        let open_bytes: usize = self.stores.values().map(|store| store.touched_bytes).sum();
        self.batch.is_full(self.touched()) || open_bytes > MAX_OPEN_BYTES >> self.failures.min(4)
    }

    /// Ends the batch: closes the networks' days, and adds the events, the changed state and the summaries to the
    /// outbox. `offsets` is how far the input has been read now, and `committed` how far at the last commit. Returns
    /// the records to commit, and the batch for its counts.
    pub fn finish_batch(&mut self, offsets: &Offsets, committed: &Offsets) -> Result<(Outbox, PendingBatch)> {
        let ReplicaContext { engine, codec, names, layout, fleet, .. } = &*self.context;
        let mut batch = std::mem::take(&mut self.batch);
        let mut outbox = std::mem::take(&mut batch.outbox);
        batch.out.reports.drain(..).for_each(|report| networks::send(&report, *layout, &mut outbox));
        self.network_closer.close(engine, &mut self.stores, self.caught_up_at, &mut batch.out);
        let mut changed = BTreeSet::new();
        for event in &batch.out.events {
            outbox.push(Topic::of(event), None, event.key(), Some(codec.write_event(event)?));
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
        self.reconciler.advance(&fleet.read(), engine, &self.stores, &mut outbox);
        let is_covered =
            |input: &TopicPartition| names.find(&input.topic).is_some() && input.partition < layout.partitions;
        for (input, offset) in
            offsets.iter().filter(|(input, offset)| !is_covered(input) && committed.get(input) != Some(offset))
        {
            write_other_offset(input, *offset, &mut outbox);
        }
        Ok((outbox, batch))
    }
}

pub fn is_erasure(message: &impl Message) -> bool {
    message.payload().is_none_or(<[u8]>::is_empty) && header(message, ERASE_HEADER).is_some()
}

/// The store that a record belongs to, or `None` if the record must first be passed on to its key's partition.
fn store_for<'a>(
    stores: &'a mut StateStores,
    key_partition: i32,
    message: &impl Message,
    accepts_any_partition: bool,
) -> Option<&'a mut StateStore> {
    stores.get_mut(&key_partition).filter(|_| accepts_any_partition || message.partition() == key_partition)
}

/// Rejects a new exchanger if its partition is full. An exchanger that exists is always accepted.
fn check_exchanger_limit(engine: &Engine, store: &StateStore, id: &str) -> Result<(), Rejection> {
    engine.check_exchanger_limit(store.exchangers().len()).or_else(|full| store.get(id).map(drop).ok_or(full))
}

/// Stops this replica from giving the metrics of the exchangers that it no longer holds.
impl Drop for RecordProcessor {
    fn drop(&mut self) {
        // Another worker may have listed the same partition already, so only one occurrence is removed.
        let mut fleet = self.context.fleet.write();
        let owned = fleet.owned.get_or_insert_default();
        for partition in self.stores.keys() {
            owned.iter().position(|held| held == partition).map(|place| owned.swap_remove(place));
        }
        self.context.monitor.partitions.sub(self.stores.len() as i64);
    }
}

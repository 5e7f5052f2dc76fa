//! The work of one assignment: records go through the engine, and what comes of them waits for the commit.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use rdkafka::Message;

use super::{
    changelog::{Checkpoint, Store},
    group::{Offsets, Source},
    outbox::Outbox,
    topics::{Layout, Names, Topic},
};
use crate::{
    codec::wire::Wire,
    engine::{Engine, Output},
    fleet::SharedFleet,
    model::{Reason, Rejection, Sample, Time},
    monitor::Monitor,
};

/// A commit is due early once about this much waits, which bounds both memory and the transaction's time.
const MAX_BATCH_BYTES: usize = 16 << 20;
/// About what a commit writes for an exchanger that had a reading, and for each event of a closed day.
const TOUCHED_BYTES: usize = 1024;
const EVENT_BYTES: usize = 6 * 1024;

/// What stays the same from one assignment to the next.
pub struct Shared {
    pub engine: Engine,
    pub wire: Wire,
    pub names: Names,
    pub layout: Layout,
    pub monitor: Arc<Monitor>,
    pub fleet: SharedFleet,
}

/// All that happened since the last commit. It reaches the metrics only once it is committed.
#[derive(Default)]
pub struct Batch {
    outbox: Outbox,
    out: Output,
    readings: u64,
    rekeyed: u64,
    dead_letters: u64,
    closed: Vec<(i32, String)>,
}

pub struct Tasks {
    shared: Arc<Shared>,
    stores: BTreeMap<i32, Store>,
    batch: Batch,
}

impl Tasks {
    pub fn new(shared: Arc<Shared>, stores: BTreeMap<i32, Store>) -> Self {
        let mut fleet = shared.fleet.write();
        stores.values().flat_map(Store::exchangers).for_each(|(id, exchanger)| fleet.update(id, exchanger));
        drop(fleet);
        shared.monitor.partitions.set(stores.len() as i64);
        Self { shared, stores, batch: Batch::default() }
    }

    /// Never fails: what cannot be used becomes a dead letter. `now` is the wall clock.
    pub fn process(&mut self, message: &impl Message, now: Time) {
        // The record's own timestamp is the same on every replay, which the wall clock is not.
        let stamped = message.timestamp().to_millis().map(|millis| millis / 1000);
        let received = stamped.filter(|time| self.shared.engine.check_time(*time, now).is_ok()).unwrap_or(now);
        let outcome = match self.shared.names.find(message.topic()) {
            Some(Topic::Maintenance) => self.maintenance(message, received),
            topic => self.reading(message, topic == Some(Topic::Readings), received),
        };
        let Err(rejection) = outcome else { return };
        let place =
            || format!("{}[{}] at offset {}: {rejection}", message.topic(), message.partition(), message.offset());
        self.batch.out.rejected.add(rejection.reason, place);
        if rejection.reason != Reason::Duplicate {
            self.batch.outbox.dead_letter(message, &rejection, self.shared.layout);
            self.batch.dead_letters += 1;
        }
    }

    fn reading(&mut self, message: &impl Message, in_readings: bool, received: Time) -> Result<(), Rejection> {
        let Shared { engine, wire, layout, .. } = &*self.shared;
        let reading = wire.reading(message.key(), message.payload().unwrap_or_default())?;
        let (id, moment) = (&*reading.exchanger_id, reading.moment);
        let home = layout.home(id);
        let Some(store) = self.stores.get_mut(&home).filter(|_| in_readings && message.partition() == home) else {
            engine.check_time(moment.first, received)?;
            self.batch.rekey(Topic::Readings, home, id, message);
            return Ok(());
        };
        let time = if moment.first == moment.second {
            moment.first
        } else {
            moment.after(store.get(id).and_then(|known| known.newest()))
        };
        let admitted = engine.admit(id, Sample { time, values: reading.values }, received, &mut self.batch.out)?;
        store.change(id, |exchanger| engine.read(id, exchanger, admitted, &mut self.batch.out))?;
        self.batch.readings += 1;
        Ok(())
    }

    fn maintenance(&mut self, message: &impl Message, received: Time) -> Result<(), Rejection> {
        let Shared { engine, wire, layout, .. } = &*self.shared;
        let record = wire.maintenance(message.key(), message.payload().unwrap_or_default())?;
        let (id, home) = (&record.exchanger_id, layout.home(&record.exchanger_id));
        engine.check_time(record.time, received)?;
        match self.stores.get_mut(&home).filter(|_| message.partition() == home) {
            Some(store) => store.change(id, |exchanger| engine.maintain(exchanger, record.time, received))?,
            None => self.batch.rekey(Topic::Maintenance, home, id, message),
        }
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        let touched: usize = self.stores.values().map(Store::touched).sum();
        self.batch.outbox.bytes + touched * TOUCHED_BYTES + self.batch.out.events.len() * EVENT_BYTES > MAX_BATCH_BYTES
    }

    /// Ends the batch, given how far the input has been read. Returns what to commit.
    pub fn seal(&mut self, offsets: &Offsets) -> Result<(Outbox, Batch)> {
        let Shared { wire, names, layout, .. } = &*self.shared;
        let mut batch = std::mem::take(&mut self.batch);
        let mut outbox = std::mem::take(&mut batch.outbox);
        for event in &batch.out.events {
            outbox.push(Topic::of(event), None, event.exchanger_id(), Some(wire.write_event(event)?));
        }
        for (partition, store) in &mut self.stores {
            let next = |topic| offsets.get(&Source { topic: names[topic].to_owned(), partition: *partition }).copied();
            let checkpoint = Checkpoint { partitions: layout.partitions, offsets: Topic::INPUTS.map(next) };
            batch
                .closed
                .extend(store.write(*partition, checkpoint, &mut outbox).into_iter().map(|id| (*partition, id)));
        }
        Ok((outbox, batch))
    }

    /// Shows a committed batch in the metrics and the log.
    pub fn publish(&self, batch: &Batch) {
        let Shared { monitor, fleet, .. } = &*self.shared;
        if !batch.closed.is_empty() {
            let mut fleet = fleet.write();
            let states =
                batch.closed.iter().filter_map(|(partition, id)| Some((id, self.stores.get(partition)?.get(id)?)));
            states.for_each(|(id, exchanger)| fleet.update(id, exchanger));
        }
        monitor.readings.inc_by(batch.readings);
        monitor.rekeyed.inc_by(batch.rekeyed);
        monitor.dead_letters.inc_by(batch.dead_letters);
        monitor.count(&batch.out);
        monitor.log_rejected(&batch.out.rejected);
    }
}

/// The metrics of exchangers that we no longer hold go with them.
impl Drop for Tasks {
    fn drop(&mut self) {
        self.shared.fleet.write().clear();
        self.shared.monitor.partitions.set(0);
        self.shared.monitor.lag.reset();
    }
}

impl Batch {
    fn rekey(&mut self, topic: Topic, home: i32, id: &str, message: &impl Message) {
        self.outbox.push(topic, Some(home), id, message.payload().map(<[u8]>::to_vec));
        self.rekeyed += 1;
    }
}

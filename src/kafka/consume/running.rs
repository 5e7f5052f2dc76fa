//! An assignment that has its state: reads its input, commits, and watches its own progress.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use rdkafka::{
    Offset,
    consumer::{BaseConsumer, Consumer},
};

use super::{
    alignment::WatermarkAlignment,
    group::{BrokerStatus, Membership},
    tasks::{ReplicaContext, Tasks},
};
use crate::{
    kafka::{
        client::{Offsets, Topic, TopicPartition, partition_list},
        produce::TransactionalProducer,
        state::RestoredState,
    },
    model::Time,
};

const PACED_COMMIT_INTERVAL: Duration = Duration::from_millis(100);

/// In a backlog a commit waits so long for each exchanger that it will write, which is some ten times what that costs.
const BUSY_TIME_AN_EXCHANGER: Duration = Duration::from_micros(100);
const BACKLOG_RECORDS: i64 = 200_000;
const MAX_BUSY_INTERVAL: Duration = Duration::from_secs(10);

pub struct ActiveAssignment {
    shared: Arc<ReplicaContext>,
    pub tasks: Tasks,
    transactions: TransactionalProducer,
    /// The next offset of each source, as far as it has been processed.
    offsets: Offsets,
    committed: Offsets,
    last_commit: Instant,
    /// Of all sources, at the last survey.
    lag: i64,
    /// While any of these is unreached, only `maintenance` is read.
    maintenance_ends: Offsets,
    /// The event times that go with the offsets of a join's sources.
    heads: BTreeMap<TopicPartition, Time>,
}

impl ActiveAssignment {
    /// Cleanings come first, so that a backlog gives the events that reading it live would have.
    pub fn start(
        shared: &Arc<ReplicaContext>,
        restored: RestoredState,
        transactions: TransactionalProducer,
        consumer: &BaseConsumer<Membership>,
    ) -> Result<Self> {
        let RestoredState { stores, offsets, mut maintenance_ends, offsets_lost, heads } = restored;
        maintenance_ends.retain(|source, end| offsets.get(source) < Some(end));
        shared.monitor.offsets_lost.inc_by(offsets_lost);
        let running = Self {
            tasks: Tasks::new(shared.clone(), stores),
            shared: shared.clone(),
            transactions,
            offsets,
            committed: Offsets::new(),
            last_commit: Instant::now(),
            lag: 0,
            maintenance_ends,
            heads,
        };
        running.assign(consumer).map(|()| running)
    }

    pub fn has_committed(&self) -> bool {
        !self.committed.is_empty() || self.offsets.is_empty()
    }

    fn is_read(&self, source: &TopicPartition) -> bool {
        self.maintenance_ends.is_empty() || source.topic == self.shared.names[Topic::Maintenance]
    }

    fn assign(&self, consumer: &BaseConsumer<Membership>) -> Result<()> {
        let read = self.offsets.iter().filter(|(source, _)| self.is_read(source));
        Ok(consumer.assign(&partition_list(read.map(|(source, offset)| (source, Offset::Offset(*offset))))?)?)
    }

    /// Call it only when every record that `poll` returned has been processed.
    pub fn advance(
        &mut self,
        consumer: &BaseConsumer<Membership>,
        mut commit_interval: Duration,
        pace: Option<&mut WatermarkAlignment>,
    ) -> Result<()> {
        let is_busy = pace.is_none() && self.lag > BACKLOG_RECORDS;
        if let Some(pace) = pace {
            self.note_positions(consumer)?;
            self.heads.extend(pace.heads().map(|(source, head)| (source.clone(), head)));
            pace.adjust(&self.offsets, consumer)?;
            // Other replicas learn of our progress only from commits.
            commit_interval =
                if pace.is_in_backlog() { commit_interval.min(PACED_COMMIT_INTERVAL) } else { commit_interval };
        }
        if !self.maintenance_ends.is_empty() {
            self.note_positions(consumer)?;
            if self.maintenance_ends.iter().all(|(source, end)| self.offsets.get(source) >= Some(end)) {
                self.maintenance_ends.clear();
                self.assign(consumer)?;
            }
        }
        self.tasks.follow_registry();
        // A commit writes every exchanger that had a reading, so in a large fleet's backlog there must be fewer.
        let least = (BUSY_TIME_AN_EXCHANGER * self.tasks.touched() as u32).min(MAX_BUSY_INTERVAL) * u32::from(is_busy);
        if self.last_commit.elapsed() >= commit_interval.max(least) || self.tasks.is_full() {
            self.commit(consumer)?;
        }
        Ok(())
    }

    /// The consumer's position also passes the markers of transactions, which no record shows.
    fn note_positions(&mut self, consumer: &BaseConsumer<Membership>) -> Result<()> {
        for entry in consumer.position()?.elements() {
            let source = TopicPartition::of(&entry);
            if let (Offset::Offset(position), Some(offset)) = (entry.offset(), self.offsets.get_mut(&source)) {
                *offset = position;
            }
        }
        Ok(())
    }

    /// After an error the state in memory is ahead of Kafka's, and `self` must be dropped.
    pub fn commit(&mut self, consumer: &BaseConsumer<Membership>) -> Result<()> {
        self.last_commit = Instant::now();
        self.note_positions(consumer)?;
        let (outbox, batch) = self.tasks.finish_batch(&self.offsets, &self.committed)?;
        if self.offsets == self.committed && outbox.records.is_empty() {
            return Ok(());
        }
        let offsets = partition_list(self.offsets.iter().map(|(source, offset)| (source, Offset::Offset(*offset))))?;
        for mut entry in offsets.elements() {
            let source = TopicPartition::of(&entry);
            self.heads.get(&source).inspect(|head| entry.set_metadata(head.to_string()));
        }
        self.transactions.commit(outbox, offsets, consumer.group_metadata().context("not in a group")?)?;
        self.committed.clone_from(&self.offsets);
        self.shared.monitor.commit_seconds.observe(self.last_commit.elapsed().as_secs_f64());
        self.tasks.publish(&batch);
        Ok(())
    }

    pub fn has_caught_up(&self, survey: &BrokerStatus) -> bool {
        let is_committed = |source| survey.ends.get(source).is_some_and(|end| self.committed.get(source) >= Some(end));
        survey.connected && self.offsets.keys().all(is_committed)
    }

    /// Updates the lag. Returns the next offset of each source that has records to read.
    pub fn watch(&mut self, survey: &BrokerStatus) -> Offsets {
        let mut waiting = Offsets::new();
        self.lag = 0;
        for (source, offset) in &self.offsets {
            let Some(lag) = survey.ends.get(source).map(|end| (end - offset).max(0)) else { continue };
            self.shared.monitor.lag.with_label_values(&[&source.topic, &source.partition.to_string()]).set(lag);
            self.lag += lag;
            if lag > 0 && survey.connected && self.is_read(source) {
                waiting.insert(source.clone(), *offset);
            }
        }
        waiting
    }
}

impl Drop for ActiveAssignment {
    fn drop(&mut self) {
        for source in self.offsets.keys() {
            self.shared.monitor.lag.remove_label_values(&[&source.topic, &source.partition.to_string()]).ok();
        }
    }
}

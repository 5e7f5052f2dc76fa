//! An assignment whose state is restored: which partitions are fetched, when to commit, and the commit itself.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use rdkafka::{Offset, consumer::Consumer};

use super::{
    alignment::WatermarkAlignment,
    context::ReplicaContext,
    group::{BrokerStatus, GroupConsumer},
    processor::RecordProcessor,
    standby::FORMAT_MARKER,
};
use crate::{
    kafka::{
        client::{Offsets, Topic, TopicPartition, partition_list},
        produce::TransactionalProducer,
        state::RestoredState,
    },
    model::Time,
};

/// The longest commit interval while the sources of a join are in a backlog.
const ALIGNED_COMMIT_INTERVAL: Duration = Duration::from_millis(100);

/// In a backlog, the commit interval is at least this for each exchanger that will be written. That is about ten times
/// what writing the exchanger costs.
const BACKLOG_INTERVAL_PER_EXCHANGER: Duration = Duration::from_micros(100);
/// A larger lag counts as a backlog.
const BACKLOG_RECORDS: i64 = 200_000;
const MAX_BACKLOG_INTERVAL: Duration = Duration::from_secs(10);

/// The partitions that a worker is processing, with their producer and their offsets.
pub struct ActiveAssignment {
    context: Arc<ReplicaContext>,
    pub processor: RecordProcessor,
    producer: TransactionalProducer,
    /// The next offset to process of each input partition.
    offsets: Offsets,
    /// The offsets of the last commit. Empty before the first.
    committed: Offsets,
    last_commit: Instant,
    /// The unread records of all input partitions, by librdkafka's last statistics.
    lag: i64,
    /// The ends of `maintenance` at the restore. Until all are reached, no other topic is fetched.
    maintenance_ends: Offsets,
    /// The watermarks of a join's sources, which are committed with their offsets.
    watermarks: BTreeMap<TopicPartition, Time>,
}

impl ActiveAssignment {
    /// Starts fetching. Cleanings are read first, so that a backlog gives the events that reading it live would have.
    pub fn start(
        context: &Arc<ReplicaContext>,
        restored: RestoredState,
        producer: TransactionalProducer,
        consumer: &GroupConsumer,
    ) -> Result<Self> {
        let RestoredState { stores, offsets, mut maintenance_ends, offsets_lost, watermarks } = restored;
        maintenance_ends.retain(|input, end| offsets.get(input) < Some(end));
        context.monitor.offsets_lost.inc_by(offsets_lost);
        let assignment = Self {
            processor: RecordProcessor::new(context.clone(), stores),
            context: context.clone(),
            producer,
            offsets,
            committed: Offsets::new(),
            last_commit: Instant::now(),
            lag: 0,
            maintenance_ends,
            watermarks,
        };
        assignment.assign(consumer).map(|()| assignment)
    }

    /// An assignment without partitions has nothing to commit, and counts as committed.
    pub fn has_committed(&self) -> bool {
        !self.committed.is_empty() || self.offsets.is_empty()
    }

    fn is_fetched(&self, input: &TopicPartition) -> bool {
        self.maintenance_ends.is_empty() || input.topic == self.context.names[Topic::Maintenance]
    }

    fn assign(&self, consumer: &GroupConsumer) -> Result<()> {
        let fetched = self.offsets.iter().filter(|(input, _)| self.is_fetched(input));
        Ok(consumer.assign(&partition_list(fetched.map(|(input, offset)| (input, Offset::Offset(*offset))))?)?)
    }

    /// Adjusts what is fetched, and commits if that is due. Call it only when every record that `poll` returned has
    /// been processed.
    pub fn advance(
        &mut self,
        consumer: &GroupConsumer,
        mut commit_interval: Duration,
        alignment: Option<&mut WatermarkAlignment>,
    ) -> Result<()> {
        let is_in_backlog = alignment.is_none() && self.lag > BACKLOG_RECORDS;
        if let Some(alignment) = alignment {
            self.update_offsets(consumer)?;
            self.watermarks.extend(alignment.watermarks().map(|(input, watermark)| (input.clone(), watermark)));
            alignment.adjust(&self.offsets, consumer)?;
            // Other replicas learn of our progress only from commits.
            commit_interval =
                if alignment.is_in_backlog() { commit_interval.min(ALIGNED_COMMIT_INTERVAL) } else { commit_interval };
        }
        if !self.maintenance_ends.is_empty() {
            self.update_offsets(consumer)?;
            if self.maintenance_ends.iter().all(|(input, end)| self.offsets.get(input) >= Some(end)) {
                self.maintenance_ends.clear();
                self.assign(consumer)?;
            }
        }
        self.processor.follow_registry();
        // A commit writes every exchanger that had a reading, so a large fleet's backlog needs fewer commits.
        let min_interval = (BACKLOG_INTERVAL_PER_EXCHANGER * self.processor.touched() as u32).min(MAX_BACKLOG_INTERVAL)
            * u32::from(is_in_backlog);
        if self.last_commit.elapsed() >= commit_interval.max(min_interval) || self.processor.is_full() {
            self.commit(consumer)?;
        }
        Ok(())
    }

    /// Takes the offsets from the consumer's position, which also passes transaction markers that no record shows.
    fn update_offsets(&mut self, consumer: &GroupConsumer) -> Result<()> {
        for entry in consumer.position()?.elements() {
            let input = TopicPartition::of(&entry);
            if let (Offset::Offset(position), Some(offset)) = (entry.offset(), self.offsets.get_mut(&input)) {
                *offset = position;
            }
        }
        Ok(())
    }

    /// Commits the batch, the changed state and the offsets in one transaction. After an error the state in memory is
    /// ahead of Kafka's, and `self` must be dropped.
    pub fn commit(&mut self, consumer: &GroupConsumer) -> Result<()> {
        self.last_commit = Instant::now();
        self.update_offsets(consumer)?;
        let (outbox, batch) = self.processor.finish_batch(&self.offsets, &self.committed)?;
        if self.offsets == self.committed && outbox.records.is_empty() {
            return Ok(());
        }
        let offsets = partition_list(self.offsets.iter().map(|(input, offset)| (input, Offset::Offset(*offset))))?;
        for mut entry in offsets.elements() {
            let input = TopicPartition::of(&entry);
            if input.topic == self.context.names[Topic::Readings] {
                entry.set_metadata(FORMAT_MARKER);
            } else if let Some(watermark) = self.watermarks.get(&input) {
                entry.set_metadata(watermark.to_string());
            }
        }
        self.producer.commit(outbox, offsets, consumer.group_metadata().context("not in a group")?)?;
        self.committed.clone_from(&self.offsets);
        self.context.monitor.commit_seconds.observe(self.last_commit.elapsed().as_secs_f64());
        batch.record_metrics(&self.context.monitor);
        Ok(())
    }

    /// Whether every input partition is committed up to its end in `status`.
    pub fn has_caught_up(&self, status: &BrokerStatus) -> bool {
        let is_committed = |input| status.ends.get(input).is_some_and(|end| self.committed.get(input) >= Some(end));
        status.is_connected && self.offsets.keys().all(is_committed)
    }

    /// Updates the lag and its gauges. Returns the next offset of each fetched partition that has records waiting.
    pub fn update_lag(&mut self, status: &BrokerStatus) -> Offsets {
        let mut lagging = Offsets::new();
        self.lag = 0;
        for (input, offset) in &self.offsets {
            let Some(lag) = status.ends.get(input).map(|end| (end - offset).max(0)) else { continue };
            self.context.monitor.lag.with_label_values(&[&input.topic, &input.partition.to_string()]).set(lag);
            self.lag += lag;
            if lag > 0 && status.is_connected && self.is_fetched(input) {
                lagging.insert(input.clone(), *offset);
            }
        }
        lagging
    }
}

impl Drop for ActiveAssignment {
    fn drop(&mut self) {
        for input in self.offsets.keys() {
            self.context.monitor.lag.remove_label_values(&[&input.topic, &input.partition.to_string()]).ok();
        }
    }
}

//! An assignment that has its state: reads its input, commits, and watches its own progress.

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

const ALIGNED_COMMIT_INTERVAL: Duration = Duration::from_millis(100);

/// In a backlog a commit waits so long for each exchanger that it will write, which is some ten times what that costs.
const BACKLOG_INTERVAL_PER_EXCHANGER: Duration = Duration::from_micros(100);
const BACKLOG_RECORDS: i64 = 200_000;
const MAX_BACKLOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct ActiveAssignment {
    context: Arc<ReplicaContext>,
    pub processor: RecordProcessor,
    producer: TransactionalProducer,
    /// The next offset of each source, as far as it has been processed.
    offsets: Offsets,
    committed: Offsets,
    last_commit: Instant,
    /// Of all sources, at the last survey.
    lag: i64,
    /// While any of these is unreached, only `maintenance` is read.
    maintenance_ends: Offsets,
    /// The event times that go with the offsets of a join's sources.
    watermarks: BTreeMap<TopicPartition, Time>,
}

impl ActiveAssignment {
    /// Cleanings come first, so that a backlog gives the events that reading it live would have.
    pub fn start(
        context: &Arc<ReplicaContext>,
        restored: RestoredState,
        producer: TransactionalProducer,
        consumer: &GroupConsumer,
    ) -> Result<Self> {
        let RestoredState { stores, offsets, mut maintenance_ends, offsets_lost, watermarks } = restored;
        maintenance_ends.retain(|source, end| offsets.get(source) < Some(end));
        context.monitor.offsets_lost.inc_by(offsets_lost);
        let running = Self {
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
        running.assign(consumer).map(|()| running)
    }

    pub fn has_committed(&self) -> bool {
        !self.committed.is_empty() || self.offsets.is_empty()
    }

    fn is_fetched(&self, source: &TopicPartition) -> bool {
        self.maintenance_ends.is_empty() || source.topic == self.context.names[Topic::Maintenance]
    }

    fn assign(&self, consumer: &GroupConsumer) -> Result<()> {
        let fetched = self.offsets.iter().filter(|(source, _)| self.is_fetched(source));
        Ok(consumer.assign(&partition_list(fetched.map(|(source, offset)| (source, Offset::Offset(*offset))))?)?)
    }

    /// Call it only when every record that `poll` returned has been processed.
    pub fn advance(
        &mut self,
        consumer: &GroupConsumer,
        mut commit_interval: Duration,
        alignment: Option<&mut WatermarkAlignment>,
    ) -> Result<()> {
        let is_in_backlog = alignment.is_none() && self.lag > BACKLOG_RECORDS;
        if let Some(alignment) = alignment {
            self.update_offsets(consumer)?;
            self.watermarks.extend(alignment.watermarks().map(|(source, watermark)| (source.clone(), watermark)));
            alignment.adjust(&self.offsets, consumer)?;
            // Other replicas learn of our progress only from commits.
            commit_interval =
                if alignment.is_in_backlog() { commit_interval.min(ALIGNED_COMMIT_INTERVAL) } else { commit_interval };
        }
        if !self.maintenance_ends.is_empty() {
            self.update_offsets(consumer)?;
            if self.maintenance_ends.iter().all(|(source, end)| self.offsets.get(source) >= Some(end)) {
                self.maintenance_ends.clear();
                self.assign(consumer)?;
            }
        }
        self.processor.follow_registry();
        // A commit writes every exchanger that had a reading, so in a large fleet's backlog there must be fewer.
        let min_interval = (BACKLOG_INTERVAL_PER_EXCHANGER * self.processor.touched() as u32).min(MAX_BACKLOG_INTERVAL)
            * u32::from(is_in_backlog);
        if self.last_commit.elapsed() >= commit_interval.max(min_interval) || self.processor.is_full() {
            self.commit(consumer)?;
        }
        Ok(())
    }

    /// The consumer's position also passes the markers of transactions, which no record shows.
    fn update_offsets(&mut self, consumer: &GroupConsumer) -> Result<()> {
        for entry in consumer.position()?.elements() {
            let source = TopicPartition::of(&entry);
            if let (Offset::Offset(position), Some(offset)) = (entry.offset(), self.offsets.get_mut(&source)) {
                *offset = position;
            }
        }
        Ok(())
    }

    /// After an error the state in memory is ahead of Kafka's, and `self` must be dropped.
    pub fn commit(&mut self, consumer: &GroupConsumer) -> Result<()> {
        self.last_commit = Instant::now();
        self.update_offsets(consumer)?;
        let (outbox, batch) = self.processor.finish_batch(&self.offsets, &self.committed)?;
        if self.offsets == self.committed && outbox.records.is_empty() {
            return Ok(());
        }
        let offsets = partition_list(self.offsets.iter().map(|(source, offset)| (source, Offset::Offset(*offset))))?;
        for mut entry in offsets.elements() {
            let source = TopicPartition::of(&entry);
            if source.topic == self.context.names[Topic::Readings] {
                entry.set_metadata(FORMAT_MARKER);
            } else if let Some(watermark) = self.watermarks.get(&source) {
                entry.set_metadata(watermark.to_string());
            }
        }
        self.producer.commit(outbox, offsets, consumer.group_metadata().context("not in a group")?)?;
        self.committed.clone_from(&self.offsets);
        self.context.monitor.commit_seconds.observe(self.last_commit.elapsed().as_secs_f64());
        batch.record_metrics(&self.context.monitor);
        Ok(())
    }

    pub fn has_caught_up(&self, status: &BrokerStatus) -> bool {
        let is_committed = |source| status.ends.get(source).is_some_and(|end| self.committed.get(source) >= Some(end));
        status.is_connected && self.offsets.keys().all(is_committed)
    }

    /// Updates the lag. Returns the next offset of each source that has records to read.
    pub fn update_lag(&mut self, status: &BrokerStatus) -> Offsets {
        let mut lagging = Offsets::new();
        self.lag = 0;
        for (source, offset) in &self.offsets {
            let Some(lag) = status.ends.get(source).map(|end| (end - offset).max(0)) else { continue };
            self.context.monitor.lag.with_label_values(&[&source.topic, &source.partition.to_string()]).set(lag);
            self.lag += lag;
            if lag > 0 && status.is_connected && self.is_fetched(source) {
                lagging.insert(source.clone(), *offset);
            }
        }
        lagging
    }
}

impl Drop for ActiveAssignment {
    fn drop(&mut self) {
        for source in self.offsets.keys() {
            self.context.monitor.lag.remove_label_values(&[&source.topic, &source.partition.to_string()]).ok();
        }
    }
}

//! The output and the counts that wait for the next commit.

use std::sync::Once;

use rdkafka::Message;

use crate::{
    engine::EngineOutput,
    kafka::{
        client::{Topic, TopicLayout},
        produce::Outbox,
    },
    model::{RejectReason, Rejection},
    monitor::Monitor,
};

/// A commit is due early once about this much output waits, which bounds both memory and the transaction's time.
const MAX_BATCH_BYTES: usize = 16 << 20;
/// About what a commit writes for a network that has taken in a report.
const REPORT_BYTES: usize = 256;
/// About what a commit writes for an event.
const EVENT_BYTES: usize = 1024;
/// About what a commit writes for an exchanger that has closed a day.
const CLOSED_DAY_BYTES: usize = 18 * 1024;

/// All that has happened since the last commit. The counts reach the metrics only once the batch is committed.
#[derive(Default)]
pub struct PendingBatch {
    pub outbox: Outbox,
    /// The engine's events, reports and rejections.
    pub out: EngineOutput,
    pub readings: u64,
    /// Records that were forwarded to their exchanger's partition.
    pub rekeyed: u64,
    /// Readings that were in `readings` already, but not on their exchanger's partition.
    pub misplaced: u64,
    dead_letters: u64,
    /// Reports that a network has taken in.
    pub reports: u64,
    pub late_reports: u64,
}

impl PendingBatch {
    /// Counts each of a record's faults, and writes at most one dead letter for the record.
    pub fn reject(&mut self, message: &impl Message, faults: &[Rejection], layout: TopicLayout) {
        for fault in faults {
            self.out.rejected.add(fault.reason, || {
                format!("{}[{}] at offset {}: {fault}", message.topic(), message.partition(), message.offset())
            });
        }
        // A duplicate has lost nothing, and a plant's topic has thousands of tags that are not ours.
        if let Some(fault) =
            faults.iter().find(|fault| !matches!(fault.reason, RejectReason::Duplicate | RejectReason::Unmapped))
        {
            self.outbox.dead_letter(message, fault, layout);
            self.dead_letters += 1;
        }
    }

    /// Passes a record's value on, unchanged, to the partition of the exchanger `id`.
    pub fn forward(&mut self, topic: Topic, partition: i32, id: &str, message: &impl Message) {
        self.outbox.push(topic, Some(partition), id, message.payload().map(<[u8]>::to_vec));
        self.rekeyed += 1;
    }

    /// Each event is taken to come from another of the `touched` exchangers, which has closed a day.
    pub fn is_full(&self, touched: usize) -> bool {
        let (events, reports) = (self.out.events.len(), self.reports as usize);
        let waiting = self.outbox.bytes + reports * REPORT_BYTES + events * EVENT_BYTES;
        waiting + events.min(touched) * CLOSED_DAY_BYTES > MAX_BATCH_BYTES
    }

    /// Shows the batch in the metrics and the log. Call it after the commit.
    pub fn record_metrics(&self, monitor: &Monitor) {
        static WARN_OF_MISPLACED: Once = Once::new();
        monitor.late_reports.inc_by(self.late_reports);
        monitor.readings.inc_by(self.readings);
        if self.misplaced > 0 {
            WARN_OF_MISPLACED.call_once(|| tracing::warn!("some readings are not on their exchanger's partition, and are passed on to it; key them by exchanger_id, with Java's partitioner"));
        }
        monitor.rekeyed.inc_by(self.rekeyed);
        monitor.dead_letters.inc_by(self.dead_letters);
        monitor.count(&self.out);
        monitor.log_rejected(&self.out.rejected);
    }
}

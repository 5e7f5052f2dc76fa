//! Our membership of the consumer group.
//!
//! The rebalance callback only queues its event. The worker answers after `poll` has returned, when it is free to
//! commit and to change its state; until then librdkafka holds the rebalance.

use std::{
    collections::{BTreeSet, VecDeque},
    ops::Deref,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::{Context, Result};
use rdkafka::{
    ClientContext, Statistics, TopicPartitionList,
    config::RDKafkaLogLevel,
    consumer::{BaseConsumer, Consumer, ConsumerContext},
    error::KafkaError,
    types::RDKafkaRespErr,
};

use crate::{
    kafka::client::{ClientErrorContext, ClientFactory, Offsets, PartitionSet, Topic, TopicPartition},
    threads::{DropInBackground, lock},
};

/// Closing a consumer can hang for ever when its broker is away.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(5);

pub enum Rebalance {
    Assigned(PartitionSet),
    Revoked,
}

/// The part of librdkafka's statistics that the worker needs. They come once a second.
pub struct BrokerStatus {
    pub is_connected: bool,
    /// The last stable offset of each partition, where it is known.
    pub ends: Offsets,
}

/// A consumer that is subscribed to every input topic. Dropping it leaves the group without waiting.
pub struct GroupConsumer(DropInBackground<LeaveOnDrop>);

/// Makes sure that the consumer's destructor can finish, however the consumer comes to be dropped.
struct LeaveOnDrop(BaseConsumer<GroupCallbacks>);

impl Drop for LeaveOnDrop {
    fn drop(&mut self) {
        self.0.context().leaving.store(true, Ordering::Relaxed);
    }
}

impl GroupConsumer {
    pub fn join(clients: &ClientFactory) -> Result<Self> {
        let consumer = clients
            .group_member()
            .set("statistics.interval.ms", "1000")
            .create_with_context(GroupCallbacks::default())?;
        let consumer = Self(DropInBackground::new(LeaveOnDrop(consumer)));
        let sources = || clients.sources.iter().map(|(_, source)| source);
        let patterns = sources()
            .filter_map(|source| source.topic_pattern.as_ref())
            .map(|pattern| format!("^({})", pattern.0.as_str().trim_start_matches('^')));
        let ours = Topic::INPUTS.map(|topic| clients.name(topic).to_owned());
        let topics: BTreeSet<_> =
            sources().flat_map(|source| source.topics.0.clone()).chain(patterns).chain(ours).collect();
        consumer
            .subscribe(&Vec::from_iter(topics.iter().map(String::as_str)))
            .context("a topic_pattern must be a POSIX regular expression")?;
        Ok(consumer)
    }

    /// Hands our partitions over at once, instead of after the session's timeout.
    pub fn leave(self) {
        if !self.0.drop_within(LEAVE_TIMEOUT) {
            tracing::warn!("could not leave the consumer group; it will notice by itself");
        }
    }
}

impl Deref for GroupConsumer {
    type Target = BaseConsumer<GroupCallbacks>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0.0
    }
}

/// Keeps what librdkafka's callbacks report, until the worker takes it.
#[derive(Default)]
pub struct GroupCallbacks {
    pub diagnostics: ClientErrorContext,
    rebalances: Mutex<VecDeque<Rebalance>>,
    broker_status: Mutex<Option<BrokerStatus>>,
    /// The worker polls no more, and closing waits for the revocation, so the callback must answer it.
    leaving: AtomicBool,
}

impl GroupCallbacks {
    pub fn take_rebalance(&self) -> Option<Rebalance> {
        lock(&self.rebalances).pop_front()
    }

    pub fn take_broker_status(&self) -> Option<BrokerStatus> {
        lock(&self.broker_status).take()
    }
}

impl ClientContext for GroupCallbacks {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.diagnostics.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.diagnostics.error(error, reason);
    }

    fn stats(&self, statistics: Statistics) {
        let ends = statistics.topics.iter().flat_map(|(topic, about)| {
            let known = about.partitions.values().filter(|partition| partition.ls_offset >= 0);
            known.map(|partition| {
                (TopicPartition { topic: topic.clone(), partition: partition.partition }, partition.ls_offset)
            })
        });
        let is_connected =
            statistics.brokers.values().any(|broker| broker.state == "UP" && broker.source != "internal");
        *lock(&self.broker_status) = Some(BrokerStatus { is_connected, ends: ends.collect() });
    }
}

impl ConsumerContext for GroupCallbacks {
    fn rebalance(&self, consumer: &BaseConsumer<Self>, event: RDKafkaRespErr, partitions: &mut TopicPartitionList) {
        if self.leaving.load(Ordering::Relaxed) {
            consumer.unassign().ok();
            return;
        }
        lock(&self.rebalances).push_back(match event {
            RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS => {
                Rebalance::Assigned(partitions.elements().iter().map(TopicPartition::of).collect())
            }
            _ => Rebalance::Revoked,
        });
    }
}

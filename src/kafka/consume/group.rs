//! Our membership of the consumer group.
//!
//! The rebalance callback only takes note. The worker answers it after `poll` has returned, when it is free to
//! commit and to change its state; until then librdkafka holds the rebalance.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use anyhow::{Context, Result};
use rdkafka::{
    ClientContext, Statistics, TopicPartitionList,
    config::RDKafkaLogLevel,
    consumer::{BaseConsumer, Consumer, ConsumerContext},
    error::KafkaError,
    types::RDKafkaRespErr,
};

use crate::kafka::client::{Clients, Diagnostics, Offsets, PartitionSet, Topic, TopicPartition, lock};

pub enum Rebalance {
    Assigned(PartitionSet),
    Revoked,
}

/// The brokers as librdkafka last saw them.
pub struct BrokerStatus {
    pub connected: bool,
    /// The end of what can be read, where it is known.
    pub ends: Offsets,
}

#[derive(Default)]
pub struct Membership {
    pub notes: Diagnostics,
    rebalances: Mutex<VecDeque<Rebalance>>,
    survey: Mutex<Option<BrokerStatus>>,
    leaving: AtomicBool,
}

impl Membership {
    pub fn join(clients: &Clients) -> Result<BaseConsumer<Self>> {
        let consumer: BaseConsumer<Self> =
            clients.member().set("statistics.interval.ms", "1000").create_with_context(Self::default())?;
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

    pub fn take_rebalance(&self) -> Option<Rebalance> {
        lock(&self.rebalances).pop_front()
    }

    pub fn take_survey(&self) -> Option<BrokerStatus> {
        lock(&self.survey).take()
    }

    /// From now on the callback gives partitions up by itself, since closing waits for that.
    pub fn leave(&self) {
        self.leaving.store(true, Ordering::Relaxed);
    }
}

impl ClientContext for Membership {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.notes.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.notes.error(error, reason);
    }

    fn stats(&self, statistics: Statistics) {
        let ends = statistics.topics.iter().flat_map(|(topic, about)| {
            let known = about.partitions.values().filter(|partition| partition.ls_offset >= 0);
            known.map(|partition| {
                (TopicPartition { topic: topic.clone(), partition: partition.partition }, partition.ls_offset)
            })
        });
        let connected = statistics.brokers.values().any(|broker| broker.state == "UP" && broker.source != "internal");
        *lock(&self.survey) = Some(BrokerStatus { connected, ends: ends.collect() });
    }
}

impl ConsumerContext for Membership {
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

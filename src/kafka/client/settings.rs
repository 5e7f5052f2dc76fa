//! The settings of each kind of librdkafka client that we make.

use std::time::Duration;

use anyhow::Result;
use rdkafka::{ClientConfig, config::RDKafkaLogLevel, consumer::BaseConsumer, error::KafkaResult};

use super::{
    diagnostics::ClientErrorContext,
    secrets,
    topics::{Topic, TopicNames},
};
use crate::{
    config::{ClientProperties, Config, KafkaSettings, SourceSettings},
    threads::DropInBackground,
};

const DEFAULT_BROKERS: &str = "127.0.0.1:9092";
/// How long one request to a broker may take.
pub const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
/// The largest message that we write, in bytes. Only a dead letter comes near this size.
pub const MAX_MESSAGE_BYTES: usize = 10 << 20;

const COMMON: [(&str, &str); 4] = [
    ("client.id", "foulwatch"),
    ("allow.auto.create.topics", "false"),
    ("socket.keepalive.enable", "true"),
    ("socket.nagle.disable", "true"),
];

const CONSUMER: [(&str, &str); 12] = [
    ("isolation.level", "read_committed"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    // We always give the start offset. An offset that retention has deleted must not be skipped in silence.
    ("auto.offset.reset", "error"),
    // The eager range assignor gives partition n of topics of equal size to one member.
    ("group.protocol", "classic"),
    ("partition.assignment.strategy", "range"),
    ("session.timeout.ms", "10000"),
    ("heartbeat.interval.ms", "1000"),
    ("topic.metadata.refresh.interval.ms", "10000"),
    ("fetch.queue.backoff.ms", "5"),
    ("fetch.wait.max.ms", "100"),
    ("queued.min.messages", "5000"),
];

/// For the group's consumer. Small fetches keep a backlog's messages out of memory and in the CPU's cache, and
/// `fetch.min.bytes` gathers live messages. librdkafka refuses a `fetch.max.bytes` below `message.max.bytes`, and still
/// reads any larger batch.
const SMALL_FETCHES: [(&str, &str); 3] =
    [("fetch.max.bytes", "200000"), ("message.max.bytes", "200000"), ("fetch.min.bytes", "32768")];

const PRODUCER: [(&str, &str); 5] = [
    ("enable.idempotence", "true"),
    ("partitioner", "murmur2_random"),
    ("compression.type", "lz4"),
    ("queue.buffering.max.kbytes", "32768"),
    ("message.timeout.ms", "10000"),
];

/// Makes the settings for each kind of client. The user's properties win over our defaults.
#[derive(Debug, Clone)]
pub struct ClientFactory {
    /// `properties` includes the values from `property_files`.
    pub(in crate::kafka) settings: KafkaSettings,
    pub(in crate::kafka) names: TopicNames,
    /// The sources that name topics, each with the name of its section in the configuration.
    pub(in crate::kafka) sources: Vec<(String, SourceSettings)>,
}

impl ClientFactory {
    pub fn new(config: &Config) -> Result<Self> {
        let settings =
            KafkaSettings { properties: ClientProperties(secrets::properties(&config.kafka)?), ..config.kafka.clone() };
        let plain = SourceSettings {
            topics: settings.topics.clone(),
            topic_pattern: settings.topic_pattern.clone(),
            ..SourceSettings::default()
        };
        let named = config.sources.iter().map(|(name, source)| (format!("sources.{name}"), source.clone()));
        let sources = named
            .chain([("kafka".to_owned(), plain)])
            .filter(|(_, source)| !source.topics.0.is_empty() || source.topic_pattern.is_some());
        Ok(Self { names: TopicNames::new(&settings.application_id), sources: sources.collect(), settings })
    }

    /// The settings for one worker. Each worker after the first has its own replica name and `group.instance.id`, as if
    /// it were another replica.
    pub(in crate::kafka) fn for_thread(&self, thread: usize) -> Self {
        let mut own = self.clone();
        if thread > 0 {
            own.settings.replica = Some(format!("{}.thread-{thread}", self.replica()));
            own.settings
                .properties
                .0
                .entry("group.instance.id".to_owned())
                .and_modify(|id| *id += &format!(".thread-{thread}"));
        }
        own
    }

    pub fn brokers(&self) -> String {
        if self.settings.brokers.0.is_empty() { DEFAULT_BROKERS.to_owned() } else { self.settings.brokers.0.join(",") }
    }

    /// The topic's full name, with the application's id.
    pub fn name(&self, topic: Topic) -> &str {
        &self.names[topic]
    }

    /// Whether any input is configured besides [`Topic::INPUTS`].
    pub(in crate::kafka) fn has_other_sources(&self) -> bool {
        !self.sources.is_empty()
    }

    pub(in crate::kafka) fn is_other_source(&self, topic: &str) -> bool {
        self.sources.iter().any(|(_, source)| source.has_topic(topic))
    }

    /// The settings common to all clients, then `defaults`, then the user's properties.
    pub(in crate::kafka) fn config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        let ours = COMMON.iter().chain(defaults).map(|(key, value)| (key.to_string(), value.to_string()));
        config.extend(ours.filter(|(key, _)| !self.is_set_by_alias(key)).chain(self.settings.properties.0.clone()));
        config.set("bootstrap.servers", self.brokers()).set_log_level(RDKafkaLogLevel::Debug);
        config
    }

    /// Whether the user has set `key` under its other name. Given both names, librdkafka would take whichever came
    /// last.
    fn is_set_by_alias(&self, key: &str) -> bool {
        let aliases = [("compression.type", "compression.codec"), ("message.timeout.ms", "delivery.timeout.ms")];
        aliases.iter().any(|(ours, theirs)| key == *ours && self.settings.properties.0.contains_key(*theirs))
    }

    pub(in crate::kafka) fn consumer(&self) -> ClientConfig {
        let mut config = self.config(&CONSUMER);
        config.set("group.id", &self.settings.application_id);
        config
    }

    /// For the consumer that joins the group. A user who sets any of [`SMALL_FETCHES`] replaces them all.
    pub(in crate::kafka) fn group_member(&self) -> ClientConfig {
        let mut config = self.consumer();
        if SMALL_FETCHES.iter().all(|(key, _)| config.get(key).is_none()) {
            config.extend(SMALL_FETCHES.map(|(key, value)| (key.to_owned(), value.to_owned())));
        }
        config
    }

    /// A consumer that has the group's id, to ask for the group's offsets, but never joins.
    pub(in crate::kafka) fn observer(
        &self,
        isolation: &str,
    ) -> KafkaResult<DropInBackground<BaseConsumer<ClientErrorContext>>> {
        self.consumer()
            .remove("group.instance.id")
            .set("isolation.level", isolation)
            .create_with_context(ClientErrorContext::default())
            .map(DropInBackground::new)
    }

    pub(in crate::kafka) fn producer(&self) -> ClientConfig {
        self.config(&PRODUCER)
    }

    /// For a worker. A restart under the same replica name aborts its predecessor's open transaction at once.
    pub(in crate::kafka) fn transactional_producer(&self) -> ClientConfig {
        let max_bytes = MAX_MESSAGE_BYTES.to_string();
        let own = [("transaction.timeout.ms", "10000"), ("message.max.bytes", &max_bytes), ("retry.backoff.ms", "20")];
        let defaults: Vec<_> =
            PRODUCER.into_iter().filter(|(key, _)| *key != "message.timeout.ms").chain(own).collect();
        let mut config = self.config(&defaults);
        config.set("transactional.id", self.transactional_id());
        config
    }

    /// For a command that writes much in one transaction, and must not fence the replica that it runs beside.
    pub(in crate::kafka) fn command_producer(&self, command: &str) -> ClientConfig {
        let mut config = self.transactional_producer();
        config
            .set("transactional.id", format!("{}.{command}", self.transactional_id()))
            .set("transaction.timeout.ms", "600000");
        config
    }

    fn replica(&self) -> String {
        let from_environment = || std::env::var("HOSTNAME").ok().filter(|name| !name.is_empty());
        let replica = self.settings.replica.clone().or_else(from_environment);
        replica.unwrap_or_else(|| gethostname::gethostname().to_string_lossy().into_owned())
    }

    pub(in crate::kafka) fn transactional_id(&self) -> String {
        format!("{}.{}", self.settings.application_id, self.replica())
    }
}

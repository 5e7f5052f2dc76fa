//! Creates and checks the topics, before anything is read or written.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rdkafka::{
    admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication},
    consumer::{BaseConsumer, Consumer},
    error::RDKafkaErrorCode as Code,
};

use super::{
    diagnostics::ClientErrorContext,
    settings::{ClientFactory, MAX_MESSAGE_BYTES, REQUEST_TIMEOUT},
    topics::{Topic, TopicLayout},
};

/// A connection for looking at topics and changing them.
pub struct TopicAdmin<'a> {
    pub(in crate::kafka) clients: &'a ClientFactory,
    /// Asks for metadata. Unlike the admin client, a consumer tells why a connection failed.
    pub(in crate::kafka) probe: BaseConsumer<ClientErrorContext>,
    admin: AdminClient<ClientErrorContext>,
    /// Drives the admin client's futures.
    runtime: tokio::runtime::Runtime,
}

impl<'a> TopicAdmin<'a> {
    /// Waits up to `kafka.connect_timeout` for a broker to answer, or until `is_cancelled` says so.
    pub fn connect(clients: &'a ClientFactory, is_cancelled: impl Fn() -> bool) -> Result<Self> {
        let config = clients.config(&[]);
        let probe: BaseConsumer<ClientErrorContext> =
            config.create_with_context(ClientErrorContext::default()).context("kafka.properties")?;
        let deadline = Instant::now() + clients.settings.connect_timeout.duration();
        while let Err(error) = probe.fetch_metadata(Some(clients.name(Topic::Readings)), Duration::from_secs(1)) {
            let drained = Instant::now() + Duration::from_millis(100);
            while Instant::now() < drained {
                probe.poll(Duration::from_millis(20));
            }
            let why = probe.context().last_error().unwrap_or_else(|| error.to_string());
            if why.contains("SASL authentication error") {
                bail!("Kafka at {} refused the credentials in kafka.properties: {why}", clients.brokers());
            }
            if Instant::now() >= deadline || is_cancelled() {
                bail!("cannot connect to Kafka at {} (kafka.brokers): {why}", clients.brokers());
            }
        }
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        Ok(Self { clients, probe, admin: config.create_with_context(ClientErrorContext::default())?, runtime })
    }

    /// Creates `readings` and `topics` where they are missing, if `kafka.create_topics` allows. New topics get the
    /// partition count of `readings`.
    pub fn ensure(&self, topics: &[Topic]) -> Result<()> {
        let partitions = self.ensure_one(Topic::Readings, self.clients.settings.partitions)?;
        topics.iter().try_for_each(|topic| self.ensure_one(*topic, partitions).map(drop))
    }

    /// Creates and checks every topic that the processor needs.
    pub fn prepare(&self) -> Result<TopicLayout> {
        self.check_sources()?;
        self.ensure(&Topic::ALL)?;
        self.check_state()?;
        self.layout()
    }

    pub(in crate::kafka) fn layout(&self) -> Result<TopicLayout> {
        let state = self.clients.name(Topic::State);
        let partitions = self.partitions(state)?.with_context(|| format!("the topic {state} does not exist"))?;
        let limit = self.topic_setting(Topic::DeadLetter, "max.message.bytes")?.parse().unwrap_or(MAX_MESSAGE_BYTES);
        Ok(TopicLayout { partitions, dead_letter_bytes: limit.min(MAX_MESSAGE_BYTES) })
    }

    /// Makes the checks of [`Self::prepare`] without changing anything. Returns the topics that `run` would create.
    pub fn inspect(&self) -> Result<Vec<Topic>> {
        self.check_sources()?;
        let mut missing = Vec::new();
        for topic in Topic::ALL {
            if self.partitions(self.clients.name(topic))?.is_none() {
                self.create(topic, 1, true)?;
                missing.push(topic);
            } else if topic == Topic::DeadLetter {
                self.topic_setting(topic, "max.message.bytes")?;
            }
        }
        self.check_state().map(|()| missing)
    }

    /// Raises the topic's partition count to `partitions`. A topic that has at least that many stays as it is.
    pub(in crate::kafka) fn grow(&self, topic: Topic, partitions: i32) -> Result<()> {
        let name = self.clients.name(topic);
        if self.partitions(name)? < Some(partitions) {
            let more = NewPartitions::new(name, partitions as usize);
            if let Some(Err((_, code))) =
                self.runtime.block_on(self.admin.create_partitions([&more], &options()))?.pop()
            {
                bail!("{name} cannot be given {partitions} partitions: {code}");
            }
        }
        self.await_partitions(name, partitions).map(drop)
    }

    pub fn has_readings(&self) -> Result<bool> {
        let name = self.clients.name(Topic::Readings);
        for partition in 0..self.partitions(name)?.unwrap_or(0) {
            if self.probe.fetch_watermarks(name, partition, REQUEST_TIMEOUT)?.1 > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Every listed topic of a source must exist, and none may be one of ours.
    fn check_sources(&self) -> Result<()> {
        for (section, source) in &self.clients.sources {
            // `readings` always has our own format, so only `[kafka]`, which has no mapping, may name it.
            for name in Topic::ALL
                .into_iter()
                .filter(|topic| *topic != Topic::Readings || section != "kafka")
                .map(|topic| self.clients.name(topic))
            {
                let key = if source.topics.0.iter().any(|listed| listed == name) {
                    "topics has"
                } else {
                    "topic_pattern matches"
                };
                ensure!(!source.has_topic(name), "{section}.{key} {name}, which is foulwatch's own");
            }
            for name in source.topics.0.iter().filter(|name| self.clients.names.find(name).is_none()) {
                ensure!(self.partitions(name)?.is_some(), "the topic {name} in {section}.topics does not exist");
            }
        }
        Ok(())
    }

    /// Returns the topic's partition count, which is `partitions` only if the topic had to be created.
    fn ensure_one(&self, topic: Topic, partitions: i32) -> Result<i32> {
        let name = self.clients.name(topic);
        if let Some(found) = self.partitions(name)? {
            return Ok(found);
        }
        self.create(topic, partitions, false)?;
        self.await_partitions(name, 1)
    }

    fn await_partitions(&self, name: &str, min_count: i32) -> Result<i32> {
        let deadline = Instant::now() + REQUEST_TIMEOUT;
        while Instant::now() < deadline {
            if let Some(found) = self.partitions(name)?.filter(|found| *found >= min_count) {
                return Ok(found);
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        bail!("the topic {name} was created or grown, but the broker does not show that")
    }

    /// Each input and `fleet` must have at least the partitions of `state`, and `state` and `fleet` must be compacted.
    /// A missing topic counts as having the partitions of `readings`, with which it will be created.
    fn check_state(&self) -> Result<()> {
        let (state, count) = (self.clients.name(Topic::State), |topic| self.partitions(self.clients.name(topic)));
        let default_count = count(Topic::Readings)?.unwrap_or(self.clients.settings.partitions);
        let needed = count(Topic::State)?;
        for input in Topic::INPUTS.into_iter().chain([Topic::Fleet]) {
            let (name, found, needed) =
                (self.clients.name(input), count(input)?.unwrap_or(default_count), needed.unwrap_or(default_count));
            ensure!(
                found >= needed,
                "{name} has {found} partitions and {state} has {needed}, but they must match; run `foulwatch repartition`"
            );
        }
        for (topic, loses) in [(Topic::State, "baselines"), (Topic::Fleet, "silent exchangers from the view")] {
            let (name, policy) =
                (self.clients.name(topic), count(topic)?.map(|_| self.topic_setting(topic, "cleanup.policy")));
            if let Some(policy) = policy.transpose()?.filter(|policy| policy != "compact") {
                bail!("{name} has cleanup.policy={policy}, which would lose {loses}; set it to compact");
            }
        }
        Ok(())
    }

    /// It is no error if another replica creates the topic first.
    fn create(&self, topic: Topic, partitions: i32, dry_run: bool) -> Result<()> {
        let name = self.clients.name(topic);
        ensure!(
            self.clients.settings.create_topics,
            "the topic {name} does not exist, and kafka.create_topics is false"
        );
        let mut new = NewTopic::new(name, partitions, TopicReplication::Fixed(-1));
        new.config = topic.settings().to_vec();
        let options = options().validate_only(dry_run).operation_timeout(Some(REQUEST_TIMEOUT));
        match self.runtime.block_on(self.admin.create_topics([&new], &options))?.pop() {
            None | Some(Ok(_) | Err((_, Code::TopicAlreadyExists))) => Ok(()),
            Some(Err((_, Code::TopicAuthorizationFailed))) => {
                bail!("the topic {name} does not exist; missing permission: Create on it")
            }
            Some(Err((_, code))) => bail!("the topic {name} does not exist, and cannot be created: {code}"),
        }
    }

    /// The partition count, or `None` if the topic does not exist.
    pub(in crate::kafka) fn partitions(&self, name: &str) -> Result<Option<i32>> {
        let metadata =
            self.probe.fetch_metadata(Some(name), REQUEST_TIMEOUT).with_context(|| format!("looking up {name}"))?;
        let Some(topic) = metadata.topics().first() else { return Ok(None) };
        match topic.error().map(Code::from) {
            None => Ok(Some(topic.partitions().len() as i32)),
            Some(Code::UnknownTopicOrPartition | Code::UnknownTopic | Code::LeaderNotAvailable) => Ok(None),
            Some(Code::TopicAuthorizationFailed) => bail!("missing permission: Describe on the topic {name}"),
            Some(code) => bail!("looking up the topic {name}: {code}"),
        }
    }

    /// One setting of a topic. An empty answer is retried for 2 s: a broker gives it both for a missing permission and
    /// for a topic that it has not heard of yet.
    fn topic_setting(&self, topic: Topic, key: &str) -> Result<String> {
        let name = self.clients.name(topic);
        let described =
            || self.runtime.block_on(self.admin.describe_configs([&ResourceSpecifier::Topic(name)], &options()));
        for _ in 0..20 {
            if let Some(value) = described()?.pop().and_then(|resource| resource.ok()?.get(key)?.value.clone()) {
                return Ok(value);
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        Err(anyhow!("missing permission: DescribeConfigs on the topic {name}"))
    }
}

fn options() -> AdminOptions {
    AdminOptions::new().request_timeout(Some(2 * REQUEST_TIMEOUT))
}

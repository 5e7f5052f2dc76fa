//! Creates and checks the topics, before anything is read or written.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rdkafka::{
    admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication},
    consumer::{BaseConsumer, Consumer},
    error::RDKafkaErrorCode as Code,
};

use super::{
    diagnostics::Diagnostics,
    settings::{Clients, MAX_MESSAGE_BYTES, REQUEST_TIMEOUT},
    topics::{Topic, TopicLayout},
};

pub struct Admin<'a> {
    pub(in crate::kafka) clients: &'a Clients,
    /// Asks for metadata. Unlike the admin client, it tells why a connection failed.
    pub(in crate::kafka) probe: BaseConsumer<Diagnostics>,
    admin: AdminClient<Diagnostics>,
    runtime: tokio::runtime::Runtime,
}

impl<'a> Admin<'a> {
    /// Waits up to `kafka.connect_timeout` for a broker to answer, or until `give_up` says so.
    pub fn connect(clients: &'a Clients, give_up: impl Fn() -> bool) -> Result<Self> {
        let config = clients.config(&[]);
        let probe: BaseConsumer<Diagnostics> =
            config.create_with_context(Diagnostics::default()).context("kafka.properties")?;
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
            if Instant::now() >= deadline || give_up() {
                bail!("cannot connect to Kafka at {} (kafka.brokers): {why}", clients.brokers());
            }
        }
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        Ok(Self { clients, probe, admin: config.create_with_context(Diagnostics::default())?, runtime })
    }

    /// Creates those of `topics` that are missing, where that is allowed, like `readings`.
    pub fn ensure(&self, topics: &[Topic]) -> Result<()> {
        let partitions = self.ensure_one(Topic::Readings, self.clients.settings.partitions)?;
        topics.iter().try_for_each(|topic| self.ensure_one(*topic, partitions).map(drop))
    }

    /// All that the processor needs.
    pub fn prepare(&self) -> Result<TopicLayout> {
        self.check_sources()?;
        self.ensure(&Topic::ALL)?;
        self.check_state()?;
        self.layout()
    }

    pub(in crate::kafka) fn layout(&self) -> Result<TopicLayout> {
        let state = self.clients.name(Topic::State);
        let partitions = self.partitions(state)?.with_context(|| format!("the topic {state} does not exist"))?;
        let limit = self.setting(Topic::DeadLetter, "max.message.bytes")?.parse().unwrap_or(MAX_MESSAGE_BYTES);
        Ok(TopicLayout { partitions, dead_letter_bytes: limit.min(MAX_MESSAGE_BYTES) })
    }

    /// Checks without changing anything. Returns the topics that `run` would create.
    pub fn inspect(&self) -> Result<Vec<Topic>> {
        self.check_sources()?;
        let mut missing = Vec::new();
        for topic in Topic::ALL {
            if self.partitions(self.clients.name(topic))?.is_none() {
                self.create(topic, 1, true)?;
                missing.push(topic);
            } else if topic == Topic::DeadLetter {
                self.setting(topic, "max.message.bytes")?;
            }
        }
        self.check_state().map(|()| missing)
    }

    /// Does nothing to a topic that has that many already.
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

    fn check_sources(&self) -> Result<()> {
        for (section, source) in &self.clients.sources {
            // Our own readings have our own form, whatever a source says.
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

    fn ensure_one(&self, topic: Topic, partitions: i32) -> Result<i32> {
        let name = self.clients.name(topic);
        if let Some(found) = self.partitions(name)? {
            return Ok(found);
        }
        self.create(topic, partitions, false)?;
        self.await_partitions(name, 1)
    }

    fn await_partitions(&self, name: &str, least: i32) -> Result<i32> {
        let deadline = Instant::now() + REQUEST_TIMEOUT;
        while Instant::now() < deadline {
            if let Some(found) = self.partitions(name)?.filter(|found| *found >= least) {
                return Ok(found);
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        bail!("the topic {name} was created or grown, but the broker does not show that")
    }

    /// Every partition of the state needs its partition of each input. A topic that is missing will be like `readings`.
    fn check_state(&self) -> Result<()> {
        let (state, count) = (self.clients.name(Topic::State), |topic| self.partitions(self.clients.name(topic)));
        let usual = count(Topic::Readings)?.unwrap_or(self.clients.settings.partitions);
        let needed = count(Topic::State)?;
        for input in Topic::INPUTS.into_iter().chain([Topic::Fleet]) {
            let (name, found, needed) =
                (self.clients.name(input), count(input)?.unwrap_or(usual), needed.unwrap_or(usual));
            ensure!(
                found >= needed,
                "{name} has {found} partitions and {state} has {needed}, but they must match; run `foulwatch repartition`"
            );
        }
        for (topic, loses) in [(Topic::State, "baselines"), (Topic::Fleet, "silent exchangers from the view")] {
            let (name, policy) =
                (self.clients.name(topic), count(topic)?.map(|_| self.setting(topic, "cleanup.policy")));
            if let Some(policy) = policy.transpose()?.filter(|policy| policy != "compact") {
                bail!("{name} has cleanup.policy={policy}, which would lose {loses}; set it to compact");
            }
        }
        Ok(())
    }

    /// Losing the race to another replica is no error.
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

    /// A broker that has not heard of a new topic yet answers with no settings, as does one that refuses.
    fn setting(&self, topic: Topic, key: &str) -> Result<String> {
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

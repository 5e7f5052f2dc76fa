//! One application's topics on Apache Kafka, seen as its producers and subscribers see them.

use std::{
    collections::BTreeSet,
    ops::Range,
    pin::pin,
    task::{Context, Poll, Waker},
    time::Duration,
};

use rdkafka::{
    ClientConfig, Message, Offset, TopicPartitionList,
    admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, TopicReplication},
    client::DefaultClientContext,
    consumer::{BaseConsumer, Consumer},
    error::KafkaError,
    message::{Headers, OwnedMessage},
    producer::{BaseProducer, BaseRecord, Producer},
};
use serde_json::Value;

use crate::{eventually, process::Workdir};

pub const TIMEOUT: Duration = Duration::from_secs(30);
pub const EVENT_TOPICS: [&str; 4] = ["fouling-status", "exergy-loss", "alerts", "network-status"];

pub struct Application {
    pub id: String,
    /// The settings of the test's own Kafka clients.
    pub client: ClientConfig,
    /// Commands that run here have the brokers and the application id set.
    pub workdir: Workdir,
}

impl Application {
    /// A new application on the broker that all tests share.
    pub fn new(name: &str) -> Self {
        Self::on(&std::env::var("FOULWATCH_TEST_BROKERS").expect("this test needs a broker: run scripts/test"), name)
    }

    pub fn on(brokers: &str, name: &str) -> Self {
        let (id, mut workdir, mut client) =
            (format!("{name}-{}", std::process::id()), Workdir::default(), ClientConfig::new());
        workdir.set("kafka.brokers", brokers).set("kafka.application_id", &id);
        workdir.set("kafka.partitions", "3").set("kafka.commit_interval", "100ms");
        // A test's feed may pause for longer than a real one, with some members far behind.
        workdir.set("network.settle", "1h");
        client.set("bootstrap.servers", brokers);
        Self { id, client, workdir }
    }

    pub fn topic(&self, suffix: &str) -> String {
        format!("{}.{suffix}", self.id)
    }

    pub fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.client.create().unwrap()
    }

    pub fn create(&self, suffix: &str, partitions: i32, settings: &[(&str, &str)]) {
        let name = self.topic(suffix);
        let topic = NewTopic {
            name: &name,
            num_partitions: partitions,
            replication: TopicReplication::Fixed(-1),
            config: settings.to_vec(),
        };
        finish(self.admin().create_topics([&topic], &AdminOptions::new())).unwrap().remove(0).unwrap();
        let consumer = self.consumer("read_committed");
        eventually("the new topic", || (self.partitions(&consumer, suffix).count() > 0).then_some(()));
    }

    pub fn grow(&self, suffix: &str, partitions: usize) {
        finish(
            self.admin()
                .create_partitions([&NewPartitions::new(&self.topic(suffix), partitions)], &AdminOptions::new()),
        )
        .unwrap()
        .remove(0)
        .unwrap();
        let consumer = self.consumer("read_committed");
        eventually("the new partitions", || (self.partitions(&consumer, suffix).count() == partitions).then_some(()));
    }

    pub fn delete(&self, suffix: &str) {
        finish(self.admin().delete_topics(&[&self.topic(suffix)], &AdminOptions::new())).unwrap().remove(0).unwrap();
        let consumer = self.consumer("read_committed");
        eventually("the topic to go", || (self.partitions(&consumer, suffix).count() == 0).then_some(()));
    }

    /// Deletes the consumer group with its offsets, as Kafka does a week after the last member has left.
    pub fn delete_group(&self) {
        eventually("an empty group", || {
            finish(self.admin().delete_groups(&[&self.id], &AdminOptions::new())).ok()?.remove(0).ok()
        });
    }

    /// Sends keys and values. Without a partition it uses librdkafka's own partitioner, which differs from Java's.
    pub fn send<'a>(
        &self,
        suffix: &str,
        partition: Option<i32>,
        records: impl IntoIterator<Item = (&'a str, &'a [u8])>,
    ) {
        let producer: BaseProducer = self.client.clone().set("enable.idempotence", "true").create().unwrap();
        let topic = self.topic(suffix);
        for (key, value) in records {
            let mut record = BaseRecord::to(&topic).key(key).payload(value);
            record.partition = partition;
            producer.send(record).map_err(|(error, _)| error).unwrap();
        }
        producer.flush(TIMEOUT).unwrap();
    }

    /// Runs `foulwatch cleaned` for each row of a table of cleanings in the working directory.
    pub fn record_cleanings(&self, file: &str) {
        for line in self.workdir.read(file).lines().skip(1) {
            let [id, time, action] = Vec::from_iter(line.split(','))[..] else { panic!("{line} is no cleaning") };
            let flag = if action == "replaced" { "--replaced" } else { "" };
            self.workdir.succeeds(&format!("cleaned {id} --at {time} {flag}"));
        }
    }

    /// Leaves a transaction open on partitions of `state`, as a dead owner would. Their restores wait for its end.
    pub fn block_restores(&self, partitions: Range<i32>) -> BaseProducer {
        let mut config = self.client.clone();
        config.set("transactional.id", self.topic("dead")).set("transaction.timeout.ms", "600000");
        let (producer, state): (BaseProducer, _) = (config.create().unwrap(), self.topic("state"));
        producer.init_transactions(TIMEOUT).and_then(|()| producer.begin_transaction()).unwrap();
        for partition in partitions {
            producer
                .send(BaseRecord::to(&state).partition(partition).key("past/S001").payload("never committed"))
                .unwrap();
        }
        producer.flush(TIMEOUT).unwrap();
        producer
    }

    pub fn consumer(&self, isolation: &str) -> BaseConsumer {
        let settings = [
            ("group.id", self.id.as_str()),
            ("isolation.level", isolation),
            ("enable.auto.commit", "false"),
            ("enable.partition.eof", "true"),
            ("fetch.wait.max.ms", "20"),
            ("fetch.queue.backoff.ms", "10"),
        ];
        let mut config = self.client.clone();
        config.extend(settings.map(|(key, value)| (key.to_owned(), value.to_owned())));
        config.create().unwrap()
    }

    pub fn partitions(&self, consumer: &BaseConsumer, suffix: &str) -> TopicPartitionList {
        let (name, mut list) = (self.topic(suffix), TopicPartitionList::new());
        let metadata = consumer.fetch_metadata(Some(&name), TIMEOUT).unwrap();
        for partition in metadata.topics()[0].partitions() {
            list.add_partition_offset(&name, partition.id(), Offset::Beginning).unwrap();
        }
        list
    }

    /// All committed records. It waits for open transactions, which would hide those after them.
    pub fn records(&self, suffix: &str) -> Vec<OwnedMessage> {
        let (consumer, uncommitted) = (self.consumer("read_committed"), self.consumer("read_uncommitted"));
        let (partitions, mut records) = (self.partitions(&consumer, suffix), Vec::new());
        let mut unread: BTreeSet<_> = partitions.elements().iter().map(|entry| entry.partition()).collect();
        for partition in &unread {
            let end =
                |client: &BaseConsumer| Some(client.fetch_watermarks(&self.topic(suffix), *partition, TIMEOUT).ok()?.1);
            let written = eventually("the end of a partition", || end(&uncommitted));
            eventually(&format!("open transactions in {suffix}[{partition}] to end"), || {
                (end(&consumer)? >= written).then_some(())
            });
        }
        consumer.assign(&partitions).unwrap();
        while !unread.is_empty() {
            match consumer.poll(TIMEOUT).expect("the broker went quiet") {
                Ok(message) => records.push(message.detach()),
                Err(KafkaError::PartitionEOF(partition)) => drop(unread.remove(&partition)),
                Err(_) => {}
            }
        }
        records
    }

    /// All committed events. Each must be keyed by its exchanger or its network.
    pub fn events(&self) -> Vec<Value> {
        let records = EVENT_TOPICS.iter().flat_map(|suffix| self.records(suffix));
        let parse = |record: OwnedMessage| {
            let event: Value = serde_json::from_slice(record.payload().unwrap()).unwrap();
            assert_eq!(record.key(), Some(crate::subject(&event).as_bytes()));
            event
        };
        records.map(parse).collect()
    }

    /// Waits until the group has committed all of these topics, in this order, and then of our own inputs.
    /// It gives up only when the group's offsets stand still, so a large backlog on a busy machine is no failure.
    pub fn await_drained(&self, suffixes: &[&str]) {
        let consumer = self.consumer("read_uncommitted");
        for suffix in suffixes.iter().chain(&["maintenance", "readings", "network-reports"]) {
            let (mut furthest, mut at_end) = (0, false);
            while !at_end {
                (furthest, at_end) = eventually(&format!("{suffix} to be read"), || {
                    self.progress(&consumer, suffix).filter(|(read, at_end)| *at_end || *read > furthest)
                });
            }
        }
    }

    /// Like [`Application::events`], once there are at least `count`. A transaction closes at most 200 days of
    /// networks, so after a backlog some of their events follow the last commit of an input.
    pub fn await_events(&self, count: usize) -> Vec<Value> {
        eventually(&format!("{count} events"), || Some(self.events()).filter(|events| events.len() >= count))
    }

    /// The sum of the group's offsets in a topic, and whether each is at its partition's end.
    fn progress(&self, consumer: &BaseConsumer, suffix: &str) -> Option<(i64, bool)> {
        let partitions = Some(self.partitions(consumer, suffix)).filter(|list| list.count() > 0)?;
        let committed = consumer.committed_offsets(partitions, TIMEOUT).ok()?;
        let at_end = committed.elements().iter().all(|entry| {
            let marks = consumer.fetch_watermarks(entry.topic(), entry.partition(), TIMEOUT);
            marks.is_ok_and(|(_, end)| entry.offset() == Offset::Offset(end))
        });
        Some((
            committed.elements().iter().filter_map(|entry| entry.offset().to_raw()).map(|raw| raw.max(0)).sum(),
            at_end,
        ))
    }
}

pub fn header(record: &OwnedMessage, key: &str) -> Option<String> {
    let found = record.headers()?.iter().find(|header| header.key == key)?;
    String::from_utf8(found.value?.to_vec()).ok()
}

/// Waits for an admin client's future. That client has its own thread, so polling needs no runtime.
pub fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    eventually("the admin request", || match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(answer) => Some(answer),
        Poll::Pending => None,
    })
}

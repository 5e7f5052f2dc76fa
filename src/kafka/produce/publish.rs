//! Writes readings and maintenance records to the input topics.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rdkafka::producer::{BaseRecord, Producer, ThreadedProducer};

use super::{
    outbox::erase_headers,
    transaction::{await_deliveries, send},
};
use crate::{
    codec::json,
    config::Config,
    kafka::client::{ClientErrorContext, ClientFactory, RecordCodec, Topic, TopicAdmin, TopicReader},
    model::{MaintenanceRecord, Reading, ReadingTime, Sample},
};

/// An idempotent producer without transactions, for commands and the HTTP API.
pub struct InputPublisher {
    clients: ClientFactory,
    producer: ThreadedProducer<ClientErrorContext>,
    codec: RecordCodec,
    buffer: Vec<u8>,
}

impl InputPublisher {
    /// Creates `readings` and `maintenance` if they are missing.
    pub fn connect(config: &Config) -> Result<Self> {
        let clients = ClientFactory::new(config)?;
        TopicAdmin::connect(&clients, || false)?.ensure(&[Topic::Readings, Topic::Maintenance])?;
        let producer = clients.producer().create_with_context(ClientErrorContext::default())?;
        Ok(Self { clients, producer, codec: RecordCodec::new(config)?, buffer: Vec::new() })
    }

    pub fn topic(&self, topic: Topic) -> &str {
        self.clients.name(topic)
    }

    pub fn reading(&mut self, id: &str, sample: &Sample) -> Result<()> {
        self.buffer.clear();
        self.codec.write_reading(id, sample, &mut self.buffer)?;
        self.send(Topic::Readings, id, &self.buffer)
    }

    /// Publishes part of a reading, for the join. A part is always JSON, since the Avro schema is that of a whole
    /// reading.
    pub fn part(&mut self, id: &str, sample: &Sample) -> Result<()> {
        let part = Reading {
            exchanger_id: id.into(),
            moment: ReadingTime::exact(sample.time),
            values: sample.values.clone(),
            part: true,
        };
        self.send(Topic::Readings, id, &json::write_part(&part)?)
    }

    /// Returns once the records are in Kafka, and so ahead of any reading that is sent later.
    pub fn maintenance(&self, records: &[MaintenanceRecord]) -> Result<()> {
        for record in records {
            self.send(Topic::Maintenance, &record.exchanger_id, &json::write_maintenance(record)?)?;
        }
        self.flush()
    }

    /// Asks for an exchanger's state to be erased. The request goes through `readings`, to keep its place among the
    /// exchanger's readings. Returns whether the group has read it within `timeout`.
    pub fn erase(&self, id: &str, timeout: Duration) -> Result<bool> {
        let topic = self.topic(Topic::Readings);
        send(&self.producer, BaseRecord::to(topic).key(id.as_bytes()).headers(erase_headers()))?;
        self.flush()?;
        let (reader, deadline) = (TopicReader::new(&self.clients)?, Instant::now() + timeout);
        // The second round covers a request that had to be passed on to another partition.
        for _ in 0..2 {
            if !reader.await_group(&reader.partitions(topic)?, Duration::from_millis(100), Some(deadline))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns once Kafka has everything, or with the first failure.
    pub fn flush(&self) -> Result<()> {
        await_deliveries(&self.producer, Duration::from_secs(3600))
    }

    fn send(&self, topic: Topic, key: &str, value: &[u8]) -> Result<()> {
        if let Some(failure) = self.producer.context().first_delivery_failure() {
            bail!(failure);
        }
        send(&self.producer, BaseRecord::to(self.topic(topic)).key(key.as_bytes()).payload(value))
    }
}

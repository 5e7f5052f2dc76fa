//! Commits output, state and input offsets together.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rdkafka::{
    TopicPartitionList,
    consumer::ConsumerGroupMetadata,
    error::{KafkaError, KafkaResult, RDKafkaErrorCode},
    producer::{BaseRecord, Producer, PurgeConfig, ThreadedProducer},
};

use super::{
    client::{Clients, Notes, REQUEST_TIMEOUT},
    outbox::Outbox,
    topics::Names,
};

/// After any error this must be dropped, never used again: the outcome may be unknown, and a delayed commit
/// could end a later transaction. Its successor's start settles whatever it left open.
pub struct Transactions {
    producer: ThreadedProducer<Notes>,
    names: Names,
}

impl Transactions {
    /// Fences every earlier producer with this replica's name. Blocks.
    pub fn start(clients: &Clients) -> Result<Self> {
        let producer: ThreadedProducer<Notes> =
            clients.transactional_producer().create_with_context(Notes::default())?;
        let started = producer.init_transactions(REQUEST_TIMEOUT / 2);
        started.with_context(|| format!("starting transactions as {}", clients.transactional_id()))?;
        Ok(Self { producer, names: clients.names.clone() })
    }

    /// `offsets` must not be empty: only through them does the broker check that we still belong to the group.
    pub fn commit(&self, outbox: Outbox, offsets: &TopicPartitionList, group: &ConsumerGroupMetadata) -> Result<()> {
        self.producer.begin_transaction()?;
        for outgoing in outbox.records {
            let mut record = BaseRecord::to(&self.names[outgoing.topic]);
            (record.key, record.payload) = (outgoing.key.as_deref(), outgoing.value.as_deref());
            (record.partition, record.headers) = (outgoing.partition, outgoing.headers);
            send(&self.producer, record)?;
        }
        // The client's own wait goes in steps of 100 ms.
        await_deliveries(&self.producer, REQUEST_TIMEOUT)?;
        retrying(|| self.producer.send_offsets_to_transaction(offsets, group, REQUEST_TIMEOUT))
            .context("sending offsets")?;
        retrying(|| self.producer.commit_transaction(REQUEST_TIMEOUT)).context("committing")
    }
}

impl Drop for Transactions {
    fn drop(&mut self) {
        self.producer.purge(PurgeConfig::default().queue().inflight());
    }
}

fn retrying(call: impl Fn() -> KafkaResult<()>) -> KafkaResult<()> {
    let deadline = Instant::now() + REQUEST_TIMEOUT / 2;
    loop {
        match call() {
            Err(KafkaError::Transaction(error)) if error.is_retriable() && Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(50));
            }
            outcome => return outcome,
        }
    }
}

/// Waits while the client's queue is full, which the messages' own timeout bounds.
pub fn send(producer: &ThreadedProducer<Notes>, mut record: BaseRecord<'_, [u8], [u8]>) -> Result<()> {
    loop {
        record = match producer.send(record) {
            Ok(()) => return Ok(()),
            Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), record)) => record,
            Err((error, record)) => match producer.context().undelivered() {
                Some(cause) => bail!(cause),
                None => bail!("writing to {} failed: {error}", record.topic),
            },
        };
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn await_deliveries(producer: &ThreadedProducer<Notes>, patience: Duration) -> Result<()> {
    let deadline = Instant::now() + patience;
    loop {
        let waiting = producer.in_flight_count();
        if let Some(failure) = producer.context().undelivered() {
            bail!(failure);
        }
        match waiting {
            0 => return Ok(()),
            _ if Instant::now() > deadline => bail!("the broker has not acknowledged {waiting} messages"),
            _ => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

//! Commits output, state and input offsets together.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rdkafka::{
    ClientConfig, TopicPartitionList,
    consumer::ConsumerGroupMetadata,
    error::{KafkaError, KafkaResult, RDKafkaErrorCode},
    producer::{BaseRecord, Producer, PurgeConfig, ThreadedProducer},
};

use super::outbox::Outbox;
use crate::{
    kafka::client::{ClientErrorContext, ClientFactory, REQUEST_TIMEOUT, TopicNames},
    threads::BackgroundThread,
};

/// A producer that must be dropped after any error, and never used again: the transaction's outcome may be unknown, and
/// a delayed commit could end a later transaction. Starting its successor settles whatever it left open.
pub struct TransactionalProducer {
    producer: ThreadedProducer<ClientErrorContext>,
    names: TopicNames,
}

impl TransactionalProducer {
    /// Fences every earlier producer with the same transactional id. Blocks for up to 5 s.
    pub fn start(clients: &ClientFactory, config: &ClientConfig) -> Result<Self> {
        let producer: ThreadedProducer<ClientErrorContext> =
            config.create_with_context(ClientErrorContext::default())?;
        let id = config.get("transactional.id").unwrap_or_default();
        match producer.init_transactions(REQUEST_TIMEOUT / 2) {
            Err(error) if error.rdkafka_error_code() == Some(RDKafkaErrorCode::TransactionalIdAuthorizationFailed) => {
                bail!("missing permission: Write on the transactional id {id}")
            }
            started => started.with_context(|| format!("starting transactions as {id}"))?,
        }
        Ok(Self { producer, names: clients.names.clone() })
    }

    /// Writes `outbox` and commits `offsets` in one transaction. `offsets` must not be empty: only through them does
    /// the broker check that we still belong to the group.
    pub fn commit(&self, outbox: Outbox, offsets: TopicPartitionList, group: ConsumerGroupMetadata) -> Result<()> {
        self.begin()?;
        self.write(outbox)?;
        // librdkafka's own wait for deliveries goes in steps of 100 ms, which would slow every commit.
        await_deliveries(&self.producer, REQUEST_TIMEOUT)?;
        self.send_offsets(offsets, group).context("sending offsets")?;
        self.finish()
    }

    pub fn begin(&self) -> Result<()> {
        Ok(self.producer.begin_transaction()?)
    }

    pub fn write(&self, outbox: Outbox) -> Result<()> {
        for outgoing in outbox.records {
            let mut record = BaseRecord::to(&self.names[outgoing.topic]);
            (record.key, record.payload) = (outgoing.key.as_deref(), outgoing.value.as_deref());
            (record.partition, record.headers) = (outgoing.partition, outgoing.headers);
            send(&self.producer, record)?;
        }
        Ok(())
    }

    /// Adds the group's offsets to the open transaction. librdkafka's timeout does not cover all of this call, which
    /// can last as long as a broker's outage, so the call has a thread that need not be waited for. Offsets that the
    /// thread sends late are aborted with their transaction.
    pub fn send_offsets(&self, offsets: TopicPartitionList, group: ConsumerGroupMetadata) -> KafkaResult<()> {
        let producer = self.producer.clone();
        let send = move |_| retrying(|| producer.send_offsets_to_transaction(&offsets, &group, REQUEST_TIMEOUT));
        match BackgroundThread::spawn("send-offsets", send).wait(2 * REQUEST_TIMEOUT) {
            Some(Ok(sent)) => sent,
            None | Some(Err(_)) => Err(KafkaError::Global(RDKafkaErrorCode::OperationTimedOut)),
        }
    }

    /// Commits the open transaction.
    pub fn finish(&self) -> Result<()> {
        await_deliveries(&self.producer, 6 * REQUEST_TIMEOUT)?;
        retrying(|| self.producer.commit_transaction(REQUEST_TIMEOUT)).context("committing")
    }

    pub fn abort(&self) -> Result<()> {
        retrying(|| self.producer.abort_transaction(REQUEST_TIMEOUT)).context("aborting")
    }

    /// Runs `work` in a transaction, and aborts if it fails. A command's transaction has a long timeout, and would hold
    /// readers up if it were left open.
    pub fn all_or_nothing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.begin()?;
        work().and_then(|done| self.finish().map(|()| done)).inspect_err(|_| drop(self.abort()))
    }
}

impl Drop for TransactionalProducer {
    fn drop(&mut self) {
        self.producer.purge(PurgeConfig::default().queue().inflight());
    }
}

/// Repeats `call` for up to 5 s while its error is retriable.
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

/// Queues a record. Waits while the producer's queue is full, which the messages' own timeout bounds.
pub fn send(producer: &ThreadedProducer<ClientErrorContext>, mut record: BaseRecord<'_, [u8], [u8]>) -> Result<()> {
    loop {
        record = match producer.send(record) {
            Ok(()) => return Ok(()),
            Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), record)) => record,
            Err((error, record)) => match producer.context().first_delivery_failure() {
                Some(cause) => bail!(cause),
                None => bail!("writing to {} failed: {error}", record.topic),
            },
        };
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Waits until every queued record is acknowledged. Fails at the first failed delivery, or after `timeout`.
pub fn await_deliveries(producer: &ThreadedProducer<ClientErrorContext>, timeout: Duration) -> Result<()> {
    let deadline = Instant::now() + timeout;
    loop {
        let waiting = producer.in_flight_count();
        if let Some(failure) = producer.context().first_delivery_failure() {
            bail!(failure);
        }
        match waiting {
            0 => return Ok(()),
            _ if Instant::now() > deadline => bail!("the broker has not acknowledged {waiting} messages"),
            _ => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

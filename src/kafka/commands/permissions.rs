//! Finds out which permissions are missing by using each one, in ways that leave no record behind.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rdkafka::{
    Offset,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode as Code},
};

use crate::{
    kafka::{
        client::{
            ClientErrorContext, ClientFactory, REQUEST_TIMEOUT, Topic, TopicPartition, TopicReader, partition_list,
        },
        produce::{Outbox, TransactionalProducer},
    },
    threads::DropInBackground,
};

/// Describes each permission that `run` needs and lacks. The topics that are `absent` cannot be tried.
pub fn missing_permissions(clients: &ClientFactory, absent: &[Topic]) -> Result<Vec<String>> {
    let present = || Topic::ALL.into_iter().filter(|topic| !absent.contains(topic));
    let ours = present()
        .filter(|topic| Topic::INPUTS.contains(topic) || [Topic::State, Topic::Fleet].contains(topic))
        .map(|topic| clients.name(topic).to_owned());
    let others = TopicReader::new(clients)?.matching(None, |name| clients.is_other_source(name))?;
    let (mut missing, mut readable) = (Vec::new(), None);
    let consumer = clients
        .consumer()
        .remove("group.instance.id")
        .set("enable.partition.eof", "true")
        .create_with_context(ClientErrorContext::default())
        .map(DropInBackground::<BaseConsumer<_>>::new)?;
    for topic in ours.chain(others.into_iter().filter(|input| input.partition == 0).map(|input| input.topic)) {
        let input = TopicPartition { topic, partition: 0 };
        match may_read(&consumer, &input)? {
            true => drop(readable.get_or_insert(input)),
            false => missing.push(format!("Read on the topic {}", input.topic)),
        }
    }
    missing.extend(missing_to_write(clients, &consumer, present(), readable)?);
    Ok(missing)
}

fn may_read(consumer: &BaseConsumer<ClientErrorContext>, input: &TopicPartition) -> Result<bool> {
    consumer.assign(&partition_list([(input, Offset::End)])?)?;
    let deadline = Instant::now() + REQUEST_TIMEOUT;
    while Instant::now() < deadline {
        match consumer.poll(Duration::from_millis(50)) {
            Some(Ok(_) | Err(KafkaError::PartitionEOF(_))) => return Ok(true),
            Some(Err(KafkaError::MessageConsumption(Code::TopicAuthorizationFailed))) => return Ok(false),
            _ => {}
        }
    }
    bail!("reading {input} gives no answer")
}

/// Tries Write on `topics`, and Read on the group by sending an offset of `readable`. The broker checks Write when a
/// partition joins a transaction. The record that makes it join lingers in the client until the abort drops it, so not
/// even a subscriber that reads uncommitted records sees it.
fn missing_to_write(
    clients: &ClientFactory,
    consumer: &BaseConsumer<ClientErrorContext>,
    topics: impl Iterator<Item = Topic>,
    readable: Option<TopicPartition>,
) -> Result<Vec<String>> {
    let mut config = clients.command_producer("check");
    config.remove("queue.buffering.max.ms").remove("batch.size").remove("batch.num.messages");
    config
        .set("linger.ms", "50000")
        .set("transaction.timeout.ms", "60000")
        .remove("message.timeout.ms")
        .remove("delivery.timeout.ms");
    let (mut producer, mut missing) = (TransactionalProducer::start(clients, &config)?, Vec::new());
    for topic in topics {
        producer.begin()?;
        if may_write(&producer, topic) {
            producer.abort()?;
        } else {
            missing.push(format!("Write on the topic {}", clients.name(topic)));
            // The broker has no transaction to abort, and says so in a way that ends the producer.
            producer = TransactionalProducer::start(clients, &config)?;
        }
    }
    if let Some((input, group)) = readable.zip(consumer.group_metadata()) {
        producer.begin()?;
        match producer.send_offsets(partition_list([(&input, Offset::Offset(0))])?, group) {
            Err(error) if error.rdkafka_error_code() == Some(Code::GroupAuthorizationFailed) => {
                missing.push(format!("Read on the group {}", clients.settings.application_id));
            }
            Ok(()) => {}
            Err(error) => tracing::warn!("the permission on the group could not be tried: {error}"),
        }
        producer.abort().ok();
    }
    Ok(missing)
}

/// The broker's refusal shows only in that the producer rejects the next record, so several are sent.
fn may_write(producer: &TransactionalProducer, topic: Topic) -> bool {
    (0..8).all(|_| {
        let mut outbox = Outbox::default();
        outbox.push(topic, Some(0), "check", None);
        std::thread::sleep(Duration::from_millis(50));
        producer.write(outbox).is_ok()
    })
}

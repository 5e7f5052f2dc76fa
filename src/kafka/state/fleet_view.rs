//! Reads the whole `fleet` topic into the view, and keeps following it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::Result;
use rdkafka::Message;
use serde::de::DeserializeOwned;

use super::fleet_topic::SummaryKey;
use crate::{
    engine::stored::{self, Unreadable},
    fleet::{SharedFleet, SummaryOrigin},
    kafka::client::{Clients, Topic, TopicLayout, TopicReader},
};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Its thread ends when it is dropped.
pub struct FleetView {
    stopped: Arc<AtomicBool>,
}

impl FleetView {
    pub fn follow(clients: &Clients, layout: TopicLayout, fleet: SharedFleet) -> Result<Self> {
        let stopped = Arc::new(AtomicBool::new(false));
        let (reader, view) = (TopicReader::new(clients, stopped.clone())?, Self { stopped: stopped.clone() });
        std::thread::spawn(move || {
            let mut said = String::new();
            loop {
                let Err(error) = read(&reader, layout, &fleet);
                if stopped.load(Ordering::Relaxed) {
                    return;
                }
                let failure = format!("{error:#}");
                if std::mem::replace(&mut said, failure.clone()) != failure {
                    tracing::warn!("reading the fleet view anew: {failure}");
                }
                fleet.write().clear();
                reader.rest(RETRY_PAUSE).ok();
            }
        });
        Ok(view)
    }
}

impl Drop for FleetView {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}

fn read(reader: &TopicReader, layout: TopicLayout, fleet: &SharedFleet) -> Result<std::convert::Infallible> {
    let sources = reader.partitions(reader.clients.name(Topic::Fleet))?;
    let (starts, ends) = (reader.starts(&sources)?, reader.ends(&sources)?);
    reader.follow(&starts, ends, |message| apply(message, layout, fleet), || fleet.write().is_loaded = true)
}

fn apply(message: &impl Message, layout: TopicLayout, fleet: &SharedFleet) {
    // What a repartition has left on another partition is out of date.
    let key =
        message.key().and_then(SummaryKey::parse).filter(|key| layout.partition_for(key.name()) == message.partition());
    let stamp = SummaryOrigin {
        partition: message.partition(),
        checksum: crc32fast::hash(message.payload().unwrap_or_default()),
    };
    let applied = match &key {
        Some(SummaryKey::Exchanger(id)) => decode_payload(message).map(|summary| fleet.write().put(id, summary, stamp)),
        Some(SummaryKey::Network(name)) => {
            decode_payload(message).map(|summary| fleet.write().put_network(name, summary, stamp))
        }
        None => Ok(()),
    };
    static WARNED: AtomicBool = AtomicBool::new(false);
    if let Some(fault) = applied.err().filter(|_| !WARNED.swap(true, Ordering::Relaxed)) {
        let (topic, partition, offset) = (message.topic(), message.partition(), message.offset());
        tracing::warn!("the fleet view passes over {topic}[{partition}] at offset {offset}, and any like it: {fault}");
    }
}

fn decode_payload<T: DeserializeOwned>(message: &impl Message) -> Result<Option<T>, Unreadable> {
    message.payload().map(stored::decode).transpose()
}

//! Reads the whole `fleet` topic into the view, and keeps following it.

use std::{convert::Infallible, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use rdkafka::Message;

use super::fleet_topic::SummaryKey;
use crate::{
    engine::state::{self, Unreadable},
    fleet::{SharedFleet, SummaryOrigin},
    kafka::client::{ClientFactory, Topic, TopicLayout, TopicReader},
    monitor::Monitor,
    threads::BackgroundThread,
};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// The writer of the fleet view.
pub struct FleetTopicFollower {
    pub layout: TopicLayout,
    pub fleet: SharedFleet,
    pub monitor: Arc<Monitor>,
}

impl FleetTopicFollower {
    /// Follows the topic until the returned thread is dropped. After a failure the view is emptied and loaded anew.
    pub fn follow(self, clients: &ClientFactory) -> Result<BackgroundThread> {
        let reader = TopicReader::new(clients)?;
        Ok(BackgroundThread::spawn("fleet-view", move |cancel| {
            let (reader, mut last_failure) = (reader.cancelled_by(cancel.clone()), String::new());
            loop {
                let Err(error) = self.read(&reader);
                if cancel.is_cancelled() {
                    return;
                }
                let failure = format!("{error:#}");
                if std::mem::replace(&mut last_failure, failure.clone()) != failure {
                    tracing::warn!("reading the fleet view anew: {failure}");
                }
                self.fleet.write().clear();
                if reader.sleep(RETRY_PAUSE).is_err() {
                    return;
                }
            }
        }))
    }

    fn read(&self, reader: &TopicReader) -> Result<Infallible> {
        let partitions = reader.partitions(reader.clients.name(Topic::Fleet))?;
        let (starts, ends) = (reader.starts(&partitions)?, reader.ends(&partitions)?);
        reader.follow(&starts, ends, |message| self.apply(message), || self.fleet.write().is_loaded = true)
    }

    /// A record that cannot be read is counted and passed over, since the state holds the original.
    fn apply(&self, message: &impl Message) {
        if let Err(fault) = self.try_apply(message) {
            let (topic, partition, offset) = (message.topic(), message.partition(), message.offset());
            self.monitor.count_unreadable(format_args!(
                "the fleet view passes over {topic}[{partition}] at offset {offset}: {fault}"
            ));
        }
    }

    fn try_apply(&self, message: &impl Message) -> Result<()> {
        let key = message.key().and_then(SummaryKey::parse).context("its key names no exchanger or network")?;
        // What a repartition has left on another partition is out of date.
        if self.layout.partition_for(key.name()) != message.partition() {
            return Ok(());
        }
        let origin = SummaryOrigin {
            partition: message.partition(),
            checksum: crc32fast::hash(message.payload().unwrap_or_default()),
        };
        Ok(match &key {
            SummaryKey::Exchanger(id) => {
                decode_payload(message).map(|summary| self.fleet.write().put(id, summary, origin))
            }
            SummaryKey::Network(name) => {
                decode_payload(message).map(|summary| self.fleet.write().put_network(name, summary, origin))
            }
        }?)
    }
}

fn decode_payload<T: state::Stored>(message: &impl Message) -> Result<Option<T>, Unreadable> {
    message.payload().map(state::decode).transpose()
}

#[cfg(test)]
mod tests {
    use rdkafka::{Timestamp, message::OwnedMessage};

    use super::*;
    use crate::fleet::Fleet;

    #[test]
    fn every_unreadable_record_is_counted_but_no_tombstone_or_leftover_of_a_repartition() {
        let view = FleetTopicFollower {
            layout: TopicLayout { partitions: 1, dead_letter_bytes: 0 },
            fleet: SharedFleet::new(Fleet::default()),
            monitor: Arc::new(Monitor::new().unwrap()),
        };
        let count_after = |key: &str, value: Option<&str>, partition| {
            let (key, value) = (Some(key.into()), value.map(Vec::from));
            view.apply(&OwnedMessage::new(value, key, "fleet".to_owned(), Timestamp::NotAvailable, partition, 0, None));
            view.monitor.unreadable_records.get()
        };
        assert_eq!(count_after("exchanger/S1", None, 0), 0);
        assert_eq!(count_after("exchanger/S1", Some("damaged"), 1), 0);
        assert_eq!(count_after("exchanger/S1", Some("damaged"), 0), 1);
        assert_eq!(count_after("network/north", Some("damaged"), 0), 2);
        assert_eq!(count_after("foreign", Some("anything"), 0), 3);
    }
}

//! The records that the next transaction will write. They wait in memory until the commit, so that transactions stay
//! short.

use rdkafka::{
    Message,
    message::{Header, OwnedHeaders},
};

use crate::{
    kafka::client::{Topic, TopicLayout, headers},
    model::Rejection,
};

/// Bytes that a dead letter reserves for its headers and Kafka's framing.
const DEAD_LETTER_OVERHEAD: usize = 8192;
/// Bytes of the original record's headers that a dead letter keeps.
const MAX_HEADER_BYTES: usize = 4096;
const MAX_DETAIL_CHARS: usize = 500;
/// A record in `readings` without a value, and with this header, erases the exchanger that is its key.
pub const ERASE_HEADER: &str = "foulwatch.erase";

pub fn erase_headers() -> OwnedHeaders {
    OwnedHeaders::new().insert(Header { key: ERASE_HEADER, value: Some("true") })
}

pub struct OutgoingRecord {
    pub topic: Topic,
    /// If `None`, the producer's partitioner chooses by the key.
    pub partition: Option<i32>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Option<OwnedHeaders>,
}

#[derive(Default)]
pub struct Outbox {
    pub records: Vec<OutgoingRecord>,
    /// An estimate of the records' size, with headers and framing.
    pub bytes: usize,
}

impl Outbox {
    /// A `value` of `None` is a tombstone.
    pub fn push(&mut self, topic: Topic, partition: Option<i32>, key: impl Into<Vec<u8>>, value: Option<Vec<u8>>) {
        self.add(OutgoingRecord { topic, partition, key: Some(key.into()), value, headers: None });
    }

    /// Passes a request to erase the exchanger `id` on to `partition` of `readings`.
    pub fn erasure(&mut self, partition: i32, id: &str) {
        self.add(OutgoingRecord {
            topic: Topic::Readings,
            partition: Some(partition),
            key: Some(id.into()),
            value: None,
            headers: Some(erase_headers()),
        });
    }

    /// Adds a dead letter with the record's own key and value. If the topic cannot hold them, they are cut, and the
    /// header `foulwatch.truncated` says so.
    pub fn dead_letter(&mut self, message: &impl Message, rejection: &Rejection, layout: TopicLayout) {
        let (mut room, mut is_truncated) = (layout.dead_letter_bytes.saturating_sub(DEAD_LETTER_OVERHEAD), false);
        let mut truncate = |bytes: &[u8]| {
            let kept = bytes.len().min(room);
            (room, is_truncated) = (room - kept, is_truncated || kept < bytes.len());
            bytes[..kept].to_vec()
        };
        let (key, value) = (message.key().map(&mut truncate), message.payload().map(&mut truncate));
        let our_headers = [
            ("foulwatch.reason", rejection.reason.name().to_owned()),
            ("foulwatch.detail", rejection.detail.chars().take(MAX_DETAIL_CHARS).collect()),
            ("foulwatch.topic", message.topic().to_owned()),
            ("foulwatch.partition", message.partition().to_string()),
            ("foulwatch.timestamp", message.timestamp().to_millis().unwrap_or_default().to_string()),
            ("foulwatch.offset", message.offset().to_string()),
        ];
        let our_headers =
            our_headers.into_iter().chain(is_truncated.then(|| ("foulwatch.truncated", "true".to_owned())));
        let headers = our_headers
            .fold(original_headers(message), |all, (key, text)| all.insert(Header { key, value: Some(&text) }));
        self.add(OutgoingRecord { topic: Topic::DeadLetter, partition: None, key, value, headers: Some(headers) });
    }

    fn add(&mut self, record: OutgoingRecord) {
        let size = |part: &Option<Vec<u8>>| part.as_ref().map_or(0, Vec::len);
        self.bytes += size(&record.key) + size(&record.value) + if record.headers.is_some() { 400 } else { 100 };
        self.records.push(record);
    }
}

fn original_headers(message: &impl Message) -> OwnedHeaders {
    let mut bytes = 0;
    let fitting = headers(message).take_while(|header| {
        bytes += 8 + header.key.len() + header.value.map_or(0, <[u8]>::len);
        bytes <= MAX_HEADER_BYTES
    });
    fitting.fold(OwnedHeaders::new(), OwnedHeaders::insert)
}

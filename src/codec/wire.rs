//! The value of a Kafka message in foulwatch's own form, as JSON or as Avro.

use anyhow::Result;

use super::{
    formats::{avro, json},
    limits::MAX_RECORD_BYTES,
    mapping::Mapping,
};
use crate::{
    config::{Config, MessageFormat},
    model::{Event, MaintenanceRecord, Reading, RejectReason, Rejection, Sample},
};

/// Reads and writes values in the formats of `kafka.reading_format` and `kafka.event_format`.
pub struct MessageCodec {
    mapping: Mapping,
    readings: MessageFormat,
    events: MessageFormat,
}

impl MessageCodec {
    pub fn new(config: &Config) -> Self {
        Self {
            mapping: Mapping::standard(config),
            readings: config.kafka.reading_format,
            events: config.kafka.event_format,
        }
    }

    /// Reads a reading. The key serves as its id if it has none.
    #[inline]
    pub fn reading<'a>(&self, key: Option<&'a [u8]>, value: &'a [u8]) -> Result<Reading<'a>, Rejection> {
        check_size(value)?;
        if self.is_our_avro(value) {
            return avro::reading(value);
        }
        json::fast::reading(value, &self.mapping.times)
            .map_or_else(|| json::general::reading(value, &self.mapping, text(key)), Ok)
    }

    /// Whether the value is to be read under `reading.avsc`. JSON objects and Avro single objects are known by their
    /// first bytes, and the configured format settles the rest.
    pub fn is_our_avro(&self, value: &[u8]) -> bool {
        value.starts_with(&avro::SINGLE_OBJECT_MARKER)
            || (self.readings == MessageFormat::Avro && !value.starts_with(b"{"))
    }

    pub fn maintenance(&self, key: Option<&[u8]>, value: &[u8]) -> Result<MaintenanceRecord, Rejection> {
        check_size(value)?;
        json::maintenance(value, &self.mapping, text(key))
    }

    pub fn write_reading(&self, id: &str, sample: &Sample, out: &mut Vec<u8>) -> Result<()> {
        match self.readings {
            MessageFormat::Json => Ok(json::write_reading(id, sample, out)?),
            MessageFormat::Avro => avro::write_reading(id, sample, out),
        }
    }

    pub fn write_event(&self, event: &Event) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        match self.events {
            MessageFormat::Json => serde_json::to_writer(&mut out, event)?,
            MessageFormat::Avro => avro::write_event(event, &mut out)?,
        }
        Ok(out)
    }
}

fn text(key: Option<&[u8]>) -> Option<&str> {
    str::from_utf8(key?).ok()
}

#[inline]
pub fn check_size(value: &[u8]) -> Result<(), Rejection> {
    if value.len() > MAX_RECORD_BYTES {
        return Err(
            RejectReason::TooLarge.because(format!("it has {} bytes; the limit is {MAX_RECORD_BYTES}", value.len()))
        );
    }
    Ok(())
}

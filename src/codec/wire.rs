//! The value of a message, in either format.

use anyhow::Result;

use super::{MAX_RECORD_BYTES, Mapping, avro, json, quick};
use crate::{
    config::{Config, MessageFormat},
    model::{Event, Maintenance, Reading, RejectReason, Rejection, Sample},
};

pub struct Wire {
    mapping: Mapping,
    readings: MessageFormat,
    events: MessageFormat,
}

impl Wire {
    pub fn new(config: &Config) -> Self {
        Self {
            mapping: Mapping::standard(config),
            readings: config.kafka.reading_format,
            events: config.kafka.event_format,
        }
    }

    /// JSON objects and Avro single objects are known by their first bytes. The configured format settles the rest.
    #[inline]
    pub fn reading<'a>(&self, key: Option<&'a [u8]>, value: &'a [u8]) -> Result<Reading<'a>, Rejection> {
        check_size(value)?;
        if self.is_our_avro(value) {
            return avro::reading(value);
        }
        quick::json_reading(value, &self.mapping.times)
            .map_or_else(|| json::any_reading(value, &self.mapping, text(key)), Ok)
    }

    pub fn is_our_avro(&self, value: &[u8]) -> bool {
        value.starts_with(&avro::SINGLE_OBJECT_MARKER)
            || (self.readings == MessageFormat::Avro && !value.starts_with(b"{"))
    }

    pub fn maintenance(&self, key: Option<&[u8]>, value: &[u8]) -> Result<Maintenance, Rejection> {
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

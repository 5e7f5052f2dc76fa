//! Decodes Kafka records into readings, and encodes readings and events, using the sources' mappings and the schema
//! registry.

use anyhow::Result;
use rdkafka::Message;

use super::{
    headers::{header, headers},
    schema_registry::SchemaRegistry,
    topics::{Topic, TopicNames},
};
use crate::{
    codec::{
        Emit, MappingContext, SourceMappings, avro, captured,
        document::KafkaRecordMetadata,
        wire::{MessageCodec, check_size},
    },
    config::{Config, MessageFormat},
    model::{Event, Reading, Registry, Sample},
};

/// The header in which Confluent's clients can put the schema's id, instead of at the start of the value.
const SCHEMA_HEADER: &str = "__value_schema_id";

pub struct RecordCodec {
    pub wire: MessageCodec,
    sources: SourceMappings,
    names: TopicNames,
    pub schemas: Option<SchemaRegistry>,
    reading_format: MessageFormat,
    event_format: MessageFormat,
    /// An empty registry, for records in `readings`: they carry exchangers' ids already, which must not be mapped
    /// again.
    empty_registry: Registry,
}

impl RecordCodec {
    pub fn new(config: &Config) -> Result<Self> {
        Ok(Self {
            wire: MessageCodec::new(config),
            sources: SourceMappings::new(config)?,
            names: TopicNames::new(&config.kafka.application_id),
            schemas: SchemaRegistry::new(config)?,
            reading_format: config.kafka.reading_format,
            event_format: config.kafka.event_format,
            empty_registry: Registry::default(),
        })
    }

    /// Decodes a record of `readings`. `None` if it is faulty or needs the schema registry; [`Self::read`] handles
    /// both.
    #[inline]
    pub fn own_reading<'a>(&self, message: &'a impl Message) -> Option<Reading<'a>> {
        let value = message.payload().filter(|_| self.schemas.is_none() || schema_path(message).is_none())?;
        self.wire.reading(message.key(), value).ok()
    }

    /// Emits each reading or fault in a record of `topic`. An error means that the schema registry failed, and that the
    /// record must be read again later.
    pub fn read(&self, topic: &str, message: &impl Message, registry: &Registry, emit: Emit<'_>) -> Result<()> {
        let (value, is_ours) = (message.payload().unwrap_or_default(), topic == &self.names[Topic::Readings]);
        let framed = self.schemas.as_ref().and_then(|schemas| Some((schemas, schema_path(message)?)));
        if is_ours && framed.is_none() {
            emit(self.wire.reading(message.key(), value));
            return Ok(());
        }
        let (mapping, envelope) = (self.sources.for_topic(topic), envelope(message));
        let default_id =
            mapping.settings.id_from_topic.as_ref().map_or(envelope.key, |pattern| captured(pattern, topic));
        let context =
            MappingContext { mapping, registry: if is_ours { &self.empty_registry } else { registry }, default_id };
        match (check_size(value), framed) {
            (Err(fault), _) => emit(Err(fault)),
            (_, Some((schemas, (path, datum)))) => match schemas.schema(path)?.and_then(|schema| schema.read(datum)) {
                Ok(document) => context.read_document(&document, &envelope, emit),
                Err(fault) => emit(Err(fault)),
            },
            _ if mapping.is_standard() && self.wire.is_our_avro(value) => {
                emit(avro::reading(value).map(|reading| context.assign(reading)))
            }
            _ => context.read_json(value, &envelope, emit),
        }
        Ok(())
    }

    pub fn write_event(&self, event: &Event) -> Result<Vec<u8>> {
        let schema = match event {
            Event::FoulingStatus(_) => avro::STATUS_SCHEMA,
            Event::ExergyLoss(_) => avro::LOSS_SCHEMA,
            Event::Alert(_) => avro::ALERT_SCHEMA,
            Event::NetworkStatus(_) => avro::NETWORK_SCHEMA,
        };
        let mut bytes = self.wire.write_event(event)?;
        self.frame(self.event_format, Topic::of(event), schema, &mut bytes).map(|()| bytes)
    }

    /// Encodes a reading into `out`, which must be empty.
    pub fn write_reading(&self, id: &str, sample: &Sample, out: &mut Vec<u8>) -> Result<()> {
        self.wire.write_reading(id, sample, out)?;
        self.frame(self.reading_format, Topic::Readings, avro::READING_SCHEMA, out)
    }

    /// Gives Avro the framing with a schema id that Confluent's clients expect, if there is a schema registry.
    fn frame(&self, format: MessageFormat, topic: Topic, schema: &str, bytes: &mut Vec<u8>) -> Result<()> {
        if let Some(schemas) = self.schemas.as_ref().filter(|_| format == MessageFormat::Avro) {
            avro::reframe(bytes, schemas.id(&self.names[topic], schema)?);
        }
        Ok(())
    }
}

/// For a record in Confluent's framing: the registry's path to the writer's schema, and the Avro datum.
fn schema_path(message: &impl Message) -> Option<(String, &[u8])> {
    let value = message.payload()?;
    let header = header(message, SCHEMA_HEADER);
    let (path, rest) = match header.unwrap_or(value).split_first()? {
        (0, rest) => {
            rest.split_first_chunk().map(|(id, rest)| (format!("schemas/ids/{}", u32::from_be_bytes(*id)), rest))?
        }
        (1, rest) if header.is_some() => {
            let guid = apache_avro::Uuid::from_bytes(*rest.first_chunk()?);
            (format!("schemas/guids/{guid}"), rest)
        }
        _ => return None,
    };
    Some((path, if header.is_some() { value } else { rest }))
}

fn envelope(message: &impl Message) -> KafkaRecordMetadata<'_> {
    KafkaRecordMetadata {
        key: message.key().and_then(|key| str::from_utf8(key).ok()),
        headers: headers(message)
            .filter_map(|header| Some((header.key, str::from_utf8(header.value?).ok()?)))
            .collect(),
        millis: message.timestamp().to_millis(),
    }
}

//! Messages in a source's own shape, from JSON or Avro. Values are found by their paths, or in the message's envelope.

use serde_json::Value;

use super::{read, syntax};
use crate::{
    codec::{
        mapping::{Cell, Emit, Mapping, MappingContext, ReadingSlot, SourceRecord, ring},
        text::names::normalized,
    },
    model::{Field, RejectReason, Rejection, excerpt},
};

/// What a Kafka record has beside its value.
#[derive(Default)]
pub struct KafkaRecordMetadata<'a> {
    pub key: Option<&'a str>,
    pub headers: Vec<(&'a str, &'a str)>,
    pub millis: Option<i64>,
}

/// One record of a message, as a tree of JSON values.
struct Document<'a> {
    value: &'a Value,
    envelope: &'a KafkaRecordMetadata<'a>,
    mapping: &'a Mapping,
}

impl MappingContext<'_> {
    /// Emits the readings of a JSON message.
    pub fn read_json(&self, bytes: &[u8], envelope: &KafkaRecordMetadata<'_>, emit: Emit<'_>) {
        if self.mapping.is_standard() && !bytes.trim_ascii_start().starts_with(b"[") {
            return emit(read::reading(bytes, self.mapping, self.default_id).map(|reading| self.assign(reading)));
        }
        match syntax::value(bytes) {
            Ok(value) => self.read_document(&value, envelope, emit),
            Err(fault) => emit(Err(fault)),
        }
    }

    /// Emits the readings of a parsed message. A list, at the top or under `batch`, holds several records.
    pub fn read_document(&self, value: &Value, envelope: &KafkaRecordMetadata<'_>, emit: Emit<'_>) {
        let batch = self.mapping.settings.batch.as_ref().and_then(|path| find(value, path)).unwrap_or(value);
        match batch.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            [] => emit(Err(RejectReason::NoValues.because("it is an empty list"))),
            values => {
                values.iter().for_each(|value| self.read(&Document { value, envelope, mapping: self.mapping }, emit))
            }
        }
    }
}

/// The value at a dotted path. A key may have dots of its own, and a number is an index into a list.
fn find<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    let child = |key: &str| match value {
        Value::Array(items) => items.get(key.parse::<usize>().ok()?),
        other => other.get(key),
    };
    child(path).or_else(|| path.match_indices('.').find_map(|(dot, _)| find(child(&path[..dot])?, &path[dot + 1..])))
}

impl Document<'_> {
    /// `name` is a path, `@key`, `@header:NAME` or `@timestamp`.
    fn cell_at(&self, name: &str) -> Result<Option<Cell<'_>>, Rejection> {
        let text = match name.strip_prefix('@').map(|place| place.split_once(':').unwrap_or((place, ""))) {
            Some(("key", _)) => self.envelope.key,
            Some(("header", wanted)) => {
                self.envelope.headers.iter().rfind(|(key, _)| *key == wanted).map(|(_, text)| *text)
            }
            Some(("timestamp", _)) if self.value.get(name).is_none() => {
                return Ok(self.envelope.millis.map(|millis| Cell::Number(millis as f64)));
            }
            _ => match find(self.value, name).or_else(|| self.spelled_otherwise(name)) {
                None | Some(Value::Null) => None,
                Some(Value::String(text)) => Some(text.as_str()),
                Some(Value::Number(number)) if number.is_f64() => return Ok(number.as_f64().map(Cell::Number)),
                // A serial number must keep every digit.
                Some(other @ (Value::Number(_) | Value::Bool(_))) => {
                    return Ok(Some(Cell::Text(other.to_string().into())));
                }
                Some(_) => {
                    return Err(RejectReason::Malformed
                        .because(format!("{} is a list or an object, not a value", excerpt(name))));
                }
            },
        };
        Ok(text.map(str::trim).filter(|text| !text.is_empty()).map(|text| Cell::Text(text.into())))
    }

    /// The top-level member whose key differs from `name` only in case, or in spaces for underscores.
    fn spelled_otherwise(&self, name: &str) -> Option<&Value> {
        let is_alike = |key: &str| {
            key.len() >= name.len()
                && (key.eq_ignore_ascii_case(name) || (key.contains(' ') && normalized(key) == normalized(name)))
        };
        self.value.as_object()?.iter().find(|(key, _)| is_alike(key)).map(|(_, value)| value)
    }
}

impl SourceRecord for Document<'_> {
    fn cell(&self, slot: ReadingSlot) -> Result<Option<Cell<'_>>, Rejection> {
        match self.mapping.names(slot) {
            Some(names) => names.iter().find_map(|name| self.cell_at(name).transpose()).transpose(),
            None if ReadingSlot::of_ours(slot.name()).is_none() => Ok(None),
            // The source may use foulwatch's name of this slot for another slot.
            None => Ok(self.cell_at(slot.name())?.filter(|_| self.mapping.configured_slot(slot.name()).is_none())),
        }
    }

    /// A ring that is mapped to several names has one thermocouple under each.
    fn ring(&self, ring: Field) -> Result<Vec<Option<Cell<'_>>>, Rejection> {
        let whole =
            |name| find(self.value, name).map_or_else(Vec::new, |value| ring::cells(value, self.mapping.decimal));
        match self.mapping.names(ReadingSlot::Value(ring)) {
            None => Ok(whole(ring.name())),
            Some([name]) => Ok(whole(name)),
            Some(names) => names.iter().map(|name| self.cell_at(name)).collect(),
        }
    }

    fn place(&self, slot: ReadingSlot) -> String {
        excerpt(&self.mapping.names(slot).map_or(slot.name().to_owned(), |names| names.join(" or ")))
    }

    fn has_tags(&self) -> bool {
        self.mapping.names(ReadingSlot::Tag).is_some()
    }
}

/// The path and the text of each scalar and ring, for `foulwatch check`. Of a list, only the first item is shown.
pub fn leaves(value: &Value, path: &str) -> Vec<(String, String)> {
    let below =
        |key: &str, child| leaves(child, &if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") });
    match value {
        Value::Object(fields) => fields.iter().flat_map(|(key, child)| below(key, child)).collect(),
        Value::Array(_) if Field::named(path).is_some_and(Field::is_ring) => vec![(path.to_owned(), value.to_string())],
        Value::Array(items) => items.first().map_or_else(Vec::new, |first| below("0", first)),
        other => vec![(path.to_owned(), other.to_string())],
    }
}

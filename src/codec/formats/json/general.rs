//! The general reader of an object under foulwatch's own names. It takes any valid JSON, and names each fault.

use std::{borrow::Cow, fmt};

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, Visitor};

use super::{
    scalar::JsonScalar,
    syntax::{bad_json, checked_text},
};
use crate::{
    codec::{
        mapping::{Cell, Mapping, ReadingSlot, ring},
        text::{names::normalized, on_off, time::TimeReader},
    },
    model::{Field, MaintenanceAction, MaintenanceRecord, Reading, ReadingTime, Rejection, Values, check_id, excerpt},
};

pub fn reading<'a>(bytes: &'a [u8], mapping: &Mapping, default_id: Option<&'a str>) -> Result<Reading<'a>, Rejection> {
    let object = object(bytes, mapping)?;
    Ok(Reading {
        exchanger_id: id(object.id, default_id)?,
        moment: match (moment(object.time, mapping)?, object.repeats_after) {
            (moment, Some(seconds)) => ReadingTime { second: moment.first + i64::from(seconds), ..moment },
            (moment, None) => moment,
        },
        values: object.values,
        part: object.part,
    })
}

pub fn maintenance(bytes: &[u8], mapping: &Mapping, default_id: Option<&str>) -> Result<MaintenanceRecord, Rejection> {
    let object = object(bytes, mapping)?;
    Ok(MaintenanceRecord {
        exchanger_id: id(object.id, default_id)?.into_owned(),
        time: moment(object.time, mapping)?.first,
        action: match &object.action {
            serde_json::Value::Null => MaintenanceAction::default(),
            serde_json::Value::String(text) => MaintenanceAction::parse(text)?,
            other => MaintenanceAction::parse(&other.to_string())?,
        },
    })
}

fn object<'a>(bytes: &'a [u8], mapping: &Mapping) -> Result<ParsedJsonObject<'a>, Rejection> {
    let mut deserializer = serde_json::Deserializer::from_str(checked_text(bytes, &['{'])?);
    JsonObjectSeed(mapping)
        .deserialize(&mut deserializer)
        .and_then(|object| deserializer.end().map(|()| object))
        .map_err(bad_json)
}

fn id<'a>(written: JsonScalar<'a>, default_id: Option<&'a str>) -> Result<Cow<'a, str>, Rejection> {
    let id = match written.into_text() {
        Some(Cow::Borrowed(text)) => Cow::Borrowed(text.trim()),
        Some(Cow::Owned(text)) => Cow::Owned(text.trim().to_owned()),
        None => Cow::Borrowed(default_id.unwrap_or_default().trim()),
    };
    check_id(&id).map(|()| id)
}

fn moment(written: JsonScalar<'_>, mapping: &Mapping) -> Result<ReadingTime, Rejection> {
    match written {
        JsonScalar::Number(number) => TimeReader::epoch(number),
        other => mapping.times.text(&other.into_text().unwrap_or_default()),
    }
}

/// The known members of a reading or a maintenance record.
#[derive(Default)]
struct ParsedJsonObject<'a> {
    id: JsonScalar<'a>,
    time: JsonScalar<'a>,
    /// A maintenance record's action. In a reading, `action` is the source's own member and may be of any type.
    action: serde_json::Value,
    values: Values,
    part: bool,
    /// Seconds until the same local time occurs again, on the night that clocks go back.
    repeats_after: Option<u16>,
}

struct JsonObjectSeed<'m>(&'m Mapping);

impl<'de> DeserializeSeed<'de> for JsonObjectSeed<'_> {
    type Value = ParsedJsonObject<'de>;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for JsonObjectSeed<'_> {
    type Value = ParsedJsonObject<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut object = ParsedJsonObject::default();
        while let Some(key) = map.next_key::<JsonScalar<'de>>()?.and_then(JsonScalar::into_text) {
            let named = |fault: &dyn fmt::Display| de::Error::custom(format_args!("{}: {fault}", excerpt(&key)));
            let mut scalar = || map.next_value::<JsonScalar<'de>>().map_err(|error| named(&error));
            let is_normal = || key.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
            match ReadingSlot::of_ours(&key)
                .or_else(|| if is_normal() { None } else { ReadingSlot::of_ours(&normalized(&key)) })
            {
                Some(ReadingSlot::Id) => object.id = scalar()?,
                Some(ReadingSlot::Time) => object.time = scalar()?,
                Some(ReadingSlot::Value(ring)) if ring.is_ring() => {
                    let numbers = ring::cells(&map.next_value()?, self.0.decimal).into_iter().map(|cell| match cell {
                        None => Ok(f64::NAN),
                        Some(Cell::Number(number)) => Ok(number),
                        Some(Cell::Text(text)) => Ok(JsonScalar::Text(text).into_number(self.0)?.unwrap_or(f64::NAN)),
                    });
                    object
                        .values
                        .set_ring(ring, numbers.collect::<Result<_, String>>().map_err(|fault| named(&fault))?);
                }
                Some(ReadingSlot::Value(Field::Running)) => {
                    let state: serde_json::Value = map.next_value()?;
                    let state = state.as_str().map_or_else(|| on_off::parse(&state.to_string()), on_off::parse);
                    state.inspect(|state| object.values.set(Field::Running, *state));
                }
                Some(ReadingSlot::Value(field)) => {
                    if let Some(value) = scalar()?.into_number(self.0).map_err(|fault| named(&fault))? {
                        object.values.set(field, value);
                    }
                }
                None if key == "action" => object.action = map.next_value()?,
                None if key == "part" => object.part = map.next_value::<serde_json::Value>()? == true,
                None if key == "time_repeats_after_s" => object.repeats_after = map.next_value()?,
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(object)
    }
}

//! Readings and maintenance records as JSON objects under our own names.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Serialize,
    de::{self, DeserializeSeed, IgnoredAny, MapAccess, Visitor},
    ser::SerializeMap,
};

use super::{
    BYTE_ORDER_MARK, Mapping, TimeReader,
    mapping::{Slot, normal},
    number, quick,
    record::Cell,
    ring,
};
use crate::model::{
    Maintenance, MaintenanceAction, Reading, ReadingTime, RejectReason, Rejection, Sample, Values, check_id, excerpt,
    timestamp,
};

/// The deepest vendor format has six levels.
const MAX_DEPTH: usize = 64;

/// `default_id` serves a reading that has no id of its own: a message's key, or a file's name.
pub fn reading<'a>(bytes: &'a [u8], mapping: &Mapping, default_id: Option<&'a str>) -> Result<Reading<'a>, Rejection> {
    quick::json_reading(bytes, &mapping.times).map_or_else(|| any_reading(bytes, mapping, default_id), Ok)
}

pub(super) fn any_reading<'a>(
    bytes: &'a [u8],
    mapping: &Mapping,
    default_id: Option<&'a str>,
) -> Result<Reading<'a>, Rejection> {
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

pub fn value(bytes: &[u8]) -> Result<serde_json::Value, Rejection> {
    serde_json::from_str(checked_text(bytes, &['{', '['])?).map_err(bad_json)
}

/// What [`reading`] reads, with all that is known of it, for passing it on to its partition.
pub fn write_part(reading: &Reading<'_>) -> serde_json::Result<Vec<u8>> {
    let (mut out, ReadingTime { first, second }) = (Vec::with_capacity(200), reading.moment);
    write_reading(&reading.exchanger_id, &Sample { time: first, values: reading.values.clone() }, &mut out)?;
    out.pop();
    out.extend(if reading.part { &br#","part":true"#[..] } else { b"" });
    if second > first {
        out.extend(format!(r#","time_repeats_after_s":{}"#, second - first).bytes());
    }
    out.push(b'}');
    Ok(out)
}

pub fn maintenance(bytes: &[u8], mapping: &Mapping, default_id: Option<&str>) -> Result<Maintenance, Rejection> {
    let object = object(bytes, mapping)?;
    Ok(Maintenance {
        exchanger_id: id(object.id, default_id)?.into_owned(),
        time: moment(object.time, mapping)?.first,
        action: match &object.action {
            serde_json::Value::Null => MaintenanceAction::default(),
            serde_json::Value::String(text) => MaintenanceAction::parse(text)?,
            other => MaintenanceAction::parse(&other.to_string())?,
        },
    })
}

pub fn write_reading(id: &str, sample: &Sample, out: &mut Vec<u8>) -> serde_json::Result<()> {
    let mut serializer = serde_json::Serializer::new(out);
    let mut map = serde::Serializer::serialize_map(&mut serializer, None)?;
    map.serialize_entry("exchanger_id", id)?;
    map.serialize_entry("time", &timestamp(sample.time))?;
    sample.values.iter().try_for_each(|(field, value)| map.serialize_entry(field.name(), &value))?;
    sample.values.rings().try_for_each(|(ring, by_angle)| map.serialize_entry(ring.name(), by_angle))?;
    map.end()
}

pub fn write_maintenance(record: &Maintenance) -> serde_json::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Written<'a> {
        exchanger_id: &'a str,
        time: jiff::Timestamp,
        action: MaintenanceAction,
    }
    serde_json::to_vec(&Written {
        exchanger_id: &record.exchanger_id,
        time: timestamp(record.time),
        action: record.action,
    })
}

fn checked_text<'a>(bytes: &'a [u8], starts: &[char]) -> Result<&'a str, Rejection> {
    let text =
        str::from_utf8(bytes).map_err(|error| RejectReason::Malformed.because(format!("not UTF-8 text: {error}")))?;
    let text = text.trim_start_matches(BYTE_ORDER_MARK);
    if !text.trim_start().starts_with(starts) {
        return Err(RejectReason::Malformed.because(format!("not a JSON object: {}", excerpt(text.trim()))));
    }
    check_depth(text).map(|()| text)
}

fn bad_json(error: serde_json::Error) -> Rejection {
    RejectReason::Malformed.because(format!("bad JSON: {error}").replace(" at line 1 column ", " at column "))
}

fn object<'a>(bytes: &'a [u8], mapping: &Mapping) -> Result<Object<'a>, Rejection> {
    let mut deserializer = serde_json::Deserializer::from_str(checked_text(bytes, &['{'])?);
    ObjectSeed(mapping)
        .deserialize(&mut deserializer)
        .and_then(|object| deserializer.end().map(|()| object))
        .map_err(bad_json)
}

fn check_depth(text: &str) -> Result<(), Rejection> {
    if text.bytes().filter(|byte| matches!(byte, b'{' | b'[')).count() <= MAX_DEPTH {
        return Ok(());
    }
    let (mut depth, mut in_string, mut bytes) = (0_usize, false, text.bytes());
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'{' | b'[', false) if depth == MAX_DEPTH => {
                return Err(RejectReason::OverLimit.because(format!("it is nested more than {MAX_DEPTH} deep")));
            }
            (b'{' | b'[', false) => depth += 1,
            (b'}' | b']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

fn id<'a>(written: Scalar<'a>, default_id: Option<&'a str>) -> Result<Cow<'a, str>, Rejection> {
    let id = match written.into_text() {
        Some(Cow::Borrowed(text)) => Cow::Borrowed(text.trim()),
        Some(Cow::Owned(text)) => Cow::Owned(text.trim().to_owned()),
        None => Cow::Borrowed(default_id.unwrap_or_default().trim()),
    };
    check_id(&id).map(|()| id)
}

fn moment(written: Scalar<'_>, mapping: &Mapping) -> Result<ReadingTime, Rejection> {
    match written {
        Scalar::Number(number) => TimeReader::epoch(number),
        other => mapping.times.text(&other.into_text().unwrap_or_default()),
    }
}

#[derive(Default)]
struct Object<'a> {
    id: Scalar<'a>,
    time: Scalar<'a>,
    /// Of a maintenance record. In a reading it is somebody else's field, and may be anything.
    action: serde_json::Value,
    values: Values,
    part: bool,
    repeats_after: Option<u16>,
}

struct ObjectSeed<'m>(&'m Mapping);

impl<'de> DeserializeSeed<'de> for ObjectSeed<'_> {
    type Value = Object<'de>;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for ObjectSeed<'_> {
    type Value = Object<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut object = Object::default();
        while let Some(key) = map.next_key::<Scalar<'de>>()?.and_then(Scalar::into_text) {
            let named = |fault: &dyn fmt::Display| de::Error::custom(format_args!("{}: {fault}", excerpt(&key)));
            let mut scalar = || map.next_value::<Scalar<'de>>().map_err(|error| named(&error));
            let is_normal = || key.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
            match Slot::of_ours(&key).or_else(|| if is_normal() { None } else { Slot::of_ours(&normal(&key)) }) {
                Some(Slot::Id) => object.id = scalar()?,
                Some(Slot::Time) => object.time = scalar()?,
                Some(Slot::Value(ring)) if ring.is_ring() => {
                    let numbers = ring::cells(&map.next_value()?, self.0.decimal).into_iter().map(|cell| match cell {
                        None => Ok(f64::NAN),
                        Some(Cell::Number(number)) => Ok(number),
                        Some(Cell::Text(text)) => Ok(Scalar::Text(text).into_number(self.0)?.unwrap_or(f64::NAN)),
                    });
                    object
                        .values
                        .set_ring(ring, numbers.collect::<Result<_, String>>().map_err(|fault| named(&fault))?);
                }
                Some(Slot::Value(field)) => {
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

#[derive(Default)]
enum Scalar<'a> {
    #[default]
    Null,
    Text(Cow<'a, str>),
    /// Apart from other numbers, because a meter's serial number must keep every digit.
    Whole(i128),
    Number(f64),
}

impl<'a> Scalar<'a> {
    fn into_text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Null => None,
            Self::Text(text) => Some(text),
            Self::Whole(number) => Some(number.to_string().into()),
            Self::Number(number) => Some(number.to_string().into()),
        }
    }

    fn into_number(self, mapping: &Mapping) -> Result<Option<f64>, String> {
        match self {
            Self::Null => Ok(None),
            Self::Text(text) => {
                number::parse(&text, mapping.decimal).map_err(|fault| format!("{} {fault}", excerpt(&text)))
            }
            Self::Whole(number) => Ok(Some(number as f64)),
            Self::Number(number) => Ok(Some(number)),
        }
    }
}

impl<'de> Deserialize<'de> for Scalar<'de> {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ScalarVisitor)
    }
}

struct ScalarVisitor;

impl<'de> Visitor<'de> for ScalarVisitor {
    type Value = Scalar<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number or a string")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Scalar::Null)
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(Scalar::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Scalar::Text(text.to_owned().into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(Scalar::Whole(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(Scalar::Whole(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(Scalar::Number(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{config::Config, model::Field};

    fn read(text: &str) -> Result<Reading<'_>, Rejection> {
        reading(text.as_bytes(), &Mapping::standard(&Config::default()), Some("from-key"))
    }

    #[test]
    fn reads_what_it_writes() {
        let sample = Sample {
            time: 1_738_386_000,
            values: Field::SINGLES.into_iter().zip((1..).map(|n| 0.1 * f64::from(n))).collect(),
        };
        let mut bytes = Vec::new();
        write_reading("Süd \"7\"", &sample, &mut bytes).unwrap();
        let found = read(str::from_utf8(&bytes).unwrap()).unwrap();
        assert_eq!((&*found.exchanger_id, found.moment.first, found.values), ("Süd \"7\"", sample.time, sample.values));
    }

    #[test]
    fn takes_numbers_as_text_and_ids_as_numbers() {
        let text = r#"{"exchanger_id": 9007199254740993, "time": 1738386000000, "power_kw": "7.5", "outdoor_c": null,
                       "action": {"other": [1]}, "more": [{}]}"#;
        let found = read(text).unwrap();
        assert_eq!((&*found.exchanger_id, found.moment.first), ("9007199254740993", 1_738_386_000));
        assert_eq!(found.values.iter().collect::<Vec<_>>(), [(Field::Power, 7.5)]);
        assert_eq!(read(r#"{"time": 1}"#).unwrap().exchanger_id, "from-key");
    }

    #[test]
    fn a_fault_is_named() {
        let cases = [
            ("[1]", RejectReason::Malformed, "not a JSON object"),
            (r#"{"time": 1"#, RejectReason::Malformed, "EOF"),
            (r#"{"time": 1} {}"#, RejectReason::Malformed, "trailing"),
            (r#"{"time": 1, "power_kw": "high"}"#, RejectReason::Malformed, r#""power_kw": "high" is not a number"#),
            (r#"{"time": 1, "power_kw": [1]}"#, RejectReason::Malformed, "power_kw"),
            (r#"{"power_kw": 1}"#, RejectReason::BadTime, "time is missing"),
            (r#"{"time": 1, "exchanger_id": "a\nb"}"#, RejectReason::BadId, "control character"),
        ];
        for (text, reason, detail) in cases {
            let rejection = read(text).unwrap_err();
            assert!(rejection.reason == reason && rejection.detail.contains(detail), "{rejection:?}");
        }
    }

    #[test]
    fn nesting_has_a_limit_which_brackets_in_text_do_not_count_towards() {
        let nested = |depth| {
            format!(r#"{{"time": 1, "y": "\"{}", "x": {}{}}}"#, "[".repeat(99), "[".repeat(depth), "]".repeat(depth))
        };
        assert!(read(&nested(63)).is_ok());
        [64, 200_000]
            .into_iter()
            .for_each(|depth| assert_eq!(read(&nested(depth)).unwrap_err().reason, RejectReason::OverLimit));
    }
}

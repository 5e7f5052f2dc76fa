//! Readings and events in Avro, with the schemas in `schemas/`.
//!
//! What we write is in single-object encoding: two marker bytes, the schema's fingerprint, and the datum.

use std::sync::LazyLock;

use anyhow::{Context, Result, bail};
use apache_avro::{
    Schema,
    headers::{HeaderBuilder, RabinFingerprintHeader},
    reader::datum::GenericDatumReader,
    types::Value,
    writer::datum::GenericDatumWriter,
};
use serde_json::Value as Json;

use crate::model::{Event, Field, Reading, ReadingTime, RejectReason, Rejection, Sample, Values, check_id};

pub const SINGLE_OBJECT_MARKER: [u8; 2] = [0xC3, 0x01];

struct Codec {
    schema: &'static Schema,
    header: Vec<u8>,
    reader: GenericDatumReader<'static>,
    writer: GenericDatumWriter<'static>,
}

const SINGLE_OBJECT_HEADER_BYTES: usize = 10;
pub const READING_SCHEMA: &str = include_str!("../../schemas/reading.avsc");
pub const STATUS_SCHEMA: &str = include_str!("../../schemas/fouling_status.avsc");
pub const LOSS_SCHEMA: &str = include_str!("../../schemas/exergy_loss.avsc");
pub const ALERT_SCHEMA: &str = include_str!("../../schemas/alert.avsc");
pub const NETWORK_SCHEMA: &str = include_str!("../../schemas/network_status.avsc");

static NETWORK: LazyLock<Codec> = LazyLock::new(|| Codec::new(NETWORK_SCHEMA));
static READING: LazyLock<Codec> = LazyLock::new(|| Codec::new(READING_SCHEMA));
static STATUS: LazyLock<Codec> = LazyLock::new(|| Codec::new(STATUS_SCHEMA));
static LOSS: LazyLock<Codec> = LazyLock::new(|| Codec::new(LOSS_SCHEMA));
static ALERT: LazyLock<Codec> = LazyLock::new(|| Codec::new(ALERT_SCHEMA));

/// Turns a single object that we wrote into a schema registry's wire format.
pub fn reframe(bytes: &mut Vec<u8>, schema_id: u32) {
    bytes.splice(..SINGLE_OBJECT_HEADER_BYTES, [0].into_iter().chain(schema_id.to_be_bytes()));
}

impl Codec {
    fn new(text: &str) -> Self {
        const TESTED: &str = "our own schemas are tested";
        super::foreign_avro::limit_allocations();
        let schema: &Schema = Box::leak(Box::new(Schema::parse_str(text).expect(TESTED)));
        Self {
            schema,
            header: RabinFingerprintHeader::from_schema(schema).build_header(),
            reader: GenericDatumReader::builder(schema).build().expect(TESTED),
            writer: GenericDatumWriter::builder(schema).build().expect(TESTED),
        }
    }

    fn write(&self, value: &Value, out: &mut Vec<u8>) -> Result<()> {
        out.extend(&self.header);
        self.writer.write_value_ref(out, value)?;
        Ok(())
    }
}

/// Reads a datum of our reading schema, bare or in single-object encoding.
pub fn reading(bytes: &[u8]) -> Result<Reading<'_>, Rejection> {
    let datum = match bytes.strip_prefix(READING.header.as_slice()) {
        Some(datum) => datum,
        None if bytes.starts_with(&SINGLE_OBJECT_MARKER) => {
            return Err(malformed(&"its fingerprint is another schema's"));
        }
        None if bytes.starts_with(&[0]) => {
            return Err(malformed(&"it starts like a schema registry's framing; set schema_registry.url"));
        }
        None => bytes,
    };
    super::quick::avro_reading(datum).map_or_else(|| any_reading(datum), Ok)
}

fn malformed(fault: &dyn std::fmt::Display) -> Rejection {
    RejectReason::Malformed.because(format!("not Avro of reading.avsc: {fault}"))
}

pub(super) fn any_reading(mut datum: &[u8]) -> Result<Reading<'static>, Rejection> {
    let Value::Record(fields) = READING.reader.read_value(&mut datum).map_err(|error| malformed(&error))? else {
        return Err(malformed(&"it is no record"));
    };
    if !datum.is_empty() {
        return Err(malformed(&format_args!("{} bytes are left over", datum.len())));
    }
    let mut reading =
        Reading { exchanger_id: "".into(), moment: ReadingTime::exact(0), values: Values::default(), part: false };
    for (name, value) in fields {
        match (value, Field::named(&name)) {
            (Value::String(id), _) => reading.exchanger_id = id.trim().to_owned().into(),
            (Value::TimestampMillis(millis), _) => reading.moment = ReadingTime::exact(millis.div_euclid(1000)),
            (Value::Union(_, inner), Some(field)) => match *inner {
                Value::Array(by_angle) => {
                    reading.values.set_ring(field, by_angle.iter().take(Field::MAX_RING_READ).map(double).collect())
                }
                single => reading.values.set(field, double(&single)),
            },
            _ => return Err(malformed(&format_args!("it ends before {name}"))),
        }
    }
    check_id(&reading.exchanger_id).map(|()| reading)
}

fn double(value: &Value) -> f64 {
    match value {
        Value::Union(_, inner) => double(inner),
        Value::Double(number) => *number,
        _ => f64::NAN,
    }
}

pub fn write_reading(id: &str, sample: &Sample, out: &mut Vec<u8>) -> Result<()> {
    let head = [("exchanger_id", Value::String(id.to_owned())), ("time", Value::TimestampMillis(sample.time * 1000))];
    let value = |field: Field| {
        if !field.is_ring() {
            return sample.values.get(field).into();
        }
        let by_angle = sample.values.ring(field).iter().map(|value| Some(*value).filter(|value| !value.is_nan()));
        let by_angle = Vec::from_iter(by_angle.map(Value::from));
        (!by_angle.is_empty()).then_some(Value::Array(by_angle)).into()
    };
    let values = Field::all().map(|field| (field.name(), value(field)));
    let fields = head.into_iter().chain(values).map(|(name, value)| (name.to_owned(), value));
    READING.write(&Value::Record(fields.collect()), out)
}

/// Goes through the event's JSON, so that the two forms cannot differ.
pub fn write_event(event: &Event, out: &mut Vec<u8>) -> Result<()> {
    let codec = match event {
        Event::FoulingStatus(_) => &STATUS,
        Event::ExergyLoss(_) => &LOSS,
        Event::Alert(_) => &ALERT,
        Event::NetworkStatus(_) => &NETWORK,
    };
    codec.write(&convert(&serde_json::to_value(event)?, codec.schema)?, out)
}

fn convert(json: &Json, schema: &Schema) -> Result<Value> {
    Ok(match (schema, json) {
        (Schema::Union(_), Json::Null) => Value::Union(0, Box::new(Value::Null)),
        (Schema::Union(union), _) => {
            Value::Union(1, Box::new(convert(json, union.variants().get(1).context("a union of one")?)?))
        }
        (Schema::String, Json::String(text)) => Value::String(text.clone()),
        (Schema::TimestampMillis, Json::String(text)) => {
            Value::TimestampMillis(text.parse::<jiff::Timestamp>()?.as_millisecond())
        }
        (Schema::Boolean, Json::Bool(flag)) => Value::Boolean(*flag),
        (Schema::Double, Json::Number(number)) => Value::Double(number.as_f64().context("not a double")?),
        (Schema::Long, Json::Number(number)) => Value::Long(number.as_i64().context("not a long")?),
        (Schema::Array(array), Json::Array(items)) => {
            Value::Array(items.iter().map(|item| convert(item, &array.items)).collect::<Result<_>>()?)
        }
        (Schema::Record(record), Json::Object(object)) if record.fields.len() == object.len() => {
            let field = |field: &apache_avro::schema::RecordField| {
                let value =
                    object.get(&field.name).context("it is missing").and_then(|json| convert(json, &field.schema));
                Ok((field.name.clone(), value.with_context(|| field.name.clone())?))
            };
            Value::Record(record.fields.iter().map(field).collect::<Result<_>>()?)
        }
        _ => bail!("{json} does not fit its schema"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Sample {
        Sample {
            time: 1_738_386_000,
            values: [(Field::PrimarySupply, 80.5), (Field::Outdoor, -2.0)].into_iter().collect(),
        }
    }

    /// Assembled from the Avro specification: zigzag lengths and longs, union indices, little-endian doubles.
    fn datum() -> Vec<u8> {
        let (id, time) = ([4, b'S', b'1'], [0x80, 0xA2, 0x8A, 0xFE, 0x97, 0x65]);
        [&id[..], &time, &[2], &80.5_f64.to_le_bytes(), &[0; 9], &[2], &(-2.0_f64).to_le_bytes(), &[0; 10]].concat()
    }

    #[test]
    fn writes_and_reads_the_specifications_encoding() {
        let mut bytes = Vec::new();
        write_reading("S1", &sample(), &mut bytes).unwrap();
        assert_eq!((&bytes[..2], &bytes[10..]), (&SINGLE_OBJECT_MARKER[..], &datum()[..]));
        for form in [bytes, datum()] {
            let found = reading(&form).unwrap();
            assert_eq!(
                (&*found.exchanger_id, found.moment.first, found.values),
                ("S1", sample().time, sample().values)
            );
        }
    }

    #[test]
    fn an_endless_ring_is_cut_to_a_length_that_is_still_too_long() {
        let (mut long, mut bytes) = (sample(), Vec::new());
        long.values.set_ring(Field::WallOuter, vec![300.0; 5000]);
        write_reading("S1", &long, &mut bytes).unwrap();
        assert_eq!(reading(&bytes).unwrap().values.ring(Field::WallOuter), [300.0; Field::MAX_RING_READ]);
    }

    #[test]
    fn a_datum_cut_short_or_too_long_is_refused() {
        let whole = datum();
        (0..whole.len()).for_each(|end| assert!(reading(&whole[..end]).is_err(), "cut at {end}"));
        assert!(reading(&[&whole[..], &[0]].concat()).is_err());
        assert!(reading(&[0xFE, 0xFF, 0xFF, 0xFF, 0x07]).is_err());
    }

    #[test]
    fn every_field_is_documented() {
        fn undocumented(schema: &Schema) -> Vec<String> {
            match schema {
                Schema::Record(record) => {
                    let own = record.fields.iter().filter(|field| field.doc.is_none()).map(|field| field.name.clone());
                    own.chain(record.fields.iter().flat_map(|field| undocumented(&field.schema))).collect()
                }
                Schema::Union(union) => union.variants().iter().flat_map(undocumented).collect(),
                Schema::Array(array) => undocumented(&array.items),
                _ => Vec::new(),
            }
        }
        for codec in [&READING, &STATUS, &LOSS, &ALERT, &NETWORK] {
            assert_eq!(undocumented(codec.schema), Vec::<String>::new());
        }
    }

    #[test]
    fn a_field_that_the_schema_lacks_is_an_error() {
        let schema =
            Schema::parse_str(r#"{"type": "record", "name": "R", "fields": [{"name": "a", "type": "long"}]}"#).unwrap();
        assert!(convert(&serde_json::json!({"a": 1}), &schema).is_ok());
        assert!(convert(&serde_json::json!({"a": 1, "b": 2}), &schema).is_err());
    }
}

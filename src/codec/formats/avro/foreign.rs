//! Avro under a source's own schema, from a schema registry or a container file. It becomes JSON, and is mapped as JSON
//! is.

use std::io::Read;

use anyhow::{Result, bail, ensure};
use apache_avro::{Reader, Schema, reader::datum::GenericDatumReader, schema::Name, types::Value};
use serde_json::Value as Json;

use crate::model::{RejectReason, Rejection, timestamp};

pub const CONTAINER_MAGIC: &[u8] = b"Obj\x01";
/// The largest block of a container file, and so the most that a false length can claim.
const MAX_BLOCK_BYTES: usize = 16 << 20;

/// Must be called before the Avro library first decodes anything, since that fixes its limit.
pub fn limit_allocations() {
    apache_avro::util::max_allocation_bytes(MAX_BLOCK_BYTES);
}

/// The schema that a source wrote its data with, and the schemas that it refers to.
pub struct WriterSchema {
    schema: Schema,
    references: Vec<Schema>,
}

impl WriterSchema {
    pub fn parse(text: &str, references: &[String]) -> Result<Self> {
        limit_allocations();
        let (schema, references) = Schema::parse_str_with_list(text, references)?;
        references.iter().chain([&schema]).try_for_each(|schema| check_bounded(schema, &mut Vec::new()))?;
        Ok(Self { schema, references })
    }

    pub fn read(&self, mut datum: &[u8]) -> Result<Json, Rejection> {
        let all = self.references.iter().chain([&self.schema]).collect();
        let reader = GenericDatumReader::builder(&self.schema).writer_schemata(all).and_then(|builder| builder.build());
        match reader.and_then(|reader| reader.read_value(&mut datum)) {
            Ok(value) if datum.is_empty() => Ok(to_json(value, Some(&self.schema))),
            Ok(_) => {
                Err(RejectReason::Malformed
                    .because(format!("{} bytes are left over under its Avro schema", datum.len())))
            }
            Err(error) => Err(RejectReason::Malformed.because(format!("not Avro of its schema: {error}"))),
        }
    }
}

/// Calls `each` with every record of a container file, numbered from 1.
pub fn read_container(input: impl Read, mut each: impl FnMut(u64, Json) -> Result<()>) -> Result<()> {
    limit_allocations();
    let reader = Reader::new(input)?;
    let schema = reader.writer_schema().clone();
    ensure!(!takes_no_bytes(&schema), "its records have no fields");
    check_bounded(&schema, &mut Vec::new())?;
    (1..).zip(reader).try_for_each(|(number, value)| match value {
        Ok(value) => each(number, to_json(value, Some(&schema))),
        Err(error) => bail!("record {number}: {error}"),
    })
}

/// Refuses schemas under which a few bytes could stand for a value without bounds. `within` holds the enclosing
/// records.
fn check_bounded<'a>(schema: &'a Schema, within: &mut Vec<&'a Name>) -> Result<()> {
    match schema {
        Schema::Ref { name } => {
            ensure!(!within.contains(&name), "the schema {name} contains itself, which is not supported")
        }
        Schema::Record(record) => {
            ensure!(!takes_no_bytes(schema), "the record {} takes no bytes, which is not supported", record.name);
            within.push(&record.name);
            record.fields.iter().try_for_each(|field| check_bounded(&field.schema, within))?;
            within.pop();
        }
        Schema::Array(array) if takes_no_bytes(&array.items) => bail!("a list of nothing is not supported"),
        Schema::Fixed(fixed) => {
            ensure!((1..=MAX_BLOCK_BYTES).contains(&fixed.size), "a fixed size of {} is not supported", fixed.size)
        }
        Schema::Array(array) => check_bounded(&array.items, within)?,
        Schema::Map(map) => check_bounded(&map.types, within)?,
        Schema::Union(union) => union.variants().iter().try_for_each(|variant| check_bounded(variant, within))?,
        _ => {}
    }
    Ok(())
}

fn takes_no_bytes(schema: &Schema) -> bool {
    match schema {
        Schema::Record(record) => record.fields.iter().all(|field| takes_no_bytes(&field.schema)),
        other => matches!(other, Schema::Null),
    }
}

/// Converts an Avro value. Only decimals need `schema`, which is not followed through references.
fn to_json(value: Value, schema: Option<&Schema>) -> Json {
    let local = |seconds: i64| jiff::tz::Offset::UTC.to_datetime(timestamp(seconds)).to_string().into();
    match (value, schema) {
        (Value::Union(index, inner), Some(Schema::Union(union))) => {
            to_json(*inner, union.variants().get(index as usize))
        }
        (Value::Union(_, inner), _) => to_json(*inner, None),
        (Value::Record(fields), _) => {
            let of = |index: usize| {
                if let Some(Schema::Record(record)) = schema {
                    record.fields.get(index).map(|field| &field.schema)
                } else {
                    None
                }
            };
            fields.into_iter().enumerate().map(|(index, (name, value))| (name, to_json(value, of(index)))).collect()
        }
        (Value::Array(items), Some(Schema::Array(array))) => {
            items.into_iter().map(|item| to_json(item, Some(&array.items))).collect()
        }
        (Value::Array(items), _) => items.into_iter().map(|item| to_json(item, None)).collect(),
        (Value::Map(entries), _) => entries.into_iter().map(|(key, value)| (key, to_json(value, None))).collect(),
        // A float goes through its shortest decimal form, so that 80.1 stays 80.1.
        (Value::Float(number), _) => number.to_string().parse::<f64>().map_or(Json::Null, Json::from),
        (Value::Double(number), _) => number.into(),
        (Value::Decimal(decimal), Some(Schema::Decimal(about))) => {
            Vec::try_from(&decimal).map_or(Json::Null, |bytes| {
                let sign = if bytes.first() >= Some(&0x80) { -1.0 } else { 0.0 };
                (bytes.iter().fold(sign, |sum, byte| sum * 256.0 + f64::from(*byte)) / 10_f64.powf(about.scale as f64))
                    .into()
            })
        }
        (Value::LocalTimestampMillis(count), _) => local(count.div_euclid(1000)),
        (Value::LocalTimestampMicros(count), _) => local(count.div_euclid(1_000_000)),
        (Value::LocalTimestampNanos(count), _) => local(count.div_euclid(1_000_000_000)),
        (Value::Date(days), _) => crate::model::date(days).to_string().into(),
        (Value::TimeMillis(count), _) => time_of_day(i64::from(count) / 1000),
        (Value::TimeMicros(count), _) => time_of_day(count / 1_000_000),
        (Value::Bytes(_) | Value::Fixed(..) | Value::BigDecimal(_), _) => "(bytes)".into(),
        (other, _) => Json::try_from(other).unwrap_or_default(),
    }
}

fn time_of_day(seconds: i64) -> Json {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60).into()
}

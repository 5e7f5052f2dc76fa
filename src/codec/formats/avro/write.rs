//! Writes readings and events under today's schemas.

use anyhow::{Context, Result, bail};
use apache_avro::{Schema, types::Value};
use serde_json::Value as Json;

use super::schemas::{ALERT, LOSS, NETWORK, ParsedSchema, READING, SINGLE_OBJECT_HEADER_BYTES, STATUS};
use crate::model::{Event, Field, Sample};

/// Turns a single object that foulwatch wrote into a schema registry's wire format.
pub fn reframe(bytes: &mut Vec<u8>, schema_id: u32) {
    bytes.splice(..SINGLE_OBJECT_HEADER_BYTES, [0].into_iter().chain(schema_id.to_be_bytes()));
}

fn write_single_object(schema: &ParsedSchema, value: &Value, out: &mut Vec<u8>) -> Result<()> {
    out.extend(&schema.header);
    schema.writer.write_value_ref(out, value)?;
    Ok(())
}

/// Writes a reading as a single object of today's schema.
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
    write_single_object(&READING, &Value::Record(fields.collect()), out)
}

/// Writes an event as a single object. It goes through the event's JSON, so that the two forms cannot differ.
pub fn write_event(event: &Event, out: &mut Vec<u8>) -> Result<()> {
    let parsed = match event {
        Event::FoulingStatus(_) => &STATUS,
        Event::ExergyLoss(_) => &LOSS,
        Event::Alert(_) => &ALERT,
        Event::NetworkStatus(_) => &NETWORK,
    };
    write_single_object(parsed, &convert(&serde_json::to_value(event)?, parsed.schema)?, out)
}

/// Converts JSON to Avro. Each union must be null and one other type, and each object must have just its record's
/// fields.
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

    #[test]
    fn a_field_that_the_schema_lacks_is_an_error() {
        let schema =
            Schema::parse_str(r#"{"type": "record", "name": "R", "fields": [{"name": "a", "type": "long"}]}"#).unwrap();
        assert!(convert(&serde_json::json!({"a": 1}), &schema).is_ok());
        assert!(convert(&serde_json::json!({"a": 1, "b": 2}), &schema).is_err());
    }
}

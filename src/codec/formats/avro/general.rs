//! The general reader of a reading's datum, by the Avro library. It takes rings too, and names each fault.

use apache_avro::types::Value;

use super::schemas::ParsedSchema;
use crate::model::{Field, Reading, ReadingTime, RejectReason, Rejection, Values};

pub fn malformed(fault: &dyn std::fmt::Display) -> Rejection {
    RejectReason::Malformed.because(format!("not Avro of reading.avsc: {fault}"))
}

/// Decodes a datum that was written with `schema`. The id is left for the caller to check.
pub fn reading(schema: &ParsedSchema, mut datum: &[u8]) -> Result<Reading<'static>, Rejection> {
    let Value::Record(fields) = schema.reader.read_value(&mut datum).map_err(|error| malformed(&error))? else {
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
    Ok(reading)
}

fn double(value: &Value) -> f64 {
    match value {
        Value::Union(_, inner) => double(inner),
        Value::Double(number) => *number,
        _ => f64::NAN,
    }
}

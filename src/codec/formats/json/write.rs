//! Writes readings and maintenance records.

use serde::{Serialize, ser::SerializeMap};

use crate::model::{MaintenanceAction, MaintenanceRecord, Reading, ReadingTime, Sample, timestamp};

pub fn write_reading(id: &str, sample: &Sample, out: &mut Vec<u8>) -> serde_json::Result<()> {
    let mut serializer = serde_json::Serializer::new(out);
    let mut map = serde::Serializer::serialize_map(&mut serializer, None)?;
    map.serialize_entry("exchanger_id", id)?;
    map.serialize_entry("time", &timestamp(sample.time))?;
    sample.values.iter().try_for_each(|(field, value)| map.serialize_entry(field.name(), &value))?;
    sample.values.rings().try_for_each(|(ring, by_angle)| map.serialize_entry(ring.name(), by_angle))?;
    map.end()
}

pub fn write_maintenance(record: &MaintenanceRecord) -> serde_json::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct ReadingAsJson<'a> {
        exchanger_id: &'a str,
        time: jiff::Timestamp,
        action: MaintenanceAction,
    }
    serde_json::to_vec(&ReadingAsJson {
        exchanger_id: &record.exchanger_id,
        time: timestamp(record.time),
        action: record.action,
    })
}

/// Writes a reading for passing it on to its partition. Its `part` flag, and the second occurrence of a repeated local
/// time, are kept.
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

//! The API's description: `schemas/openapi.json`, with the events' fields taken from their Avro schemas.

use serde_json::{Map, Value, json};

const EVENTS: [(&str, &str); 2] = [
    ("FoulingStatus", include_str!("../../schemas/fouling_status.avsc")),
    ("NetworkStatus", include_str!("../../schemas/network_status.avsc")),
];

pub fn description() -> serde_json::Result<Value> {
    let mut description: Value = serde_json::from_str(include_str!("../../schemas/openapi.json"))?;
    let schemas = &mut description["components"]["schemas"];
    for (name, avro) in EVENTS {
        schemas[name] = json_schema(&serde_json::from_str(avro)?, &mut Map::new());
    }
    schemas["FoulingStatus"]["properties"]["event_id"] = json!({"type": ["string", "null"], "description": "Null for one that fell silent before its first day closed."});
    Ok(description)
}

/// Translates an Avro schema into the JSON Schema of our JSON encoding. `records` has those met so far, since Avro refers
/// to them by name from then on.
fn json_schema(avro: &Value, records: &mut Map<String, Value>) -> Value {
    if let Value::Array(union) = avro {
        return json!({"anyOf": Value::from_iter(union.iter().map(|member| json_schema(member, records)))});
    }
    match (avro.as_str().or(avro["type"].as_str()).unwrap_or_default(), avro["logicalType"].as_str()) {
        (_, Some("timestamp-millis")) => json!({"type": "string", "format": "date-time"}),
        ("int" | "long", _) => json!({"type": "integer"}),
        ("float" | "double", _) => json!({"type": "number"}),
        ("array", _) => json!({"type": "array", "items": json_schema(&avro["items"], records)}),
        ("record", _) => {
            let described = |field: &Value| {
                let mut schema = json_schema(&field["type"], records);
                schema["description"] = field["doc"].as_str().unwrap_or_default().into();
                (field["name"].as_str().unwrap_or_default().to_owned(), schema)
            };
            let properties = Map::from_iter(avro["fields"].as_array().into_iter().flatten().map(described));
            let record = json!({"type": "object", "required": Value::from_iter(properties.keys().cloned()), "properties": properties});
            records.insert(avro["name"].as_str().unwrap_or_default().to_owned(), record.clone());
            record
        }
        (name, _) => records.get(name).cloned().unwrap_or_else(|| json!({"type": name})),
    }
}

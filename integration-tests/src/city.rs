//! A simulated season that fills every part of the stored state: all seven kinds, joins, counters, a temperature graph,
//! findings, alerts, cleanings and networks.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::{json_lines, process::Workdir, text};

/// The flag for the settings that [`MixedCity::simulate`] writes.
pub const CONFIG: &str = "--config foulwatch.toml";
/// Early afternoon, two weeks before the season ends. Joins, cleanings and a network's days are all waiting then.
pub const STOP: &str = "2025-03-31T13:30:00Z";
/// The readings of this substation's last five days before [`STOP`] arrive only after it.
pub const SILENT_SUBSTATION: &str = "S006";
const SILENT_FROM: &str = "2025-03-26T10:00:00Z";
/// Their controllers report apart from their heat meters, and [`CONTROLLER_DELAY_SECONDS`] later.
const JOINED_SUBSTATIONS: [&str; 2] = ["S002", "S009"];
const CONTROLLER_DELAY_SECONDS: i64 = 30 * 3600;
/// Healthy substations, which would add nothing but size.
const OMITTED: [&str; 3] = ["S008", "S010", "S012"];

const SETTINGS: &str = r#"[registry]
path = "registry.csv"

# The wall clock must not raise an alert or close a network's day, however old the readings are.
[alerts]
silent_after = "36500d"
forget_after = "36500d"

[network]
settle = "1h"

[graphs.north]
supply_c = 130.0
return_c = 70.0
design_outdoor_c = -15.0
break_c = 70.0
cut_c = 120.0
"#;

/// For each method, one cleaning before [`STOP`] and one after it.
const CLEANINGS: &str = "exchanger_id,time,action
S011,2025-03-15T09:00:00Z,cleaned
HX02,2025-02-20T09:00:00Z,cleaned
CH01,2025-03-20T09:00:00Z,replaced
P02,2025-03-01T09:00:00Z,cleaned
S005,2025-04-02T12:00:00Z,cleaned
HX06,2025-04-04T09:00:00Z,cleaned
CH02,2025-04-05T09:00:00Z,cleaned
P01,2025-04-06T09:00:00Z,cleaned
";

type Fields = Map<String, Value>;

/// A reading, or one part of a joined reading.
pub struct Message {
    pub exchanger_id: String,
    /// When it reaches Kafka, in seconds since the epoch.
    pub arrival: i64,
    pub is_part: bool,
    pub json: String,
}

pub struct MixedCity {
    /// In the order of arrival.
    pub messages: Vec<Message>,
}

impl MixedCity {
    /// Also writes `foulwatch.toml`, `registry.csv` and `cleanings.csv`.
    pub fn simulate(workdir: &Workdir) -> Self {
        workdir.succeeds("simulate --kind all --substations 12 --interval 1h -o all.jsonl --registry all.csv");
        let without_omitted = |name| {
            let file = workdir.read(name);
            let kept = file.lines().filter(|line| !OMITTED.iter().any(|id| line.contains(id)));
            String::from_iter(kept.map(|line| format!("{line}\n")))
        };
        workdir.write("registry.csv", without_omitted("all.csv"));
        workdir.write("foulwatch.toml", SETTINGS);
        workdir.write("cleanings.csv", CLEANINGS);

        let (mut counters_kwh, mut messages) = (BTreeMap::new(), Vec::new());
        for reading in json_lines(&without_omitted("all.jsonl")) {
            let (id, time) = (text(&reading, "exchanger_id"), seconds(text(&reading, "time")));
            let mut fields = reading.as_object().unwrap().clone();
            change_meter(id, &mut fields, counters_kwh.entry(id.to_owned()).or_default());
            add_sensor_fault(id, time, &mut fields);
            messages.extend(deliver(id, time, fields));
        }
        messages.sort_by_key(|message| message.arrival);
        Self { messages }
    }

    /// The messages that arrive before [`STOP`], and the others.
    pub fn split_at_stop(&self) -> (&[Message], &[Message]) {
        self.messages.split_at(self.messages.partition_point(|message| message.arrival < seconds(STOP)))
    }
}

/// Converts RFC 3339 to seconds since the epoch.
pub fn seconds(time: &str) -> i64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second()
}

/// Gives three substations a meter that reports energy in place of power and flow.
fn change_meter(id: &str, fields: &mut Fields, counter_kwh: &mut f64) {
    if !["S002", "S003", "S007"].contains(&id) {
        return;
    }
    fields.remove("primary_flow_kg_s");
    // Readings are hourly, so kW and kWh are the same number.
    let Some(hour_kwh) = fields.remove("power_kw").and_then(|power| power.as_f64()) else { return };
    *counter_kwh += hour_kwh;
    match id {
        "S007" => fields.insert("interval_energy_kwh".to_owned(), json!(hour_kwh)),
        _ => fields.insert("energy_kwh".to_owned(), json!(counter_kwh.round())),
    };
    if id == "S003" {
        fields.retain(|name, _| !name.starts_with("secondary"));
    }
}

/// One substation and one process exchanger have a sensor that is stuck at [`STOP`], and repaired after it.
fn add_sensor_fault(id: &str, time: i64, fields: &mut Fields) {
    let stuck_c = match id {
        "S004" => 35.0,
        "HX05" => 200.0,
        _ => return,
    };
    if (seconds("2025-03-15T00:00:00Z")..seconds("2025-04-02T00:00:00Z")).contains(&time) {
        fields.insert("secondary_return_c".to_owned(), json!(stuck_c));
    }
}

fn deliver(id: &str, time: i64, fields: Fields) -> Vec<Message> {
    let is_part = JOINED_SUBSTATIONS.contains(&id);
    let message = |arrival, mut fields: Fields| {
        fields.extend(is_part.then(|| ("part".to_owned(), json!(true))));
        Message { exchanger_id: id.to_owned(), arrival, is_part, json: Value::Object(fields).to_string() }
    };
    if is_part {
        let is_controllers = |name: &str| name.starts_with("secondary") || name == "outdoor_c";
        let (mut meter, mut controller) = (fields.clone(), fields);
        meter.retain(|name, _| !is_controllers(name));
        controller.retain(|name, _| is_controllers(name) || name == "exchanger_id" || name == "time");
        return vec![message(time, meter), message(time + CONTROLLER_DELAY_SECONDS, controller)];
    }
    let is_held_back = id == SILENT_SUBSTATION && time >= seconds(SILENT_FROM);
    vec![message(if is_held_back { time.max(seconds(STOP)) } else { time }, fields)]
}

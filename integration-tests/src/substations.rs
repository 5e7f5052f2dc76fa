//! A season of twelve simulated substations, and the events that it must give.

use serde_json::Value;

use crate::process::Workdir;

pub const SIDE_FILES: &str = "--exchangers registry.csv --cleanings cleanings.csv";

/// A season of a small city with fouling, alerts and a cleaning: `city.jsonl` and the [`SIDE_FILES`].
pub fn simulate_city(workdir: &Workdir) {
    simulate_city_at(workdir, "1h");
}

pub fn simulate_city_at(workdir: &Workdir, interval: &str) {
    workdir.succeeds(&format!("simulate --substations 12 --interval {interval} --seed 1 -o city.jsonl --registry registry.csv --cleanings cleanings.csv"));
}

/// The events that a stream must give for `city.jsonl`. `--state` keeps the last days open, as a stream does.
pub fn expected_events(workdir: &Workdir) -> Vec<Value> {
    let events = workdir.analyze(&format!("city.jsonl {SIDE_FILES} --state expected"));
    for state in ["raised", "cleared"] {
        assert!(events.iter().any(|event| event["state"] == state), "no alert is {state} in this city");
    }
    events
}

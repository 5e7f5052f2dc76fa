//! Drives the built `foulwatch` binary as a user would, against real servers on loopback.
//!
//! Tests that need a server are marked `#[ignore]`. `scripts/test` provides the servers and runs them too.

pub mod broker;
pub mod browser;
pub mod city;
pub mod feeder;
pub mod fixture;
pub mod kafka;
pub mod process;
pub mod stops;
pub mod substations;
pub mod surface;
pub mod trial;
pub mod web;

use std::{
    path::Path,
    time::{Duration, Instant},
};

use serde_json::Value;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Polls `ask` until it returns a value. The deadline allows for a slow machine, and is no measure of speed.
#[track_caller]
pub fn eventually<T>(what: &str, ask: impl FnMut() -> Option<T>) -> T {
    eventually_every(Duration::from_millis(100), what, ask)
}

#[track_caller]
pub fn eventually_every<T>(pause: Duration, what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(150);
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(pause);
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn text<'a>(event: &'a Value, field: &str) -> &'a str {
    event[field].as_str().unwrap_or_else(|| panic!("no {field} in {event}"))
}

/// The event's key: the network's name for a `network_status`, and else the exchanger's id.
pub fn subject(event: &Value) -> &str {
    text(event, if event["type"] == "network_status" { "network" } else { "exchanger_id" })
}

/// One exchanger's `fouling_status` events.
pub fn statuses<'a>(events: &'a [Value], id: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["type"] == "fouling_status" && event["exchanger_id"] == id).collect()
}

/// Each exchanger's and each network's events of each type must be the same, in the same order.
#[track_caller]
pub fn assert_same_events(found: &[Value], expected: &[Value]) {
    assert!(!expected.is_empty(), "there is nothing to compare");
    for (found, expected) in sorted_events(found).iter().zip(sorted_events(expected)) {
        assert_eq!(*found, expected);
    }
    assert_eq!(found.len(), expected.len());
}

/// The events by subject and type, and otherwise in the order in which they came.
fn sorted_events(events: &[Value]) -> Vec<Value> {
    let mut events = events.to_vec();
    events.sort_by_cached_key(|event| (subject(event).to_owned(), text(event, "type").to_owned()));
    events
}

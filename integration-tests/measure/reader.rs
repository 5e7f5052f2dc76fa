//! A consumer that only reads, or reads JSON and parses it with serde_json, tuned for speed and not for memory.

use std::time::Duration;

use rdkafka::{
    ClientConfig, Message,
    consumer::{BaseConsumer, Consumer},
};

pub const ONLY_READ: &str = "only-read";
pub const PARSE: &str = "read-and-parse";

#[derive(serde::Deserialize)]
#[expect(dead_code, reason = "the point is to parse them")]
struct Reading<'a> {
    exchanger_id: &'a str,
    time: &'a str,
    primary_supply_c: Option<f64>,
    primary_return_c: Option<f64>,
    secondary_supply_c: Option<f64>,
    secondary_return_c: Option<f64>,
    primary_flow_kg_s: Option<f64>,
    power_kw: Option<f64>,
    outdoor_c: Option<f64>,
}

/// Reads the topic until the process is killed.
pub fn run(parses: bool, brokers: &str, group: &str, topic: &str) {
    let settings = [
        ("bootstrap.servers", brokers),
        ("group.id", group),
        ("auto.offset.reset", "earliest"),
        ("auto.commit.interval.ms", "250"),
        ("fetch.queue.backoff.ms", "10"),
        ("fetch.wait.max.ms", "100"),
        ("queued.min.messages", "20000"),
    ];
    let consumer: BaseConsumer =
        ClientConfig::from_iter(settings.map(|(key, value)| (key.to_owned(), value.to_owned()))).create().unwrap();
    consumer.subscribe(&[topic]).unwrap();
    loop {
        if let Some(message) = consumer.poll(Duration::from_millis(50)) {
            let message = message.unwrap();
            let value = std::hint::black_box(message.payload().unwrap());
            std::hint::black_box(parses.then(|| serde_json::from_slice::<Reading<'_>>(value).unwrap()));
        }
    }
}

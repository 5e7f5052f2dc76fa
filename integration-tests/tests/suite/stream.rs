//! `run` on Apache Kafka, undisturbed.

use apache_avro::{GenericSingleObjectReader, Schema};
use integration_tests::{
    assert_same_events, json_lines,
    kafka::{Application, EVENT_TOPICS, finish, header},
    repository, text,
};
use rdkafka::{
    Message,
    admin::{AdminOptions, ResourceSpecifier},
};
use serde_json::Value;

use crate::{expected_events, simulate_city};

const REGISTRY: &str = "--exchangers registry.csv";

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn bad_messages_become_dead_letters_and_the_stream_goes_on() {
    let mut app = Application::new("dead");
    app.workdir.set("log.format", "json");
    let run = app.workdir.replica("a", "");
    run.await_ready();
    let huge = format!("{{\"exchanger_id\": \"{}\"}}", "x".repeat(600_000));
    let bad: [(&[u8], &str); 6] = [
        (b"\xff\x00 not text", "malformed"),
        (b"", "malformed"),
        (br#"{"exchanger_id": "S001", "time": "2025-01-01T00:00:00Z", "power_kw": "#, "malformed"),
        (br#"{"exchanger_id": "S001", "time": "2099-01-01T00:00:00Z", "power_kw": 1}"#, "bad_time"),
        (br#"{"exchanger_id": "S\u0000", "time": "2025-01-01T00:00:00Z", "power_kw": 1}"#, "bad_id"),
        (huge.as_bytes(), "too_large"),
    ];
    app.send("readings", Some(1), bad.map(|(bytes, _)| ("key", bytes)));
    app.workdir.succeeds("simulate --substations 1 --days 3 --interval 1h -o city.jsonl");
    app.workdir.succeeds("load city.jsonl");
    app.await_drained(&[]);

    let letters = app.records("dead-letter");
    assert_eq!(letters.len(), bad.len());
    for (offset, (letter, (bytes, reason))) in letters.iter().zip(bad).enumerate() {
        assert_eq!((letter.key().unwrap(), letter.payload().unwrap_or_default()), (&b"key"[..], bytes));
        let facts = ["reason", "topic", "partition", "offset"]
            .map(|fact| header(letter, &format!("foulwatch.{fact}")).unwrap());
        assert_eq!(facts, [reason, &app.topic("readings"), "1", &offset.to_string()]);
        assert!(header(letter, "foulwatch.detail").unwrap().len() > 10);
    }
    assert_same_events(&app.events(), &app.workdir.analyze("city.jsonl --state kept"));
    assert!(json_lines(&run.stop()).iter().any(|line| line["level"] == "WARN" && line["reason"] == "bad_time"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn listed_and_matched_topics_may_have_any_keys_and_partitions() {
    let mut app = Application::new("sources");
    simulate_city(&app.workdir);
    let (listed, pattern) = (app.topic("listed"), app.topic("meter-.*"));
    app.workdir.set("kafka.topics", &listed).set("kafka.topic_pattern", &pattern);
    app.workdir.set("kafka.properties.topic_metadata_refresh_interval_ms", "1000");
    app.create("listed", 5, &[]);
    app.create("meter-early", 1, &[]);
    let replicas = ["a", "b"].map(|name| app.workdir.replica(name, REGISTRY));
    replicas.iter().for_each(|replica| _ = replica.await_ready());
    for line in app.workdir.read("cleanings.csv").lines().skip(1) {
        let cells: Vec<_> = line.split(',').collect();
        app.workdir.succeeds(&format!("cleaned {} --at {}", cells[0], cells[1]));
    }
    app.create("meter-late", 2, &[]);

    let city = app.workdir.read("city.jsonl");
    for (turn, suffix) in ["listed", "meter-early", "meter-late", "readings"].into_iter().enumerate() {
        let keyed = city.lines().map(|line| (&line[17..21], line.as_bytes()));
        app.send(suffix, None, keyed.filter(|(id, _)| id[1..].parse::<usize>().unwrap() % 4 == turn));
    }
    app.await_drained(&["listed", "meter-early", "meter-late", "readings"]);
    let expected = expected_events(&app.workdir);
    assert_same_events(&app.await_events(expected.len()), &expected);
}

/// Avro's times are milliseconds where JSON's are text.
fn with_millis(json: Value) -> Value {
    match json {
        Value::String(text) => text.parse::<jiff::Timestamp>().map_or(text.into(), |time| time.as_millisecond().into()),
        Value::Object(fields) => fields.into_iter().map(|(name, value)| (name, with_millis(value))).collect(),
        Value::Array(items) => items.into_iter().map(with_millis).collect(),
        other => other,
    }
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn avro_in_and_out_gives_the_json_events_under_the_shipped_schemas() {
    let mut app = Application::new("avro");
    simulate_city(app.workdir.set("kafka.reading_format", "avro").set("kafka.event_format", "avro"));
    app.workdir.succeeds("load city.jsonl --cleanings cleanings.csv");
    let _run = app.workdir.replica("a", REGISTRY);
    app.await_drained(&[]);

    let decoded = |suffix, name| {
        let schema =
            Schema::parse_str(&std::fs::read_to_string(repository().join(format!("schemas/{name}.avsc"))).unwrap());
        let reader = GenericSingleObjectReader::builder().schema(schema.unwrap()).build().unwrap();
        let records = app.records(suffix).into_iter();
        records.map(move |record| Value::try_from(reader.read_value(&mut record.payload().unwrap()).unwrap()).unwrap())
    };
    assert!(decoded("readings", "reading").all(|reading| text(&reading, "exchanger_id").starts_with('S')));
    let topics = EVENT_TOPICS.into_iter().zip(["fouling_status", "exergy_loss", "alert", "network_status"]);
    let found: Vec<_> = topics.flat_map(|(suffix, name)| decoded(suffix, name)).collect();
    assert_same_events(&found, &Vec::from_iter(expected_events(&app.workdir).into_iter().map(with_millis)));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn missing_topics_are_created_like_readings() {
    let app = Application::new("topics");
    app.create("readings", 2, &[]);
    assert!(app.workdir.succeeds("check").stdout.contains(&format!("will create {}", app.topic("maintenance"))));
    app.workdir.replica("a", "").await_ready();
    assert!(app.workdir.succeeds("check").stdout.contains("has every topic"));

    let setting = |suffix, key| {
        let described =
            finish(app.admin().describe_configs([&ResourceSpecifier::Topic(&app.topic(suffix))], &AdminOptions::new()));
        described.unwrap().remove(0).unwrap().get(key).unwrap().value.clone().unwrap()
    };
    assert_eq!(setting("state", "cleanup.policy"), "compact");
    for suffix in EVENT_TOPICS {
        assert_eq!(setting(suffix, "retention.ms"), (400 * 86_400_000_i64).to_string());
        assert_eq!(app.partitions(&app.consumer("read_committed"), suffix).count(), 2);
    }
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn topics_that_would_lose_state_are_refused() {
    let uncompacted = Application::new("uncompacted");
    uncompacted.create("state", 3, &[("cleanup.policy", "compact,delete")]);
    let unequal = Application::new("unequal");
    unequal.create("maintenance", 1, &[]);
    let (mut forbidden, mut looped) = (Application::new("forbidden"), Application::new("looped"));
    forbidden.workdir.set("kafka.create_topics", "false");
    looped.workdir.set("kafka.topic_pattern", "looped.*");
    for command in ["check", "run"] {
        uncompacted.workdir.fails(command, &[".state has cleanup.policy=compact,delete"]);
        unequal.workdir.fails(command, &[".maintenance has 1 partitions", "must match"]);
        forbidden.workdir.fails(command, &[".readings does not exist"]);
        looped.workdir.fails(command, &["kafka.topic_pattern matches"]);
    }
}

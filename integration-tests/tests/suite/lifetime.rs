//! An exchanger's life in the stream: silence, expiry and erasure, and the limit on their number.

use std::time::{Duration, Instant};

use integration_tests::{
    eventually,
    kafka::{Application, TIMEOUT, header},
    text,
    trial::RESTORED,
};
use rdkafka::{
    Message,
    producer::{BaseProducer, BaseRecord, Producer},
};
use serde_json::Value;

use crate::simulate_city;

fn reading(id: &str, hour: i64) -> String {
    format!(
        r#"{{"exchanger_id": "{id}", "time": {}, "primary_supply_c": 80, "primary_return_c": 40, "power_kw": 50}}"#,
        1_738_368_000 + hour * 3600
    )
}

fn send(app: &Application, id: &str, hours: std::ops::Range<i64>) {
    let readings: Vec<_> = hours.map(|hour| reading(id, hour)).collect();
    app.send("readings", Some(0), readings.iter().map(|reading| (id, reading.as_bytes())));
}

fn await_alerts(app: &Application, count: usize) -> Vec<Value> {
    let alerts = || {
        app.records("alerts")
            .iter()
            .map(|record| serde_json::from_slice(record.payload().unwrap()).unwrap())
            .collect::<Vec<Value>>()
    };
    eventually("alerts", || Some(alerts()).filter(|alerts| alerts.len() >= count))
}

/// The keys of `state` whose last record is no tombstone.
fn stored_keys(app: &Application) -> Vec<String> {
    let last = app
        .records("state")
        .into_iter()
        .map(|record| (String::from_utf8_lossy(record.key().unwrap()).into_owned(), record.payload().is_some()));
    std::collections::BTreeMap::from_iter(last).into_iter().filter_map(|(key, kept)| kept.then_some(key)).collect()
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_meter_that_stops_on_a_quiet_partition_is_silent_once_until_it_returns() {
    let mut app = Application::new("silent");
    app.workdir.set("alerts.silent_after", "3s");
    let first = app.workdir.replica("a", "");
    first.await_ready();
    send(&app, "A", 0..30);
    first.await_metric("foulwatch_exchanger_silent{exchanger_id=\"A\"", |silent| silent == 1.0);
    first.stop();

    let second = app.workdir.replica("a", "");
    assert_eq!(second.await_ready().metric("foulwatch_exchanger_silent"), 1.0);
    // The search that finds another meter silent also looks at A, and must not raise its alert again.
    send(&app, "control", 0..1);
    second.await_metric("foulwatch_exchanger_silent{exchanger_id=\"control\"", |silent| silent == 1.0);
    // The silent alert has not moved A's event time, so these old readings are not late.
    send(&app, "A", 30..60);
    let mut alerts = await_alerts(&app, 4);
    alerts.retain(|alert| alert["exchanger_id"] == "A");
    assert_eq!(
        Vec::from_iter(alerts.iter().map(|alert| (text(alert, "code"), text(alert, "state")))),
        ["raised", "cleared", "raised"].map(|state| ("silent", state))
    );
    assert!(alerts[0]["alert_id"] == alerts[1]["alert_id"] && alerts[1]["alert_id"] != alerts[2]["alert_id"]);
    assert_eq!((app.records("fouling-status").len(), app.records("dead-letter").len()), (2, 0));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn no_meter_is_silent_while_any_backlog_waits() {
    let mut app = Application::new("backlog");
    let meters = app.topic("meters");
    app.workdir.set("alerts.silent_after", "1s").set("kafka.topics", &meters).set("kafka.partitions", "1");
    app.create("meters", 2, &[]);
    app.create("readings", 1, &[]);
    let replicas = ["a", "b"].map(|name| app.workdir.replica(name, ""));
    replicas.iter().for_each(|replica| replica.await_log(RESTORED, 1));
    // Without a backlog a meter does fall silent, which also shows how long that takes here.
    let began = Instant::now();
    send(&app, "control", 0..1);
    await_alerts(&app, 1);
    let long_enough = (3 * began.elapsed()).max(Duration::from_secs(6));

    // An open transaction keeps what lies behind it unread, on a partition that A's owner may not even have.
    let mut config = app.client.clone();
    config.set("transactional.id", app.topic("holder")).set("transaction.timeout.ms", "600000");
    let holder: BaseProducer = config.create().unwrap();
    holder.init_transactions(TIMEOUT).and_then(|()| holder.begin_transaction()).unwrap();
    holder.send(BaseRecord::to(&meters).partition(1).key("A").payload(&reading("A", 3))).unwrap();
    holder.flush(TIMEOUT).unwrap();
    send(&app, "A", 0..3);
    app.await_drained(&[]);
    // Each reading that is committed proves that A's owner has looked for silence again. The last is sent after the wait.
    let (heard, mut hour, mut is_last) = (Instant::now(), 0, false);
    while !is_last {
        is_last = hour >= 3 && heard.elapsed() > long_enough;
        send(&app, "B", hour..hour + 1);
        app.await_drained(&[]);
        hour += 1;
    }
    let alert_of_a = || await_alerts(&app, 1).into_iter().find(|alert| alert["exchanger_id"] == "A");
    assert_eq!(alert_of_a(), None);
    holder.commit_transaction(TIMEOUT).unwrap();
    assert!(text(&eventually("A to fall silent", alert_of_a), "reason").contains("2025-02-01T03:00:00Z"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_decommissioned_exchanger_loses_its_alerts_state_and_metrics() {
    let mut app = Application::new("forget");
    app.workdir.set("alerts.silent_after", "1s").set("alerts.forget_after", "3s");
    let replica = app.workdir.replica("a", "");
    replica.await_ready();
    send(&app, "A", 0..30);
    assert!(text(&await_alerts(&app, 2)[1], "reason").contains("decommissioned"));
    replica.await_metric("foulwatch_exchanger_", |sum| sum == 0.0);
    assert_eq!(stored_keys(&app), ["checkpoint", "settings"]);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn an_exchanger_can_be_erased_and_the_others_stay() {
    let app = Application::new("erase");
    simulate_city(&app.workdir);
    app.workdir.succeeds("load city.jsonl");
    app.workdir.fails("erase unknown --wait 1s", &["not erased yet"]);
    let replica = app.workdir.replica("a", "");
    app.await_drained(&[]);
    let alerts = await_alerts(&app, 1);
    let is_open = |alert: &&Value| {
        !alerts.iter().any(|other| other["alert_id"] == alert["alert_id"] && other["state"] == "cleared")
    };
    let open = alerts.iter().find(is_open).unwrap();
    let id = text(open, "exchanger_id");
    app.workdir.succeeds(&format!("erase {id}"));

    replica.await_metric("foulwatch_exchanger_status", |count| count == 11.0);
    assert!(!replica.get("/metrics").1.contains(id) && !stored_keys(&app).iter().any(|key| key.contains(id)));
    assert!(
        await_alerts(&app, alerts.len() + 1)
            .iter()
            .any(|alert| alert["alert_id"] == open["alert_id"] && alert["state"] == "cleared")
    );
    replica.stop();
    assert_eq!(app.workdir.replica("a", "").await_ready().metric("foulwatch_exchanger_status"), 11.0);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn exchangers_past_the_limit_are_refused_and_the_known_ones_go_on() {
    let mut app = Application::new("limit");
    app.workdir.set("limits.max_exchangers", "2").set("kafka.partitions", "1");
    let replica = app.workdir.replica("a", "");
    replica.await_ready();
    [("A", 0..1), ("B", 0..1), ("C", 0..1), ("A", 1..30)].into_iter().for_each(|(id, hours)| send(&app, id, hours));
    app.await_drained(&[]);
    let letters = app.records("dead-letter");
    assert_eq!(
        Vec::from_iter(
            letters.iter().map(|letter| (letter.key().unwrap(), header(letter, "foulwatch.reason").unwrap()))
        ),
        [(&b"C"[..], "over_limit".to_owned())]
    );
    assert_eq!(app.records("fouling-status").len(), 1);
    app.workdir.write("three.jsonl", ["A", "B", "C"].map(|id| reading(id, 0)).join("\n"));
    app.workdir.fails("analyze three.jsonl", &["three.jsonl", "limits.max_exchangers"]);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn live_readings_on_two_partitions_come_together_with_a_warning() {
    let app = Application::new("strays");
    let replica = app.workdir.replica("a", "");
    replica.await_ready();
    for hour in (0..28).step_by(2) {
        [0, 1].into_iter().for_each(|partition| {
            app.send("readings", Some(partition), [("A", reading("A", hour + i64::from(partition)).as_bytes())])
        });
        replica.await_metric("foulwatch_readings_total", |count| count == (hour + 2) as f64);
    }
    assert_eq!(Vec::from_iter(app.events().iter().filter_map(|event| event["heat_kwh"].as_f64())), [1200.0]);
    assert!(replica.stop().contains("not on their exchanger's partition"));
}

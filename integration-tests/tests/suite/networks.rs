//! The second stage on Apache Kafka: one `network_status` a day, whoever holds the members.

use std::collections::BTreeSet;

use integration_tests::{assert_same_events, eventually, feeder::Feeder, kafka::Application, text};
use rdkafka::Message;
use serde_json::{Value, json};

/// Sixty days of a seven-exchanger train, as `train.jsonl`.
fn train(name: &str) -> Application {
    let mut app = Application::new(name);
    app.workdir.succeeds("simulate --kind process --days 60 --interval 15m -o train.jsonl --registry registry.csv");
    app.workdir.set("registry.path", "registry.csv");
    app
}

fn id_of(line: &str) -> &str {
    line.split('"').nth(3).unwrap()
}

fn days(app: &Application) -> Vec<Value> {
    days_of(app, "train-1")
}

fn days_of(app: &Application, network: &str) -> Vec<Value> {
    app.events().into_iter().filter(|event| event["type"] == "network_status" && event["network"] == network).collect()
}

/// Adds the network `control`, with five days of one member in `control.jsonl`. Its other member never reports.
fn add_control_network(app: &Application) {
    let (registry, readings) = (app.workdir.read("registry.csv"), app.workdir.read("train.jsonl"));
    let row = registry.lines().find(|row| row.starts_with("HX01,")).unwrap().replace("train-1", "control");
    app.workdir
        .write("registry.csv", format!("{registry}{}\n{}\n", row.replace("HX01", "C1"), row.replace("HX01", "C2")));
    let first_days = readings.lines().filter(|line| id_of(line) == "HX01").take(5 * 96);
    app.workdir.write("control.jsonl", Vec::from_iter(first_days).join("\n").replace("HX01", "C1"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_train_has_the_same_days_from_one_replica_and_from_three_across_a_kill() {
    let one = train("train-one");
    one.workdir.succeeds("load train.jsonl");
    let _only = one.workdir.replica("a", "");
    one.await_drained(&[]);
    let expected = days(&one);
    assert!(expected.len() == 59 && expected.iter().all(|day| day["complete"] == true), "{}", expected.len());
    assert!(expected[58]["shares"].as_array().unwrap().len() == 7 && expected[58]["fuel_cost"].as_f64() > Some(0.0));

    let mut three = train("train-three");
    three
        .workdir
        .set("kafka.properties.session_timeout_ms", "2000")
        .set("kafka.properties.heartbeat_interval_ms", "200");
    three.workdir.set("kafka.properties.transaction_timeout_ms", "3000");
    let replicas = ["a", "b", "c"].map(|name| three.workdir.replica(name, ""));
    replicas.iter().for_each(|replica| replica.await_metric("foulwatch_partitions", |held| held == 1.0));
    let file = three.workdir.read("train.jsonl");
    let records = file.lines().map(|line| (three.topic("readings"), id_of(line).to_owned(), line.to_owned()));
    let mut feeder = Feeder::new(&three.client, records.collect());
    feeder.feed(0.6);
    let closer = eventually("a replica to close some days", || {
        replicas.iter().find(|replica| replica.metric("foulwatch_events_total{type=\"network_status\"}") > 5.0)
    });
    closer.signal("KILL");
    feeder.finish();
    three.await_drained(&[]);
    assert!(BTreeSet::from_iter(three.records("readings").iter().map(Message::partition)).len() > 1);
    assert_same_events(&days(&three), &expected);
    assert_same_events(&three.events(), &three.workdir.analyze("train.jsonl --state kept"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_day_closes_without_a_member_after_the_grace_and_never_during_a_backlog() {
    let mut app = train("grace");
    app.workdir.set("network.settle", "1s").set("network.grace_days", "2");
    add_control_network(&app);
    let file = app.workdir.read("train.jsonl");
    let (late, day_of) = (id_of(file.lines().next().unwrap()), |line: &str| line.split('"').nth(7).unwrap().to_owned());
    let (own, others): (Vec<_>, Vec<_>) = file.lines().partition(|line| id_of(line) == late);
    let (backlog, withheld): (Vec<_>, Vec<_>) = own.into_iter().partition(|line| *day_of(line) < *"2024-11-04T03");
    // The others are weeks ahead for as long as the first twenty days of this one wait behind a slow trickle.
    app.workdir.write("first.jsonl", others.join("\n"));
    app.workdir.write("backlog.jsonl", backlog.join("\n"));
    app.workdir.succeeds("load first.jsonl");
    app.workdir.succeeds("load backlog.jsonl");
    app.workdir
        .set("kafka.properties.queued_min_messages", "1")
        .set("kafka.properties.max_partition_fetch_bytes", "1000");
    app.workdir.set("kafka.properties.fetch_queue_backoff_ms", "1000");
    let replica = app.workdir.replica("a", "");

    let closed = eventually("the days past the grace", || Some(days(&app)).filter(|days| days.len() == 57));
    for (number, day) in closed.iter().enumerate() {
        let missing = if number < 20 { json!([]) } else { json!([late]) };
        assert_eq!((&day["missing"], day["complete"] == true), (&missing, number < 20), "{}", text(day, "time"));
    }
    // The control's days close by the grace alone, so a later check has seen the train's last days and left them open.
    app.workdir.succeeds("load control.jsonl");
    eventually("the control's days", || (!days_of(&app, "control").is_empty()).then_some(()));
    assert_eq!(days(&app).len(), 57);

    app.workdir.write("late.jsonl", withheld.join("\n"));
    app.workdir.succeeds("load late.jsonl");
    replica.await_metric("foulwatch_late_reports_total", |count| count == 37.0);
    let all = eventually("the last days", || Some(days(&app)).filter(|days| days.len() >= 59));
    assert!(all.len() == 59 && all[..57] == closed && all[57..].iter().all(|day| day["complete"] == true));
}

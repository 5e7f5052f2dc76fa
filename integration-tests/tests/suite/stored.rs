//! State of every released format must open. `fixtures/vN` is never changed once version N is released.
//!
//! `state` is a state file, `changelog` the same exchangers as records of the `state` topic, and `next.jsonl` the
//! readings that follow, with their `registry.csv`. `last.jsonl` has the last status of each exchanger before them.

use std::{collections::BTreeMap, fs, path::PathBuf};

use integration_tests::{assert_same_events, json_lines, kafka::Application, process::Desk, repository, text};
use rdkafka::Message;
use serde_json::Value;

use crate::{expected_events, measured::statuses, simulate_city};

const VERSIONS: [&str; 1] = ["v1"];

fn fixture(version: &str, name: &str) -> PathBuf {
    repository().join("integration-tests/fixtures").join(version).join(name)
}

fn carry_on(desk: &Desk, version: &str, state: &[u8]) -> Vec<Value> {
    fs::create_dir_all(desk.path("kept")).unwrap();
    desk.write("kept/state", state);
    desk.copy(&fixture(version, "next.jsonl"));
    desk.copy(&fixture(version, "registry.csv"));
    desk.analyze("next.jsonl --exchangers registry.csv --state kept")
}

#[test]
fn a_state_file_of_every_format_carries_on_where_it_stood() {
    for version in VERSIONS {
        let events = carry_on(&Desk::default(), version, &fs::read(fixture(version, "state")).unwrap());
        let before = json_lines(&fs::read_to_string(fixture(version, "last.jsonl")).unwrap());
        assert!(
            before.iter().any(|last| last["cleaning"].is_object())
                && before.iter().any(|last| last["forecast"].is_object())
        );
        assert_eq!(events.iter().filter(|event| event["type"] == "network_status").count(), 6);
        for last in before {
            let next = statuses(&events, text(&last, "exchanger_id"))[0];
            assert_eq!(
                (&next["previous_status"], &next["cleaning"]["first_day"]),
                (&last["status"], &last["cleaning"]["first_day"])
            );
            assert_eq!(next["slope"]["clean_per_k"], last["slope"]["clean_per_k"]);
            let loss = |day: &Value| day["ua_loss"]["estimate"].as_f64().unwrap_or(-1.0);
            assert!((loss(next) - loss(&last)).abs() < 0.03, "{next} after {last}");
        }
    }
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_changelog_of_every_format_holds_the_same() {
    for version in VERSIONS {
        let app = Application::new(&format!("stored-{version}"));
        app.create("state", 1, &[("cleanup.policy", "compact")]);
        let mut files: Vec<_> =
            fs::read_dir(fixture(version, "changelog")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort_by_key(|path| path.ends_with("checkpoint"));
        let key = |path: &PathBuf| path.file_name().unwrap().to_str().unwrap().replace('+', "/").replace('=', ":");
        let records: Vec<_> = files.iter().map(|path| (key(path), fs::read(path).unwrap())).collect();
        app.send("state", None, records.iter().map(|(key, value)| (key.as_str(), &value[..])));
        app.desk.succeeds("export backup");
        let [found, expected] = [app.desk.path("backup"), fixture(version, "state")]
            .map(|path| carry_on(&app.desk, version, &fs::read(path).unwrap()));
        assert_same_events(&found, &expected);
    }
}

/// For a new format: `FOULWATCH_NEW_FIXTURE=v2 scripts/test stored::`.
#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn writes_a_new_fixture_when_asked() {
    let Ok(version) = std::env::var("FOULWATCH_NEW_FIXTURE") else { return };
    let mut app = Application::new("fixture");
    simulate_city(&app.desk);
    let (city, events, meters) = (app.desk.read("city.jsonl"), expected_events(&app.desk), app.topic("meters"));
    let alerted: Vec<_> =
        events.iter().filter(|event| event["type"] == "alert").map(|alert| text(alert, "exchanger_id")).collect();
    let has_alert = |line: &&str| alerted.contains(&&line[17..21]);
    let (past, next): (Vec<_>, Vec<_>) = city.lines().filter(has_alert).partition(|line| &line[31..41] < "2025-04-08");
    app.desk.set("kafka.partitions", "1").set("kafka.topics", &meters).write("past.jsonl", past.join("\n"));
    app.create("meters", 1, &[]);
    app.desk.succeeds("simulate --kind all --substations 1 --interval 1h --start 2025-01-01 --days 97 -o all.jsonl --registry plant.csv");
    let is_kept = |line: &&str| ["HX01", "CH02", "P01"].iter().any(|id| line.contains(id));
    app.desk.write("plant.jsonl", Vec::from_iter(app.desk.read("all.jsonl").lines().filter(is_kept)).join("\n"));
    let registry = app.desk.read("plant.csv");
    let registry = Vec::from_iter(registry.lines().take(1).chain(registry.lines().filter(is_kept))).join("\n");
    app.desk.set("registry.path", "plant.csv").write("plant.csv", &registry);
    app.desk.succeeds("load past.jsonl plant.jsonl --cleanings cleanings.csv");
    let replica = app.desk.replica("a", "");
    app.await_drained(&[]);
    replica.stop();

    fs::create_dir_all(fixture(&version, "changelog")).unwrap();
    app.desk.succeeds(&format!("export {}", fixture(&version, "state").display()));
    for record in app.records("state") {
        let name = String::from_utf8_lossy(record.key().unwrap()).replace('/', "+");
        let path = fixture(&version, "changelog").join(name.replace(':', "="));
        record.payload().map_or_else(|| fs::remove_file(&path).or(Ok(())), |value| fs::write(&path, value)).unwrap();
    }
    fs::write(fixture(&version, "registry.csv"), registry + "\n").unwrap();
    app.desk.succeeds("simulate --kind all --substations 1 --interval 1h --start 2025-01-01 --days 99 -o all.jsonl");
    let all = app.desk.read("all.jsonl");
    let time = |line: &str| line.split('"').nth(7).unwrap().to_owned();
    let next = next.into_iter().chain(all.lines().filter(is_kept));
    let days = app.events().into_iter().filter(|event| event["type"] == "fouling_status");
    let last = BTreeMap::from_iter(days.map(|day| (text(&day, "exchanger_id").to_owned(), format!("{day}\n"))));
    fs::write(fixture(&version, "last.jsonl"), String::from_iter(last.into_values())).unwrap();
    fs::write(
        fixture(&version, "next.jsonl"),
        String::from_iter(
            next.filter(|line| ("2025-04-08".."2025-04-10").contains(&&*time(line))).map(|line| format!("{line}\n")),
        ),
    )
    .unwrap();
}

//! The state through backups, new partitions, damage and changed settings.

use integration_tests::{
    assert_same_events,
    kafka::{Application, finish},
    trial::Trial,
};
use rdkafka::{Message, Offset, admin::AdminOptions};
use serde_json::Value;

use crate::{expected_events, simulate_city, split_city};

/// An application that has processed the first of `parts` parts of the city, with no replica running.
fn after_first_part(name: &str, parts: usize) -> Application {
    let mut app = Application::new(name);
    simulate_city(app.workdir.set("registry.path", "registry.csv"));
    split_city(&app.workdir, parts);
    process(&app, "part0.jsonl --cleanings cleanings.csv");
    app
}

/// Loads the files, and runs a replica until it has read them. Returns its log.
fn process(app: &Application, files: &str) -> String {
    app.workdir.succeeds(&format!("load {files}"));
    let replica = app.workdir.replica("a", "");
    replica.await_ready();
    app.await_drained(&[]);
    replica.stop()
}

/// Like [`process`], for the last files of the city. The `earlier` events and the application's own must then be those
/// of an undisturbed run.
fn process_the_rest(app: &Application, files: &str, earlier: Vec<Value>) -> String {
    app.workdir.succeeds(&format!("load {files}"));
    let (replica, expected) = (app.workdir.replica("a", ""), expected_events(&app.workdir));
    replica.await_ready();
    app.await_drained(&[]);
    app.await_events(expected.len() - earlier.len());
    let log = replica.stop();
    assert_same_events(&[earlier, app.events()].concat(), &expected);
    log
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_backup_carries_on_elsewhere_with_other_partitions_and_overlapping_input() {
    let old = after_first_part("old", 2);
    let running = old.workdir.replica("a", "");
    running.await_ready();
    assert!(old.workdir.succeeds("export backup").stdout.contains("12 exchangers"));
    old.workdir.fails("import backup", &["stop every replica"]);
    running.stop();
    old.workdir.fails("import backup", &["holds state already"]);

    let mut new = Application::new("new");
    new.workdir.set("kafka.partitions", "5").set("registry.path", "registry.csv");
    ["backup", "city.jsonl", "registry.csv", "cleanings.csv"]
        .iter()
        .for_each(|name| new.workdir.copy(&old.workdir.path(name)));
    let whole = std::fs::read(new.workdir.path("backup")).unwrap();
    new.workdir.write("cut", &whole[..whole.len() / 2]);
    new.workdir.fails("import cut", &["cut", "damaged"]);
    new.workdir.fails("import city.jsonl", &["city.jsonl", "no state of foulwatch"]);
    new.workdir.succeeds("import backup");
    process_the_rest(&new, "city.jsonl", old.events());
    assert!(new.records("dead-letter").len() < 50);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_lost_changelog_is_refused_until_a_backup_is_imported() {
    let app = after_first_part("lost", 2);
    app.workdir.succeeds("export backup");
    app.delete("state");
    app.workdir.fails("run", &["has no state for it", "import a backup"]);
    app.workdir.fails("export backup", &["no state to export"]);
    app.workdir.succeeds("import backup");
    process_the_rest(&app, "part1.jsonl", Vec::new());
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn partitions_that_are_added_under_a_running_processor_lose_nothing_and_can_be_taken_up() {
    let app = after_first_part("grown", 4);
    let replicas = ["a", "b"].map(|name| app.workdir.replica(name, ""));
    replicas.iter().for_each(|replica| _ = replica.await_ready());
    app.grow("readings", 5);
    app.workdir.succeeds("load part1.jsonl");
    app.await_drained(&["readings"]);
    assert_eq!(replicas.iter().map(|replica| replica.metric("foulwatch_surplus_partitions")).sum::<f64>(), 2.0);
    app.workdir.fails("repartition", &["stop every replica"]);
    assert!(replicas.map(|replica| replica.stop()).concat().contains("run `foulwatch repartition`"));

    app.workdir.succeeds("load part2.jsonl");
    assert!(app.workdir.succeeds("repartition").stdout.contains("has 5 partitions"));
    app.workdir.fails("repartition --partitions 4", &["cannot take any away"]);
    assert!(!process_the_rest(&app, "part3.jsonl", Vec::new()).contains("WARN some readings"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_repartition_keeps_unread_input_in_order_and_finishes_one_that_was_cut_short() {
    let app = after_first_part("regrown", 4);
    app.workdir.succeeds("load part1.jsonl");
    ["readings", "maintenance", "network-reports", "fleet", "state"].iter().for_each(|suffix| app.grow(suffix, 7));
    app.workdir.succeeds("load part2.jsonl");
    app.workdir.fails("run", &["partition count has changed", "foulwatch repartition"]);
    app.workdir.succeeds("repartition --partitions 8");
    process_the_rest(&app, "part3.jsonl", Vec::new());
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn damaged_or_newer_state_stops_the_processor_and_the_rest_can_be_saved() {
    let app = after_first_part("damaged", 2);
    let good = app.records("state").into_iter().rfind(|record| record.key() == Some(b"past/S004")).unwrap();
    let overwrite = |index: usize, byte: u8| {
        let mut bytes = good.payload().unwrap().to_vec();
        bytes[index] ^= byte;
        app.send("state", Some(good.partition()), [("past/S004", &bytes[..])]);
    };
    overwrite(0, 0x40);
    app.workdir.fails("run", &["\"past/S004\"", "run the newer version"]);
    app.workdir.fails("export backup --skip-damaged", &["run the newer version"]);
    overwrite(100, 1);
    app.workdir.fails("run", &["\"past/S004\"", ".state[", "damaged"]);
    app.workdir.fails("export backup", &["\"past/S004\"", "damaged"]);
    assert!(app.workdir.succeeds("export backup --skip-damaged").stdout.contains("11 exchangers"));
    overwrite(0, 0);
    process_the_rest(&app, "part1.jsonl", Vec::new());
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn input_that_retention_took_is_counted_and_a_recreated_topic_is_refused() {
    let app = after_first_part("retention", 3);
    app.workdir.succeeds("load part1.jsonl");
    let mut all = app.partitions(&app.consumer("read_committed"), "readings");
    all.set_all_offsets(Offset::End).unwrap();
    finish(app.admin().delete_records(&all, &AdminOptions::new())).unwrap();
    let replica = app.workdir.replica("a", "");
    assert_eq!(
        replica.await_ready().metric("foulwatch_offsets_lost_total"),
        app.workdir.read("part1.jsonl").lines().count() as f64
    );
    assert!(replica.stop().contains("were deleted before they were read"));
    app.delete("readings");
    app.workdir.fails("run", &[".readings[0] ends at offset 0", "recreated"]);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn changed_settings_are_named_once_and_no_day_is_lost_or_doubled() {
    let mut app = after_first_part("settings", 3);
    app.workdir.set("time.zone", "America/Denver").set("time.lateness", "30m").set("verdict.baseline_days", "20");
    let log = process(&app, "part1.jsonl");
    assert!(
        log.contains(r#"time.zone from "UTC" to "America/Denver""#) && log.contains("baseline_days from 60 to 20"),
        "{log}"
    );
    assert!(!process(&app, "part2.jsonl").contains("settings have changed"));
    let days = |events: &[Value]| {
        Vec::from_iter(integration_tests::statuses(events, "S001").iter().map(|day| day["event_id"].clone()))
    };
    assert_eq!(
        days(&app.events())[..180],
        days(&integration_tests::process::Workdir::default().analyze(app.workdir.path("city.jsonl").to_str().unwrap()))
            [..180]
    );
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn every_compression_is_read_and_written() {
    for codec in ["gzip", "snappy", "lz4", "zstd"] {
        let mut app = Application::new(codec);
        app.client.set("compression.type", codec);
        app.workdir.set("kafka.properties.compression_type", codec);
        let mut trial = Trial::new(app);
        let _replica = trial.replica("a");
        trial.verify();
    }
}

//! State of every released format must open whole, and carry on as its release did. See `fixtures/README.md`.
//!
//! The `opens_whole` tests are exact. The `carries_on` tests also depend on the methods, which have been corrected since
//! the release: they allow its estimates to move a little, and are exact between the ways of opening one form.

use std::{collections::BTreeSet, fs};

use integration_tests::{
    assert_same_events,
    fixture::{
        FixtureSet,
        answers::assert_same_answers,
        likeness::{assert_answers_like, assert_events_like},
        reopen::{Continuation, RestoredApplication, StateDirectory, serve_fleet_topic},
    },
    kafka::Application,
    subject, text,
};
use serde_json::Value;

/// One for each format, made by `scripts/make-fixtures`.
const SETS: [&str; 1] = ["v1-complete"];

fn for_each_set(test: impl Fn(&str, &FixtureSet)) {
    for name in SETS {
        println!("fixtures/{name}");
        test(name, &FixtureSet::named(name));
    }
}

#[track_caller]
fn assert_opened(found: &[Value], set: &FixtureSet, form: &str) {
    assert_same_answers(found, &set.read_lines(&format!("expected/{form}-opened.jsonl.gz")));
}

#[track_caller]
fn assert_continued(found: &Continuation, set: &FixtureSet, form: &str) {
    assert_events_like(&found.events, &set.read_lines(&format!("expected/{form}-events.jsonl.gz")));
    assert_answers_like(&found.answers, &set.read_lines(&format!("expected/{form}-continued.jsonl.gz")));
}

#[track_caller]
fn assert_same_continuation(found: &Continuation, expected: &Continuation) {
    assert_same_events(&found.events, &expected.events);
    assert_same_answers(&found.answers, &expected.answers);
}

#[test]
fn a_state_directory_opens_whole() {
    for_each_set(|_, set| {
        let directory = StateDirectory::of(set);
        assert_opened(&directory.open(), set, "directory");
        // The first run has written the state again, in the present format.
        assert_opened(&directory.open(), set, "directory");
    });
}

#[test]
fn a_state_directory_carries_on() {
    for_each_set(|_, set| assert_continued(&StateDirectory::of(set).carry_on(), set, "directory"));
}

#[test]
fn a_state_directory_carries_on_after_it_was_written_again() {
    for_each_set(|_, set| {
        let directory = StateDirectory::of(set);
        directory.open();
        assert_same_continuation(&directory.carry_on(), &StateDirectory::of(set).carry_on());
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_backup_opens_whole() {
    for_each_set(|name, set| {
        let imported = RestoredApplication::from_backup(Application::new(&format!("backup-opens-{name}")), set);
        assert_opened(&imported.open(), set, "backup");
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_backup_carries_on() {
    for_each_set(|name, set| {
        let imported = RestoredApplication::from_backup(Application::new(&format!("backup-next-{name}")), set);
        assert_continued(&imported.carry_on(), set, "backup");
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_state_topic_opens_whole() {
    for_each_set(|name, set| {
        let restored = RestoredApplication::from_topics(Application::new(&format!("topics-open-{name}")), set);
        assert_opened(&restored.open(), set, "topics");
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_state_topic_carries_on() {
    for_each_set(|name, set| {
        let restored = RestoredApplication::from_topics(Application::new(&format!("topics-next-{name}")), set);
        assert_continued(&restored.carry_on(), set, "topics");
    });
}

/// The first replica reads the unread reports, and leaves a changelog that mixes the old format with the present one.
#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_state_topic_carries_on_after_a_restart() {
    for_each_set(|name, set| {
        let restored = RestoredApplication::from_topics(Application::new(&format!("topics-restart-{name}")), set);
        restored.open();
        let unbroken = RestoredApplication::from_topics(Application::new(&format!("topics-unbroken-{name}")), set);
        assert_same_continuation(&restored.carry_on(), &unbroken.carry_on());
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_fleet_topic_opens_whole() {
    for_each_set(|name, set| {
        assert_opened(&serve_fleet_topic(&Application::new(&format!("fleet-opens-{name}")), set), set, "fleet");
    });
}

/// Guards the fixtures themselves: a set that lacked one of these would let the tests above pass without it.
#[test]
fn every_set_holds_all_that_can_be_stored() {
    for_each_set(|_, set| {
        let answers = set.read_lines("expected/fleet-opened.jsonl.gz");
        let exchangers = answers[0]["answer"]["exchangers"].as_array().unwrap();
        assert_eq!(BTreeSet::from_iter(exchangers.iter().map(|exchanger| text(exchanger, "kind"))).len(), 7);
        for block in
            ["slope", "return_temperature", "graph", "effectiveness", "coefficient", "probe", "forecast", "cleaning"]
        {
            assert!(exchangers.iter().any(|exchanger| exchanger[block].is_object()), "no {block}");
        }
        let open_alerts = exchangers.iter().flat_map(|exchanger| exchanger["alerts"].as_array().unwrap());
        let codes = BTreeSet::from_iter(open_alerts.map(|alert| text(alert, "code")));
        for code in ["fouling", "return_temperature", "sensor_stuck", "dead_thermocouple", "silent"] {
            assert!(codes.contains(code), "no {code} among {codes:?}");
        }

        let events = set.read_lines("expected/topics-events.jsonl.gz");
        for state in ["raised", "escalated", "cleared"] {
            assert!(events.iter().any(|event| event["state"] == state), "no alert is {state}");
        }
        let first_day = |name| text(events.iter().find(|event| subject(event) == name).unwrap(), "time");
        assert!(first_day("S009") < first_day("S001"), "no join was waiting");
        assert!(first_day("north") < "2025-03-28", "no network had several open days");
        assert!(
            events.iter().any(|event| event["state"] == "cleared" && text(event, "reason").contains("was recorded"))
        );
    });
}

fn first_sets_directory() -> StateDirectory {
    StateDirectory::of_first_set(&FixtureSet::named("v1").read("state"))
}

/// The same exchangers, exported from the records in `fixtures/v1/changelog`.
fn first_sets_changelog(app: &Application) -> StateDirectory {
    app.create("state", 1, &[("cleanup.policy", "compact")]);
    let files = fs::read_dir(FixtureSet::named("v1").0.join("changelog")).unwrap();
    let record = |file: fs::DirEntry| {
        (file.file_name().to_str().unwrap().replace('+', "/").replace('=', ":"), fs::read(file.path()).unwrap())
    };
    let mut records = Vec::from_iter(files.map(Result::unwrap).map(record));
    records.sort_by_key(|(key, _)| key == "checkpoint");
    app.send("state", None, records.iter().map(|(key, value)| (key.as_str(), &value[..])));
    app.workdir.succeeds("export backup");
    StateDirectory::of_first_set(&fs::read(app.workdir.path("backup")).unwrap())
}

#[test]
fn the_first_sets_state_file_opens_whole() {
    assert_opened(&first_sets_directory().open(), &FixtureSet::named("v1-results"), "directory");
}

#[test]
fn the_first_sets_state_file_carries_on() {
    assert_continued(&first_sets_directory().carry_on(), &FixtureSet::named("v1-results"), "directory");
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_first_sets_changelog_opens_whole() {
    let exported = first_sets_changelog(&Application::new("changelog-opens"));
    assert_opened(&exported.open(), &FixtureSet::named("v1-results"), "directory");
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_first_sets_changelog_carries_on() {
    let exported = first_sets_changelog(&Application::new("changelog-next"));
    assert_same_continuation(&exported.carry_on(), &first_sets_directory().carry_on());
}

//! A rolling upgrade under load, from the released binary in `FOULWATCH_RELEASED_BIN` to the present one.
//! `scripts/test-upgrade` runs it.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
    sync::LazyLock,
};

use integration_tests::{
    assert_same_events,
    city::{CONFIG, MixedCity},
    eventually,
    feeder::Feeder,
    kafka::Application,
    process::Process,
    text,
};
use serde_json::Value;

/// The topic of the joined substations' parts.
const SOURCE: &str = "meters";
/// What the release exports before the upgrade.
const BACKUP: &str = "before-upgrade.state";
const PARTITIONS: f64 = 6.0;
/// The share of the season that is fed during each step, which takes the feeder about three seconds.
const SHARE_A_STEP: f64 = 0.08;

static RELEASE: LazyLock<PathBuf> = LazyLock::new(|| {
    std::env::var_os("FOULWATCH_RELEASED_BIN").expect("this test needs the release: run scripts/test-upgrade").into()
});

/// The events and the number of dead letters from one replica of the release that is never stopped.
static UNDISTURBED: LazyLock<(Vec<Value>, usize)> = LazyLock::new(|| {
    let deployment = Deployment::new("undisturbed");
    let only = deployment.start_release(0);
    let (events, dead_letters) = deployment.finish([only], 0);
    for (field, value) in [("type", "network_status"), ("state", "raised"), ("state", "cleared")] {
        assert!(events.iter().any(|event| event[field] == value), "no event has {field} {value}");
    }
    (events, dead_letters)
});

fn ids(events: &[Value]) -> BTreeSet<&str> {
    events.iter().map(|event| text(event, "event_id")).collect()
}

/// The daily events without their estimates, which differ between the versions' methods. A reading that was lost or
/// doubled would change what is left.
fn measured_facts(events: &[Value]) -> Vec<Value> {
    let fields =
        ["type", "event_id", "exchanger_id", "network", "time", "heat_kwh", "exergy_kwh", "supply_c", "return_c"];
    let facts = |event: &Value| {
        let mut facts = Value::from_iter(fields.map(|field| (field, event[field].clone())));
        facts["readings"] = event["data"]["readings"].clone();
        facts
    };
    events.iter().filter(|event| event["type"] != "alert").map(facts).collect()
}

/// Each exchanger's raised and cleared fouling alerts, in order. The versions may give them some days apart.
fn fouling_alert_changes(events: &[Value]) -> BTreeMap<&str, Vec<&str>> {
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for alert in events.iter().filter(|event| event["code"] == "fouling") {
        if let state @ ("raised" | "cleared") = text(alert, "state") {
            changes.entry(text(alert, "exchanger_id")).or_default().push(state);
        }
    }
    changes
}

/// An application that the release has set up, and the feed of the mixed city.
struct Deployment {
    app: Application,
    feeder: Feeder,
}

impl Deployment {
    fn new(name: &str) -> Self {
        let mut app = Application::new(name);
        let (source, readings) = (app.topic(SOURCE), app.topic("readings"));
        app.workdir.set("kafka.topics", &source).set("kafka.partitions", &PARTITIONS.to_string());
        app.create(SOURCE, 2, &[]);
        app.workdir.use_binary(&RELEASE);
        let messages = MixedCity::simulate(&app.workdir).messages;
        app.record_cleanings("cleanings.csv");
        let records = messages.into_iter().map(|message| {
            (if message.is_part { &source } else { &readings }.clone(), message.exchanger_id, message.json)
        });
        Self { feeder: Feeder::new(&app.client, records.collect()), app }
    }

    /// As in a StatefulSet, a replica's successor has its name.
    fn start_release(&self, ordinal: usize) -> Process {
        self.app.workdir.replica(&format!("foulwatch-{ordinal}"), CONFIG)
    }

    fn start_present(&self, ordinal: usize) -> Process {
        self.app.workdir.replica_of(integration_tests::process::binary(), &format!("foulwatch-{ordinal}"), CONFIG)
    }

    /// Returns once the replicas share all partitions, and each has committed readings since.
    fn await_all_working(&mut self, replicas: &[Process; 2]) {
        eventually("the replicas to share the partitions", || {
            let held = replicas.each_ref().map(|replica| replica.metric("foulwatch_partitions"));
            (held == [PARTITIONS / 2.0; 2]).then_some(())
        });
        let before = replicas.each_ref().map(|replica| replica.metric("foulwatch_readings_total"));
        self.feeder.feed(SHARE_A_STEP);
        for (replica, before) in replicas.iter().zip(before) {
            replica.await_metric("foulwatch_readings_total", |now| now > before);
        }
    }

    /// Feeds one step's share, and returns as soon as the replica has committed the first of it.
    fn feed_to(&mut self, replica: &Process) {
        let before = replica.metric("foulwatch_readings_total");
        self.feeder.feed(SHARE_A_STEP);
        replica.await_metric("foulwatch_readings_total", |now| now > before);
    }

    /// Stops the old replica while readings arrive, and returns its successor once that is ready.
    fn replace(&mut self, old: Process, ordinal: usize) -> Process {
        self.feed_to(&old);
        old.stop();
        let new = self.start_present(ordinal);
        new.await_ready();
        new
    }

    /// Runs two replicas of the release until alerts are open, makes a backup, and replaces them from the highest
    /// ordinal down.
    fn upgrade(&mut self) -> [Process; 2] {
        let old = [0, 1].map(|ordinal| self.start_release(ordinal));
        self.feeder.feed(0.4);
        self.await_all_working(&old);
        eventually("an alert of a process exchanger", || {
            let prefix = "foulwatch_exchanger_alert{exchanger_id=\"HX";
            old.iter().any(|replica| replica.metric(prefix) > 0.0).then_some(())
        });

        self.app.workdir.succeeds(&format!("export {BACKUP} {CONFIG}"));

        let [old_0, old_1] = old;
        let new_1 = self.replace(old_1, 1);
        // Both versions run now, and the release must go on working beside its successor.
        self.feed_to(&old_0);
        let new = [self.replace(old_0, 0), new_1];
        self.await_all_working(&new);
        new
    }

    /// Feeds the rest, and stops the replicas once they have read it and written at least `least_events` daily events.
    /// Returns the committed events and the number of dead letters.
    fn finish(self, replicas: impl IntoIterator<Item = Process>, least_events: usize) -> (Vec<Value>, usize) {
        self.feeder.finish();
        self.app.await_drained(&[SOURCE]);
        eventually("the daily events", || (measured_facts(&self.app.events()).len() >= least_events).then_some(()));
        replicas.into_iter().for_each(|replica| drop(replica.stop()));
        (self.app.events(), self.app.records("dead-letter").len())
    }

    fn assert_undisturbed(self, replicas: [Process; 2]) {
        let (events, dead_letters) = self.finish(replicas, measured_facts(&UNDISTURBED.0).len());
        assert_same_events(&measured_facts(&events), &measured_facts(&UNDISTURBED.0));
        assert_eq!(fouling_alert_changes(&events), fouling_alert_changes(&UNDISTURBED.0));
        assert_eq!(ids(&events).len(), events.len(), "an event is doubled");
        assert_eq!(dead_letters, UNDISTURBED.1);
    }
}

#[test]
fn two_replicas_are_replaced_one_at_a_time_and_no_event_is_lost_or_doubled() {
    let mut deployment = Deployment::new("upgrade");
    let replicas = deployment.upgrade();
    deployment.assert_undisturbed(replicas);
}

#[test]
fn a_released_replica_that_is_started_after_the_upgrade_fails_and_no_event_is_lost_or_doubled() {
    let mut deployment = Deployment::new("mistake");
    let replicas = deployment.upgrade();
    deployment.feed_to(&replicas[0]);
    let mut mistake = deployment.start_release(2);
    assert_eq!(mistake.wait().code(), Some(1));
    assert!(mistake.log().contains("run the newer version"));
    deployment.await_all_working(&replicas);
    deployment.assert_undisturbed(replicas);
}

/// The steps of "Going back" in docs/deploying.md.
#[test]
fn going_back_to_the_release_loses_no_event_and_repeats_some_under_their_ids() {
    let mut deployment = Deployment::new("back");
    deployment.upgrade().into_iter().for_each(|replica| drop(replica.stop()));
    ["state", "fleet", "network-reports"].into_iter().for_each(|topic| deployment.app.delete(topic));
    deployment.app.workdir.succeeds(&format!("import {BACKUP} {CONFIG}"));
    let replicas = [0, 1].map(|ordinal| deployment.start_release(ordinal));
    deployment.await_all_working(&replicas);

    let (mut events, mut seen_ids) =
        (deployment.finish(replicas, measured_facts(&UNDISTURBED.0).len()).0, BTreeSet::new());
    let written = events.len();
    // The last event with each id is the release's own.
    events.reverse();
    events.retain(|event| seen_ids.insert(text(event, "event_id").to_owned()));
    events.reverse();
    assert!(events.len() < written, "no event was written between the backup and the return");
    // An alert that the present version gave on another day has an id of its own.
    let released_ids = ids(&UNDISTURBED.0);
    events.retain(|event| event["type"] != "alert" || released_ids.contains(text(event, "event_id")));
    assert_same_events(&events, &UNDISTURBED.0);
}

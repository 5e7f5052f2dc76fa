//! Exactly once across kills, rebalances and the loss of the broker.

use std::time::Duration;

use integration_tests::{
    broker::Broker,
    eventually,
    kafka::{Application, TIMEOUT},
    process::Process,
    stops::StopTest,
    trial::{RESTORED, Trial},
};
use rdkafka::{Message, consumer::Consumer, producer::Producer};

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn ten_kills_change_nothing() {
    let mut trial = Trial::new(Application::new("kills")).with_short_session();
    trial.kill_replicas(10, 1);
    let _last = trial.replica("a");
    trial.verify();
}

/// Waits until these replicas show each exchanger once between them, and each has a partition.
fn await_shared_out(replicas: &[&Process]) {
    eventually("each exchanger to have one owner", || {
        let shown: f64 = replicas.iter().map(|replica| replica.metric("foulwatch_exchanger_status")).sum();
        (shown == 12.0 && replicas.iter().all(|replica| replica.metric("foulwatch_partitions") > 0.0)).then_some(())
    });
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn replicas_come_and_go_under_load_and_take_their_metrics_along() {
    let mut trial = Trial::new(Application::new("scale"));
    let a = trial.replica("a");
    trial.feed_to(&a, 0.4);
    let (b, c) = (trial.replica("b"), trial.replica("c"));
    await_shared_out(&[&a, &b, &c]);
    trial.feed(0.4);
    std::thread::sleep(Duration::from_secs(1));
    a.stop();
    await_shared_out(&[&b, &c]);
    trial.verify();
}

/// `scripts/soak` makes 500.
#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_dozen_stops_under_load_all_exit_0() {
    StopTest { name: "stops", stops: 12, applications: 1, reading_interval: "1h" }.run();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_frozen_replica_is_fenced_when_it_wakes() {
    let mut trial = Trial::new(Application::new("frozen")).with_short_session();
    trial.app.workdir.set("kafka.commit_interval", "500ms");
    let (frozen, other) = (trial.replica("a"), trial.replica("b"));
    trial.feed_to(&frozen, 0.05);
    await_shared_out(&[&frozen, &other]);
    trial.feed_to(&frozen, 0.5);
    // It holds readings that it has not committed, and that the other one will.
    std::thread::sleep(Duration::from_millis(200));
    frozen.signal("STOP");
    await_shared_out(&[&other]);
    trial.feed_to(&other, 0.3);
    let restores = frozen.log().matches(RESTORED).count();
    frozen.signal("CONT");
    frozen.await_log(RESTORED, restores + 1);
    await_shared_out(&[&frozen, &other]);
    trial.verify();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_broker_that_is_killed_in_mid_transaction_is_waited_for() {
    let (broker, _controller) = Broker::with_controller();
    let mut trial = Trial::new(Application::on(&broker.address(), "outage"));
    // With so short an interval a transaction is nearly always open.
    trial.app.workdir.set("kafka.commit_interval", "10ms");
    let replica = trial.replica("a");
    trial.feed_to(&replica, 0.5);
    broker.kill();
    replica.await_metric("foulwatch_recoveries_total", |count| count > 0.0);
    eventually("the probe to name the outage", || replica.get("/readyz").1.contains("no broker answers").then_some(()));
    assert_eq!((replica.get("/healthz").0, replica.get("/readyz").0), (200, 503));

    trial.app.workdir.set("kafka.connect_timeout", "1h");
    let started_meanwhile = trial.replica("b");
    assert_eq!((started_meanwhile.get("/healthz").0, started_meanwhile.get("/readyz").0), (200, 503));
    broker.start();
    started_meanwhile.await_ready();
    trial.verify();
    replica.await_ready();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_restore_waits_for_an_open_transaction_below_committed_state() {
    let mut trial = Trial::new(Application::new("open"));
    let first = trial.replica("a");
    first.await_ready();
    let dead_owner = trial.app.block_restores(2..3);
    trial.feed(0.2);
    first.await_metric("foulwatch_readings_total", |count| count > 8000.0);
    first.stop();

    let second = trial.replica("b");
    second.await_log("has assigned", 1);
    // A second rebalance cancels that restore, and gives the blocked partition to one of the two.
    let third = trial.replica("c");
    second.await_log("has assigned", 2);
    let (free, blocked) = eventually("the replica without that partition to restore", || {
        [(&second, &third), (&third, &second)].into_iter().find(|(one, _)| one.log().contains("partitions=[0, 1]"))
    });
    // Both began at the same rebalance, and the free one has since restored twice as much and committed.
    trial.feed_to(free, 0.1);
    blocked.await_metric("foulwatch_fleet_loaded", |loaded| loaded == 1.0);
    assert_eq!(blocked.get("/readyz"), (503, "restoring state\n".to_owned()));
    assert!(!blocked.log().contains(RESTORED));
    dead_owner.abort_transaction(TIMEOUT).unwrap();
    blocked.await_ready();
    trial.verify();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_changelog_that_was_compacted_restores_the_same() {
    let app = Application::new("compacted");
    app.create(
        "state",
        3,
        &[("cleanup.policy", "compact"), ("segment.ms", "200"), ("min.cleanable.dirty.ratio", "0.01")],
    );
    let mut trial = Trial::new(app);
    let first = trial.replica("a");
    trial.feed(0.4);
    first.await_metric("foulwatch_readings_total", |count| count > 20_000.0);
    first.stop();
    let (consumer, state) = (trial.app.consumer("read_uncommitted"), trial.app.topic("state"));
    let written: i64 = (0..3).map(|partition| consumer.fetch_watermarks(&state, partition, TIMEOUT).unwrap().1).sum();
    let values = || trial.app.records("state").iter().filter(|record| record.payload().is_some()).count();
    eventually("compaction", || (values() < written as usize / 3).then_some(()));
    let _second = trial.replica("b");
    trial.verify();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn offsets_that_the_group_has_lost_come_from_the_state() {
    let mut trial = Trial::new(Application::new("expired"));
    let first = trial.replica("a");
    trial.feed(0.1);
    first.await_metric("foulwatch_readings_total", |count| count > 4000.0);
    first.stop();
    trial.app.delete_group();
    let _replicas = ["a", "b"].map(|name| trial.replica(name));
    trial.verify();
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn several_threads_give_the_same_events_also_across_kills() {
    let mut trial = Trial::new(Application::new("threads")).with_short_session();
    trial.app.workdir.set("kafka.threads", "3");
    trial.kill_replicas(4, 2);
    let last = trial.replica("a");
    trial.verify();
    await_shared_out(&[&last]);
    assert_eq!(last.metric("foulwatch_partitions"), 3.0);
    assert!((0..3).all(|partition| last.log().contains(&format!("partitions=[{partition}]"))), "{}", last.log());
    last.stop();
}

//! Many kills, the loss of brokers, and the time of a takeover.

use std::time::{Duration, Instant};

use integration_tests::{
    broker::Broker,
    eventually,
    kafka::{Application, TIMEOUT},
    trial::Trial,
};
use rdkafka::consumer::Consumer;

#[test]
fn two_hundred_kills_change_nothing() {
    let mut trial = Trial::at(Application::new("soak"), "5m").with_short_session();
    trial.kill_replicas(200, 2);
    let _last = trial.replica("a");
    trial.verify();
}

#[test]
fn losing_each_of_three_brokers_in_turn_changes_nothing() {
    let brokers = Broker::three();
    let mut trial = Trial::new(Application::on(&brokers.each_ref().map(Broker::address).join(","), "three"));
    trial.app.workdir.set("kafka.commit_interval", "10ms");
    let replica = trial.replica("a");
    for broker in &brokers {
        trial.feed_to(&replica, 0.2);
        broker.kill();
        std::thread::sleep(Duration::from_secs(15));
        trial.feed_to(&replica, 0.1);
        broker.start();
        eventually("three copies of everything", || {
            let metadata = trial.app.consumer("read_committed").fetch_metadata(None, TIMEOUT).ok()?;
            metadata
                .topics()
                .iter()
                .flat_map(|topic| topic.partitions())
                .all(|partition| partition.isr().len() == 3)
                .then_some(())
        });
    }
    trial.verify();
}

/// Times from the kill until the other replica has all partitions and has committed readings, with default settings.
#[test]
fn a_killed_replicas_partitions_are_producing_again_within_30_seconds() {
    let mut trial = Trial::new(Application::new("takeover"));
    trial.app.workdir.set("kafka.commit_interval", "1s");
    let (survivor, mut seconds) = (trial.replica("a"), Vec::new());
    for round in 0..5 {
        let victim = trial.replica(&format!("b{round}"));
        trial.feed_to(&victim, 0.15);
        // Just before its next commit ends, so that some rounds leave a transaction open.
        std::thread::sleep(Duration::from_millis(880 + 25 * round));
        victim.signal("KILL");
        let killed = Instant::now();
        eventually("the takeover", || (survivor.metric("foulwatch_partitions") == 3.0).then_some(()));
        trial.feed_to(&survivor, 0.01);
        seconds.push(killed.elapsed().as_secs_f64());
    }
    println!("takeovers in seconds: {seconds:.1?}");
    assert!(seconds.iter().all(|seconds| *seconds < 30.0));
    trial.verify();
}

//! The fleet view on Apache Kafka.

use integration_tests::{eventually, kafka::Application, process::Process};
use serde_json::Value;

use crate::{SIDE_FILES, api::assert_has_latest_statuses, simulate_city_with_unsafe_names};

/// Every exchanger, history and network in the API. The cleaning plan follows from these.
fn view(server: &Process) -> Vec<Value> {
    let list = server.api("exchangers");
    let ids = list["exchangers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| integration_tests::web::encoded(one["exchanger_id"].as_str().unwrap()));
    let paths = ids.flat_map(|id| [format!("exchangers/{id}"), format!("exchangers/{id}/history")]);
    paths.chain(["networks".to_owned()]).map(|path| server.api(&path)).collect()
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn every_replica_has_the_whole_fleet_also_after_a_restart_a_repartition_or_the_topics_loss() {
    let mut app = Application::new("view");
    simulate_city_with_unsafe_names(app.workdir.set("registry.path", "registry.csv"));
    let expected = view(&app.workdir.start(&format!("analyze city.jsonl {SIDE_FILES} --state kept --serve")));
    let await_whole = |replica: &Process| eventually("the whole fleet", || (view(replica) == expected).then_some(()));
    let [a, b] = ["a", "b"].map(|name| app.workdir.replica(name, ""));
    [&a, &b].iter().for_each(|replica| replica.await_metric("foulwatch_partitions", |held| held == 1.0 || held == 2.0));
    app.workdir.succeeds("load city.jsonl --cleanings cleanings.csv");
    app.await_drained(&[]);
    for replica in [&a, &b] {
        await_whole(replica);
        assert_has_latest_statuses(replica, &app.events(), 26);
        assert!(replica.metric("foulwatch_fleet_exchangers") == 26.0 && replica.metric("foulwatch_exchangers{") < 26.0);
    }
    let written = app.records("fleet").len();
    b.signal("KILL");
    let b = app.workdir.replica("b", "");
    assert!(view(&b) == expected, "its first answer is of the whole fleet");
    b.await_ready();
    [a, b].into_iter().for_each(|replica| drop(replica.stop()));
    assert_eq!(app.records("fleet").len(), written, "a new owner writes nothing that the view has");

    app.workdir.succeeds("repartition --partitions 5");
    let grown = app.workdir.replica("a", "");
    await_whole(&grown);
    grown.stop();
    app.delete("fleet");
    let healed = app.workdir.replica("a", "");
    await_whole(&healed);
    app.workdir.succeeds("erase S001");
    eventually("the erasure", || (healed.get("/api/v1/exchangers/S001").0 == 404).then_some(()));
}

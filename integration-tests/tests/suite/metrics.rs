//! `/metrics` as Prometheus sees it.

use integration_tests::{
    eventually,
    kafka::Application,
    process::Workdir,
    statuses, text,
    web::{Prometheus, assert_promtool_accepts},
};

use crate::{expected_events, simulate_city};

const AWKWARD_ID: &str = r#"Süd "7" \ <b>"#;

#[test]
#[ignore = "needs Kafka and Prometheus: run scripts/test"]
fn prometheus_sees_what_the_events_say() {
    let app = Application::new("metrics");
    simulate_city(&app.workdir);
    app.workdir.write(
        "city.jsonl",
        app.workdir.read("city.jsonl").replace("\"S001\"", &serde_json::to_string(AWKWARD_ID).unwrap()),
    );
    let quoted = format!("\"{}\"", AWKWARD_ID.replace('"', "\"\""));
    app.workdir.write("registry.csv", app.workdir.read("registry.csv").replace("S001", &quoted));
    app.workdir.succeeds("load city.jsonl --cleanings cleanings.csv");
    app.send("readings", None, [("S002", &b"not JSON"[..])]);
    let run = app.workdir.replica("a", "--exchangers registry.csv");
    app.await_drained(&[]);
    let (prometheus, events) = (Prometheus::scraping(&app.workdir, &run.address()), expected_events(&app.workdir));

    prometheus.query(&format!("sum(foulwatch_events_total) == {}", events.len()));
    prometheus.query("sum(foulwatch_consumer_lag_records) == 0");
    assert_eq!(prometheus.value("sum(foulwatch_exchangers)"), 12.0);
    assert_eq!(prometheus.value("foulwatch_rejected_total{reason='malformed'}"), 1.0);
    let rows = app.workdir.read("city.jsonl").lines().count() as f64;
    assert_eq!(
        prometheus.value("sum(foulwatch_readings_total) + sum(foulwatch_rejected_total{reason='dropout'})"),
        rows
    );
    assert!(prometheus.value("foulwatch_commit_duration_seconds_count") > 0.0);
    let series = prometheus.query("foulwatch_exchanger_status");
    assert!(series.len() == 12 && series.iter().any(|one| one["metric"]["exchanger_id"] == AWKWARD_ID));
    for labels in series.iter().map(|one| &one["metric"]) {
        assert_eq!(labels["status"], statuses(&events, text(labels, "exchanger_id")).last().unwrap()["status"]);
    }
    let last_balance =
        events.iter().rfind(|event| event["exchanger_id"] == "S002" && event["type"] == "exergy_loss").unwrap();
    assert_eq!(
        last_balance["return_c"],
        prometheus.value("foulwatch_exchanger_return_temperature_celsius{exchanger_id='S002'}")
    );
    assert_promtool_accepts(&app.workdir, &run.get("/metrics").1);
    assert_eq!((run.get("/healthz").0, run.get("/readyz").0), (200, 200));

    run.stop();
    assert_eq!(app.workdir.replica("a", "").await_ready().metric("foulwatch_exchanger_status"), 12.0);
}

#[test]
fn the_demo_prints_its_table_and_keeps_serving() {
    let workdir = Workdir::default();
    let demo = workdir.start("demo --substations 30 --interval 1h");
    let table = eventually("the table", || Some(demo.stdout()).filter(|said| said.contains("The dashboard is at")));
    assert!(table.contains("_fouled") && table.contains("north"), "{table}");
    assert_eq!(demo.await_ready().metric("foulwatch_exchangers{"), 30.0);
    demo.stop();
}

#[test]
fn past_the_bound_only_the_fouled_keep_series() {
    let mut workdir = Workdir::default();
    let demo = workdir.set("metrics.max_exchangers", "3").start("demo --kind all --substations 20 --interval 1h");
    let fouled = demo.api("exchangers?standing=partially_fouled,highly_fouled");
    let (metrics, fouled) = (demo.get("/metrics").1, fouled["exchangers"].as_array().unwrap());
    let series = |id: &str| metrics.matches(&format!("exchanger_id=\"{id}\"")).count();
    assert!(fouled.len() > 8 && fouled.iter().all(|one| series(text(one, "exchanger_id")) >= 5));
    assert!(fouled.iter().filter(|one| series(text(one, "exchanger_id")) > 6).count() <= 3);
    assert_eq!((demo.metric("foulwatch_exchanger_status"), series("HX04")), (3.0, 0));
    assert_eq!(demo.metric("foulwatch_exchanger_info") + demo.metric("foulwatch_omitted_exchangers"), 34.0);
    assert_eq!(demo.metric("foulwatch_fleet_exchangers"), 34.0);
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_demo_can_go_through_kafka() {
    let app = Application::new("demo");
    let line = format!(
        "demo --once --substations 5 --days 80 --interval 1h --brokers {}",
        app.client.get("bootstrap.servers").unwrap()
    );
    let table = app.workdir.succeeds(&line).stdout;
    assert!(table.contains("S005") && table.contains("2025-01-01"), "{table}");
    assert_eq!(statuses(&app.events(), "S005").len(), 79);
}

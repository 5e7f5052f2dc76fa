//! Return temperature, trains, chillers and probes, through the command line and through Kafka.

use std::collections::BTreeSet;

use integration_tests::{
    assert_same_events,
    kafka::Application,
    process::Workdir,
    repository, text,
    web::{Prometheus, assert_promtool_accepts},
};

const EVERY_KIND: &str = "simulate --kind all --substations 3 --days 90 --interval 1h --registry registry.csv";

#[test]
#[ignore = "needs Kafka and Prometheus: run scripts/test"]
fn every_kind_gives_the_same_events_from_tables_json_and_kafka() {
    for format in ["json", "avro"] {
        let mut app = Application::new(&format!("kinds-{format}"));
        app.workdir.succeeds(&format!("{EVERY_KIND} -o all.jsonl"));
        app.workdir.succeeds(&format!("{EVERY_KIND} -o all.csv"));
        app.workdir.set("registry.path", "registry.csv").set("kafka.reading_format", format);
        let expected = app.workdir.analyze("all.jsonl --state json");
        assert_same_events(&app.workdir.analyze("all.csv --state csv"), &expected);
        for block in ["return_temperature", "effectiveness", "coefficient", "probe"] {
            assert!(expected.iter().any(|event| event["type"] == "fouling_status" && event[block].is_object()));
        }
        let alerted = expected.iter().filter(|event| event["code"] == "fouling");
        assert!(BTreeSet::from_iter(alerted.map(|alert| &text(alert, "exchanger_id")[..1])).len() >= 3);

        app.workdir.succeeds("load all.csv");
        let run = app.workdir.replica("a", "");
        app.await_drained(&[]);
        assert_same_events(&app.await_events(expected.len()), &expected);

        let prometheus = Prometheus::scraping(&app.workdir, &run.address());
        let train = expected.iter().rfind(|event| event["type"] == "network_status" && event["fuel_cost"].is_number());
        assert_eq!(train.unwrap()["fuel_cost"], prometheus.value("foulwatch_network_daily_fuel_cost"));
        for (name, count) in [("return_excess_kelvin", 3), ("fouling_index", 7), ("miller_ratio", 2)] {
            assert_eq!(prometheus.query(&format!("foulwatch_exchanger_{name}")).len(), count, "{name}");
        }
        assert_promtool_accepts(&app.workdir, &run.get("/metrics").1);
    }
}

#[test]
fn the_example_settings_are_valid() {
    let examples = std::fs::read_dir(repository().join("config/examples")).unwrap();
    let names = examples.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let settings = Vec::from_iter(names.filter(|name| !name.contains("-exchangers")));
    assert!(settings.len() >= 4, "{settings:?}");
    for name in settings {
        let mut check = Workdir::default().command(&format!("check --config config/examples/{name}"));
        let checked = check.current_dir(repository()).output().unwrap();
        assert!(checked.status.success(), "{name}: {}", String::from_utf8_lossy(&checked.stderr));
    }
}

#[test]
fn a_ring_of_thousands_of_columns_is_refused() {
    for count in [1030, 4092] {
        let (workdir, names) =
            (Workdir::default(), String::from_iter((1..=count).map(|number| format!(",wall_inner_c_{number}"))));
        workdir
            .write("wide.csv", format!("exchanger_id,time{names}\nP1,2025-01-01T00:00:00Z{}\n", ",20".repeat(count)));
        workdir.fails("analyze wide.csv", &["wall_inner_c has", "needs 4 to 37"]);
    }
}

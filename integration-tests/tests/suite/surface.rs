//! No name of a released version may be removed or renamed. Names may be added.

use std::fs;

use integration_tests::{
    fixture::FixtureSet,
    kafka::Application,
    surface::{self, KAFKA_CATEGORIES, Names},
};

/// The lines of every release's list that do, or do not, need Kafka to be found.
fn released(needs_kafka: bool) -> Names {
    let lists = fs::read_dir(FixtureSet::named("surface").0).unwrap();
    let all = String::from_iter(lists.map(|list| fs::read_to_string(list.unwrap().path()).unwrap()));
    let is_wanted = |line: &&str| KAFKA_CATEGORIES.contains(&line.split(' ').next().unwrap()) == needs_kafka;
    all.lines().filter(is_wanted).map(str::to_owned).collect()
}

#[track_caller]
fn assert_all_kept(released: &Names, present: &Names) {
    assert!(!released.is_empty(), "there is nothing to compare");
    let missing = Vec::from_iter(released.difference(present));
    assert!(missing.is_empty(), "released, but now missing: {missing:#?}");
}

#[test]
fn commands_flags_settings_fields_routes_and_chart_values_are_kept() {
    assert_all_kept(&released(false), &surface::without_kafka());
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn topics_metrics_and_labels_are_kept() {
    assert_all_kept(&released(true), &surface::on_kafka(Application::new("surface")));
}

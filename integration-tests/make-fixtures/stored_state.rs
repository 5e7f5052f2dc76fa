//! Runs the mixed city up to its stop, and saves every form of its state with what the same binary makes of each.

use std::fs;

use integration_tests::{
    city::{CONFIG, Message, MixedCity, SILENT_SUBSTATION, STOP, seconds},
    eventually,
    fixture::{
        FixtureSet,
        reopen::{Continuation, RestoredApplication, StateDirectory, serve_fleet_topic},
        topics,
    },
    kafka::Application,
    process::Workdir,
};

/// The joined substations' parts come through this topic, so that the state holds a source's offsets too.
const SOURCE: &str = "meters";

pub fn make_set(set: &FixtureSet) {
    let mut app = Application::new("fixture");
    let city = MixedCity::simulate(&app.workdir);
    let (past, next) = city.split_at_stop();
    ["foulwatch.toml", "registry.csv"].into_iter().for_each(|name| set.write(name, app.workdir.read(name)));
    set.write("next.jsonl.gz", json_lines(next));

    save_state_directory(&app.workdir, past, set);
    stream(&mut app, past);
    app.workdir.succeeds(&format!("export backup {CONFIG}"));
    set.write("backup.gz", fs::read(app.workdir.path("backup")).unwrap());
    topics::save(&app, SOURCE, set);
    // The tests create this topic anew, with filler.
    app.delete(SOURCE);
    record_results(set);
}

/// For `fixtures/v1`, which was made without its results.
pub fn record_first_sets_results(results: &FixtureSet) {
    let directory = StateDirectory::of_first_set(&FixtureSet::named("v1").read("state"));
    save_results(results, "directory", &directory.open(), &directory.carry_on());
}

fn json_lines(messages: &[Message]) -> String {
    messages.iter().map(|message| format!("{}\n", message.json)).collect()
}

fn save_state_directory(workdir: &Workdir, past: &[Message], set: &FixtureSet) {
    workdir.write("past.jsonl", json_lines(past));
    workdir.succeeds(&format!("analyze past.jsonl {CONFIG} --cleanings cleanings.csv --state kept"));
    set.write("state.gz", fs::read(workdir.path("kept/state")).unwrap());
}

fn stream(app: &mut Application, past: &[Message]) {
    ["readings", SOURCE].into_iter().for_each(|suffix| topics::create_input(app, suffix));
    let source = app.topic(SOURCE);
    app.workdir.set("kafka.topics", &source);
    let (silent, others): (Vec<_>, Vec<_>) = past.iter().partition(|message| message.exchanger_id == SILENT_SUBSTATION);
    let (parts, readings): (Vec<_>, Vec<_>) = others.into_iter().partition(|message| message.is_part);
    let (earlier, last_day): (Vec<_>, Vec<_>) =
        readings.into_iter().partition(|message| message.arrival < seconds(STOP) - 24 * 3600);

    topics::send_messages(app, "readings", silent);
    raise_silent_alert(app);

    app.record_cleanings("cleanings.csv");
    topics::send_messages(app, SOURCE, parts);
    topics::send_messages(app, "readings", earlier);
    let replica = app.workdir.replica("a", CONFIG);
    app.await_drained(&[SOURCE]);
    replica.stop();

    topics::send_messages(app, "readings", last_day);
    process_in_one_transaction(app);
}

/// For the only exchanger that the state has so far.
fn raise_silent_alert(app: &Application) {
    let mut command = app.workdir.command(&format!("run {CONFIG}"));
    command.env("FOULWATCH_ALERTS__SILENT_AFTER", "2s");
    let replica = app.workdir.spawn(command);
    replica.await_metric("foulwatch_exchanger_silent", |silent| silent == 1.0);
    replica.stop();
}

/// The only commit is the one at the stop, so the reports that it writes stay unread.
fn process_in_one_transaction(app: &mut Application) {
    let replica = app.workdir.set("kafka.commit_interval", "1m").replica("a", CONFIG);
    let readings = format!("topic=\"{}\"", app.topic("readings"));
    eventually("the last day to be read", || {
        let metrics = replica.get("/metrics").1;
        let without_lag = metrics.lines().filter(|line| line.contains(&readings) && line.ends_with(" 0"));
        (without_lag.count() == topics::PARTITIONS as usize).then_some(())
    });
    replica.stop();
}

fn record_results(set: &FixtureSet) {
    let directory = StateDirectory::of(set);
    save_results(set, "directory", &directory.open(), &directory.carry_on());
    let imported = RestoredApplication::from_backup(Application::new("backup"), set);
    save_results(set, "backup", &imported.open(), &imported.carry_on());
    let restored = RestoredApplication::from_topics(Application::new("topics"), set);
    save_results(set, "topics", &restored.open(), &restored.carry_on());
    set.write_lines("expected/fleet-opened.jsonl.gz", &serve_fleet_topic(&Application::new("fleet"), set));
}

fn save_results(set: &FixtureSet, form: &str, opened: &[serde_json::Value], next: &Continuation) {
    set.write_lines(&format!("expected/{form}-opened.jsonl.gz"), opened);
    set.write_lines(&format!("expected/{form}-events.jsonl.gz"), &next.events);
    set.write_lines(&format!("expected/{form}-continued.jsonl.gz"), &next.answers);
}

//! Other people's topics on Apache Kafka: the join, the registry, and replaying what a wrong mapping rejected.

use std::collections::BTreeMap;

use integration_tests::{
    assert_same_events,
    feeder::{Feeder, Record},
    json_lines,
    kafka::{Application, TIMEOUT, header},
    text,
};
use rdkafka::{
    message::{Header, OwnedHeaders},
    producer::{BaseProducer, BaseRecord, Producer},
};
use serde_json::{Value, json};

const SOURCES: &str = "
    registry.path = 'registry.csv'
    [sources.meters]
    preset = 'wmbusmeters'
    topics = ['APP.wmbus']
    [sources.controllers]
    preset = 'scada'
    topic_pattern = 'APP.scada'";

/// Returns the meters' and the controllers' records of a year, and leaves the same as `joined.jsonl`.
fn two_sources(app: &Application) -> [Vec<Record>; 2] {
    app.workdir.succeeds("simulate --substations 6 --days 365 --interval 1h --start 2024-10-15 -o city.jsonl");
    let (mut meters, mut tags, mut joined) = (Vec::new(), Vec::new(), String::new());
    for mut reading in
        json_lines(&app.workdir.read("city.jsonl")).into_iter().filter(|reading| reading["primary_supply_c"] != 0.0)
    {
        let (id, time) =
            (text(&reading, "exchanger_id").to_owned(), text(&reading, "time").parse::<jiff::Timestamp>().unwrap());
        let telegram = json!({"id": id.replace('S', "670"), "timestamp": time, "status": "OK", "power_kw": reading["power_kw"],
            "t1_temperature_c": reading["primary_supply_c"], "t2_temperature_c": reading["primary_return_c"]});
        meters.push((app.topic("wmbus"), format!("gateway/{id}"), telegram.to_string()));
        for (tag, field) in [("TT1", "secondary_supply_c"), ("TT2", "secondary_return_c")] {
            let message = json!({"tag": format!("{id}.{tag}"), "time": time.as_millisecond() + 7000, "value": reading[field], "quality": "Good"});
            tags.push((app.topic("scada"), format!("{id}.{tag}"), message.to_string()));
        }
        reading.as_object_mut().unwrap().retain(|field, _| field != "primary_flow_kg_s" && field != "outdoor_c");
        joined += &format!("{reading}\n");
    }
    let rows = (1..=6).map(|number| format!("S00{number},67000{number},S00{number}.TT1,S00{number}.TT2\n"));
    app.workdir.write(
        "registry.csv",
        format!("id,meters,secondary_supply_c_tag,secondary_return_c_tag\n{}", String::from_iter(rows)),
    );
    app.workdir.write("joined.jsonl", joined);
    app.workdir.write("sources.toml", SOURCES.replace("APP", &app.id));
    app.create("wmbus", 2, &[]);
    app.create("scada", 5, &[]);
    [meters, tags]
}

fn assert_events_of_the_joined_file(app: &Application, until: &str) {
    app.await_drained(&["wmbus", "scada", "readings"]);
    let settled = |events: Vec<Value>| Vec::from_iter(events.into_iter().filter(|event| text(event, "time") < until));
    assert_eq!(app.records("dead-letter").iter().map(|letter| header(letter, "foulwatch.detail")).next(), None);
    assert_same_events(&settled(app.events()), &settled(app.workdir.analyze("joined.jsonl")));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_years_backlog_of_two_sources_gives_the_joined_files_events_across_a_kill() {
    let mut app = Application::new("join");
    app.workdir.set("kafka.properties.session_timeout_ms", "3000").set("kafka.properties.heartbeat_interval_ms", "200");
    Feeder::new(&app.client, two_sources(&app).concat()).finish();
    let [killed, _survivor] = ["a", "b"].map(|name| app.workdir.replica(name, "--config sources.toml"));
    killed.await_metric("foulwatch_rekeyed_total", |count| count > 10_000.0);
    killed.signal("KILL");
    assert_events_of_the_joined_file(&app, "2025-10-13");
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_source_that_runs_two_days_behind_changes_nothing_and_a_dead_one_is_reported() {
    let app = Application::new("behind");
    let [meters, tags] = two_sources(&app);
    let replica = app.workdir.replica("a", "--config sources.toml");
    let day = |records: &[Record], a_day: usize, day: usize| records[day * a_day..(day + 1) * a_day].to_vec();
    for today in 0..10 {
        let late = if today >= 2 { day(&tags, 288, today - 2) } else { Vec::new() };
        Feeder::new(&app.client, [day(&meters, 144, today), late].concat()).finish();
        app.await_drained(&["wmbus", "scada"]);
    }
    assert_events_of_the_joined_file(&app, "2024-10-21");
    assert_eq!(replica.metric("foulwatch_rejected_total"), 0.0);
    Feeder::new(&app.client, meters[1440..2880].to_vec()).finish();
    replica.await_metric("foulwatch_rejected_total{reason=\"unmatched\"}", |count| count > 0.0);
    replica.await_log("more than join.max_lag behind", 1);
}

fn send_days(app: &Application, suffix: &str, days: std::ops::Range<i64>) {
    let producer: BaseProducer = app.client.create().unwrap();
    for hour in days.start * 24..days.end * 24 {
        let value = json!({"data": {"in": 176, "out": 104, "load": 0.05}}).to_string();
        let headers =
            OwnedHeaders::new().insert(Header { key: "ts", value: Some(&(1_738_368_000 + hour * 3600).to_string()) });
        producer
            .send(BaseRecord::<(), _>::to(&app.topic(suffix)).payload(&value).headers(headers))
            .map_err(|(error, _)| error)
            .unwrap();
    }
    producer.flush(TIMEOUT).unwrap();
}

fn write_source(app: &Application, time: &str) {
    let fields = format!(
        "fields = {{ time = '{time}', primary_supply_c = 'data.in', primary_return_c = 'data.out', power_kw = 'data.load' }}"
    );
    let units = "units = { primary_supply_c = 'F', primary_return_c = 'F', power_kw = 'MW' }";
    app.workdir.write(
        "sources.toml",
        format!(
            "[sources.each]\ntopic_pattern = '{}.meter-.*'\nid_from_topic = 'meter-(.+)'\n{fields}\n{units}",
            app.id
        ),
    );
}

fn days_of_heat(app: &Application) -> BTreeMap<String, Vec<f64>> {
    let mut days = BTreeMap::<_, Vec<_>>::new();
    for event in app.events().iter().filter(|event| event["type"] == "exergy_loss") {
        assert_eq!(event["cooling_k"], 40.0);
        days.entry(text(event, "exchanger_id").to_owned()).or_default().extend(event["heat_kwh"].as_f64());
    }
    days
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn dead_letters_are_replayed_once_the_mapping_is_fixed() {
    let app = Application::new("replay");
    app.create("meter-M1", 1, &[]);
    write_source(&app, "@header:time");
    send_days(&app, "meter-M1", 0..3);
    let wrong = app.workdir.replica("a", "--config sources.toml");
    app.await_drained(&["meter-M1"]);
    wrong.stop();
    send_days(&app, "meter-M1", 3..5);
    app.workdir
        .fails("replay --config sources.toml", &["none of the 72 rows", "meter-M1[0] at offset", "@header:time"]);

    write_source(&app, "@header:ts");
    assert!(app.workdir.succeeds("replay --config sources.toml").stdout.contains("Published 72"));
    let _fixed = app.workdir.replica("a", "--config sources.toml");
    app.await_drained(&["meter-M1", "readings"]);
    assert_eq!(days_of_heat(&app), [("M1".to_owned(), vec![1200.0; 4])].into());
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn the_registry_is_followed_in_a_file_and_in_a_topic() {
    for from_topic in [false, true] {
        let mut app = Application::new(&format!("registry-{from_topic}"));
        app.create("meter-M1", 1, &[]);
        app.create("registry", 2, &[("cleanup.policy", "compact")]);
        write_source(&app, "@header:ts");
        let topic = app.topic("registry");
        if from_topic {
            app.workdir.set("registry.topic", &topic)
        } else {
            app.workdir.set("registry.path", "registry.toml")
        };
        let publish = |network: &str| {
            app.workdir
                .write("registry.toml", format!("[[exchanger]]\nid = 'A'\nmeters = ['M1']\nnetwork = {network}"));
            app.send("registry", None, [("A", format!(r#"{{"meters": ["M1"], "network": {network}}}"#).as_bytes())]);
        };
        publish("\"north\"");
        let replica = app.workdir.replica("a", "--config sources.toml");
        let await_network = |network: &str| {
            replica.await_metric(
                &format!("foulwatch_exchanger_status{{exchanger_id=\"A\",network=\"{network}\""),
                |count| count == 1.0,
            )
        };
        send_days(&app, "meter-M1", 0..2);
        await_network("north");
        publish("broken");
        replica.await_log(if from_topic { "passing over" } else { "keeping the last good registry" }, 1);
        await_network("north");
        publish("\"south\"");
        await_network("south");
        send_days(&app, "meter-M1", 2..3);
        app.await_drained(&["meter-M1", "readings"]);
        assert!(app.events().iter().any(|event| event["network"] == "south"));
    }
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn history_can_be_put_under_an_exchanger_that_is_live() {
    let app = Application::new("history");
    app.workdir.succeeds("simulate --substations 1 --days 90 --interval 1h -o city.jsonl");
    crate::split_city(&app.workdir, 9);
    let run = |file: &str| {
        app.workdir.succeeds(&format!("load {file}"));
        let replica = app.workdir.replica("a", "");
        replica.await_ready();
        app.await_drained(&[]);
        replica.stop();
    };
    run("part7.jsonl");
    app.workdir.succeeds(&format!(
        "analyze {} --state history",
        Vec::from_iter((0..8).map(|part| format!("part{part}.jsonl"))).join(" ")
    ));
    app.workdir.succeeds("import history --replace");
    run("part8.jsonl");
    let last = |events: &[Value]| integration_tests::statuses(events, "S001").pop().unwrap().clone();
    let expected = last(&app.workdir.analyze("city.jsonl --state whole"));
    assert_eq!((last(&app.events()), text(&expected, "status")), (expected.clone(), "clean"));
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn a_header_whose_name_is_not_utf_8_stops_nothing() {
    use std::os::unix::ffi::OsStrExt;
    let app = Application::new("latin");
    app.create("meter-M1", 1, &[]);
    write_source(&app, "@header:ts");
    app.workdir.write("message", "not JSON");
    let mut kcat = std::process::Command::new("kcat");
    kcat.args(["-P", "-b", app.client.get("bootstrap.servers").unwrap(), "-t", &app.topic("meter-M1"), "-H"]);
    assert!(
        kcat.arg(std::ffi::OsStr::from_bytes(b"Z\xe4hler=1"))
            .arg(app.workdir.path("message"))
            .status()
            .unwrap()
            .success()
    );
    send_days(&app, "meter-M1", 0..2);
    let replica = app.workdir.replica("a", "--config sources.toml");
    app.await_drained(&["meter-M1", "readings"]);
    assert_eq!((days_of_heat(&app)["M1"].len(), app.records("dead-letter").len()), (1, 1));
    assert!(!replica.stop().contains("panicked"));
}

//! Avro in a schema registry's wire format: against Apicurio and Confluent's Python client, and a registry that fails.

use std::{
    fs::File,
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    process::Command,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use integration_tests::{
    assert_same_events, eventually, json_lines,
    kafka::{Application, EVENT_TOPICS, header},
    repository,
    web::{self, free_port},
};

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn confluents_client_writes_what_we_read_and_reads_what_we_write() {
    let (mut app, port, tools) = (Application::new("confluent"), free_port(), repository().join("target/test-tools"));
    let mut java = Command::new("java");
    java.args([
        "-XX:TieredStopAtLevel=1",
        "-Dquarkus.http.host=127.0.0.1",
        &format!("-Dquarkus.http.port={port}"),
        "-jar",
    ]);
    java.arg(tools.join("apicurio/runner.jar")).current_dir(app.workdir.path(""));
    let (_registry, url) = (app.workdir.spawn(java), format!("http://127.0.0.1:{port}/apis/ccompat/v6"));
    eventually("the registry", || {
        web::get(&format!("127.0.0.1:{port}"), "/apis/ccompat/v6/subjects").filter(|(status, _)| *status == 200)
    });

    app.workdir.succeeds("simulate --substations 3 --days 70 --interval 1h -o city.jsonl");
    app.create("telegrams", 2, &[]);
    app.workdir.set("schema_registry.url", &url).set("kafka.event_format", "avro");
    let python = |action: &str, suffix: &str| {
        let mut client = Command::new(tools.join("python/bin/python"));
        client.arg(repository().join("integration-tests/confluent_client.py")).args([
            action,
            app.client.get("bootstrap.servers").unwrap(),
            &url,
            &app.topic(suffix),
        ]);
        let output = client.stdin(File::open(app.workdir.path("city.jsonl")).unwrap()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        json_lines(str::from_utf8(&output.stdout).unwrap())
    };
    python("produce", "telegrams");
    app.send("telegrams", Some(0), [("unknown", &[0, 0, 0, 99, 99, 2][..])]);
    app.workdir.write(
        "sources.toml",
        format!(
            "[sources.vendor]\ntopics = '{}'\nfields = {{ exchanger_id = 'meter', time = 'at' }}",
            app.topic("telegrams")
        ),
    );
    assert!(app.workdir.succeeds("check --config sources.toml").stdout.contains("The schema registry answers"));
    let _replica = app.workdir.replica("a", "--config sources.toml");
    app.await_drained(&["telegrams", "readings"]);

    let mut sent = json_lines(&app.workdir.read("city.jsonl"));
    sent.iter_mut()
        .for_each(|reading| reading.as_object_mut().unwrap().retain(|field, _| field != "primary_flow_kg_s"));
    app.workdir.write("sent.jsonl", String::from_iter(sent.iter().map(|reading| format!("{reading}\n"))));
    assert_same_events(
        &EVENT_TOPICS.map(|suffix| python("consume", suffix)).concat(),
        &app.workdir.analyze("sent.jsonl --state kept"),
    );
    let details =
        Vec::from_iter(app.records("dead-letter").iter().filter_map(|letter| header(letter, "foulwatch.detail")));
    assert!(details.contains(&"schemas/ids/25443 of the schema registry does not exist".to_owned()), "{details:?}");
}

/// A schema registry that serves schema 7 for the user `ann` with the password `s3cret`, once `failures` is down to 0.
fn mock_registry(failures: Arc<AtomicUsize>, served: Arc<AtomicUsize>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let fields = ["time", "primary_supply_c", "primary_return_c", "power_kw"]
        .map(|name| serde_json::json!({"name": name, "type": "long"}));
    let schema =
        serde_json::json!({"schema": serde_json::json!({"type": "record", "name": "R", "fields": fields}).to_string()});
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let (status, body) = match failures.load(Ordering::Relaxed) {
                _ if !head.contains(&"Authorization: Basic YW5uOnMzY3JldA==".to_owned()) => (401, String::new()),
                0 if head[0].contains("/schemas/ids/7 ") => {
                    served.fetch_add(1, Ordering::Relaxed);
                    (200, schema.to_string())
                }
                0 => (404, r#"{"error_code": 40403}"#.to_owned()),
                _ => (404, "<html>The proxy has no route</html>".to_owned()),
            };
            write!(stream, "HTTP/1.0 {status} Answer\r\n\r\n{body}").ok();
        }
    });
    url
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn an_outage_of_the_registry_is_waited_out_and_a_schema_is_fetched_once() {
    let (mut app, failures, served) =
        (Application::new("outwait"), Arc::new(AtomicUsize::new(1)), Arc::<AtomicUsize>::default());
    app.workdir
        .set("schema_registry.url", &mock_registry(failures.clone(), served.clone()))
        .set("schema_registry.username", "ann");
    app.workdir.fails("check", &["refused the credentials"]);
    app.workdir.set("schema_registry.password_file", "password").write("password", "s3cret\n");
    app.create("readings", 1, &[]);
    let long = |number: i64| {
        let zigzag = (2 * number) as u64;
        let count = (1..10).find(|count| zigzag >> (7 * count) == 0).unwrap();
        (0..count).map(move |index| (zigzag >> (7 * index)) as u8 & 0x7f | if index + 1 < count { 0x80 } else { 0 })
    };
    let datum = |hour: i64| {
        Vec::from_iter(
            [0, 0, 0, 0, 7].into_iter().chain([1_738_368_000 + hour * 3600, 80, 40, 50].into_iter().flat_map(long)),
        )
    };
    let readings = Vec::from_iter((0..60).map(datum));
    app.send("readings", None, readings.iter().map(|bytes| ("A", &bytes[..])));
    let replica = app.workdir.replica("a", "");
    eventually("the probe to name the registry", || replica.get("/readyz").1.contains("schema registry").then_some(()));
    assert_eq!(replica.get("/healthz").0, 200);
    failures.store(0, Ordering::Relaxed);
    app.await_drained(&[]);
    assert_eq!(Vec::from_iter(app.events().iter().filter_map(|event| event["heat_kwh"].as_f64())), [1200.0; 2]);
    assert_eq!((app.records("dead-letter").len(), served.load(Ordering::Relaxed)), (0, 1));
    assert!(!replica.stop().contains("s3cret"));
}

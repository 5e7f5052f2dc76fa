//! Lists the names that users rely on, one a line, such as `flag analyze --state` or `metric foulwatch_partitions`.

use std::{collections::BTreeSet, fs};

use rdkafka::consumer::Consumer;
use serde_json::Value;

use crate::{
    city::CONFIG,
    fixture::{
        FixtureSet,
        reopen::{RestoredApplication, StateDirectory},
    },
    kafka::{Application, TIMEOUT},
    process::{Process, Workdir},
    repository, text,
    web::request,
};

pub type Names = BTreeSet<String>;

/// The first words of the lines that [`on_kafka`] gives. [`without_kafka`] gives all others.
pub const KAFKA_CATEGORIES: [&str; 2] = ["topic", "metric"];

/// Its exchangers show every block of an event and every metric.
const FIXTURES: &str = "v1-complete";
/// The routes that the OpenAPI description leaves out, each with a request that it accepts.
const OTHER_ROUTES: [(&str, &str); 9] = [
    ("GET", "/"),
    ("GET", "/plan"),
    ("GET", "/exchanger?id=S001"),
    ("GET", "/network?id=north"),
    ("POST", "/cleanings?id=S001"),
    ("GET", "/metrics"),
    ("GET", "/healthz"),
    ("GET", "/readyz"),
    ("GET", "/api/v1/openapi.json"),
];

pub fn without_kafka() -> Names {
    let (workdir, mut names) = (Workdir::default(), Names::new());
    add_commands(&workdir, &mut names);
    add_settings(&workdir, "", &mut names);
    add_listed_in_error(&workdir, "files.columns.unknown = 'x'", "column", &mut names);
    add_listed_in_error(&workdir, "files.preset = 'unknown'", "preset", &mut names);

    let directory = StateDirectory::of(&FixtureSet::named(FIXTURES));
    for event in directory.carry_on().events {
        add_fields(&event, &format!("event {} ", text(&event, "type")), &mut names);
    }
    add_routes(&directory.serve("next.jsonl"), &mut names);

    for schema in ["reading", "fouling_status", "exergy_loss", "alert", "network_status"] {
        add_avro_names(&repository_json(&format!("schemas/{schema}.avsc")), &format!("avro {schema}"), &mut names);
    }
    let chart = repository_json("deploy/helm/foulwatch/values.schema.json");
    add_chart_values(&chart, &chart, "chart-value ", &mut names);
    names
}

pub fn on_kafka(app: Application) -> Names {
    let (set, mut names) = (FixtureSet::named(FIXTURES), Names::new());
    let app = RestoredApplication::from_backup(app, &set).app;
    let replica = app.workdir.replica("a", CONFIG);
    replica.await_ready().await_metric("foulwatch_exchanger_silent", |silent| silent > 0.0);
    let metrics = crate::eventually("the lag", || {
        Some(replica.get("/metrics").1).filter(|metrics| metrics.contains("_lag_") && metrics.contains("_bucket{"))
    });
    add_metrics(&metrics, &mut names);
    let metadata = app.consumer("read_committed").fetch_metadata(None, TIMEOUT).unwrap();
    let suffixes = metadata.topics().iter().filter_map(|topic| topic.name().strip_prefix(&app.topic("")));
    names.extend(suffixes.map(|suffix| format!("topic {suffix}")));
    names
}

/// From `--help`: each command, and its flags with their aliases and listed values.
fn add_commands(workdir: &Workdir, names: &mut Names) {
    let help = workdir.succeeds("--help").stdout;
    add_flags("foulwatch", &help, names);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next()) {
        names.insert(format!("command {command}"));
        if command != "help" {
            add_flags(command, &workdir.succeeds(&format!("{command} --help")).stdout, names);
        }
    }
}

fn add_flags(command: &str, help: &str, names: &mut Names) {
    let mut last_flag = "";
    for line in help.lines() {
        let (indent, words) = (line.len() - line.trim_start().len(), line.split([' ', ',', ']']));
        let words = words.filter(|word| !word.is_empty());
        if indent <= 6 {
            for flag in words.take_while(|word| word.starts_with('-')) {
                names.insert(format!("flag {command} {flag}"));
                last_flag = flag;
            }
        } else if line.trim_start().starts_with("[alias") {
            names.extend(words.skip(1).map(|alias| format!("flag {command} {alias}")));
        } else if let Some(value) = line.trim_start().strip_prefix("- ") {
            names.insert(format!("flag {command} {last_flag} {}", value.split(':').next().unwrap()));
        }
    }
}

/// What `check` says about a settings file of one line.
fn settings_error(workdir: &Workdir, line: &str) -> String {
    workdir.write("probe.toml", line);
    let output = workdir.command("check --config probe.toml").output().unwrap();
    assert!(output.status.code().is_some(), "check died by {}", output.status);
    String::from_utf8(output.stderr).unwrap()
}

/// The error for an unknown key lists a section's keys, and that for an unknown value lists a key's values.
fn add_settings(workdir: &Workdir, prefix: &str, names: &mut Names) {
    let expected = |line: String, lead: &str| {
        let error = settings_error(workdir, &line);
        let list = error.split_once(lead).map_or("", |(_, list)| list);
        Vec::from_iter(list.split('`').skip(1).step_by(2).map(str::to_owned))
    };
    let keys = expected(format!("{prefix}unknown = 1"), "unknown field `unknown`, expected");
    for key in &keys {
        names.insert(format!("setting {prefix}{key}"));
        // Their subsections have names of the user's choice.
        let name = if prefix.is_empty() && ["sources", "graphs"].contains(&key.as_str()) { "NAME." } else { "" };
        add_settings(workdir, &format!("{prefix}{key}.{name}"), names);
    }
    if let Some(key) = prefix.strip_suffix('.').filter(|_| keys.is_empty()) {
        let values = expected(format!("{key} = 'unknown'"), "unknown variant `unknown`, expected");
        names.extend(values.iter().map(|value| format!("setting {key} {value}")));
    }
}

/// For an error that ends in "are a, b, c".
fn add_listed_in_error(workdir: &Workdir, line: &str, category: &str, names: &mut Names) {
    let error = settings_error(workdir, line);
    let (_, list) = error.rsplit_once(" are ").unwrap_or_else(|| panic!("no list in {error}"));
    names.extend(list.split(',').map(|name| format!("{category} {}", name.trim())));
}

/// The dotted path of every field, through objects and lists.
fn add_fields(value: &Value, prefix: &str, names: &mut Names) {
    value.as_array().into_iter().flatten().for_each(|item| add_fields(item, prefix, names));
    for (name, inner) in value.as_object().into_iter().flatten() {
        names.insert(format!("{prefix}{name}"));
        add_fields(inner, &format!("{prefix}{name}."), names);
    }
}

/// The routes that answer, and the query parameters that the API describes. `stored.rs` tests the answers' fields.
fn add_routes(server: &Process, names: &mut Names) {
    let answers = |method: &str, path: &str| {
        let path = path.replace("{id}", "S001").replace("{name}", "north");
        let (status, _) = request(&server.address(), &path, &[], (method == "POST").then_some("{}")).unwrap();
        // A route that writes refuses this request, which has no token and no cleaning.
        if method == "POST" { [400, 403].contains(&status) } else { status == 200 }
    };
    let others = OTHER_ROUTES.into_iter().filter(|(method, path)| answers(method, path));
    names.extend(others.map(|(method, path)| format!("route {method} {}", path.split('?').next().unwrap())));

    let description = server.api("openapi.json");
    for (path, operations) in description["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let (method, path) = (method.to_uppercase(), format!("/api/v1{path}"));
            if ["GET", "POST"].contains(&method.as_str()) && answers(&method, &path) {
                names.insert(format!("route {method} {path}"));
                let parameters = operation["parameters"].as_array().into_iter().flatten();
                let in_query = parameters.map(|one| resolve(&description, one)).filter(|one| one["in"] == "query");
                names.extend(in_query.map(|one| format!("route {method} {path} {}", text(one, "name"))));
            }
        }
    }
}

/// Follows a `$ref` within the document.
fn resolve<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    value["$ref"].as_str().and_then(|reference| document.pointer(&reference[1..])).unwrap_or(value)
}

/// Each metric with its type, and each label of its series.
fn add_metrics(exposition: &str, names: &mut Names) {
    for line in exposition.lines() {
        if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
            names.insert(format!("metric {name_and_type}"));
        } else if let Some((name, labels)) = line.split_once('{').filter(|_| !line.starts_with('#')) {
            let labels = labels.split("\",").filter_map(|pair| Some(pair.split_once('=')?.0));
            names.extend(labels.map(|label| format!("metric {name} label {label}")));
        }
    }
}

fn repository_json(path: &str) -> Value {
    serde_json::from_slice(&fs::read(repository().join(path)).unwrap()).unwrap()
}

/// The path of every field, and the symbols of every enum.
fn add_avro_names(schema: &Value, path: &str, names: &mut Names) {
    schema.as_array().into_iter().flatten().for_each(|branch| add_avro_names(branch, path, names));
    schema.get("items").into_iter().for_each(|items| add_avro_names(items, path, names));
    let symbols = schema["symbols"].as_array().into_iter().flatten();
    names.extend(symbols.map(|symbol| format!("{path} {}", symbol.as_str().unwrap())));
    for field in schema["fields"].as_array().into_iter().flatten() {
        let path = format!("{path}.{}", text(field, "name"));
        add_avro_names(&field["type"], &path, names);
        names.insert(path);
    }
}

fn add_chart_values(document: &Value, schema: &Value, prefix: &str, names: &mut Names) {
    for (name, inner) in resolve(document, schema)["properties"].as_object().into_iter().flatten() {
        names.insert(format!("{prefix}{name}"));
        add_chart_values(document, inner, &format!("{prefix}{name}."), names);
    }
}

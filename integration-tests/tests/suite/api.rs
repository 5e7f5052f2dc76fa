//! The JSON API and its guards, as `analyze --serve` gives them.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Command,
};

use integration_tests::{
    json_lines,
    process::{Process, Workdir},
    repository, statuses, text,
    web::{encoded, request},
};
use serde_json::{Value, json};

use crate::{SCRIPT, SIDE_FILES, WRITE_TOKEN, simulate_city_with_unsafe_names};

fn served(workdir: &Workdir, more: &str) -> Process {
    simulate_city_with_unsafe_names(workdir);
    workdir.start(&format!("analyze city.jsonl {SIDE_FILES} --events events.jsonl --serve {more}"))
}

fn ids(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| text(item, "exchanger_id")).collect()
}

#[track_caller]
pub fn assert_has_latest_statuses(server: &Process, events: &[Value], count: usize) {
    let all = server.api("exchangers?limit=1000");
    assert_eq!(all["total"], count);
    for found in all["exchangers"].as_array().unwrap() {
        let latest = statuses(events, text(found, "exchanger_id")).pop().unwrap();
        latest.as_object().unwrap().iter().for_each(|(field, value)| assert_eq!(&found[field], value, "{field}"));
    }
}

#[test]
fn it_filters_sorts_and_pages_what_the_events_say() {
    let workdir = Workdir::default();
    let server = served(&workdir, "");
    let (all, events) = (server.api("exchangers"), json_lines(&workdir.read("events.jsonl")));
    assert_has_latest_statuses(&server, &events, 26);
    let pages = [0, 10, 20].map(|offset| server.api(&format!("exchangers?limit=10&offset={offset}")));
    assert_eq!(pages.iter().flat_map(|page| ids(&page["exchangers"])).collect::<Vec<_>>(), ids(&all["exchangers"]));
    assert_eq!(pages.each_ref().map(|page| &page["next_offset"]), [&json!(10), &json!(20), &Value::Null]);
    for (query, expected) in [
        ("kind=probe&sort=id&reverse=true", &["P02", "P01"][..]),
        ("q=ALERT&status=highly_fouled,clean&network=", &[SCRIPT]),
        ("finding=dead_thermocouple", &["P02"]),
        ("network=cooling&standing=clean", &["CH04"]),
        ("area=0,0,1,1&offset=18446744073709551615", &[]),
    ] {
        assert_eq!(ids(&server.api(&format!("exchangers?{query}"))["exchangers"]), expected, "{query}");
    }

    let history = server.api(&format!("exchangers/{}/history?from=2025-04-01&to=2025-04-10", encoded(SCRIPT)));
    let days = statuses(&events, SCRIPT).into_iter().skip_while(|day| text(day, "time") < "2025-04");
    assert_eq!(history["days"].as_array().unwrap().len(), 10);
    for (found, day) in history["days"].as_array().unwrap().iter().zip(days) {
        let apart = |a: &Value, b: &Value| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs();
        assert!(apart(&found["loss"]["high"], &day["ua_loss"]["high"]) < 6e-4, "{found} against {day}");
        assert!(apart(&found["fouling_index"], &day["effectiveness"]["fouling_index"]) < 1e-5);
    }
    let train = events.iter().rfind(|event| event["type"] == "network_status" && event["network"] == "<b>&amp;/..");
    assert_eq!(Some(&server.api(&format!("networks/{}", encoded("<b>&amp;/..")))["latest"]), train);
}

#[test]
fn the_plan_keeps_to_its_limits_and_its_csv_holds_no_formula() {
    let workdir = Workdir::default();
    let server = served(&workdir, "");
    let (free, tight) = (server.api("cleaning-plan"), server.api("cleaning-plan?budget=26000"));
    let nets = Vec::from_iter(free["jobs"].as_array().unwrap().iter().map(|job| job["net_saving"].as_f64().unwrap()));
    assert!(nets.is_sorted_by(|a, b| a >= b) && free["chosen"] == nets.iter().filter(|net| **net > 0.0).count());
    assert_eq!(free["jobs"][nets.len() - 1]["decision"], "not_worth_it");
    // One of the train costs 25,000, and any other 600.
    assert_eq!((&tight["chosen"], &tight["cleaning_cost"]), (&json!(2), &json!(25_600.0)));
    assert_eq!(server.api("cleaning-plan?jobs=1")["net_saving"], nets[0]);
    let table = server.get("/api/v1/cleaning-plan.csv").1;
    assert_eq!(table.lines().count(), 1 + nets.len());
    assert!(table.contains("\nclean,'=1+1,") && table.contains(&format!("\nclean,{SCRIPT},")), "{table}");
}

#[test]
#[ignore = "needs Python: run scripts/test"]
fn every_answer_follows_the_openapi_description() {
    let workdir = Workdir::default();
    let server = served(&workdir, "");
    let mut paths = Vec::from(
        ["/exchangers", "/networks", "/cleaning-plan?jobs=2", "/networks/north", "/exchangers/nobody"]
            .map(String::from),
    );
    paths.push(format!("/networks/{}", encoded("<b>&amp;/..")));
    for id in ids(&server.api("exchangers")["exchangers"]) {
        paths.extend(["", "/history"].map(|rest| format!("/exchangers/{}{rest}", encoded(id))));
    }
    let mut python = Command::new(repository().join("target/test-tools/python/bin/python"));
    let checked = python
        .arg(repository().join("integration-tests/check_api.py"))
        .arg(server.address())
        .args(paths)
        .output()
        .unwrap();
    assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
}

#[test]
fn a_bad_or_a_large_or_a_slow_request_is_refused() {
    let workdir = Workdir::default();
    let server = served(&workdir, "--state kept");
    let mut slow = TcpStream::connect(server.address()).unwrap();
    slow.write_all(b"GET / HTTP/1.1\r\n").unwrap();
    for (path, status, part) in [
        ("/api/v1/exchangers?stauts=clean", 400, "unknown field `stauts`"),
        ("/api/v1/exchangers?status=dirty", 400, "status: unknown variant `dirty`"),
        ("/api/v1/exchangers?limit=1001", 400, "limit is 1001"),
        ("/api/v1/cleaning-plan?budget=NaN", 400, "budget is NaN"),
        ("/api/v1/exchangers/S001/history?from=yesterday", 400, "from: "),
        ("/api/v1/exchangers/S999", 404, "S999"),
        ("/?area=3,2,1,0", 400, "west,south,east,north"),
        ("/plan?years=0", 400, "ears is 0"),
        ("/exchanger?id=%3Ci%3E", 404, "&lt;i&gt;"),
        ("/?area=7,45,7,45", 200, "Show the whole map"),
        ("/?area=-360,-360,360,360&offset=99", 200, "None of 12"),
    ] {
        let (found, body) = server.get(path);
        assert!(found == status && body.contains(part), "{path}: {found} {body}");
    }
    let post = |body: &str| request(&server.address(), "/api/v1/exchangers/S001/cleanings", &[], Some(body)).unwrap();
    assert_eq!(post(&" ".repeat(5000)).0, 413);
    assert!(matches!(post(r#"{"time": "2025-04-01"}"#), (403, why) if why.contains("http.write_token")));
    assert!(!server.get("/exchanger?id=S001").1.contains("<form"));
    assert!(
        request(&server.address(), &format!("/?q={}", "x".repeat(70_000)), &[], None)
            .is_none_or(|(status, _)| status >= 400)
    );
    let asked_as = |host: &str| request(&server.address(), "/", &[&format!("Host: {host}")], None).unwrap().0;
    assert_eq!(["localhost:8080", "[::1]:80", "elsewhere.example"].map(asked_as), [200, 200, 403]);
    slow.read_to_end(&mut Vec::new()).ok();
    assert_eq!(server.get("/healthz").0, 200);
}

#[test]
fn tokens_guard_reading_and_writing_and_a_cleaning_outlasts_the_server() {
    let mut workdir = Workdir::default();
    workdir.write("read", "a-token-for-reading\n");
    let server =
        served(workdir.set("http.read_token_file", "read").set("http.write_token", WRITE_TOKEN), "--state kept");
    let ask = |path: &str, login: &str, body| {
        request(&server.address(), path, &[&format!("Authorization: {login}")], body).unwrap()
    };
    let (reader, writer) = ("Bearer a-token-for-reading", &format!("Bearer {WRITE_TOKEN}"));
    for path in ["/", "/plan", "/metrics", "/api/v1/networks", "/api/v1/cleaning-plan.csv"] {
        // The last is "ann:a-token-for-reading".
        let logins = ["", "Bearer a-token-for-readin", reader, writer, "Basic YW5uOmEtdG9rZW4tZm9yLXJlYWRpbmc="];
        assert_eq!(logins.map(|login| ask(path, login, None).0), [401, 401, 200, 200, 200], "{path}");
    }
    assert_eq!(server.get("/readyz").0, 200);

    let (path, body) = ("/api/v1/exchangers/CH02/cleanings", Some(r#"{"time": "2025-04-15T09:00:00Z"}"#));
    assert_eq!([ask(path, reader, body).0, ask(path, writer, Some(r#"{"time": "2099-01-01"}"#)).0], [403, 400]);
    let form = format!("date=2025-04-15&token={WRITE_TOKEN}");
    let from_elsewhere = [&format!("Authorization: {reader}"), "Sec-Fetch-Site: cross-site"];
    assert_eq!(request(&server.address(), "/cleanings?id=CH02", &from_elsewhere, Some(&form)).unwrap().0, 403);
    assert!(ask("/api/v1/cleaning-plan", reader, None).1.contains("CH02") && ask(path, writer, body).0 == 202);
    assert!(!ask("/api/v1/cleaning-plan", reader, None).1.contains("CH02"));
    assert!(!server.stop().contains("a-token"));

    workdir.write("next.csv", "exchanger_id,time,refrigerant_c\nCH02,2025-04-17T00:00:00Z,30\n");
    let events = workdir.analyze("next.csv --exchangers registry.csv --state kept");
    assert!(events.iter().any(|event| event["state"] == "cleared" && text(event, "reason").contains("was recorded")));
    workdir.set("http.write_token", "short").fails("check", &["http.write_token needs at least 16"]);
}

//! Plain HTTP on loopback, and a real Prometheus.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
    time::Duration,
};

use serde_json::Value;

use crate::{
    eventually,
    process::{Desk, Process},
};

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// The status and the body. HTTP/1.0 keeps the answer free of chunks.
pub fn get(address: &str, path: &str) -> Option<(u16, String)> {
    let (mut stream, mut answer) = (TcpStream::connect(address).ok()?, String::new());
    stream.set_read_timeout(Some(Duration::from_secs(30))).ok()?;
    stream.write_all(format!("GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes()).ok()?;
    stream.read_to_string(&mut answer).ok()?;
    let (head, body) = answer.split_once("\r\n\r\n")?;
    Some((head.split(' ').nth(1)?.parse().ok()?, body.to_owned()))
}

pub struct Prometheus {
    address: String,
    _process: Process,
}

impl Prometheus {
    pub fn scraping(desk: &Desk, target: &str) -> Self {
        let job = format!("{{job_name: foulwatch, scrape_interval: 1s, static_configs: [{{targets: ['{target}']}}]}}");
        desk.write("prometheus.yml", format!("scrape_configs: [{job}]"));
        let (address, mut command) = (format!("127.0.0.1:{}", free_port()), Command::new("prometheus"));
        command.current_dir(desk.path("")).args(["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"]);
        command.arg(format!("--web.listen-address={address}"));
        Self { address, _process: desk.spawn(command) }
    }

    /// Waits until the query has a result, and returns its series.
    pub fn query(&self, expression: &str) -> Vec<Value> {
        let encoded: String = expression.bytes().map(|byte| format!("%{byte:02X}")).collect();
        eventually(expression, || {
            let answer: Value =
                serde_json::from_str(&get(&self.address, &format!("/api/v1/query?query={encoded}"))?.1).ok()?;
            answer["data"]["result"].as_array().filter(|series| !series.is_empty()).cloned()
        })
    }

    pub fn value(&self, expression: &str) -> f64 {
        self.query(expression)[0]["value"][1].as_str().unwrap().parse().unwrap()
    }
}

#[track_caller]
pub fn assert_promtool_accepts(desk: &Desk, metrics: &str) {
    desk.write("metrics.txt", metrics);
    let input = std::fs::File::open(desk.path("metrics.txt")).unwrap();
    let checked = Command::new("promtool").args(["check", "metrics"]).stdin(input).output().unwrap();
    assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
}

//! Plain HTTP on loopback, and a real Prometheus.

use std::{io::Write, net::TcpListener, process::Command, time::Duration};

use curl::easy::{Easy, List};
use serde_json::Value;

use crate::{
    eventually,
    process::{Process, Workdir},
};

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Sends a GET, or a POST if there is a body. Returns the answer's status and body.
pub fn request(address: &str, path: &str, headers: &[&str], body: Option<&str>) -> Option<(u16, String)> {
    let (mut client, mut list, mut answer) = (Easy::new(), List::new(), Vec::new());
    headers.iter().try_for_each(|header| list.append(header)).ok()?;
    client.url(&format!("http://{address}{path}")).and(client.http_headers(list)).and(client.noproxy("*")).ok()?;
    client
        .timeout(Duration::from_secs(60))
        .and(body.map_or(Ok(()), |body| client.post_fields_copy(body.as_bytes())))
        .ok()?;
    let mut transfer = client.transfer();
    transfer.write_function(|bytes| Ok(answer.write(bytes).unwrap())).and_then(|()| transfer.perform()).ok()?;
    drop(transfer);
    Some((client.response_code().ok()? as u16, String::from_utf8(answer).ok()?))
}

pub fn get(address: &str, path: &str) -> Option<(u16, String)> {
    request(address, path, &[], None)
}

pub fn encoded(text: &str) -> String {
    Easy::new().url_encode(text.as_bytes())
}

pub struct Prometheus {
    address: String,
    _process: Process,
}

impl Prometheus {
    pub fn scraping(workdir: &Workdir, target: &str) -> Self {
        let job = format!("{{job_name: foulwatch, scrape_interval: 1s, static_configs: [{{targets: ['{target}']}}]}}");
        workdir.write("prometheus.yml", format!("scrape_configs: [{job}]"));
        let (address, mut command) = (format!("127.0.0.1:{}", free_port()), Command::new("prometheus"));
        command.current_dir(workdir.path("")).args(["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"]);
        command.arg(format!("--web.listen-address={address}"));
        Self { address, _process: workdir.spawn(command) }
    }

    /// Waits until the query has a result, and returns its series.
    pub fn query(&self, expression: &str) -> Vec<Value> {
        let encoded = encoded(expression);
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
pub fn assert_promtool_accepts(workdir: &Workdir, metrics: &str) {
    workdir.write("metrics.txt", metrics);
    let input = std::fs::File::open(workdir.path("metrics.txt")).unwrap();
    let checked = Command::new("promtool").args(["check", "metrics"]).stdin(input).output().unwrap();
    assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
}

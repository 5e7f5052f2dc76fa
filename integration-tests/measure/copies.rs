//! A large fleet made of copies of a small one: its state, its registry and its next readings.

use std::{collections::BTreeMap, io::Write, time::Duration};

use integration_tests::kafka::Application;
use rdkafka::{
    Message,
    producer::{BaseProducer, BaseRecord, Producer},
};

use crate::meter::finish;

pub const ORIGINALS: usize = 100;
/// The moment of the copied state. By then each exchanger has a full baseline and window.
const NOON: &str = "2025-03-28T12";

pub struct Sender {
    producer: BaseProducer,
    prefix: String,
    pub bytes: usize,
}

impl Sender {
    pub fn new(app: &Application) -> Self {
        let mut client = app.client.clone();
        client
            .set("enable.idempotence", "true")
            .set("partitioner", "murmur2")
            .set("compression.type", "lz4")
            .set("linger.ms", "20");
        Self { producer: client.create().unwrap(), prefix: app.topic(""), bytes: 0 }
    }

    pub fn send(&mut self, suffix: &str, key: &str, value: &str) {
        self.send_bytes(suffix, key, Some(value.as_bytes()));
    }

    /// `None` is a tombstone.
    fn send_bytes(&mut self, suffix: &str, key: &str, value: Option<&[u8]>) {
        let topic = format!("{}{suffix}", self.prefix);
        while self.producer.send(BaseRecord { payload: value, ..BaseRecord::to(&topic).key(key) }).is_err() {
            self.producer.poll(Duration::from_millis(5));
        }
        self.producer.poll(Duration::ZERO);
        self.bytes += key.len() + value.map_or(0, <[u8]>::len);
    }

    pub fn flush(&self) {
        self.producer.flush(Duration::from_secs(120)).unwrap();
    }
}

pub struct Copies {
    pub count: usize,
    /// The originals' readings after the state, by their time.
    pub rounds: Vec<Vec<String>>,
    /// The largest and the mean stored size of an exchanger.
    pub stored_bytes: (usize, usize),
}

fn time_of(line: &str) -> &str {
    line.split('"').nth(7).unwrap()
}

impl Copies {
    /// Imports the state of `count` exchangers, and writes `fleet.csv`.
    pub fn import(app: &Application, count: usize) -> Self {
        finish(
            &app.workdir,
            &format!("simulate --substations {ORIGINALS} --days 167 -o city.jsonl --registry registry.csv"),
        );
        let city = app.workdir.read("city.jsonl");
        let (past, mut next): (Vec<_>, Vec<_>) = city.lines().partition(|line| time_of(line) < NOON);
        app.workdir.write("past.jsonl", past.join("\n"));
        finish(&app.workdir, "analyze past.jsonl --state small");
        let stored_bytes = copy_state(app, count / ORIGINALS);
        finish(&app.workdir, "import copies");
        copy_registry(app, count / ORIGINALS);
        next.sort_by_key(|line| time_of(line));
        let rounds = next
            .chunk_by(|a, b| time_of(a) == time_of(b))
            .map(|round| round.iter().map(|line| line.to_string()).collect());
        Self { count, rounds: rounds.collect(), stored_bytes }
    }

    /// The ids and the messages of one round.
    pub fn round(&self, round: usize) -> impl Iterator<Item = (String, String)> {
        let copy = |number: usize, line: &String| {
            (format!("{}-{number}", &line[17..21]), format!("{}-{number}{}", &line[..21], &line[21..]))
        };
        (0..self.count / ORIGINALS)
            .flat_map(move |number| self.rounds[round].iter().map(move |line| copy(number, line)))
    }
}

/// Writes the backup `copies`, with that many copies of each exchanger in the state directory `small`.
/// Returns the largest and the mean stored size of an exchanger.
///
/// It copies records of a scratch application's `state` topic under new keys, and so depends on no stored format.
fn copy_state(app: &Application, copies: usize) -> (usize, usize) {
    let mut scratch = Application::new(&format!("copies-{copies}"));
    scratch.workdir.set("kafka.partitions", "1");
    finish(&scratch.workdir, &format!("import {}", app.workdir.path("small").display()));
    let (records, mut sender, mut sizes) = (scratch.records("state"), Sender::new(&scratch), BTreeMap::new());
    // The order stays, since the checkpoint must be the last record.
    for record in &records {
        let (key, value) = (str::from_utf8(record.key().unwrap()).unwrap(), record.payload());
        if let Some(("open" | "past", id)) = key.split_once('/') {
            *sizes.entry(id).or_default() += value.unwrap().len();
            (0..copies).for_each(|number| sender.send_bytes("state", &format!("{key}-{number}"), value));
            sender.send_bytes("state", key, None);
        } else {
            sender.send_bytes("state", key, value);
        }
    }
    sender.flush();
    finish(&scratch.workdir, &format!("export {}", app.workdir.path("copies").display()));
    scratch.delete("state");
    (*sizes.values().max().unwrap(), sizes.values().sum::<usize>() / sizes.len())
}

/// Each copy of the town has a place of its own, and each ten of them share their networks.
fn copy_registry(app: &Application, copies: usize) {
    let (small, mut table) = (app.workdir.read("registry.csv"), b"id,name,network,latitude,longitude\n".to_vec());
    for (number, line) in (0..copies).flat_map(|number| small.lines().skip(1).map(move |line| (number, line))) {
        let [id, network, latitude, longitude] = Vec::from_iter(line.split(','))[..] else { panic!("{line}") };
        let [latitude, longitude] = [(latitude, number % 29), (longitude, number / 29)]
            .map(|(degrees, step)| degrees.parse::<f64>().unwrap() + 0.06 * step as f64);
        writeln!(table, "{id}-{number},Street {number},{network}-{},{latitude:.5},{longitude:.5}", number / 10)
            .unwrap();
    }
    app.workdir.write("fleet.csv", table);
}

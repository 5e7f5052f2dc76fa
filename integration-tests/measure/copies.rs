//! A large fleet made of copies of a small one: its state, its registry and its next readings.

use std::{io::Write, time::Duration};

use integration_tests::kafka::Application;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use crate::meter::finish;

pub const ORIGINALS: usize = 100;
/// The state is of this moment, by which each has a full baseline and window.
const NOON: &str = "2025-03-28T12";
const MAGIC_BYTES: usize = 16;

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
        let topic = format!("{}{suffix}", self.prefix);
        while self.producer.send(BaseRecord::to(&topic).key(key).payload(value)).is_err() {
            self.producer.poll(Duration::from_millis(5));
        }
        self.producer.poll(Duration::ZERO);
        self.bytes += key.len() + value.len();
    }

    pub fn flush(&self) {
        self.producer.flush(Duration::from_secs(120)).unwrap();
    }
}

pub struct Copies {
    pub count: usize,
    /// The originals' readings after the state, by their time.
    pub rounds: Vec<Vec<String>>,
    /// Of the largest, and the mean.
    pub stored_bytes: (usize, usize),
}

fn time_of(line: &str) -> &str {
    line.split('"').nth(7).unwrap()
}

impl Copies {
    /// Imports their state, and writes `fleet.csv`.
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

/// An entry of the file is its length, a version, a checksum and a tag. An exchanger's then has its id, and the last
/// one the number of entries.
fn copy_state(app: &Application, copies: usize) -> (usize, usize) {
    let small = std::fs::read(app.workdir.path("small/state")).unwrap();
    let (mut file, mut sizes) =
        (std::io::BufWriter::new(std::fs::File::create(app.workdir.path("copies")).unwrap()), Vec::new());
    let (magic, mut rest) = small.split_at(MAGIC_BYTES);
    file.write_all(magic).unwrap();
    while let Some((length, after)) = rest.split_first_chunk() {
        let entry;
        (entry, rest) = after.split_at(u32::from_le_bytes(*length) as usize);
        let mut write = |body: Vec<u8>| {
            let head = [&(body.len() as u32 + 5).to_le_bytes()[..], &entry[..1], &crc32fast::hash(&body).to_le_bytes()]
                .concat();
            file.write_all(&[head, body].concat()).unwrap();
        };
        if let [0, 4, tail @ ..] = &entry[5..] {
            let (id, parts) = tail.split_at(4);
            sizes.push(parts.len());
            (0..copies)
                .map(|number| format!("-{number}"))
                .for_each(|suffix| write([&[0, 4 + suffix.len() as u8], id, suffix.as_bytes(), parts].concat()));
        } else {
            let total = sizes.len() * copies;
            write([&[1, total as u8 | 0x80, (total >> 7) as u8 | 0x80, (total >> 14) as u8], &entry[7..]].concat());
        }
    }
    file.flush().unwrap();
    (*sizes.iter().max().unwrap(), sizes.iter().sum::<usize>() / sizes.len())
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

//! Feeds a season to Kafka while a test injects faults, and verifies that the events are an undisturbed run's.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use rdkafka::Message;

use crate::{
    assert_same_events,
    feeder::Feeder,
    kafka::{Application, header},
    process::Process,
    substations::{expected_events, simulate_city_at},
};

/// The log line with which a replica starts to process its partitions.
pub const RESTORED: &str = "state restored";

pub struct Trial {
    pub app: Application,
    feeder: Option<Feeder>,
    malformed: Vec<String>,
}

impl Trial {
    pub fn new(app: Application) -> Self {
        Self::at(app, "1h")
    }

    /// With readings at this interval. A third of the exchangers come through a topic of their own, and some messages are malformed.
    pub fn at(mut app: Application, interval: &str) -> Self {
        simulate_city_at(&app.workdir, interval);
        let meters = app.topic("meters");
        app.create("meters", 2, &[]);
        app.workdir.set("kafka.topics", &meters).set("registry.path", "registry.csv");
        app.record_cleanings("cleanings.csv");
        let (mut records, mut malformed) = (Vec::new(), Vec::new());
        for (number, line) in app.workdir.read("city.jsonl").lines().enumerate() {
            let id = &line[17..21];
            let topic = if id[1..].parse::<u8>().unwrap() % 3 == 0 { meters.clone() } else { app.topic("readings") };
            if number % 499 == 0 {
                malformed.push(format!("malformed {number:08}"));
                records.push((topic.clone(), id.to_owned(), format!("malformed {number:08}")));
            }
            records.push((topic, id.to_owned(), line.to_owned()));
        }
        Self { feeder: Some(Feeder::new(&app.client, records)), app, malformed }
    }

    /// Shortens the session timeout to 2 s, so that the group notices a dead replica sooner.
    pub fn with_short_session(mut self) -> Self {
        self.app
            .workdir
            .set("kafka.properties.session_timeout_ms", "2000")
            .set("kafka.properties.heartbeat_interval_ms", "200");
        self
    }

    pub fn replica(&self, name: &str) -> Process {
        self.app.workdir.replica(name, "")
    }

    /// Starts to send this share of the season, and returns at once.
    pub fn feed(&mut self, share: f64) {
        self.feeder.as_mut().unwrap().feed(share);
    }

    /// Like [`Trial::feed`], but returns once the replica has committed more readings.
    pub fn feed_to(&mut self, replica: &Process, share: f64) {
        let before = replica.await_ready().metric("foulwatch_readings_total");
        self.feed(share);
        replica.await_metric("foulwatch_readings_total", |now| now > before);
    }

    pub fn feed_the_rest(&mut self) {
        self.feeder.take().into_iter().for_each(Feeder::finish);
    }

    /// Every third kill falls into a restore or just after it, and the names alternate, so that some transactions
    /// are ended by a successor and some by their timeout.
    pub fn kill_replicas(&mut self, kills: u32, seed: u64) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        self.app.workdir.set("kafka.commit_interval", "20ms").set("kafka.properties.transaction_timeout_ms", "3000");
        for kill in 0..kills {
            let replica = self.replica(if random.random_bool(0.75) { "a" } else { "b" });
            let (moment, longest_ms) = if kill % 3 == 2 { ("has assigned", 500) } else { (RESTORED, 900) };
            replica.await_log(moment, 1);
            self.feed(0.95 / f64::from(kills));
            std::thread::sleep(Duration::from_millis(random.random_range(0..longest_ms)));
            replica.signal("KILL");
        }
    }

    /// Feeds the rest, and compares the events and dead letters. Some replica must be running.
    /// `analyze` gives the events of an undisturbed run, as the tests in `stream` show.
    pub fn verify(&mut self) {
        self.feed_the_rest();
        self.app.await_drained(&["meters", "readings"]);
        let expected = expected_events(&self.app.workdir);
        assert_same_events(&self.app.await_events(expected.len()), &expected);
        let letters = self
            .app
            .records("dead-letter")
            .into_iter()
            .filter(|letter| header(letter, "foulwatch.reason").unwrap() != "dropout");
        let mut found: Vec<_> =
            letters.map(|letter| String::from_utf8_lossy(letter.payload().unwrap()).into_owned()).collect();
        found.sort();
        assert_eq!(found, self.malformed);
    }
}

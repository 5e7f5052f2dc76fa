//! Stops replicas with SIGTERM at random moments under load. Each must exit with 0, and no event may change.

use std::{collections::BTreeMap, process::ExitStatus, thread, time::Duration};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::{
    kafka::Application,
    trial::{RESTORED, Trial},
};

/// A replica's phase, the log line that begins it, and the longest wait from that line to the stop.
const PHASES: [(&str, &str, Duration); 6] = [
    ("connecting", "connecting", Duration::from_millis(100)),
    ("joining", "started", Duration::from_millis(200)),
    ("restoring", "has assigned", Duration::from_millis(400)),
    // The fetchers, the pacing and the fleet view are still starting.
    ("starting to process", RESTORED, Duration::from_millis(100)),
    // With a commit every 10 ms, most of these stops meet an open transaction.
    ("committing", RESTORED, Duration::from_millis(500)),
    ("processing", RESTORED, Duration::from_millis(900)),
];

pub struct StopTest {
    pub name: &'static str,
    pub stops: usize,
    /// How many run at once, each with its own topics and one replica at a time.
    pub applications: usize,
    /// Between simulated readings. A shorter one gives more load.
    pub reading_interval: &'static str,
}

struct Stop {
    phase: &'static str,
    status: ExitStatus,
    log: String,
}

impl StopTest {
    /// Makes all stops before it fails, so that the failure says how often each signal came.
    pub fn run(&self) {
        let stops: Vec<Stop> = thread::scope(|scope| {
            let running = (0..self.applications).map(|number| scope.spawn(move || self.stop_replicas(number)));
            Vec::from_iter(running).into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        let mut counts = BTreeMap::<_, usize>::new();
        stops.iter().for_each(|stop| *counts.entry(format!("{} while {}", stop.status, stop.phase)).or_default() += 1);
        println!("{counts:#?}");
        let failed = stops.iter().filter(|stop| !stop.status.success()).count();
        assert_eq!(stops.len(), self.stops);
        assert!(failed == 0, "{failed} of {} stops did not exit with 0: {counts:#?}", stops.len());
    }

    fn stop_replicas(&self, number: usize) -> Vec<Stop> {
        let app = Application::new(&format!("{}-{number}", self.name));
        let mut trial = Trial::at(app, self.reading_interval).with_short_session();
        let (mut random, own) = (Pcg64::seed_from_u64(number as u64), (number..self.stops).step_by(self.applications));
        let (share, mut stops) = (0.95 / own.len() as f64, Vec::new());
        for round in 0..own.len() {
            let stop = stop_one(&mut trial, PHASES[(number + round) % PHASES.len()], share, &mut random);
            if !stop.status.success() {
                eprintln!("--- {} while {}\n{}", stop.status, stop.phase, stop.log);
            }
            stops.push(stop);
        }
        // A backlog is read slowly when nearly all the time goes to commits.
        trial.app.workdir.set("kafka.commit_interval", "1s").set("kafka.threads", "1");
        let _last = trial.replica("a");
        trial.verify();
        stops
    }
}

fn stop_one(
    trial: &mut Trial,
    (phase, first_line, longest_wait): (&'static str, &str, Duration),
    share: f64,
    random: &mut Pcg64,
) -> Stop {
    let commit_interval = if phase == "committing" { "10ms" } else { "300ms" };
    let threads = if random.random_bool(0.25) { "2" } else { "1" };
    trial.app.workdir.set("kafka.commit_interval", commit_interval).set("kafka.threads", threads);
    let replica = trial.replica("a");
    replica.await_log(first_line, 1);
    trial.feed(share);
    thread::sleep(longest_wait.mul_f64(random.random()));
    replica.signal("TERM");
    let (status, log) = replica.wait_unchecked();
    Stop { phase, status, log }
}

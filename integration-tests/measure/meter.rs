//! A process's CPU time and memory, and its progress through a topic.

use std::time::{Duration, Instant};

use integration_tests::{
    kafka::{Application, TIMEOUT},
    process::{Process, Workdir},
};
use rdkafka::{
    Offset, TopicPartitionList,
    consumer::{BaseConsumer, Consumer},
};

/// Linux counts CPU time for programs in hundredths of a second.
const TICKS_A_SECOND: f64 = 100.0;
const PATIENCE: Duration = Duration::from_secs(1800);

pub fn runs() -> usize {
    std::env::var("FOULWATCH_BENCH_RUNS").map_or(3, |count| count.parse().unwrap())
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// An application with foulwatch's default settings, in place of the tests'.
pub fn application(name: &str) -> Application {
    let mut app = Application::new(name);
    app.workdir.set("kafka.partitions", "6").set("kafka.commit_interval", "1s").set("network.settle", "30s");
    app
}

/// Runs a command to its end, without the tests' deadline.
pub fn finish(workdir: &Workdir, line: &str) {
    let done = workdir.command(line).output().unwrap();
    assert!(done.status.success(), "{line}: {}", String::from_utf8_lossy(&done.stderr));
}

pub fn cpu_seconds(process: &Process) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", process.id())).unwrap();
    let user_and_system = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    user_and_system.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_A_SECOND
}

/// The peak resident memory.
pub fn peak_mib(process: &Process) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM:")).expect("the process has ended");
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0
}

/// The totals at the moment of a commit.
#[derive(Clone, Copy)]
pub struct Step {
    pub at: Instant,
    pub cpu_seconds: f64,
    pub peak_mib: f64,
    pub records: f64,
}

pub struct CommitWatcher {
    consumer: BaseConsumer,
    partitions: TopicPartitionList,
}

impl CommitWatcher {
    pub fn of(app: &Application, group: &str, suffixes: &[&str]) -> Self {
        let consumer: BaseConsumer =
            app.client.clone().set("group.id", group).set("isolation.level", "read_uncommitted").create().unwrap();
        let mut partitions = TopicPartitionList::new();
        for suffix in suffixes {
            app.partitions(&consumer, suffix)
                .elements()
                .iter()
                .for_each(|one| _ = partitions.add_partition(one.topic(), one.partition()));
        }
        Self { consumer, partitions }
    }

    pub fn total(&self) -> f64 {
        let ends = self
            .partitions
            .elements()
            .into_iter()
            .map(|one| self.consumer.fetch_watermarks(one.topic(), one.partition(), TIMEOUT).unwrap().1);
        ends.sum::<i64>() as f64
    }

    fn committed(&self) -> Option<f64> {
        let offsets = self.consumer.committed_offsets(self.partitions.clone(), TIMEOUT).ok()?;
        Some(
            offsets
                .elements()
                .iter()
                .map(|one| if let Offset::Offset(offset) = one.offset() { offset } else { 0 })
                .sum::<i64>() as f64,
        )
    }

    /// Records each commit, until the group has read everything.
    pub fn follow(&self, process: &Process) -> Vec<Step> {
        let (total, began, mut steps) = (self.total(), Instant::now(), Vec::<Step>::new());
        while steps.last().is_none_or(|last| last.records < total) {
            assert!(began.elapsed() < PATIENCE && peak_mib(process) > 0.0, "it does not get through its input");
            std::thread::sleep(Duration::from_millis(25));
            let records = self.committed().filter(|records| steps.last().is_none_or(|last| *records > last.records));
            steps.extend(records.map(|records| Step {
                at: Instant::now(),
                cpu_seconds: cpu_seconds(process),
                peak_mib: peak_mib(process),
                records,
            }));
        }
        steps
    }
}

/// Deletes all that foulwatch has made of its input.
pub fn reset(app: &Application, also: &[&str]) {
    app.delete_group();
    let made = [
        "maintenance",
        "network-reports",
        "state",
        "fleet",
        "fouling-status",
        "exergy-loss",
        "alerts",
        "network-status",
        "dead-letter",
    ];
    made.iter().chain(also).for_each(|suffix| app.delete(suffix));
}

//! A broker of a test's own, to be killed or secured.

use std::process::Command;

use tempfile::TempDir;

use crate::{process::signal, repository, web::free_port};

/// A Kafka process, which is stopped when this is dropped.
pub struct Broker {
    port: u16,
    pub controller_port: u16,
    directory: TempDir,
    /// More lines of `server.properties`.
    pub settings: Vec<String>,
}

/// Runs `scripts/kafka`.
#[track_caller]
pub fn script<'a>(arguments: impl IntoIterator<Item = &'a str>) {
    let output = Command::new(repository().join("scripts/kafka")).args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
}

impl Default for Broker {
    fn default() -> Self {
        // A broker that was killed may register again only once its old session has ended.
        let settings =
            ["broker.session.timeout.ms=4000", "broker.heartbeat.interval.ms=500"].map(str::to_owned).to_vec();
        Self { port: free_port(), controller_port: free_port(), directory: TempDir::new().unwrap(), settings }
    }
}

impl Broker {
    /// A broker and its controller, both running. When a single process that is both is killed between the two phases
    /// of a commit, Apache Kafka 4.4 can lose the commit's markers, and the transaction then hangs.
    pub fn with_controller() -> (Self, Self) {
        let (mut broker, mut controller) = (Self::default(), Self::default());
        let (voter, address) = (format!("127.0.0.1:{}", controller.controller_port), broker.address());
        controller.settings.push(format!("process.roles=controller\nlisteners=CONTROLLER://{voter}"));
        broker.settings.push(format!(
            "process.roles=broker\nnode.id=2\nlisteners=PLAINTEXT://{address}\ncontroller.quorum.voters=1@{voter}"
        ));
        std::thread::scope(|scope| {
            [&broker, &controller].into_iter().for_each(|node| _ = scope.spawn(|| node.start()))
        });
        (broker, controller)
    }

    /// Three running brokers, with a replication factor of 3.
    pub fn three() -> [Self; 3] {
        let mut brokers: [Self; 3] = Default::default();
        let voters: Vec<_> =
            (1..).zip(&brokers).map(|(id, broker)| format!("{id}@127.0.0.1:{}", broker.controller_port)).collect();
        let copies =
            ["default", "offsets.topic", "transaction.state.log"].map(|kind| format!("{kind}.replication.factor=3"));
        for (id, broker) in (1..).zip(&mut brokers) {
            broker.settings.extend([format!("node.id={id}"), format!("controller.quorum.voters={}", voters.join(","))]);
            broker.settings.extend(
                copies
                    .iter()
                    .cloned()
                    .chain(["min.insync.replicas=2", "transaction.state.log.min.isr=2"].map(str::to_owned)),
            );
        }
        std::thread::scope(|scope| brokers.iter().for_each(|broker| _ = scope.spawn(|| broker.start())));
        brokers
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    fn run(&self, action: &str) {
        let (port, controller_port) = (self.port.to_string(), self.controller_port.to_string());
        let own = [
            action,
            "--port",
            &port,
            "--controller-port",
            &controller_port,
            "--dir",
            self.directory.path().to_str().unwrap(),
        ];
        script(own.into_iter().chain(self.settings.iter().flat_map(|line| ["--set", line])));
    }

    pub fn start(&self) -> &Self {
        self.run("start");
        self
    }

    /// Sends SIGKILL, and keeps the data for the next start.
    pub fn kill(&self) {
        signal(std::fs::read_to_string(self.directory.path().join("pid")).unwrap().trim().parse().unwrap(), "KILL");
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = std::fs::read_to_string(self.directory.path().join("log")).unwrap_or_default();
            log.lines()
                .filter(|line| line.contains("ERROR") || line.contains("Exception"))
                .take(20)
                .for_each(|line| eprintln!("broker: {line}"));
        }
        self.run("stop");
    }
}

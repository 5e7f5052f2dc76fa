//! foulwatch, Kafka Streams and consumers that only read, in turn on the same topic.

use std::{collections::BTreeMap, io::Write, process::Command};

use integration_tests::{kafka::Application, process::Process, repository};
use rdkafka::Message;
use serde_json::Value;

use crate::{
    meter::{CommitWatcher, Step, application, finish, median, peak_mib, reset, runs},
    reader,
};

const DAYS: f64 = 183.0;
/// It warms the JVM up, and takes foulwatch through the baseline, after which its days cost the most.
const WARM_UP: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Json,
    Avro,
    /// The heat meter's values in one topic, and the controller's in another.
    Parts,
}

struct Trial {
    app: Application,
    inputs: &'static [&'static str],
    substations: f64,
}

/// Readings a second and a CPU-second, and the peak in MiB.
type Figures = [f64; 3];

pub fn compare(title: &str, substations: u32, interval: &str, form: Form) {
    let trial = Trial::prepare(substations, interval, form);
    let mut found = BTreeMap::<_, Vec<Figures>>::new();
    for run in 0..runs() {
        let ((ours, our_kwh), (theirs, their_kwh)) = (trial.foulwatch(), trial.streams(run));
        assert!((our_kwh / their_kwh - 1.0).abs() < 0.02, "the heat is {our_kwh} against {their_kwh} kWh");
        let readers = [("Read and parse", reader::PARSE), ("Only read", reader::ONLY_READ)];
        let readers =
            readers.into_iter().filter(|_| form == Form::Json).map(|(name, how)| (name, trial.reader(how, run)));
        [("foulwatch", ours), ("Kafka Streams", theirs)]
            .into_iter()
            .chain(readers)
            .for_each(|(name, figures)| found.entry(name).or_default().push(figures));
    }
    let medians =
        |name| -> Figures { std::array::from_fn(|index| median(found[name].iter().map(|figures| figures[index]))) };
    println!(
        "{title}: {substations} substations, {} records",
        CommitWatcher::of(&trial.app, "none", trial.inputs).total()
    );
    for (name, all) in &found {
        let ([rate, cpu_rate, mib], each) =
            (medians(*name), Vec::from_iter(all.iter().map(|figures| figures[1].round())));
        println!("  {name:15}{rate:9.0} readings/s{cpu_rate:9.0} a CPU-second{mib:6.0} MiB   of {each:?}");
    }
    let (ours, theirs) = (medians("foulwatch"), medians("Kafka Streams"));
    println!(
        "  {:.2} times the readings a CPU-second, in {:.2} of the memory",
        ours[1] / theirs[1],
        ours[2] / theirs[2]
    );
    trial.inputs.iter().for_each(|suffix| trial.app.delete(suffix));
}

impl Trial {
    fn prepare(substations: u32, interval: &str, form: Form) -> Self {
        let (mut app, city) = (
            application(&format!("versus-{interval}-{}", form as u8)),
            format!("simulate --substations {substations} --interval {interval}"),
        );
        app.workdir.set("kafka.reading_format", if form == Form::Avro { "avro" } else { "json" });
        if form == Form::Parts {
            finish(&app.workdir, &format!("{city} --registry registry.csv -o city.jsonl"));
            publish_parts(&mut app);
        } else {
            finish(&app.workdir, &format!("{city} --registry registry.csv"));
            app.workdir.write("foulwatch.toml", "");
        }
        Self {
            app,
            inputs: if form == Form::Parts { &["meters", "controllers"] } else { &["readings"] },
            substations: substations.into(),
        }
    }

    fn measure(&self, process: &Process, group: &str) -> Figures {
        let steps = CommitWatcher::of(&self.app, group, self.inputs).follow(process);
        // The last commit comes after a wait.
        let (last, total) = (steps[steps.len() - 2], steps[steps.len() - 1].records);
        let first: Step = *steps.iter().find(|step| step.records >= WARM_UP * total).unwrap();
        let readings = (last.records - first.records) / self.inputs.len() as f64;
        assert!(readings > 0.0, "it was too quick to be measured");
        [
            readings / (last.at - first.at).as_secs_f64(),
            readings / (last.cpu_seconds - first.cpu_seconds),
            peak_mib(process),
        ]
    }

    /// Checks that nearly every day has an event, and returns the heat in them.
    fn heat_kwh(&self, days: &str, balances: &str) -> f64 {
        let count = self.app.records(days).len() as f64;
        assert!((0.97..=1.0).contains(&(count / self.substations / (DAYS - 1.0))), "{count} days in {days}");
        let events = self
            .app
            .records(balances)
            .into_iter()
            .map(|record| serde_json::from_slice::<Value>(record.payload().unwrap()).unwrap());
        events.map(|event| event["heat_kwh"].as_f64().unwrap()).sum()
    }

    fn foulwatch(&self) -> (Figures, f64) {
        let process = self.app.workdir.replica("a", "--config foulwatch.toml --exchangers registry.csv");
        let figures = self.measure(&process, &self.app.id);
        self.app.await_drained(&[]);
        process.stop();
        let heat_kwh = self.heat_kwh("fouling-status", "exergy-loss");
        reset(&self.app, if self.inputs.len() > 1 { &["readings"] } else { &[] });
        (figures, heat_kwh)
    }

    fn streams(&self, run: usize) -> (Figures, f64) {
        let (group, mut java, built) =
            (format!("{}-streams-{run}", self.app.id), Command::new("java"), repository().join("target/streams"));
        self.app.create("slopes", 6, &[]);
        java.current_dir(self.app.workdir.path("")).args([
            "-Xmx256m",
            "-XX:+UseSerialGC",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-cp",
        ]);
        java.arg(format!("{0}/classes:{0}/lib/*", built.display())).args([
            "SlopeJob",
            self.app.client.get("bootstrap.servers").unwrap(),
            &group,
        ]);
        java.args(["slopes"].iter().chain(self.inputs).map(|suffix| self.app.topic(suffix)));
        let mut process = self.app.workdir.spawn(java);
        let figures = self.measure(&process, &group);
        process.signal("TERM");
        process.wait();
        let heat_kwh = self.heat_kwh("slopes", "slopes");
        self.app.delete("slopes");
        (figures, heat_kwh)
    }

    fn reader(&self, how: &str, run: usize) -> Figures {
        let (group, mut command) =
            (format!("{}-{how}-{run}", self.app.id), Command::new(std::env::current_exe().unwrap()));
        command.args([how, self.app.client.get("bootstrap.servers").unwrap(), &group, &self.app.topic("readings")]);
        self.measure(&self.app.workdir.spawn(command), &group)
    }
}

fn publish_parts(app: &mut Application) {
    let (mut settings, mut sender) = (Vec::new(), crate::copies::Sender::new(app));
    for name in ["meters", "controllers"] {
        app.create(name, 6, &[]);
        writeln!(settings, "[sources.{name}]\ntopics = ['{}']\npart = true", app.topic(name)).unwrap();
    }
    app.workdir.write("foulwatch.toml", settings);
    for line in app.workdir.read("city.jsonl").lines() {
        let members = || line[1..line.len() - 1].split(',').enumerate();
        for (name, is_secondary) in [("controllers", true), ("meters", false)] {
            let own =
                members().filter(|(place, member)| *place < 2 || member.starts_with("\"secondary") == is_secondary);
            sender.send(
                name,
                line.split('"').nth(3).unwrap(),
                &format!("{{{}}}", Vec::from_iter(own.map(|(_, member)| member)).join(",")),
            );
        }
    }
    sender.flush();
}

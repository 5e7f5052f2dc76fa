mod api;
mod crashes;
mod dashboard;
mod evaluation;
mod files;
mod fleet;
mod forms;
mod lifetime;
mod measured;
mod methods;
mod metrics;
mod networks;
mod schema_registry;
mod security;
mod soak;
mod sources;
mod state;
mod stored;
mod stream;
mod surface;
mod trial;

use integration_tests::process::Workdir;
use serde_json::Value;

const SIDE_FILES: &str = "--exchangers registry.csv --cleanings cleanings.csv";

/// A season of a small city with fouling, alerts and a cleaning: `city.jsonl` and the [`SIDE_FILES`].
fn simulate_city(workdir: &Workdir) {
    simulate_city_at(workdir, "1h");
}

fn simulate_city_at(workdir: &Workdir, interval: &str) {
    workdir.succeeds(&format!("simulate --substations 12 --interval {interval} --seed 1 -o city.jsonl --registry registry.csv --cleanings cleanings.csv"));
}

const SCRIPT: &str = "<script>alert('x')</script>";
const WRITE_TOKEN: &str = "a-token-for-writing";

/// The same with plant of every kind, in which the dearest exchangers and their network have names that ask to be run.
fn simulate_awkward_city(workdir: &Workdir) {
    workdir.succeeds("simulate --kind all --substations 12 --interval 1h -o city.jsonl --registry registry.csv --cleanings cleanings.csv");
    for name in ["city.jsonl", "registry.csv"] {
        workdir.write(
            name,
            workdir.read(name).replace("HX01", SCRIPT).replace("HX07", "=1+1").replace("train-1", "<b>&amp;/.."),
        );
    }
}

/// What a stream must give for that city: `--state` keeps the last days open, as a stream does.
fn expected_events(workdir: &Workdir) -> Vec<Value> {
    let events = workdir.analyze(&format!("city.jsonl {SIDE_FILES} --state expected"));
    for state in ["raised", "cleared"] {
        assert!(events.iter().any(|event| event["state"] == state), "no alert is {state} in this city");
    }
    events
}

/// Splits `city.jsonl` into `part0.jsonl`, `part1.jsonl` and so on, in the middle of days.
fn split_city(workdir: &Workdir, parts: usize) {
    let city = workdir.read("city.jsonl");
    let lines: Vec<_> = city.lines().collect();
    for (number, part) in lines.chunks(lines.len().div_ceil(parts)).enumerate() {
        workdir.write(&format!("part{number}.jsonl"), part.join("\n"));
    }
}

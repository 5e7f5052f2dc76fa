mod api;
mod crashes;
mod dashboard;
mod evaluation;
mod field_data;
mod files;
mod fleet;
mod forms;
mod lifetime;
mod methods;
mod metrics;
mod networks;
mod schema_registry;
mod security;
mod sources;
mod state;
mod stored;
mod stream;
mod surface;

use integration_tests::{
    process::Workdir,
    substations::{SIDE_FILES, expected_events, simulate_city},
};

const SCRIPT: &str = "<script>alert('x')</script>";
const WRITE_TOKEN: &str = "a-token-for-writing";

/// Like [`simulate_city`] with every kind. Two exchangers and a network are named with HTML or a spreadsheet formula.
fn simulate_city_with_unsafe_names(workdir: &Workdir) {
    workdir.succeeds("simulate --kind all --substations 12 --interval 1h -o city.jsonl --registry registry.csv --cleanings cleanings.csv");
    for name in ["city.jsonl", "registry.csv"] {
        workdir.write(
            name,
            workdir.read(name).replace("HX01", SCRIPT).replace("HX07", "=1+1").replace("train-1", "<b>&amp;/.."),
        );
    }
}

/// Splits `city.jsonl` into `part0.jsonl`, `part1.jsonl` and so on, in the middle of days.
fn split_city(workdir: &Workdir, parts: usize) {
    let city = workdir.read("city.jsonl");
    let lines: Vec<_> = city.lines().collect();
    for (number, part) in lines.chunks(lines.len().div_ceil(parts)).enumerate() {
        workdir.write(&format!("part{number}.jsonl"), part.join("\n"));
    }
}

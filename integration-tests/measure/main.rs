//! The benchmarks of `docs/performance.md`, on the built binary. `scripts/bench` provides what they need.

mod files;
mod large;
mod long;
mod versus;

mod copies;
mod meter;
mod reader;

/// foulwatch's allocator, so that the consumer that only reads is compared fairly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PARTS: [(&str, fn()); 9] = [
    ("json", || versus::compare("JSON, 5 minutes", 120, "5m", versus::Form::Json)),
    ("avro", || versus::compare("Avro, 5 minutes", 120, "5m", versus::Form::Avro)),
    ("15m", || versus::compare("JSON, 15 minutes", 300, "15m", versus::Form::Json)),
    ("1h", || versus::compare("JSON, hourly", 800, "1h", versus::Form::Json)),
    ("join", || versus::compare("JSON, 5 minutes, in two parts", 60, "5m", versus::Form::Parts)),
    ("large", large::live),
    ("growth", large::growth),
    ("years", long::years),
    ("analyze", files::against_pandas),
];

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    if let [command, brokers, group, topic] = &arguments[..]
        && [reader::ONLY_READ, reader::PARSE].contains(&command.as_str())
    {
        return reader::run(command == reader::PARSE, brokers, group, topic);
    }
    arguments.iter().for_each(|name| assert!(PARTS.iter().any(|(known, _)| known == name), "no part is named {name}"));
    for (name, part) in PARTS.iter().filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|one| one == name))
    {
        println!("\n== {name}");
        part();
    }
}

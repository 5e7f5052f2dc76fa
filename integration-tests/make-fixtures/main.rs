//! Records what a released binary stores and offers. Run it through `scripts/make-fixtures`, which describes its use.

mod stored_state;

use integration_tests::{fixture::FixtureSet, kafka::Application, surface};

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["state", directory] => stored_state::make_set(&FixtureSet(directory.into())),
        ["v1-results", directory] => stored_state::record_first_sets_results(&FixtureSet(directory.into())),
        ["surface", file] => write_surface(file),
        _ => {
            eprintln!("see scripts/make-fixtures --help");
            std::process::exit(2);
        }
    }
}

fn write_surface(file: &str) {
    let names = &surface::without_kafka() | &surface::on_kafka(Application::new("surface"));
    FixtureSet(".".into()).write(file, String::from_iter(names.iter().map(|name| format!("{name}\n"))));
}

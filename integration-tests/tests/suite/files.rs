//! The commands that need no server.

use integration_tests::{assert_same_events, process::Workdir, repository, text};

use crate::{SIDE_FILES, expected_events, simulate_city, split_city};

const HEADER: &str =
    "exchanger_id,time,primary_supply_c,primary_return_c,secondary_supply_c,secondary_return_c,power_kw";

fn day_of_rows(id: &str, date: &str) -> String {
    (0..24).map(|hour| format!("{id},{date} {hour:02}:00,80.5,45,60,40,1200.5\n")).collect()
}

#[test]
fn runs_with_a_state_directory_add_up_to_one_run() {
    let workdir = Workdir::default();
    simulate_city(&workdir);
    split_city(&workdir, 3);
    let parts = [0, 1, 1, 2].map(|part| workdir.analyze(&format!("part{part}.jsonl {SIDE_FILES} --state carried")));
    assert_same_events(&parts.concat(), &expected_events(&workdir));
}

#[test]
fn damaged_state_is_refused_and_left_alone() {
    let workdir = Workdir::default();
    workdir.write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    workdir.succeeds("analyze a.csv --state kept");
    let mut state = std::fs::read(workdir.path("kept/state")).unwrap();
    state.pop();
    workdir.write("kept/state", &state);
    workdir.fails("analyze a.csv --state kept", &["kept/state", "damaged"]);
    assert_eq!(std::fs::read(workdir.path("kept/state")).unwrap(), state);
}

#[test]
fn a_table_gives_the_same_events_however_it_was_saved() {
    let workdir = Workdir::default();
    let rows = day_of_rows("Süd", "2025-02-01");
    let plain = format!("{HEADER}\n{rows}");
    let european =
        plain.replace(',', ";").replace('.', ",").replace("1200,5", "1.200,5").replace("2025-02-01", "01.02.2025");
    let forms = [
        format!("\u{feff}Export\r\n\r\n{}", european.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{}", plain.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("{}\n{}", HEADER.to_uppercase(), rows.lines().rev().collect::<Vec<_>>().join("\n\n")).into_bytes(),
        format!("{plain}{rows}Total,,,,,,28812\n").into_bytes(),
    ];
    workdir.write("plain.csv", &plain);
    let expected = workdir.analyze("plain.csv");
    assert_eq!(expected[1]["heat_kwh"], 24.0 * 1200.5);
    for form in forms {
        workdir.write("form.csv", form);
        assert_same_events(&workdir.analyze("form.csv"), &expected);
    }
}

#[test]
fn both_passes_of_the_repeated_hour_are_kept_in_either_order() {
    let mut workdir = Workdir::default();
    workdir.set("time.zone", "Europe/Rome");
    let mut rows: Vec<_> = day_of_rows("A", "2025-10-26").lines().map(str::to_owned).collect();
    rows.insert(3, rows[2].replace("1200.5", "1300.5"));
    for _ in 0..2 {
        workdir.write("a.csv", format!("{HEADER}\n{}", rows.join("\n")));
        assert_eq!(workdir.analyze("a.csv")[1]["heat_kwh"], 24.0 * 1200.5 + 1300.5);
        rows.reverse();
    }
}

#[test]
fn rejected_rows_are_counted_and_shown() {
    let workdir = Workdir::default();
    let bad =
        "A,2099-01-01 00:00,80,45,60,40,1\nA,2025-02-01 00:30,hot,45,60,40,1\nA,2025-02-01 01:30,80,45,60,40,8000001\n";
    workdir.write("a.csv", format!("{HEADER}\n{bad}{}", day_of_rows("A", "2025-02-01")));
    let account = workdir.succeeds("analyze a.csv").stderr;
    let parts = [
        "Read 27 rows: 25 used, 2 rejected.",
        "1 rejected as bad_time, such as a.csv, line 2: time 2099-01-01T00:00:00Z lies in the future",
        "1 rejected as malformed, such as a.csv, line 3: column \"primary_supply_c\": \"hot\" is not a number",
        "1 values left out as implausible_value, such as power_kw is 8000001",
    ];
    parts.iter().for_each(|part| assert!(account.contains(part), "{part} in {account}"));
}

#[test]
fn a_bad_file_or_setting_gives_one_clear_message() {
    let workdir = Workdir::default();
    let files = [
        ("good.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01"))),
        ("empty.csv", String::new()),
        ("other.csv", "when,flow\n1,2".to_owned()),
        ("no_load.csv", HEADER.replace("power_kw", "kw")),
        ("slashes.csv", format!("{HEADER}\n{}", day_of_rows("A", "01/02/2025"))),
        ("bad.toml", "[verdict]\nwindow = 3".to_owned()),
        ("unit.toml", "[files.units]\npower_kw = 'hp'".to_owned()),
        ("property.toml", "[kafka.properties]\n'isolation.level' = 'read_uncommitted'".to_owned()),
        ("registry.csv", "id,latitude\nA,45\nB,145".to_owned()),
        ("registry.toml", "[[exchanger]]\nid = 'A'\n\n[[exchanger]]\nid = 'A'".to_owned()),
        ("cleanings.csv", "exchanger_id,time,action\nA,2025-02-01,painted".to_owned()),
    ];
    files.iter().for_each(|(name, content)| workdir.write(name, content));
    workdir.fails("analyze missing.csv", &["missing.csv", "No such file"]);
    workdir.fails("analyze empty.csv", &["empty.csv", "empty"]);
    workdir.fails("analyze other.csv", &["other.csv", "\"time\"", "[files.columns]"]);
    workdir.fails("analyze no_load.csv", &["no_load.csv", "the load", "\"kw\""]);
    workdir.fails("analyze slashes.csv", &["slashes.csv, line 2", "files.time_format"]);
    workdir.fails("analyze good.csv --events good.csv", &["would overwrite"]);
    workdir.fails("analyze good.csv --cleanings cleanings.csv", &["cleanings.csv: line 2", "painted"]);
    workdir.fails("check --config bad.toml", &["bad.toml", "verdict.window", "unknown field"]);
    workdir.fails("check --config unit.toml", &["files.units.power_kw", "W, kW, MW"]);
    workdir.fails("check --config property.toml", &["isolation.level", "cannot be changed"]);
    workdir.fails("check --exchangers registry.csv", &["registry.csv: line 3", "latitude is 145"]);
    workdir.fails("check --exchangers registry.toml", &["registry.toml: line 4", "twice"]);
    workdir.fails("cleaned A --at soon", &["--at", "\"soon\""]);
}

#[test]
fn a_bad_broker_address_gives_one_clear_message() {
    let mut workdir = Workdir::default();
    let closed = format!("127.0.0.1:{}", integration_tests::web::free_port());
    workdir.set("kafka.connect_timeout", "1s").write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    for command in ["run", "check", "load a.csv", "cleaned A --at 2025-02-01"] {
        workdir.fails(&format!("{command} --brokers {closed}"), &["cannot connect to Kafka", &closed, "refused"]);
    }
    workdir.fails("run --brokers 127.0.0.1:kafka", &["127.0.0.1:kafka", "HOST:PORT"]);
}

#[test]
fn the_shipped_configurations_are_valid() {
    let workdir = Workdir::default();
    for name in ["foulwatch.toml", "nis.toml", "tartu.toml", "sources.toml", "exchangers.csv"] {
        workdir.copy(&repository().join("config").join(name));
    }
    for name in ["foulwatch", "nis", "tartu", "sources"] {
        assert!(
            workdir
                .succeeds(&format!("check --config {name}.toml --exchangers exchangers.csv"))
                .stdout
                .contains("exchangers: 2")
        );
    }
}

#[test]
fn a_registry_may_have_columns_of_its_own() {
    let workdir = Workdir::default();
    workdir.write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    workdir.write("registry.csv", b"ID,Remarks,Network\nA,gepr\xFCft,north");
    let run = workdir.succeeds("analyze a.csv --exchangers registry.csv");
    assert!(run.stderr.contains("not used: [\"Remarks\"]") && run.stdout.contains("north"), "{}", run.stderr);
}

#[test]
fn the_table_puts_the_most_fouled_first() {
    let workdir = Workdir::default();
    workdir.succeeds("simulate --substations 20 --interval 1h --days 170 -o city.csv --truth truth.csv");
    let truth = workdir.read("truth.csv");
    let last_day =
        truth.lines().filter(|line| line.contains("2025-04-02")).map(|line| line.split(',').collect::<Vec<_>>());
    let worst = last_day.max_by(|a, b| a[2].parse::<f64>().unwrap().total_cmp(&b[2].parse().unwrap())).unwrap();
    let table = workdir.succeeds("analyze city.csv --events events.jsonl").stdout;
    let first = table.lines().nth(2).unwrap();
    assert!(first.starts_with(worst[0]) && first.contains("_fouled"), "{worst:?} in {table}");
    let events = integration_tests::json_lines(&workdir.read("events.jsonl"));
    assert!(events.is_sorted_by_key(|event| (integration_tests::subject(event), text(event, "time"))));
}

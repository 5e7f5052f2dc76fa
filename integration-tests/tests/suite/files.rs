//! The commands that need no server.

use integration_tests::{assert_same_events, process::Desk, repository, text};

use crate::{SIDE_FILES, expected_events, simulate_city, split_city};

const HEADER: &str =
    "exchanger_id,time,primary_supply_c,primary_return_c,secondary_supply_c,secondary_return_c,power_kw";

fn day_of_rows(id: &str, date: &str) -> String {
    (0..24).map(|hour| format!("{id},{date} {hour:02}:00,80.5,45,60,40,1200.5\n")).collect()
}

#[test]
fn runs_with_a_state_directory_add_up_to_one_run() {
    let desk = Desk::default();
    simulate_city(&desk);
    split_city(&desk, 3);
    let parts = [0, 1, 1, 2].map(|part| desk.analyze(&format!("part{part}.jsonl {SIDE_FILES} --state carried")));
    assert_same_events(&parts.concat(), &expected_events(&desk));
}

#[test]
fn damaged_state_is_refused_and_left_alone() {
    let desk = Desk::default();
    desk.write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    desk.succeeds("analyze a.csv --state kept");
    let mut state = std::fs::read(desk.path("kept/state")).unwrap();
    state.pop();
    desk.write("kept/state", &state);
    desk.fails("analyze a.csv --state kept", &["kept/state", "damaged"]);
    assert_eq!(std::fs::read(desk.path("kept/state")).unwrap(), state);
}

#[test]
fn a_table_gives_the_same_events_however_it_was_saved() {
    let desk = Desk::default();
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
    desk.write("plain.csv", &plain);
    let expected = desk.analyze("plain.csv");
    assert_eq!(expected[1]["heat_kwh"], 24.0 * 1200.5);
    for form in forms {
        desk.write("form.csv", form);
        assert_same_events(&desk.analyze("form.csv"), &expected);
    }
}

#[test]
fn both_passes_of_the_repeated_hour_are_kept_in_either_order() {
    let mut desk = Desk::default();
    desk.set("time.zone", "Europe/Rome");
    let mut rows: Vec<_> = day_of_rows("A", "2025-10-26").lines().map(str::to_owned).collect();
    rows.insert(3, rows[2].replace("1200.5", "1300.5"));
    for _ in 0..2 {
        desk.write("a.csv", format!("{HEADER}\n{}", rows.join("\n")));
        assert_eq!(desk.analyze("a.csv")[1]["heat_kwh"], 24.0 * 1200.5 + 1300.5);
        rows.reverse();
    }
}

#[test]
fn rejected_rows_are_counted_and_shown() {
    let desk = Desk::default();
    let bad =
        "A,2099-01-01 00:00,80,45,60,40,1\nA,2025-02-01 00:30,hot,45,60,40,1\nA,2025-02-01 01:30,80,45,60,40,8000001\n";
    desk.write("a.csv", format!("{HEADER}\n{bad}{}", day_of_rows("A", "2025-02-01")));
    let account = desk.succeeds("analyze a.csv").stderr;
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
    let desk = Desk::default();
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
    files.iter().for_each(|(name, content)| desk.write(name, content));
    desk.fails("analyze missing.csv", &["missing.csv", "No such file"]);
    desk.fails("analyze empty.csv", &["empty.csv", "empty"]);
    desk.fails("analyze other.csv", &["other.csv", "\"time\"", "[files.columns]"]);
    desk.fails("analyze no_load.csv", &["no_load.csv", "the load", "\"kw\""]);
    desk.fails("analyze slashes.csv", &["slashes.csv, line 2", "files.time_format"]);
    desk.fails("analyze good.csv --events good.csv", &["would overwrite"]);
    desk.fails("analyze good.csv --cleanings cleanings.csv", &["cleanings.csv: line 2", "painted"]);
    desk.fails("check --config bad.toml", &["bad.toml", "verdict.window", "unknown field"]);
    desk.fails("check --config unit.toml", &["files.units.power_kw", "W, kW, MW"]);
    desk.fails("check --config property.toml", &["isolation.level", "cannot be changed"]);
    desk.fails("check --exchangers registry.csv", &["registry.csv: line 3", "latitude is 145"]);
    desk.fails("check --exchangers registry.toml", &["registry.toml: line 4", "twice"]);
    desk.fails("cleaned A --at soon", &["--at", "\"soon\""]);
}

#[test]
fn a_bad_broker_address_gives_one_clear_message() {
    let mut desk = Desk::default();
    let closed = format!("127.0.0.1:{}", integration_tests::web::free_port());
    desk.set("kafka.connect_timeout", "1s").write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    for command in ["run", "check", "load a.csv", "cleaned A --at 2025-02-01"] {
        desk.fails(&format!("{command} --brokers {closed}"), &["cannot connect to Kafka", &closed, "refused"]);
    }
    desk.fails("run --brokers 127.0.0.1:kafka", &["127.0.0.1:kafka", "HOST:PORT"]);
}

#[test]
fn the_shipped_configurations_are_valid() {
    let desk = Desk::default();
    for name in ["foulwatch.toml", "nis.toml", "tartu.toml", "sources.toml", "exchangers.csv"] {
        desk.copy(&repository().join("config").join(name));
    }
    for name in ["foulwatch", "nis", "tartu", "sources"] {
        assert!(
            desk.succeeds(&format!("check --config {name}.toml --exchangers exchangers.csv"))
                .stdout
                .contains("exchangers: 2")
        );
    }
}

#[test]
fn a_registry_may_have_columns_of_its_own() {
    let desk = Desk::default();
    desk.write("a.csv", format!("{HEADER}\n{}", day_of_rows("A", "2025-02-01")));
    desk.write("registry.csv", b"ID,Remarks,Network\nA,gepr\xFCft,north");
    let run = desk.succeeds("analyze a.csv --exchangers registry.csv");
    assert!(run.stderr.contains("not used: [\"Remarks\"]") && run.stdout.contains("north"), "{}", run.stderr);
}

#[test]
fn the_table_puts_the_most_fouled_first() {
    let desk = Desk::default();
    desk.succeeds("simulate --substations 20 --interval 1h --days 170 -o city.csv --truth truth.csv");
    let truth = desk.read("truth.csv");
    let last_day =
        truth.lines().filter(|line| line.contains("2025-04-02")).map(|line| line.split(',').collect::<Vec<_>>());
    let worst = last_day.max_by(|a, b| a[2].parse::<f64>().unwrap().total_cmp(&b[2].parse().unwrap())).unwrap();
    let table = desk.succeeds("analyze city.csv --events events.jsonl").stdout;
    let first = table.lines().nth(2).unwrap();
    assert!(first.starts_with(worst[0]) && first.contains("_fouled"), "{worst:?} in {table}");
    let events = integration_tests::json_lines(&desk.read("events.jsonl"));
    assert!(events.is_sorted_by_key(|event| (integration_tests::subject(event), text(event, "time"))));
}

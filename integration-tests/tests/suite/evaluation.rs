//! The goals for the verdicts, read from the tables of `foulwatch evaluate`.

use integration_tests::process::Workdir;

/// The cells of the row that starts with `name`.
pub fn cells<'a>(table: &'a str, name: &str) -> Vec<&'a str> {
    let row = table.lines().find(|line| line[2..].starts_with(name)).unwrap_or_else(|| panic!("no {name} in {table}"));
    row.trim_matches('|').split('|').skip(1).map(str::trim).collect()
}

#[track_caller]
pub fn assert_row(table: &str, name: &str, goal: impl Fn(f64) -> bool) {
    let first_number = |cell: &str| cell.split([' ', ',']).next().unwrap().parse().unwrap();
    assert!(cells(table, name).into_iter().map(first_number).all(goal), "{name} in\n{table}");
}

/// A small fleet cannot show rates of 1 %, which are left to `scripts/evaluate`. It does show a broken method.
#[test]
fn a_simulated_fleet_meets_the_goals() {
    let table = Workdir::default().succeeds("evaluate --substations 32 --seed 101").stdout;
    assert_row(&table, "Clean: ever flagged", |percent| percent == 0.0);
    assert_row(&table, "Clean: days called", |percent| percent >= 90.0);
    assert_row(&table, "Loss of 20 % or more", |percent| percent >= 90.0);
    assert_row(&table, "Mean error in points, loss of 10 %", |points| points <= 3.0);
    assert_row(&table, "Interval covers the truth, all days", |percent| (85.0..99.5).contains(&percent));
    assert_row(&table, "Sudden 30 %: flagged", |percent| percent == 100.0);
    assert_row(&table, "Those faults: ever flagged", |percent| percent == 0.0);
    let findings = [
        "sensor_offset",
        "sensor_stuck",
        "sensors_swapped",
        "valve_leak",
        "secondary_bypass",
        "co_current",
        "shared_meter",
    ];
    findings.iter().for_each(|code| assert_row(&table, &format!("`{code}`"), |percent| percent >= 75.0));
}

/// A slice of the stress test. Its seed is one that the method was not tuned on.
#[test]
fn no_verdict_is_sure_and_wrong_in_the_stress_test() {
    let table = Workdir::default().succeeds("evaluate --stress --substations 24 --seed 101").stdout;
    assert_row(&table, "Loss of 35 % or more: ever `clean`", |percent| percent == 0.0);
    assert_row(&table, "Loss of 35 % or more: days flagged", |percent| percent >= 80.0);
    assert_row(&table, "Clean: ever flagged", |percent| percent == 0.0);
    assert_row(&table, "Fouling: ever flagged while clean", |percent| percent == 0.0);
    assert_row(&table, "Operating days after the baseline", |percent| percent >= 90.0);
    assert_row(&table, "Interval covers the truth, all days", |percent| percent >= 85.0);
}

/// A slice of the mixed fleet. Each group has five clean substations and five that foul.
#[test]
fn every_type_of_substation_gets_an_answer() {
    let table = Workdir::default().succeeds("evaluate --mixed --substations 10 --seed 101").stdout;
    let percent = |cell: &str| cell.split(' ').next().unwrap().parse::<f64>().ok();
    for group in ["Shared meter ", "Hot-water heater", "Rating plate", "No T4", "Every 24 hours", "Every 6 hours"] {
        let scores = Vec::from_iter(cells(&table, group).into_iter().map(percent));
        assert!(scores[0] >= Some(80.0) && scores[1] == Some(0.0), "{group} in\n{table}");
        assert!(scores[3].is_none_or(|verdicts| verdicts >= 85.0), "{group} in\n{table}");
    }
}

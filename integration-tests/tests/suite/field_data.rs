//! Every test on measured data. `scripts/test` selects them by this module's name.

use std::{collections::BTreeMap, path::PathBuf, process::Command};

use integration_tests::{
    assert_same_events, eventually, kafka::Application, process::Workdir, repository, statuses, text,
};
use serde_json::Value;

use crate::evaluation::{assert_row, cells};

const NIS: &str = "--config nis.toml xai4heat_scada_L8.csv xai4heat_scada_L12.csv xai4heat_scada_L17.csv";

fn data_file(name: &str) -> PathBuf {
    let directory = std::env::var_os("FOULWATCH_FIELD_DATA").filter(|directory| !directory.is_empty());
    let path =
        PathBuf::from(directory.expect("this test needs FOULWATCH_FIELD_DATA: see docs/evaluation.md")).join(name);
    assert!(path.is_file(), "{} is missing: see docs/evaluation.md", path.display());
    path
}

fn copy_nis(workdir: &Workdir) {
    ["L8", "L12", "L17"].iter().for_each(|id| workdir.copy(&data_file(&format!("nis/xai4heat_scada_{id}.csv"))));
    workdir.copy(&repository().join("config/nis.toml"));
}

fn copy_tartu(workdir: &Workdir) {
    workdir.copy(&data_file("tartu/10259_Original.xlsx"));
    workdir.copy(&repository().join("config/tartu.toml"));
}

fn mean(pairs: &[(f64, f64)], of: impl Fn(f64, f64) -> f64) -> f64 {
    pairs.iter().map(|(x, y)| of(*x, *y)).sum::<f64>() / pairs.len() as f64
}

fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let (mean_x, mean_y) = (mean(pairs, |x, _| x), mean(pairs, |_, y| y));
    let spread = (mean(pairs, |x, _| (x - mean_x).powi(2)) * mean(pairs, |_, y| (y - mean_y).powi(2))).sqrt();
    mean(pairs, |x, y| (x - mean_x) * (y - mean_y)) / spread
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn by_the_slope_l17_gets_verdicts_and_l8_says_that_its_temperatures_cross() {
    let mut workdir = Workdir::default();
    copy_nis(workdir.set("verdict.method", "slope"));
    let events = workdir.analyze(NIS);
    let is_verdict = |day: &&&Value| text(day, "status") == "clean" || text(day, "status").ends_with("_fouled");
    assert!(statuses(&events, "L17").iter().filter(is_verdict).count() > 500);
    let l8 = statuses(&events, "L8");
    assert_eq!(l8.iter().filter(is_verdict).count(), 0);
    assert!(l8.iter().filter(|day| text(day, "reason").contains("temperatures cross")).count() > 300);
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_heat_of_a_month_agrees_with_the_meters_own_counter() {
    let workdir = Workdir::default();
    copy_nis(&workdir);
    let file = workdir.read("xai4heat_scada_L8.csv");
    let counter_kwh = |time| {
        1000.0
            * file
                .lines()
                .find(|line| line.starts_with(time))
                .unwrap()
                .split(',')
                .nth(7)
                .unwrap()
                .parse::<f64>()
                .unwrap()
    };
    let in_march = |event: &&Value| event["exchanger_id"] == "L8" && text(event, "event_id").contains("2024-03-");
    let heat_kwh: f64 =
        workdir.analyze(NIS).iter().filter(in_march).filter_map(|event| event["heat_kwh"].as_f64()).sum();
    let counted_kwh = counter_kwh("2024-04-01 00:") - counter_kwh("2024-03-01 00:");
    assert!((heat_kwh / counted_kwh - 1.0).abs() < 0.02, "{heat_kwh} against {counted_kwh}");
}

#[test]
#[ignore = "needs Kafka and FOULWATCH_FIELD_DATA: run scripts/test"]
fn kafka_gives_the_events_of_analyze_also_across_a_stop() {
    for (name, stop_midway) in [("nis", false), ("nis-stopped", true)] {
        let mut app = Application::new(name);
        copy_nis(&app.workdir);
        app.workdir.succeeds(&format!("load {NIS}"));
        if stop_midway {
            // Small fetches and frequent commits leave time to stop it halfway.
            app.workdir.set("kafka.commit_interval", "10ms").set("kafka.properties.fetch_max_bytes", "1000000");
            app.workdir
                .set("kafka.properties.queued_min_messages", "1")
                .set("kafka.properties.max_partition_fetch_bytes", "1000");
            app.workdir.set("kafka.properties.fetch_queue_backoff_ms", "500");
            let first = app.workdir.replica("a", "--config nis.toml");
            eventually("some readings", || (first.metric("foulwatch_readings_total") > 10_000.0).then_some(()));
            first.stop();
            app.workdir.set("kafka.properties.fetch_queue_backoff_ms", "10");
        }
        let run = app.workdir.replica("a", "--config nis.toml");
        app.await_drained(&[]);
        assert!(run.metric("foulwatch_readings_total") > 0.0, "the first run had read everything");
        run.stop();

        let is_settled = |event: &Value| text(event, "time") < "2024-04-03T22:00:00Z";
        assert_same_events(&app.events(), &Vec::from_iter(app.workdir.analyze(NIS).into_iter().filter(is_settled)));
    }
}

/// The share of days with the same status from the power and from the counter.
fn agreement(by_power: &[Value], by_counter: &[Value], id: &str) -> f64 {
    let days: Vec<_> = statuses(by_power, id).into_iter().zip(statuses(by_counter, id)).collect();
    assert!(days.len() > 300 && days.iter().all(|(a, b)| a["time"] == b["time"]));
    days.iter().filter(|(a, b)| a["status"] == b["status"]).count() as f64 / days.len() as f64
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_energy_counter_alone_gives_the_status_that_the_power_gives() {
    let workdir = Workdir::default();
    copy_nis(&workdir);
    copy_tartu(&workdir);
    for name in ["L8", "L12", "L17"].map(|id| format!("xai4heat_scada_{id}.csv")) {
        let file = workdir.read(&name);
        workdir.write(
            &name,
            String::from_iter(
                file.lines().filter(|line| !line.trim_end().ends_with(',')).map(|line| format!("{line}\n")),
            ),
        );
    }
    for (config, files, ids) in [
        ("nis.toml", NIS, &["L8", "L12", "L17"][..]),
        ("tartu.toml", "--config tartu.toml 10259_Original.xlsx", &["10259"]),
    ] {
        let by_power = workdir.analyze(files);
        let is_kept =
            |line: &&str| !["power_kw", "primary_flow", "volume_m3"].iter().any(|load| line.starts_with(load));
        workdir.write(config, Vec::from_iter(workdir.read(config).lines().filter(is_kept)).join("\n"));
        let by_counter = workdir.analyze(files);
        for id in ids {
            let share = agreement(&by_power, &by_counter, id);
            println!("{id}: the same status on {:.1} % of days", 100.0 * share);
            assert!(share >= 0.95, "{id}: {share}");
        }
    }
}

/// One row a day of a Niš file: the mean power, and the temperatures weighted by it, as a heat meter logs them.
fn daily_means(file: &str) -> String {
    let mut days = BTreeMap::<&str, Vec<[f64; 5]>>::new();
    for row in file.lines().skip(1) {
        let cells = Vec::from_iter(row.trim_end().split(','));
        let numbers = [8, 3, 4, 5, 6].map(|column| cells[column].parse().unwrap_or(f64::NAN));
        if (0.0..5e4).contains(&numbers[0]) && numbers[1..].iter().all(|celsius| *celsius > 1.0) {
            days.entry(&cells[0][..10]).or_default().push(numbers);
        }
    }
    let row = |(date, rows): (&&str, &Vec<[f64; 5]>)| {
        let weight = |row: &[f64; 5]| row[0] + 1e-6;
        let total: f64 = rows.iter().map(weight).sum();
        let [t1, t2, t3, t4] = [1, 2, 3, 4].map(|at| rows.iter().map(|row| weight(row) * row[at]).sum::<f64>() / total);
        format!("{date} 00:00:00,,,{t1:.2},{t2:.2},{t3:.2},{t4:.2},,{:.2}\n", total / rows.len() as f64)
    };
    format!("{}\n{}", file.lines().next().unwrap(), String::from_iter(days.iter().map(row)))
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_daily_means_of_nis_give_the_status_of_its_full_readings() {
    let workdir = Workdir::default();
    copy_nis(&workdir);
    let full = workdir.analyze(NIS);
    for name in ["L8", "L12", "L17"].map(|id| format!("xai4heat_scada_{id}.csv")) {
        workdir.write(&name, daily_means(&workdir.read(&name)));
    }
    let daily = workdir.analyze(NIS);
    for id in ["L8", "L12", "L17"] {
        let daily =
            BTreeMap::from_iter(statuses(&daily, id).into_iter().map(|day| (text(day, "time"), &day["status"])));
        let in_winter =
            |day: &&Value| ["-12-", "-01-", "-02-"].iter().any(|month| text(day, "event_id").contains(month));
        let winter = statuses(&full, id).into_iter().filter(in_winter);
        let agrees = Vec::from_iter(winter.filter_map(|day| Some(**daily.get(text(day, "time"))? == day["status"])));
        let share = agrees.iter().filter(|agrees| **agrees).count() as f64 / agrees.len() as f64;
        println!("{id}: the same status on {:.1} % of {} winter days", 100.0 * share, agrees.len());
        assert!(agrees.len() > 150 && share >= 0.9, "{id}: {share}");
    }
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_predicted_return_follows_the_measured_one_at_nis() {
    let workdir = Workdir::default();
    copy_nis(&workdir);
    let events = workdir.analyze(NIS);
    for id in ["L8", "L12", "L17"] {
        let blocks = statuses(&events, id).into_iter().map(|day| &day["return_temperature"]);
        let pairs =
            Vec::from_iter(blocks.filter_map(|day| day["measured_c"].as_f64().zip(day["predicted_c"].as_f64())));
        let (correlation, rms_k) = (correlation(&pairs), mean(&pairs, |x, y| (x - y).powi(2)).sqrt());
        println!("{id}: {} days, a correlation of {correlation:.3}, {rms_k:.2} K rms", pairs.len());
        assert!(pairs.len() > 400 && correlation >= 0.95 && rms_k <= 1.0, "{id}");
    }
    assert!(events.iter().all(|event| event["code"] != "return_temperature"));
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_substations_of_nis_are_clean_until_a_loss_is_added() {
    let workdir = Workdir::default();
    copy_nis(&workdir);
    let table = workdir.succeeds(&format!("evaluate {NIS}")).stdout;
    assert_eq!(cells(&table, "Estimate"), ["L12", "L17", "L8"]);
    assert_row(&table, "December to February", |percent| percent >= 90.0);
    assert_row(&table, "Days flagged", |days| days == 0.0);
    assert_row(&table, "Interval holds", |percent| percent >= 85.0);
    assert_row(&table, "Sudden 30 % added: tries", |tries| tries == 5.0);
    assert_row(&table, "30 % grown", |tries| tries == 5.0);
}

#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn tartu_is_judged_through_its_shared_meter_and_is_clean_until_a_loss_is_added() {
    let workdir = Workdir::default();
    copy_tartu(&workdir);
    let table = workdir.succeeds("evaluate --config tartu.toml 10259_Original.xlsx").stdout;
    assert_row(&table, "Days flagged", |days| days == 0.0);
    assert!(cells(&table, "Findings")[0].contains("shared_meter"), "{table}");
    assert_row(&table, "50 % added", |flagged_days| flagged_days > 30.0);
    let events = workdir.analyze("--config tartu.toml 10259_Original.xlsx");
    let is_late = |day: &&Value| ("2019-11".."2020").contains(&text(day, "time"));
    let clean_days =
        statuses(&events, "10259").into_iter().filter(is_late).filter(|day| day["status"] == "clean").count();
    assert!(clean_days > 45, "{clean_days} of 61");
}

/// Its approach is wide from December 2021 to 20 February 2022. Both secondary sensors read 20 K high in November 2022.
#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn l22_is_not_flagged_after_its_recovery_nor_by_its_glitch() {
    let workdir = Workdir::default();
    workdir.copy(&data_file("nis/xai4heat_scada_L22.csv"));
    workdir.copy(&repository().join("config/nis.toml"));
    let events = workdir.analyze("--config nis.toml xai4heat_scada_L22.csv");
    let days = statuses(&events, "L22");
    let between = |from, to| days.iter().filter(move |day| (from..to).contains(&text(day, "time")));
    assert_eq!(between("2022-03-06", "2023-07").filter(|day| text(day, "status").ends_with("_fouled")).count(), 0);
    assert!(between("2022-12", "2023-03").filter(|day| day["status"] == "clean").count() > 60);
    assert!(between("2022-11-12", "2022-11-16").any(|day| day["findings"].to_string().contains("sensor_fault")));
}

/// The condenser's approach steps on 3 August, so the days before and after are judged apart.
#[test]
#[ignore = "needs FOULWATCH_FIELD_DATA: run scripts/test"]
fn the_loss_of_the_monash_condenser_does_not_follow_its_load() {
    let mut convert = Command::new("python3");
    let converted = convert
        .arg(repository().join("scripts/monash_csv.py"))
        .arg(data_file("monash/chiller-2-2025.xlsx"))
        .output()
        .unwrap();
    assert!(converted.status.success(), "{converted:?}");
    let workdir = Workdir::default();
    workdir.write("condenser.csv", converted.stdout);
    workdir.write("registry.csv", "id,kind\ncondenser,condenser\n");
    workdir.write("settings.toml", "registry.path = 'registry.csv'");
    let (events, file) = (workdir.analyze("--config settings.toml condenser.csv"), workdir.read("condenser.csv"));
    let days = statuses(&events, "condenser");

    let running_kw = |day: &Value| {
        let rows = file.lines().filter(|row| row.contains(&text(day, "time")[..10]));
        let powers_kw =
            Vec::from_iter(rows.filter_map(|row| row.rsplit(',').next()?.parse().ok()).filter(|kw| *kw > 50.0));
        powers_kw.iter().sum::<f64>() / powers_kw.len() as f64
    };
    for (from, to) in [("2025-03", "2025-08-02"), ("2025-08-04", "2025-11")] {
        let in_period =
            days.iter().filter(|day| (from..to).contains(&text(day, "time")) && day["status"] != "not_operating");
        let pairs =
            Vec::from_iter(in_period.filter_map(|day| Some((day["ua_loss"]["estimate"].as_f64()?, running_kw(day)))));
        let (loss, correlation) = (mean(&pairs, |loss, _| loss), correlation(&pairs));
        println!(
            "from {from}: {} days, a mean loss of {loss:.3}, a correlation with the load of {correlation:.2}",
            pairs.len()
        );
        assert!(pairs.len() >= 20 && correlation.abs() < 0.3);
    }
    let mut cleanings = Vec::from_iter(days.iter().filter_map(|day| day["cleaning"]["first_day"].as_str()));
    cleanings.dedup();
    assert!(cleanings.len() <= 1, "{cleanings:?}");
}

//! The same readings in every form that they arrive in must give the events of the clean file.

use std::io::Write;

use integration_tests::{assert_same_events, process::Workdir, text};
use jiff::Timestamp;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::{Value, json};

/// One reading of the exchanger 67012345.
#[derive(Clone, Copy)]
struct Row {
    time: Timestamp,
    t: [f64; 4],
    kw: f64,
}

impl Row {
    fn at(&self, format: &str) -> String {
        self.time.strftime(format).to_string()
    }

    fn values(&self, delimiter: &str) -> String {
        [self.t[0], self.t[1], self.t[2], self.t[3], self.kw].map(|value| value.to_string()).join(delimiter)
    }
}

const ID: &str = "67012345";
const OURS: &str = "primary_supply_c,primary_return_c,secondary_supply_c,secondary_return_c,power_kw";

struct CleanReadings {
    workdir: Workdir,
    rows: Vec<Row>,
}

impl CleanReadings {
    /// Simulates 75 days, which is long enough for verdicts.
    fn new() -> Self {
        let workdir = Workdir::default();
        let table = workdir.succeeds("simulate --substations 1 --days 75 --interval 1h --start 2024-11-05").stdout;
        let row = |line: &str| {
            let cells: Vec<_> = line.split(',').collect();
            let number = |index: usize| cells[index].parse().unwrap();
            Row { time: cells[1].parse().unwrap(), t: [2, 3, 4, 5].map(number), kw: number(7) }
        };
        Self { rows: table.lines().skip(1).map(row).filter(|row| row.t[0] > 0.0).collect(), workdir }
    }

    fn lines(&self, head: &str, line: impl Fn(&Row) -> String) -> String {
        head.to_owned() + &String::from_iter(self.rows.iter().map(|row| line(row) + "\n"))
    }

    fn csv(&self) -> String {
        self.lines(&format!("exchanger_id,time,{OURS}\n"), |row| format!("{ID},{},{}", row.time, row.values(",")))
    }

    fn expected(&self) -> Vec<Value> {
        self.workdir.write("clean.csv", self.csv());
        let events = self.workdir.analyze("clean.csv");
        assert!(events.iter().any(|event| event["status"] == "clean"));
        events
    }

    /// Analyses this file, which must give the clean file's events with no row rejected.
    #[track_caller]
    fn check(&self, name: &str, content: impl AsRef<[u8]>, settings: &str) {
        self.workdir.write(name, content);
        self.workdir.write("settings.toml", settings);
        let run = self.workdir.succeeds(&format!("analyze --events - --config settings.toml {name}"));
        assert!(run.stderr.contains(" 0 rejected."), "{}", run.stderr);
        assert_same_events(&integration_tests::json_lines(&run.stdout), &self.expected());
    }

    /// The same check for a source that has the primary side only: a controller's file of tags brings the rest.
    #[track_caller]
    fn check_meter(&self, content: impl AsRef<[u8]>, source: &str) {
        let tags = |row: &Row| {
            format!(
                "TT1;{0};{1};Good\nTT2;{0};{2};192",
                row.time + jiff::SignedDuration::from_secs(20),
                row.t[2],
                row.t[3]
            )
        };
        self.workdir.write("scada.csv", self.lines("TagName;Timestamp;Value;Quality\n", tags));
        self.workdir
            .write("registry.csv", format!("id,meters,secondary_supply_c_tag,secondary_return_c_tag\n{ID},M7,TT1,TT2"));
        self.workdir.write("meter", content);
        self.workdir.write(
            "settings.toml",
            format!("registry.path = 'registry.csv'\n[sources.meters]\nfile_pattern = 'meter'\n{source}"),
        );
        assert_same_events(&self.workdir.analyze("--config settings.toml meter scada.csv"), &self.expected());
    }
}

#[test]
fn obvious_headers_and_their_units_need_no_mapping() {
    let clean = CleanReadings::new();
    let head =
        " Meter ID ;TIMESTAMP;Flow.T.ºC.;Return temp (°F);T3;Secondary return temperature [K];Power [W];Remark\n";
    let converted = |row: &Row| {
        format!(
            "{ID};{};{};{};{};{};{};",
            row.time,
            row.t[0],
            row.t[1] * 1.8 + 32.0,
            row.t[2],
            row.t[3] + 273.15,
            row.kw * 1e3
        )
    };
    clean.check("a.csv", clean.lines(head, converted), "");
    let head = "Report\nDate:,today\n\n,Substation,Date,Time,Supply,Return,T3,T4,Load\n,,,,°C,°C,°C,°C,kW\n";
    let latin = |text: String| Vec::from_iter(text.chars().map(|letter| letter as u8));
    clean.check(
        "b.csv",
        latin(clean.lines(head, |row| format!(",{ID},{},{}", row.at("%d.%m.%Y,%H:%M"), row.values(",")))),
        "",
    );
}

#[test]
fn dates_may_be_spelled_in_any_way_that_the_file_settles() {
    let clean = CleanReadings::new();
    let head = format!("id,time,{OURS}\n");
    for format in ["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d-%m-%Y %H:%M", "%d.%m.%y %H:%M", "%s000"] {
        clean.check("a.csv", clean.lines(&head, |row| format!("{ID},{},{}", row.at(format), row.values(","))), "");
    }
    let serial =
        |row: &Row| format!("{ID},{:.5},{}", row.time.as_second() as f64 / 86_400.0 + 25_569.0, row.values(","));
    clean.check("serial.csv", clean.lines(&head, serial), "");
}

#[test]
fn gzip_shuffled_rows_and_directories_of_days_or_meters() {
    let (clean, mut packed) = (CleanReadings::new(), flate2::write::GzEncoder::new(Vec::new(), Default::default()));
    let csv = clean.csv();
    let (head, body) = csv.split_once('\n').unwrap();
    let mut shuffled: Vec<_> = body.lines().enumerate().collect();
    shuffled.sort_by_key(|(index, _)| index * 7919 % 1009);
    write!(packed, "{head}\n{}", Vec::from_iter(shuffled.iter().map(|(_, line)| *line)).join("\n")).unwrap();
    clean.check("a.csv.gz", packed.finish().unwrap(), "");

    std::fs::create_dir_all(clean.workdir.path("days/2024")).unwrap();
    for day in clean.rows.chunk_by(|a, b| a.at("%F") == b.at("%F")) {
        let rows = String::from_iter(day.iter().map(|row| format!("{},{}\n", row.time, row.values(","))));
        clean.workdir.write(&format!("days/2024/{ID}_{}.csv", day[0].at("%d-%m")), format!("time,{OURS}\n{rows}"));
    }
    clean.workdir.write("days/notes.pdf", "not a table");
    clean.workdir.write("settings.toml", "files.id_from_file_name = '^\\d+'");
    assert_same_events(&clean.workdir.analyze("--config settings.toml days"), &clean.expected());
    assert!(
        clean
            .workdir
            .succeeds("analyze --config settings.toml days")
            .stderr
            .contains("passed over: 1, such as days/notes.pdf")
    );
}

fn workbook(rows: &[Row], write_time: impl Fn(&mut rust_xlsxwriter::Worksheet, u32, &Row)) -> Vec<u8> {
    let mut book = Workbook::new();
    book.add_worksheet().set_name("Notes").unwrap().write(0, 0, "Exported from the portal").unwrap();
    let sheet = book.add_worksheet();
    sheet.write(0, 1, "Heat meter").unwrap().write_row(2, 1, format!("exchanger_id,time,{OURS}").split(',')).unwrap();
    for (line, row) in (3..).zip(rows) {
        sheet.write(line, 1, 67_012_345).unwrap().write_row(line, 3, row.t).unwrap().write(line, 7, row.kw).unwrap();
        write_time(sheet, line, row);
    }
    book.save_to_buffer().unwrap()
}

fn write_date(sheet: &mut rust_xlsxwriter::Worksheet, line: u32, text: &str) {
    sheet
        .write_datetime_with_format(
            line,
            2,
            ExcelDateTime::parse_from_str(text).unwrap(),
            &Format::new().set_num_format("dd/mm/yyyy hh:mm"),
        )
        .unwrap();
}

#[test]
fn a_workbook_is_read_unless_its_days_and_months_were_swapped() {
    let clean = CleanReadings::new();
    clean.check("a.xlsx", workbook(&clean.rows, |sheet, line, row| write_date(sheet, line, &row.at("%FT%T"))), "");
    let swapped = workbook(&clean.rows, |sheet, line, row| match row.at("%d").as_str() <= "12" {
        true => write_date(sheet, line, &row.at("%Y-%d-%mT%T")),
        false => drop(sheet.write(line, 2, row.at("%d/%m/%Y %H:%M")).unwrap()),
    });
    clean.workdir.write("swapped.xlsx", swapped);
    clean.workdir.fails("analyze swapped.xlsx", &["swapped.xlsx", "column 3", "swapped their day and month"]);
}

#[test]
fn each_vendors_messages_join_with_a_controllers_tags() {
    let clean = CleanReadings::new();
    let lines = |message: &dyn Fn(&Row) -> Value| clean.lines("", |row| message(row).to_string());
    let drivers = [
        ["t1_temperature_c", "t2_temperature_c"],
        ["flow_temperature_c", "return_temperature_c"],
        ["flow_c", "return_c"],
    ];
    for [supply, back] in drivers {
        let telegram = |row: &Row| json!({"id": "M7", "timestamp": row.time, "status": "OK", supply: row.t[0], back: row.t[1], "power_kw": row.kw});
        clean.check_meter(lines(&telegram), "preset = 'wmbusmeters'");
    }
    let decoded = |row: &Row, power: f64| json!({"flow_temperature": row.t[0], "return_temperature": row.t[1], "power": power, "error_flag": 0});
    let uplink = |row: &Row| json!({"end_device_ids": {"device_id": "M7"}, "received_at": row.time, "uplink_message": {"decoded_payload": decoded(row, row.kw)}});
    clean.check_meter(lines(&uplink), "preset = 'things_stack'");
    let uplink = |row: &Row| json!({"deviceInfo": {"devEui": "M7"}, "time": row.at("%FT%T.123456789+00:00"), "object": decoded(row, row.kw * 1e3)});
    clean.check_meter(lines(&uplink), "preset = 'chirpstack'\nunits.power_kw = 'W'");
    let metric = |row: &Row| json!({"name": "heat", "tags": {"meter": "M7"}, "timestamp": row.time.as_second(), "fields": {"primary_supply_c": row.t[0], "primary_return_c": row.t[1], "p": row.kw}});
    let batches = clean.rows.chunks(5).map(|rows| {
        if let [only] = rows { metric(only) } else { json!({"metrics": Vec::from_iter(rows.iter().map(metric))}) }
    });
    clean.check_meter(
        String::from_iter(batches.map(|batch| format!("{batch}\n"))),
        "preset = 'telegraf'\nfields = { exchanger_id = 'tags.meter', power_kw = 'fields.p' }",
    );
}

#[test]
fn an_elvaco_report_has_a_header_for_each_block_and_sends_rows_again() {
    let clean = CleanReadings::new();
    let mut report = String::new();
    for (number, rows) in clean.rows.chunks(50).chain([&clean.rows[clean.rows.len() - 9..]]).enumerate() {
        let mut order = [("flow-temp,°C", 0), ("return-temp,°C", 1), ("power,W", 2)];
        order.rotate_left(number % 3);
        report += &format!(
            "#serial-number;device-identification;created;power,W,max-value,0,0,0;{}\r\n",
            order.map(|(name, _)| format!("{name},inst-value,0,0,0")).join(";")
        );
        for row in rows {
            let values =
                order.map(|(_, index)| format!("{:.2}", [row.t[0], row.t[1], row.kw * 1e3][index]).replace('.', ","));
            report += &format!(
                "0016002609;M7;{};999999;{}\r\n",
                (row.time + jiff::SignedDuration::from_hours(1)).strftime("%F %T"),
                values.join(";")
            );
        }
    }
    clean.check_meter(
        Vec::from_iter(report.chars().map(|letter| letter as u8)),
        "preset = 'elvaco'\nzone = 'Europe/Stockholm'",
    );
}

#[test]
fn an_avro_container_may_have_anybodys_schema() {
    use apache_avro::{Schema, Writer, types::Value::*};
    let clean = CleanReadings::new();
    let fields = Vec::from_iter(OURS.split(',').map(|name| json!({"name": name, "type": ["null", "float"]})));
    let head = [
        json!({"name": "meter", "type": "long"}),
        json!({"name": "at", "type": {"type": "long", "logicalType": "local-timestamp-micros"}}),
    ];
    let schema = Schema::parse_str(
        &json!({"type": "record", "name": "com.vendor.Telegram", "fields": ([&head[..], &fields].concat())})
            .to_string(),
    )
    .unwrap();
    let mut writer = Writer::new(&schema, Vec::new()).unwrap();
    for row in &clean.rows {
        let values = OURS
            .split(',')
            .zip(row.t.into_iter().chain([row.kw]))
            .map(|(name, value)| (name, Union(1, Box::new(Float(value as f32)))));
        let all = [("meter", Long(67_012_345)), ("at", LocalTimestampMicros(row.time.as_microsecond()))]
            .into_iter()
            .chain(values);
        writer.append_value(Record(all.map(|(name, value)| (name.to_owned(), value)).collect())).unwrap();
    }
    clean.check("a.avro", writer.into_inner().unwrap(), "files.columns = { exchanger_id = 'meter', time = 'at' }");
}

/// Five days at 100 kW, with these columns of load.
fn level_days(workdir: &Workdir, head: &str, load: impl Fn(f64) -> String) -> (Vec<Value>, String) {
    let rows = (0..120).map(|hour| format!("A,{},80,40,{}\n", 1_738_368_000 + hour * 3600, load(f64::from(hour))));
    workdir.write("a.csv", format!("id,time,primary_supply_c,primary_return_c,{head}\n{}", String::from_iter(rows)));
    let run = workdir.succeeds("analyze --events - a.csv");
    (integration_tests::json_lines(&run.stdout), run.stderr)
}

fn heat_kwh(events: &[Value]) -> Option<f64> {
    events.iter().filter_map(|event| event["heat_kwh"].as_f64()).nth(2)
}

#[test]
fn a_wrong_unit_is_a_finding_that_names_the_factor() {
    // 100 kW over 40 K take 0.597 kg/s.
    type ByHour = fn(f64) -> f64;
    let cases: [(&str, ByHour, &str); 6] = [
        ("power_kw", |_| 100.0, ""),
        ("power_kw", |_| 100_500.0, "1000 times what the flow and the temperatures give, so it seems to be in W"),
        ("energy_kwh", |hour| 5000.0 + 100.0 * hour, ""),
        ("energy_kwh", |hour| 1e13 + 3.6e8 * hour, "3,600,000 times"),
        ("energy_kwh", |hour| 50.0 + 0.36 * hour, "in GJ"),
        ("energy_kwh", |hour| 50.0 + 100.0 / 1163.0 * hour, "in Gcal"),
    ];
    for (name, value, expected) in cases {
        let (events, _) = level_days(&Workdir::default(), &format!("primary_flow_kg_s,{name}"), |hour| {
            format!("0.597,{}", value(hour))
        });
        let alert = events.iter().find(|event| event["code"] == "unit_mismatch");
        assert!(
            alert.map_or(expected.is_empty(), |alert| !expected.is_empty() && text(alert, "reason").contains(expected)),
            "{alert:?}"
        );
        assert!((heat_kwh(&events).unwrap() - 2400.0).abs() < 5.0);
    }
}

#[test]
fn energy_may_be_an_amount_for_each_interval_and_standing_water_is_no_heat() {
    assert_eq!(heat_kwh(&level_days(&Workdir::default(), "interval_energy_kwh", |_| "100".to_owned()).0), Some(2400.0));
    let (events, _) = level_days(&Workdir::default(), "primary_flow_m3_h", |_| "0".to_owned());
    assert!(events.len() == 5 && events.iter().all(|event| event["status"] == "not_operating"));
}

#[test]
fn bad_quality_and_values_that_mean_missing_are_left_out_and_shown() {
    let mut workdir = Workdir::default();
    workdir.set("files.missing", "[9999, 'err']");
    let load =
        |hour: f64| ["100,Good", "400,Bad", "9999,Good", "100,", "err,192", "100,OK"][hour as usize % 6].to_owned();
    let (events, account) = level_days(&workdir, "power_kw,quality", load);
    assert_eq!(heat_kwh(&events).map(|kwh| kwh <= 2400.0), Some(true));
    assert!(
        account.contains("20 rejected as bad_quality, such as a.csv, line 3: column \"quality\" is \"Bad\"")
            && account.contains("and a.csv, line 15"),
        "{account}"
    );
}

#[test]
fn check_shows_how_a_file_is_understood_and_its_draft_works() {
    let clean = CleanReadings::new();
    clean.workdir.write(
        "a.csv",
        clean.lines("Meter,Timestamp,Supply temp,Return temp,T3,T4,Effekt\n", |row| {
            format!("{ID},{},{}", row.time, row.values(","))
        }),
    );
    clean.workdir.fails("analyze a.csv", &["the load", "Effekt", "foulwatch check FILE"]);
    let shown = clean.workdir.succeeds("check a.csv").stdout;
    assert!(shown.lines().any(|line| line.starts_with("\"Effekt\"") && line.ends_with("(not used)")), "{shown}");
    let draft = shown.split_once("start from:").unwrap().1.replacen("# power_kw = \"\"", "power_kw = 'Effekt'", 1);
    clean.check("a.csv", clean.workdir.read("a.csv"), &draft);
}

//! `foulwatch simulate`.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, ValueEnum, value_parser};
use jiff::{civil::Date, tz::TimeZone};

use super::{BrokersFlag, terminal};
use crate::{
    codec::json,
    config::{Config, Period, within},
    kafka::{Publisher, Topic},
    model::{Action, Asset, Field, Kind, Maintenance, Sample, tidy, tidy_small, timestamp},
    simulate::{City, Member, Simulated},
};

/// The columns of a table of substations, after the id and the time.
const COLUMNS: [Field; 7] = [
    Field::PrimarySupply,
    Field::PrimaryReturn,
    Field::SecondarySupply,
    Field::SecondaryReturn,
    Field::PrimaryMassFlow,
    Field::Power,
    Field::Outdoor,
];

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Kinds {
    Substation,
    /// Refinery trains of seven exchangers
    Process,
    /// Evaporators and every kind of condenser
    Chiller,
    Probe,
    /// The substations, with one train, five chillers and two probes
    All,
}

#[derive(Args)]
pub struct CityFlags {
    /// What to simulate
    #[arg(long, value_enum, default_value = "substation")]
    kind: Kinds,
    /// How many [default: 325 substations, 7 process exchangers, 5 chillers or 2 probes]
    #[arg(long, visible_alias = "exchangers", value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    substations: Option<u32>,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 183, value_parser = value_parser!(u32).range(1..=7320))]
    days: u32,
    /// The first day
    #[arg(long, value_name = "DATE", default_value = "2024-10-15")]
    start: Date,
    /// The time between readings, such as 1m, 15m or 1h
    #[arg(long, default_value = "5m")]
    interval: Period,
    /// The same seed gives the same city and weather
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl CityFlags {
    pub fn members(&self) -> Vec<Member> {
        let kinds: [(_, fn(usize) -> Member, _); 4] = [
            (Kinds::Substation, Member::Substation, 325),
            (Kinds::Process, Member::Process, 7),
            (Kinds::Chiller, Member::Chiller, 5),
            (Kinds::Probe, Member::Probe, 2),
        ];
        let wanted = kinds.into_iter().filter(|(kind, ..)| [*kind, Kinds::All].contains(&self.kind));
        let count =
            |kind, usual| self.substations.filter(|_| kind == self.kind || kind == Kinds::Substation).unwrap_or(usual);
        wanted.flat_map(|(kind, member, usual)| (0..count(kind, usual) as usize).map(member)).collect()
    }

    pub fn city(&self) -> Result<City> {
        within("--interval", self.interval, Period::of_seconds(10)..=Period::of_hours(24))
            .and(within("the year of --start", self.start.year(), 2001..=2200))
            .map_err(|message| anyhow!(message))?;
        let start = self.start.to_zoned_datetime(TimeZone::UTC)?.timestamp().as_second();
        Ok(City::new(self.seed, start, self.days, self.interval.seconds()))
    }
}

#[derive(Args)]
pub struct Simulate {
    /// Where the readings go: CSV, or JSON Lines if the name ends in .jsonl; - is CSV on standard output
    /// [default: Kafka if brokers are set, else -]
    #[arg(long, short, value_name = "FILE", conflicts_with = "brokers")]
    output: Option<PathBuf>,
    /// Write each exchanger's true UA loss for each day, as CSV
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Write the recorded cleanings, as CSV for `analyze --cleanings`
    #[arg(long, value_name = "FILE")]
    cleanings: Option<PathBuf>,
    /// Write the registry, as CSV for `analyze --exchangers`
    #[arg(long, value_name = "FILE")]
    registry: Option<PathBuf>,
    #[command(flatten)]
    city: CityFlags,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl Simulate {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let mut town = Town::new(self.city.city()?, &self.city.members());
        let cleanings = town.cleanings();
        let (header, rows) = registry_table(&town.members);
        write_table(self.registry.as_deref(), header, rows.into_iter())?;
        let records = cleanings.iter().map(|record| (&record.exchanger_id, timestamp(record.time), record.action));
        write_table(self.cleanings.as_deref(), ["exchanger_id", "time", "action"], records)?;
        match &self.output {
            None if !config.kafka.brokers.0.is_empty() => town.publish(&config, || false)?,
            output => town.write(output.as_deref().unwrap_or(Path::new("-")))?,
        }
        let truths = town.members.iter().flat_map(|(asset, simulated)| {
            simulated.truth().into_iter().map(move |day| {
                let figure = day.figure.and_then(|(over, under)| tidy_small(over / under));
                (&asset.id, timestamp(day.start), tidy(day.ua_loss), day.operating, day.cleaned, figure)
            })
        });
        write_table(
            self.truth.as_deref(),
            ["exchanger_id", "time", "ua_loss", "operating", "cleaned", "figure"],
            truths,
        )
    }
}

/// With the columns that any of them fills.
fn registry_table(members: &[(Asset, Box<dyn Simulated>)]) -> (Vec<&'static str>, Vec<Vec<String>>) {
    let cells = |asset: &Asset| {
        let numbers =
            [("latitude", asset.latitude), ("longitude", asset.longitude), ("cleaning_cost", asset.cleaning_cost)];
        let kind = (asset.kind != Kind::Substation).then(|| asset.kind.name().to_owned());
        let texts = [("id", Some(asset.id.clone())), ("kind", kind), ("network", asset.network.clone())].into_iter();
        let own = texts.chain(numbers.map(|(key, number)| (key, number.map(|number| number.to_string()))));
        Vec::from_iter(own.filter_map(|(key, text)| Some((key, text?))).chain(asset.design.cells()))
    };
    let (mut rows, mut header) = (Vec::from_iter(members.iter().map(|(asset, _)| cells(asset))), Vec::new());
    rows.iter().flatten().for_each(|(key, _)| header.extend((!header.contains(key)).then_some(*key)));
    let row = |cells: Vec<(&str, String)>| {
        header
            .iter()
            .map(|column| cells.iter().find(|(key, _)| key == column).map(|(_, text)| text.clone()).unwrap_or_default())
            .collect()
    };
    let rows = rows.drain(..).map(row).collect();
    (header, rows)
}

fn write_table(
    path: Option<&Path>,
    header: impl IntoIterator<Item = &'static str>,
    rows: impl Iterator<Item = impl serde::Serialize>,
) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let mut table = csv::Writer::from_writer(terminal::create(path)?);
    let write = || {
        table.write_record(header)?;
        rows.into_iter().try_for_each(|row| table.serialize(row))?;
        anyhow::Ok(table.flush()?)
    };
    write().with_context(|| path.display().to_string())
}

/// Some members of a city, simulated side by side.
pub struct Town {
    city: City,
    members: Vec<(Asset, Box<dyn Simulated>)>,
}

impl Town {
    pub fn new(city: City, members: &[Member]) -> Self {
        Self { members: members.iter().map(|member| city.member(*member)).collect(), city }
    }

    fn cleanings(&self) -> Vec<Maintenance> {
        let recorded = |(asset, simulated): &(Asset, Box<dyn Simulated>)| {
            Some(Maintenance {
                exchanger_id: asset.id.clone(),
                time: simulated.recorded_cleaning()?,
                action: Action::Cleaned,
            })
        };
        self.members.iter().filter_map(recorded).collect()
    }

    /// Day by day, and within a day one exchanger after the other.
    fn each_reading(&mut self, mut each: impl FnMut(&str, &Sample) -> Result<()>) -> Result<()> {
        let mut samples = Vec::new();
        for _ in terminal::progress("Simulating", self.city.days.into()).wrap_iter(0..self.city.days) {
            for (asset, simulated) in &mut self.members {
                simulated.next_day(&mut |sample| samples.push(sample));
                samples.drain(..).try_for_each(|sample| each(&asset.id, &sample))?;
            }
        }
        Ok(())
    }

    pub fn publish(&mut self, config: &Config, give_up: impl Fn() -> bool) -> Result<()> {
        let mut publisher = Publisher::connect(config)?;
        publisher.maintenance(&self.cleanings())?;
        self.each_reading(|id, sample| {
            ensure!(!give_up(), "stopped before the city was published");
            publisher.reading(id, sample)
        })?;
        publisher.flush()?;
        terminal::note(format_args!("Published the readings to {}.", publisher.topic(Topic::Readings)));
        Ok(())
    }

    fn write(&mut self, path: &Path) -> Result<()> {
        let as_json = path
            .extension()
            .is_some_and(|extension| extension == "jsonl" || extension == "ndjson" || extension == "json");
        let (mut out, mut line) = (terminal::create(path)?, Vec::new());
        let mut columns = COLUMNS.to_vec();
        if self.members.iter().any(|(asset, _)| asset.kind != Kind::Substation) {
            columns.extend([
                Field::SecondaryMassFlow,
                Field::Refrigerant,
                Field::RefrigerantFlow,
                Field::SprayWater,
                Field::Gas,
                Field::GasVelocity,
            ]);
            columns.extend(Field::RINGS);
        }
        if !as_json {
            writeln!(out, "exchanger_id,time,{}", Vec::from_iter(columns.iter().map(|field| field.name())).join(","))?;
        }
        let written = self.each_reading(|id, sample| {
            line.clear();
            if as_json {
                json::write_reading(id, sample, &mut line)?;
            } else {
                write!(line, "{id},{}", timestamp(sample.time))?;
                for field in &columns {
                    line.push(b',');
                    let ring = if field.is_ring() { sample.values.ring(*field) } else { &[] };
                    for (index, value) in sample.values.get(*field).iter().chain(ring).enumerate() {
                        write!(line, "{}{value}", if index > 0 { " " } else { "" })?;
                    }
                }
            }
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        });
        written.and_then(|()| Ok(out.flush()?)).with_context(|| path.display().to_string())
    }
}

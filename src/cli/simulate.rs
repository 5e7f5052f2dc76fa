//! `foulwatch simulate`.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, value_parser};
use jiff::{civil::Date, tz::TimeZone};

use super::{BrokersFlag, terminal};
use crate::{
    codec::json,
    config::{Config, Period, within},
    kafka::{Publisher, Topic},
    model::{Action, Field, Maintenance, Sample, tidy, timestamp},
    simulate::{City, Substation},
};

/// The columns of a simulated table, after the id and the time.
const COLUMNS: [Field; 7] = [
    Field::PrimarySupply,
    Field::PrimaryReturn,
    Field::SecondarySupply,
    Field::SecondaryReturn,
    Field::PrimaryMassFlow,
    Field::Power,
    Field::Outdoor,
];

#[derive(Args)]
pub struct CityFlags {
    /// How many substations
    #[arg(long, visible_alias = "exchangers", value_name = "N", default_value_t = 325, value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub substations: u32,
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
    /// Write each substation's true UA loss for each day, as CSV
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
        let mut town = Town::new(self.city.city()?, self.city.substations);
        let cleanings = town.cleanings();
        let assets = (0..town.members.len()).map(|index| town.city.asset(index));
        let located = assets.map(|asset| (asset.id, asset.network, asset.latitude, asset.longitude));
        write_table(self.registry.as_deref(), ["id", "network", "latitude", "longitude"], located)?;
        let records = cleanings.iter().map(|record| (&record.exchanger_id, timestamp(record.time), record.action));
        write_table(self.cleanings.as_deref(), ["exchanger_id", "time", "action"], records)?;
        match &self.output {
            None if !config.kafka.brokers.0.is_empty() => town.publish(&config, || false)?,
            output => town.write(output.as_deref().unwrap_or(Path::new("-")))?,
        }
        let truths = town.members.iter().flat_map(|(id, substation)| {
            substation
                .truth()
                .into_iter()
                .map(move |day| (id, timestamp(day.start), tidy(day.ua_loss), day.operating, day.cleaned))
        });
        write_table(self.truth.as_deref(), ["exchanger_id", "time", "ua_loss", "operating", "cleaned"], truths)
    }
}

fn write_table<const N: usize>(
    path: Option<&Path>,
    header: [&str; N],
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

/// The first substations of a city, simulated side by side.
pub struct Town {
    city: City,
    members: Vec<(String, Substation)>,
}

impl Town {
    pub fn new(city: City, substations: u32) -> Self {
        Self {
            members: (0..substations as usize).map(|index| (city.asset(index).id, city.substation(index))).collect(),
            city,
        }
    }

    fn cleanings(&self) -> Vec<Maintenance> {
        let recorded = |(id, substation): &(String, Substation)| {
            Some(Maintenance {
                exchanger_id: id.clone(),
                time: substation.recorded_cleaning()?,
                action: Action::Cleaned,
            })
        };
        self.members.iter().filter_map(recorded).collect()
    }

    /// Day by day, and within a day one substation after the other.
    fn each_reading(&mut self, mut each: impl FnMut(&str, &Sample) -> Result<()>) -> Result<()> {
        let mut samples = Vec::new();
        for _ in terminal::progress("Simulating", self.city.days.into()).wrap_iter(0..self.city.days) {
            for (id, substation) in &mut self.members {
                substation.next_day(|sample| samples.push(sample));
                samples.drain(..).try_for_each(|sample| each(id, &sample))?;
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
        if !as_json {
            writeln!(out, "exchanger_id,time,{}", COLUMNS.map(Field::name).join(","))?;
        }
        let written = self.each_reading(|id, sample| {
            line.clear();
            if as_json {
                json::write_reading(id, sample, &mut line)?;
            } else {
                write!(line, "{id},{}", timestamp(sample.time))?;
                COLUMNS
                    .iter()
                    .try_for_each(|field| write!(line, ",{}", sample.values.get(*field).unwrap_or(f64::NAN)))?;
            }
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        });
        written.and_then(|()| Ok(out.flush()?)).with_context(|| path.display().to_string())
    }
}

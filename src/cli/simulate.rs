//! `foulwatch simulate`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, ValueEnum, value_parser};
use jiff::{civil::Date, tz::TimeZone};

use super::{
    BrokersFlag,
    terminal::{self, OutputFile},
};
use crate::{
    batch,
    config::{Config, Period, within},
    kafka::{InputPublisher, Topic},
    simulate::{CityMember, SimulatedCity, SimulatedFleet},
};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum SimulatedKindFlag {
    Substation,
    /// Substations with shared meters, missing sensors, rating plates or daily readings
    Mixed,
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
    /// What to simulate [default: substation; for a demo of no given size, all, and an example of every finding]
    #[arg(long, value_enum)]
    kind: Option<SimulatedKindFlag>,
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
    pub fn members(&self) -> Vec<CityMember> {
        self.members_of(self.kind.unwrap_or(SimulatedKindFlag::Substation))
    }

    /// Without a kind or a size, the demo has every kind and an example of every finding.
    pub fn demo_fleet(&self, city: &SimulatedCity) -> SimulatedFleet {
        match (self.kind, self.substations) {
            (None, None) => city.demo_fleet(self.members_of(SimulatedKindFlag::All), true),
            _ => city.demo_fleet(self.members(), false),
        }
    }

    fn members_of(&self, chosen: SimulatedKindFlag) -> Vec<CityMember> {
        let kinds = [
            (SimulatedKindFlag::Substation, CityMember::Substation as fn(usize) -> CityMember, 325),
            (SimulatedKindFlag::Process, CityMember::Process, 7),
            (SimulatedKindFlag::Chiller, CityMember::Chiller, 5),
            (SimulatedKindFlag::Probe, CityMember::Probe, 2),
        ];
        if chosen == SimulatedKindFlag::Mixed {
            return (0..self.substations.unwrap_or(325) as usize).map(CityMember::Mixed).collect();
        }
        let wanted = kinds.into_iter().filter(|(kind, ..)| [*kind, SimulatedKindFlag::All].contains(&chosen));
        let count = |kind, usual| {
            self.substations.filter(|_| kind == chosen || kind == SimulatedKindFlag::Substation).unwrap_or(usual)
        };
        wanted.flat_map(|(kind, member, usual)| (0..count(kind, usual) as usize).map(member)).collect()
    }

    pub fn city(&self) -> Result<SimulatedCity> {
        within("--interval", self.interval, Period::of_seconds(10)..=Period::of_hours(24))
            .and(within("the year of --start", self.start.year(), 2001..=2200))
            .map_err(|message| anyhow!(message))?;
        let start = self.start.to_zoned_datetime(TimeZone::UTC)?.timestamp().as_second();
        Ok(SimulatedCity::new(self.seed, start, self.days, self.interval.seconds()))
    }
}

#[derive(Args)]
pub struct SimulateCommand {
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

impl SimulateCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let mut fleet = self.city.city()?.fleet(self.city.members());
        write_file(self.registry.as_deref(), |out| batch::write_registry(&fleet, out))?;
        write_file(self.cleanings.as_deref(), |out| batch::write_cleanings(&fleet, out))?;
        match &self.output {
            None if !config.kafka.brokers.0.is_empty() => {
                publish(&mut fleet, &mut InputPublisher::connect(&config)?, || false)?
            }
            output => write_readings(&mut fleet, output.as_deref().unwrap_or(Path::new("-")))?,
        }
        write_file(self.truth.as_deref(), |out| batch::write_truth(&fleet, out))
    }
}

/// Does nothing without a path.
fn write_file(path: Option<&Path>, write: impl FnOnce(OutputFile) -> Result<()>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    write(terminal::create(path)?).with_context(|| path.display().to_string())
}

fn write_readings(fleet: &mut SimulatedFleet, path: &Path) -> Result<()> {
    let as_json =
        path.extension().is_some_and(|extension| extension == "jsonl" || extension == "ndjson" || extension == "json");
    write_file(Some(path), |out| {
        let progress = terminal::progress("Simulating", fleet.days.into());
        batch::write_readings(fleet, as_json, &progress, out)
    })
}

/// Simulates all of the fleet's days into Kafka, recorded cleanings first. Fails as soon as `give_up` returns true.
pub fn publish(fleet: &mut SimulatedFleet, publisher: &mut InputPublisher, give_up: impl Fn() -> bool) -> Result<()> {
    publisher.maintenance(&fleet.cleanings())?;
    terminal::progress("Simulating", fleet.days.into()).wrap_iter(0..fleet.days).try_for_each(|_| {
        fleet.next_day(|id, sample| {
            ensure!(!give_up(), "stopped before the city was published");
            publisher.reading(id, sample)
        })
    })?;
    publisher.flush()?;
    terminal::note(format_args!("Published the readings to {}.", publisher.topic(Topic::Readings)));
    Ok(())
}

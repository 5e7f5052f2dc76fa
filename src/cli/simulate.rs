//! `foulwatch simulate`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clap::{Args, ValueEnum, value_parser};
use jiff::{civil::Date, tz::TimeZone};

use super::{BrokersFlag, terminal, town::Town};
use crate::{
    config::{Config, Period, within},
    kafka::Publisher,
    model::{Asset, Kind, tidy, tidy_small, timestamp},
    simulate::{CityMember, EXAMPLES, ExchangerSimulator, SimulatedCity},
};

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
    /// What to simulate [default: substation; for a demo of no given size, all, and an example of every finding]
    #[arg(long, value_enum)]
    kind: Option<Kinds>,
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
        self.members_of(self.kind.unwrap_or(Kinds::Substation))
    }

    pub fn demo_members(&self) -> Vec<CityMember> {
        match (self.kind, self.substations) {
            (None, None) => {
                self.members_of(Kinds::All).into_iter().chain((0..EXAMPLES).map(CityMember::Example)).collect()
            }
            _ => self.members(),
        }
    }

    fn members_of(&self, chosen: Kinds) -> Vec<CityMember> {
        let kinds = [
            (Kinds::Substation, CityMember::Substation as fn(usize) -> CityMember, 325),
            (Kinds::Process, CityMember::Process, 7),
            (Kinds::Chiller, CityMember::Chiller, 5),
            (Kinds::Probe, CityMember::Probe, 2),
        ];
        let wanted = kinds.into_iter().filter(|(kind, ..)| [*kind, Kinds::All].contains(&chosen));
        let count =
            |kind, usual| self.substations.filter(|_| kind == chosen || kind == Kinds::Substation).unwrap_or(usual);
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
        let city = self.city.city()?;
        let mut town = Town {
            days: city.days,
            members: self.city.members().into_iter().map(|member| city.member(member)).collect(),
        };
        let cleanings = town.cleanings();
        let (header, rows) = registry_table(&town.members);
        write_table(self.registry.as_deref(), header, rows.into_iter())?;
        let records = cleanings.iter().map(|record| (&record.exchanger_id, timestamp(record.time), record.action));
        write_table(self.cleanings.as_deref(), ["exchanger_id", "time", "action"], records)?;
        match &self.output {
            None if !config.kafka.brokers.0.is_empty() => town.publish(&mut Publisher::connect(&config)?, || false)?,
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
fn registry_table(members: &[(Asset, Box<dyn ExchangerSimulator>)]) -> (Vec<&'static str>, Vec<Vec<String>>) {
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

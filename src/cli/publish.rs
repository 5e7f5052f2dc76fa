//! The commands that write input: `load`, `replay` and `cleaned`.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::HumanCount;

use super::{BrokersFlag, RegistryFlag, clock::now, input, terminal};
use crate::{
    batch::{self, InputReport, SampleOrder, SampleSorter, SampleWithFileLine},
    codec::Mapping,
    config::Config,
    engine::Engine,
    kafka::{self, InputPublisher, Topic},
    model::{MaintenanceAction, MaintenanceRecord, Reading, Sample, check_id, timestamp},
};

#[derive(Args)]
pub struct LoadCommand {
    /// Readings in any order: tables, workbooks, JSON Lines, Avro, or directories of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Cleanings and replacements, which are published first
    #[arg(long, value_name = "FILE")]
    cleanings: Option<PathBuf>,
    #[command(flatten)]
    registry: RegistryFlag,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl LoadCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let engine = self.registry.engine(config)?;
        let cleanings = self.cleanings.map(|path| batch::read_cleanings(&path, &engine, now())).transpose()?;
        let (mut sorter, input_report) = input::read_files(&self.files, &engine, SampleOrder::ByTime)?;
        let mut publisher = InputPublisher::connect(engine.config())?;
        input::print_report(&input_report, false)?;
        publisher.maintenance(&cleanings.unwrap_or_default())?;
        publish(&mut sorter, &mut publisher)
    }
}

/// Publishes the sorter's samples to the readings topic.
fn publish(sorter: &mut SampleSorter, publisher: &mut InputPublisher) -> Result<()> {
    let (count, progress) = (HumanCount(sorter.len()), terminal::progress("Loading", sorter.len()));
    sorter.drain(|ids, located| {
        progress.inc(1);
        let send = if located.part { InputPublisher::part } else { InputPublisher::reading };
        send(publisher, &ids[located.exchanger as usize], &located.sample)
    })?;
    publisher.flush()?;
    let topic = publisher.topic(Topic::Readings);
    terminal::say(format_args!("Published {count} readings to {topic}."))
}

#[derive(Args)]
pub struct ReplayCommand {
    /// Only dead letters that were written from this time on
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    #[command(flatten)]
    registry: RegistryFlag,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl ReplayCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let since =
            self.since.map(|time| Mapping::standard(&config).times.text(&time)).transpose().context("--since")?;
        let engine = self.registry.engine(config)?;
        let mut publisher = InputPublisher::connect(engine.config())?;
        let (mut sorter, mut input_report) = (
            SampleSorter::new(SampleOrder::ByTime),
            InputReport { names: vec![publisher.topic(Topic::DeadLetter).to_owned()], ..InputReport::default() },
        );
        kafka::read_dead_letters(&engine, since.map_or(0, |moment| moment.first), |reading| {
            input_report.rows += 1;
            match reading {
                Ok(Reading { exchanger_id, moment, values, part }) => {
                    let exchanger = sorter.number(&exchanger_id);
                    sorter.push(&SampleWithFileLine {
                        exchanger,
                        sample: Sample { time: moment.first, values },
                        part,
                        file: 0,
                        line: 0,
                    })?;
                }
                Err(fault) => input_report.rejected.add(fault.reason, || fault.detail),
            }
            Ok(())
        })?;
        input::print_report(&input_report, false)?;
        publish(&mut sorter, &mut publisher)
    }
}

#[derive(Args)]
pub struct CleanedCommand {
    /// The exchanger
    id: String,
    /// When: a date, a local time in time.zone, or RFC 3339. It may be weeks ago
    #[arg(long, value_name = "TIME")]
    at: String,
    /// It was replaced, not cleaned
    #[arg(long)]
    replaced: bool,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl CleanedCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let (exchanger_id, engine) = (self.id.trim().to_owned(), Engine::new(Arc::new(config), Arc::default()));
        check_id(&exchanger_id)?;
        let time = Mapping::standard(engine.config()).times.text(&self.at).context("--at")?.first;
        engine.check_time(time, now()).context("--at")?;
        let action = if self.replaced { MaintenanceAction::Replaced } else { MaintenanceAction::Cleaned };
        let done = format!("Recorded {exchanger_id} as {} at {}.", action.name(), timestamp(time));
        InputPublisher::connect(engine.config())?.maintenance(&[MaintenanceRecord { exchanger_id, time, action }])?;
        terminal::say(format_args!("{done} It takes effect when the exchanger's next day closes."))
    }
}

//! `foulwatch load` and `foulwatch cleaned`.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::HumanCount;

use super::{BrokersFlag, now, terminal};
use crate::{
    batch,
    codec::Mapping,
    config::Config,
    engine::Engine,
    kafka::{Publisher, Topic},
    model::{Action, Maintenance, check_id, timestamp},
};

#[derive(Args)]
pub struct Load {
    /// Readings as CSV or JSON Lines, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Cleanings and replacements, which are published first
    #[arg(long, value_name = "FILE")]
    cleanings: Option<PathBuf>,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl Load {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let engine = Engine::new(Arc::new(config), Arc::default());
        let cleanings = self.cleanings.map(|path| batch::read_cleanings(&path, &engine, now())).transpose()?;
        let collected = terminal::read_files(&self.files, engine.config())?;
        let mut publisher = Publisher::connect(engine.config())?;
        terminal::account(&collected, &collected.rejected, false)?;
        publisher.maintenance(&cleanings.unwrap_or_default())?;

        let each = collected
            .by_exchanger
            .iter()
            .flat_map(|(id, samples)| samples.iter().map(move |placed| (id, &placed.sample)));
        let mut readings: Vec<_> = each.collect();
        readings.sort_by_key(|(_, sample)| sample.time);
        let progress = terminal::progress("Loading", readings.len() as u64);
        progress.wrap_iter(readings.iter()).try_for_each(|(id, sample)| publisher.reading(id, sample))?;
        publisher.flush()?;
        let (count, topic) = (HumanCount(readings.len() as u64), publisher.topic(Topic::Readings));
        terminal::say(format_args!("Published {count} readings to {topic}."))
    }
}

#[derive(Args)]
pub struct Cleaned {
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

impl Cleaned {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let (exchanger_id, engine) = (self.id.trim().to_owned(), Engine::new(Arc::new(config), Arc::default()));
        check_id(&exchanger_id)?;
        let time = Mapping::standard(engine.config()).times.text(&self.at).context("--at")?.first;
        engine.check_time(time, now()).context("--at")?;
        let action = if self.replaced { Action::Replaced } else { Action::Cleaned };
        let done = format!("Recorded {exchanger_id} as {} at {}.", action.name(), timestamp(time));
        Publisher::connect(engine.config())?.maintenance(&[Maintenance { exchanger_id, time, action }])?;
        terminal::say(format_args!("{done} It takes effect when the exchanger's next day closes."))
    }
}

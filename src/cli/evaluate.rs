//! `foulwatch evaluate`.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use anyhow::Result;
use clap::{Args, value_parser};
use comfy_table::{Table, presets};

use super::{input, terminal};
use crate::{
    batch::SampleOrder,
    config::{Config, TimeSettings, VerdictMethod},
    engine::Engine,
    evaluate::{self, ScoreTable, mixed, stress},
};

#[derive(Args)]
pub struct EvaluateCommand {
    /// Measured readings, to score as they are and with fouling added [default: simulated substations]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How many clean substations to simulate; the other groups are in proportion
    #[arg(long, value_name = "N", default_value_t = 400, value_parser = value_parser!(u32).range(1..=5000), conflicts_with = "files")]
    substations: u32,
    /// The same seed gives the same substations. The method was tuned on seeds below 100
    #[arg(long, value_name = "N", default_value_t = 100, conflicts_with = "files")]
    seed: u32,
    /// Simulate N substations of extreme designs, with glitches, for two or three winters, and list the worst
    #[arg(long, conflicts_with = "files", group = "listed")]
    stress: bool,
    /// Simulate N substations each with a shared meter, missing sensors, a rating plate or sparse readings, for two years
    #[arg(long, conflicts_with = "files", group = "listed")]
    mixed: bool,
    /// Show each day of the substation with this number in the list of the worst
    #[arg(long, value_name = "NUMBER", requires = "listed")]
    trace: Option<u16>,
}

impl EvaluateCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        config.verdict.method = VerdictMethod::Corrected;
        let tables = if self.files.is_empty() { self.simulated(config) } else { vec![self.measured(config)?] };
        let as_text = |ScoreTable { header, rows }| {
            Table::new().load_preset(presets::ASCII_MARKDOWN).set_header(header).add_rows(rows).to_string()
        };
        terminal::say(Vec::from_iter(tables.into_iter().map(as_text)).join("\n\n"))
    }

    fn simulated(&self, config: Config) -> Vec<ScoreTable> {
        // The simulator's truth is by UTC days, so the configured time zone must not apply.
        let engine = Engine::new(Arc::new(Config { time: TimeSettings::default(), ..config }), Arc::default());
        let (seed, count) = (self.seed.into(), self.substations as usize);
        match self.trace {
            Some(number) if self.mixed => vec![mixed::trace(&engine, seed, number.into())],
            None if self.mixed => mixed::tables(&engine, seed, count).into(),
            Some(index) => vec![stress::trace(&engine, seed, index.into())],
            None if self.stress => stress::tables(stress::outcomes(&engine, seed, count)).into(),
            None => {
                let progress = terminal::progress("Simulating", 3);
                vec![evaluate::simulated(&engine, seed, count, || progress.inc(1))]
            }
        }
    }

    fn measured(&self, config: Config) -> Result<ScoreTable> {
        let engine = Engine::new(Arc::new(config), Arc::default());
        let ((mut sorter, input_report), mut exchangers) =
            (input::read_files(&self.files, &engine, SampleOrder::ByExchanger)?, BTreeMap::<_, Vec<_>>::new());
        input::print_report(&input_report, false)?;
        sorter.drain(|ids, located| {
            anyhow::ensure!(
                !located.part,
                "{}: a loss can be added to whole readings only",
                input_report.place(located.file, located.line)
            );
            exchangers.entry(ids[located.exchanger as usize].clone()).or_default().push(located.sample);
            Ok(())
        })?;
        Ok(evaluate::measured(&engine, &Vec::from_iter(exchangers)))
    }
}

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
    evaluate::{self, ScoreTable},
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
}

impl EvaluateCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        config.verdict.method = VerdictMethod::Corrected;
        let ScoreTable { header, rows } =
            if self.files.is_empty() { self.simulated(config) } else { self.measured(config)? };
        terminal::say(Table::new().load_preset(presets::ASCII_MARKDOWN).set_header(header).add_rows(rows))
    }

    fn simulated(&self, config: Config) -> ScoreTable {
        // The simulator's truth is by UTC days, so the configured time zone must not apply.
        let engine = Engine::new(Arc::new(Config { time: TimeSettings::default(), ..config }), Arc::default());
        let progress = terminal::progress("Simulating", 3);
        evaluate::simulated(&engine, self.seed.into(), self.substations as usize, || progress.inc(1))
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

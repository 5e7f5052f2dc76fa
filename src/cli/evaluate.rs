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
    evaluate::{self, Scores},
};

#[derive(Args)]
pub struct Evaluate {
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

impl Evaluate {
    pub fn execute(self, mut config: Config) -> Result<()> {
        config.verdict.method = VerdictMethod::Corrected;
        let Scores { header, rows } =
            if self.files.is_empty() { self.simulated(config) } else { self.measured(config)? };
        terminal::say(Table::new().load_preset(presets::ASCII_MARKDOWN).set_header(header).add_rows(rows))
    }

    fn simulated(&self, config: Config) -> Scores {
        // The truth is kept by days in UTC.
        let engine = Engine::new(Arc::new(Config { time: TimeSettings::default(), ..config }), Arc::default());
        let progress = terminal::progress("Simulating", 3);
        evaluate::simulated(&engine, self.seed.into(), self.substations as usize, || progress.inc(1))
    }

    fn measured(&self, config: Config) -> Result<Scores> {
        let engine = Engine::new(Arc::new(config), Arc::default());
        let ((mut sorter, input_report), mut exchangers) =
            (input::read_files(&self.files, &engine, SampleOrder::ByExchanger)?, BTreeMap::<_, Vec<_>>::new());
        input::print_report(&input_report, false)?;
        sorter.drain(|ids, placed| {
            anyhow::ensure!(
                !placed.part,
                "{}: a loss can be added to whole readings only",
                input_report.place(placed.file, placed.line)
            );
            exchangers.entry(ids[placed.exchanger as usize].clone()).or_default().push(placed.sample);
            Ok(())
        })?;
        Ok(evaluate::measured(&engine, &Vec::from_iter(exchangers)))
    }
}

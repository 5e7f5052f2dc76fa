//! `foulwatch analyze`.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::{RegistryFlag, now, table, terminal};
use crate::{
    batch::{self, Collected, Job, StateDir},
    config::Config,
    engine::{Engine, Exchanger},
    fleet::Fleet,
    model::{Maintenance, Tally},
};

#[derive(Args)]
pub struct Analyze {
    /// Readings as CSV or JSON Lines, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write the events as JSON Lines; - is standard output, which then holds nothing else
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Carry on from the state in this directory, and keep the last day open for the next run
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    registry: RegistryFlag,
    /// Cleanings and replacements: exchanger_id, time and action
    #[arg(long, value_name = "FILE")]
    cleanings: Option<PathBuf>,
    /// Show only the worst so many exchangers
    #[arg(long, value_name = "N")]
    top: Option<usize>,
}

impl Analyze {
    pub fn execute(self, config: Config) -> Result<()> {
        let engine = self.registry.engine(config)?;
        let config = engine.config();
        self.protect_inputs(config)?;
        let cleanings = self.cleanings.as_ref().map(|path| batch::read_cleanings(path, &engine, now())).transpose()?;
        let state_dir = self.state.as_deref().map(StateDir::open).transpose()?;
        let mut exchangers =
            state_dir.as_ref().map(|directory| directory.read(config)).transpose()?.unwrap_or_default();
        let collected = terminal::read_files(&self.files, config)?;
        self.note_cleanings(&engine, &cleanings.unwrap_or_default(), &collected, &mut exchangers)?;

        // The events are out before the state moves on, so a crash between the two loses none.
        let rejected = self.process(&engine, &collected, &mut exchangers)?;
        terminal::account(&collected, &rejected, state_dir.is_some())?;
        state_dir.map(|directory| directory.write(&exchangers, config)).transpose()?;

        let mut fleet = Fleet::new(engine.registry().clone());
        exchangers.iter().for_each(|(id, exchanger)| fleet.update(id, exchanger));
        let text = table::render(&fleet, self.top.unwrap_or(usize::MAX), &config.costs.currency);
        if self.events.as_deref().is_some_and(terminal::is_stdout) {
            terminal::note(text);
            return Ok(());
        }
        terminal::say(text)
    }

    fn protect_inputs(&self, config: &Config) -> Result<()> {
        let Some(events) = self.events.as_ref().and_then(|path| path.canonicalize().ok()) else { return Ok(()) };
        let mut inputs = self.files.iter().chain(&self.cleanings).chain(&config.registry.path);
        let clash = events.is_file() && inputs.any(|input| input.canonicalize().is_ok_and(|input| input == events));
        ensure!(!clash, "--events {} would overwrite an input", events.display());
        Ok(())
    }

    fn note_cleanings(
        &self,
        engine: &Engine,
        cleanings: &[Maintenance],
        collected: &Collected,
        exchangers: &mut BTreeMap<String, Exchanger>,
    ) -> Result<()> {
        let ids = cleanings.iter().map(|record| &record.exchanger_id);
        let unknown: BTreeSet<_> =
            ids.filter(|id| !collected.by_exchanger.contains_key(*id) && !exchangers.contains_key(*id)).collect();
        if let Some(first) = unknown.first() {
            terminal::note(format_args!(
                "Exchangers with a cleaning but no readings: {}, such as {first:?}.",
                unknown.len()
            ));
        }
        cleanings.iter().try_for_each(|Maintenance { exchanger_id, time, .. }| {
            let exchanger = exchangers.entry(exchanger_id.clone()).or_default();
            engine.maintain(exchanger, *time, now()).with_context(|| format!("a cleaning of {exchanger_id}"))
        })
    }

    /// Returns all that was rejected.
    fn process(
        &self,
        engine: &Engine,
        collected: &Collected,
        exchangers: &mut BTreeMap<String, Exchanger>,
    ) -> Result<Tally> {
        let mut sink = self.events.as_deref().map(terminal::create).transpose()?;
        let (mut rejected, now, finish) = (collected.rejected.clone(), now(), self.state.is_none());
        let progress = terminal::progress("Analysing", collected.by_exchanger.len() as u64);
        let jobs = collected.by_exchanger.iter().map(|(id, samples)| {
            (Job::new(engine, id.clone(), exchangers.remove(id).unwrap_or_default(), now), samples)
        });
        let jobs: Vec<_> = jobs.collect();
        let written = batch::analyse(
            jobs,
            |(mut job, samples)| {
                samples.iter().for_each(|placed| job.read(placed.sample, || placed.place(&collected.paths)));
                if finish {
                    job.finish();
                }
                progress.inc(1);
                job
            },
            |job| {
                rejected.merge(&job.out.rejected);
                exchangers.insert(job.id, job.exchanger);
                let Some(sink) = &mut sink else { return Ok(()) };
                job.out.events.iter().try_for_each(|event| Ok(writeln!(sink, "{}", serde_json::to_string(event)?)?))
            },
        );
        written.and_then(|()| Ok(sink.map(|mut sink| sink.flush()).transpose()?)).context("writing the events")?;
        Ok(rejected)
    }
}

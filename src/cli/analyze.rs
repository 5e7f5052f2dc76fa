//! `foulwatch analyze`.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::{RegistryFlag, clock::now, input, service::Service, table, terminal};
use crate::{
    batch::{self, SampleOrder, SampleSorter, StateDir},
    config::Config,
    engine::{Engine, EngineOutput, EngineState, Exchanger},
    fleet::{Fleet, SharedFleet},
    http::CleaningRecorder,
    model::MaintenanceRecord,
    pages,
};

#[derive(Args)]
pub struct AnalyzeCommand {
    /// Readings in any order: tables, workbooks, JSON Lines, Avro, or directories of them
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
    /// Write the dashboard's content as one HTML file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Then serve the dashboard and the API, until stopped
    #[arg(long)]
    serve: bool,
}

impl AnalyzeCommand {
    pub fn execute(self, config: Config) -> Result<()> {
        let engine = self.registry.engine(config)?;
        let config = engine.config();
        self.protect_inputs(config)?;
        let cleanings = self.cleanings.as_ref().map(|path| batch::read_cleanings(path, &engine, now())).transpose()?;
        let state_dir = self.state.as_deref().map(StateDir::open).transpose()?;
        let mut state = state_dir.as_ref().map(|directory| directory.read(config)).transpose()?.unwrap_or_default();
        let (mut sorter, mut input_report) = input::read_files(&self.files, &engine, SampleOrder::ByExchanger)?;
        self.record_cleanings(&engine, &cleanings.unwrap_or_default(), &sorter, &mut state.exchangers)?;

        // The events are written before the state, so a crash between the two loses no event.
        let mut sink = self.events.as_deref().map(terminal::create).transpose()?;
        let write = |out: &EngineOutput| {
            let Some(sink) = &mut sink else { return Ok(()) };
            out.events
                .iter()
                .try_for_each(|event| anyhow::Ok(writeln!(sink, "{}", serde_json::to_string(event)?)?))
                .context("writing the events")
        };
        input::run_pipeline(&engine, (&mut sorter, &mut input_report), &mut state, self.state.is_some(), write)?;
        sink.map(|mut sink| sink.flush()).transpose().context("writing the events")?;
        input::print_report(&input_report, state_dir.is_some())?;
        state_dir.as_ref().map(|directory| directory.write(&state, config)).transpose()?;

        let fleet = Fleet::of(&engine, &state);
        if let Some(path) = &self.report {
            let mut file = terminal::create(path)?;
            let written = file.write_all(pages::report(&fleet, config).as_bytes()).and_then(|()| file.flush());
            written.with_context(|| format!("{} cannot be written", path.display()))?;
        }
        self.print(table::render(&fleet, self.top.unwrap_or(usize::MAX), &config.costs.currency))?;
        if self.serve { self.serve(&engine, fleet, state_dir.map(|directory| (directory, state))) } else { Ok(()) }
    }

    /// The output files that were asked for, each with its flag.
    fn outputs(&self) -> impl Iterator<Item = (&str, &PathBuf)> {
        [("--events", &self.events), ("--report", &self.report)]
            .into_iter()
            .filter_map(|(flag, path)| Some((flag, path.as_ref()?)))
    }

    /// Prints to standard output, or to standard error if an output file has taken that.
    fn print(&self, text: String) -> Result<()> {
        if self.outputs().any(|(_, path)| terminal::is_stdout(path)) {
            terminal::note(text);
            return Ok(());
        }
        terminal::say(text)
    }

    /// Serves until stopped. A cleaning can be recorded only if there is a state directory to keep it in.
    fn serve(&self, engine: &Engine, fleet: Fleet, stored: Option<(StateDir, EngineState)>) -> Result<()> {
        let fleet = SharedFleet::new(fleet);
        let recorder = stored.map(|(directory, mut state)| {
            let (engine, fleet) = (engine.clone(), fleet.clone());
            CleaningRecorder::new(move |MaintenanceRecord { exchanger_id: id, time, action }| {
                engine.record_cleaning(state.exchangers.entry(id.clone()).or_default(), (*time, *action), now())?;
                directory.write(&state, engine.config())?;
                fleet.write().update(&engine, id, &state.exchangers[id]);
                Ok(())
            })
        });
        let service = Service::showing(engine, fleet, recorder)?;
        service.monitor.set_ready();
        self.print(format!("\n{}", service.invitation()))?;
        service.wait_until(|| false);
        Ok(())
    }

    /// Fails if an output would overwrite an input or the other output.
    fn protect_inputs(&self, config: &Config) -> Result<()> {
        ensure!(self.events.is_none() || self.events != self.report, "--events and --report must differ");
        for (flag, output) in self.outputs().filter_map(|(flag, path)| Some((flag, path.canonicalize().ok()?))) {
            let (files, _) = batch::expand(&self.files)?;
            let mut inputs = files.iter().chain(&self.cleanings).chain(&config.registry.path);
            let clash = output.is_file() && inputs.any(|input| input.canonicalize().is_ok_and(|input| input == output));
            ensure!(!clash, "{flag} {} would overwrite an input", output.display());
        }
        Ok(())
    }

    /// Records the cleanings in the exchangers' state, and warns of those whose exchanger has no readings.
    fn record_cleanings(
        &self,
        engine: &Engine,
        cleanings: &[MaintenanceRecord],
        sorter: &SampleSorter,
        exchangers: &mut BTreeMap<String, Exchanger>,
    ) -> Result<()> {
        let ids = cleanings.iter().map(|record| &record.exchanger_id);
        let unknown: BTreeSet<_> = ids.filter(|id| !sorter.has(id) && !exchangers.contains_key(*id)).collect();
        if let Some(first) = unknown.first() {
            terminal::note(format_args!(
                "Exchangers with a cleaning but no readings: {}, such as {first:?}.",
                unknown.len()
            ));
        }
        cleanings.iter().try_for_each(|MaintenanceRecord { exchanger_id, time, action }| {
            let exchanger = exchangers.entry(exchanger_id.clone()).or_default();
            engine
                .record_cleaning(exchanger, (*time, *action), now())
                .with_context(|| format!("a cleaning of {exchanger_id}"))
        })
    }
}

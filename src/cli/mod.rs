//! Parses the arguments, and wires the rest together.

mod analyze;
mod check;
mod clock;
mod demo;
mod evaluate;
mod flags;
mod input;
mod publish;
mod reload;
mod return_table;
mod run;
mod service;
mod simulate;
mod state;
mod table;
mod terminal;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::{Parser, Subcommand};

use self::flags::{BrokersFlag, RegistryFlag};
use crate::config::{self, Config, LogFormat};

/// Tells which heat exchangers are fouled, what each one costs, and when to clean it.
#[derive(Parser)]
#[command(name = "foulwatch", version, max_term_width = 110)]
struct Cli {
    /// A TOML file of settings. Any key can also be set as FOULWATCH_SECTION__KEY
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a city, process it, print the result and serve its dashboard
    Demo(demo::DemoCommand),
    /// Run the engine over files and print a table, worst first
    Analyze(analyze::AnalyzeCommand),
    /// Process readings from Kafka, until stopped
    Run(run::RunCommand),
    /// Publish files of readings to Kafka, in time order
    Load(publish::LoadCommand),
    /// Read the dead letters again under the present mapping, and publish what is now of use
    Replay(publish::ReplayCommand),
    /// Write simulated readings, and the truth about them, to files or to Kafka
    Simulate(simulate::SimulateCommand),
    /// Record a cleaning or a replacement
    Cleaned(publish::CleanedCommand),
    /// Print the expected return against the outdoor temperature, for programming a controller
    ReturnTable(return_table::ReturnTableCommand),
    /// Validate the configuration, the registry, topics and permissions, or show how a file is understood
    Check(check::CheckCommand),
    /// Write the state in Kafka to a file, as a backup
    Export(state::ExportCommand),
    /// Put a backup into an application that has no state
    Import(state::ImportCommand),
    /// Give the inputs and the state more partitions, while every replica is stopped
    Repartition(state::RepartitionCommand),
    /// Delete one exchanger's state and metrics, and clear its alerts
    Erase(state::EraseCommand),
    /// Score the verdicts on simulated substations, or on measured ones with fouling added
    Evaluate(evaluate::EvaluateCommand),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let text = |os: std::ffi::OsString| os.to_string_lossy().into_owned();
    let config =
        config::load(cli.config.as_deref(), std::env::vars_os().map(|(name, value)| (text(name), text(value))));
    let json_log = config.as_ref().is_ok_and(|config| config.log.format == LogFormat::Json);
    match config.and_then(|config| execute(cli.command, config)) {
        Ok(()) => return ExitCode::SUCCESS,
        // The reader of our output has closed the pipe, as `head` does. That needs no message.
        Err(error) if terminal::is_broken_pipe(&error) => {}
        Err(error) if json_log => tracing::error!("{error:#}"),
        Err(error) => terminal::note(format_args!("error: {error:#}")),
    }
    ExitCode::FAILURE
}

fn execute(command: Command, config: Config) -> Result<()> {
    terminal::start_log(&config.log);
    match command {
        Command::Demo(command) => command.execute(config),
        Command::Analyze(command) => command.execute(config),
        Command::Run(command) => command.execute(config),
        Command::Load(command) => command.execute(config),
        Command::Replay(command) => command.execute(config),
        Command::Simulate(command) => command.execute(config),
        Command::Cleaned(command) => command.execute(config),
        Command::ReturnTable(command) => command.execute(config),
        Command::Check(command) => command.execute(config),
        Command::Export(command) => command.execute(config),
        Command::Import(command) => command.execute(config),
        Command::Repartition(command) => command.execute(config),
        Command::Erase(command) => command.execute(config),
        Command::Evaluate(command) => command.execute(config),
    }
}

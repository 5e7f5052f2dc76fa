//! The standard streams and output files: messages, the log and progress bars.

use std::{
    fmt::Display,
    fs::File,
    io::{BufWriter, ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::config::{LogFormat, LogLevel, LogSettings};

/// A buffered file, or standard output.
pub type OutputFile = BufWriter<Box<dyn Write>>;

pub fn start_log(settings: &LogSettings) {
    let level = match settings.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    // Only our own lines are logged, because rdkafka's lines can quote the clients' settings, secrets included.
    let ours = tracing_subscriber::registry().with(Targets::new().with_target("foulwatch", level));
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    match settings.format {
        LogFormat::Text => ours.with(lines).init(),
        LogFormat::Json => ours.with(lines.json().flatten_event(true)).init(),
    }
}

/// Prints a line to standard error. Unlike `eprintln!`, this does not panic on a closed pipe.
pub fn note(line: impl Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}

/// Prints a line to standard output.
pub fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}

pub fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
        .any(|io| io.kind() == ErrorKind::BrokenPipe)
}

/// A progress bar on standard error, which is drawn only on a terminal.
pub fn progress(what: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:10} {wide_bar} {percent:>3} % {eta:>4}");
    let bar = ProgressBar::new(total).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_message(what).with_finish(ProgressFinish::AndClear)
}

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// Creates an output file. The path `-` is standard output.
pub fn create(path: &Path) -> Result<OutputFile> {
    if is_stdout(path) {
        return Ok(BufWriter::new(Box::new(std::io::stdout())));
    }
    Ok(BufWriter::new(Box::new(File::create(path).with_context(|| format!("{} cannot be written", path.display()))?)))
}

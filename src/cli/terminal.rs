//! Standard error and output files: the log, progress bars, and the account of a run's input.

use std::{
    fmt::Display,
    fs::File,
    io::{BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::{
    batch::{self, InputReport, SampleOrder, SampleSorter},
    config::{LogFormat, LogLevel, LogSettings},
    engine::Engine,
    model::RejectReason,
};

pub fn start_log(settings: &LogSettings) {
    let level = match settings.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    // rdkafka's own lines can quote the clients' settings.
    let ours = tracing_subscriber::registry().with(Targets::new().with_target("foulwatch", level));
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    match settings.format {
        LogFormat::Text => ours.with(lines).init(),
        LogFormat::Json => ours.with(lines.json().flatten_event(true)).init(),
    }
}

/// Unlike `eprintln!`, this does not panic when nobody listens.
pub fn note(line: impl Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}

pub fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}

pub fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
        .any(|io| io.kind() == ErrorKind::BrokenPipe)
}

/// Shown only on a terminal.
pub fn progress(what: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:10} {wide_bar} {percent:>3} % {eta:>4}");
    let bar = ProgressBar::new(total).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_message(what).with_finish(ProgressFinish::AndClear)
}

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// `-` is standard output.
pub fn create(path: &Path) -> Result<BufWriter<Box<dyn Write>>> {
    if is_stdout(path) {
        return Ok(BufWriter::new(Box::new(std::io::stdout())));
    }
    Ok(BufWriter::new(Box::new(File::create(path).with_context(|| format!("{} cannot be written", path.display()))?)))
}

pub fn read_files(paths: &[PathBuf], engine: &Engine, order: SampleOrder) -> Result<(SampleSorter, InputReport)> {
    let (paths, skipped) = batch::expand(paths)?;
    if let Some(first) = skipped.first() {
        note(format_args!(
            "Files of other kinds that are passed over: {}, such as {}.",
            skipped.len(),
            first.display()
        ));
    }
    let bytes = paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum();
    batch::collect(&paths, engine, order, &progress("Reading", bytes))
}

/// Says what became of every row. It is an error if none was of use.
pub fn account(collected: &InputReport, seen_before_is_fine: bool) -> Result<()> {
    let rejected = &collected.rejected;
    let used = collected.rows - rejected.records();
    let seen_before =
        seen_before_is_fine && rejected.count(RejectReason::Late) + rejected.count(RejectReason::Duplicate) > 0;
    let cause = rejected.iter().filter(|(reason, ..)| reason.is_of_a_record()).max_by_key(|(_, count, _)| *count);
    ensure!(
        used > 0 || seen_before,
        match cause {
            Some((.., example)) => format!("none of the {} rows is usable: {example}", HumanCount(collected.rows)),
            None => format!("{} has no rows", collected.names.join(", ")),
        }
    );
    let (rows, left_out) = (HumanCount(collected.rows), HumanCount(rejected.records()));
    note(format_args!("Read {rows} rows: {} used, {left_out} rejected.", HumanCount(used)));
    for (reason, count, example) in rejected.iter() {
        let what = match reason {
            RejectReason::ImplausibleValue => "values left out as",
            RejectReason::Unmatched => "times",
            _ => "rejected as",
        };
        note(format_args!("  {} {what} {}, such as {example}", HumanCount(count), reason.name()));
        rejected.further_examples(reason).iter().for_each(|example| note(format_args!("    and {example}")));
    }
    if !collected.guessed_columns.is_empty() {
        let guesses: Vec<_> =
            collected.guessed_columns.iter().map(|(header, ours)| format!("{header:?} as {ours}")).collect();
        note(format_args!("  Columns understood: {}", guesses.join(", ")));
    }
    if !collected.unused_columns.is_empty() {
        note(format_args!("  Columns not used: {:?}", Vec::from_iter(&collected.unused_columns)));
    }
    Ok(())
}

//! Reads and analyses files of readings with progress bars, and tells the user what became of every row.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use indicatif::HumanCount;

use super::{
    clock::now,
    terminal::{note, progress},
};
use crate::{
    batch::{self, FilePipeline, InputReport, SampleOrder, SampleSorter},
    engine::{Engine, EngineOutput, EngineState},
    model::RejectReason,
};

/// Reads files and directories of readings into a sorter.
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

/// Runs what [`read_files`] gave through the engine, and adds the engine's rejections to `input`.
pub fn run_pipeline(
    engine: &Engine,
    (sorter, input): (&mut SampleSorter, &mut InputReport),
    state: &mut EngineState,
    keep_days_open: bool,
    write: impl FnMut(&EngineOutput) -> Result<()>,
) -> Result<()> {
    let progress = progress("Analysing", sorter.len());
    let unused =
        FilePipeline { engine, input, now: now(), keep_days_open, progress: &progress }.run(sorter, state, write)?;
    if let late @ 1.. = unused.late_day_reports {
        note(format_args!("Days that came after their network's day had closed, and are not in its status: {late}."));
    }
    input.rejected.merge(&unused.rejected);
    Ok(())
}

/// Prints what became of every row. Fails if no row was usable, unless `seen_before_is_fine` and some rows were late or
/// duplicates, as in a run that repeats input which the state already has.
pub fn print_report(input: &InputReport, seen_before_is_fine: bool) -> Result<()> {
    let rejected = &input.rejected;
    let used = input.rows - rejected.records();
    let seen_before =
        seen_before_is_fine && rejected.count(RejectReason::Late) + rejected.count(RejectReason::Duplicate) > 0;
    let cause = rejected.iter().filter(|(reason, ..)| reason.is_of_a_record()).max_by_key(|(_, count, _)| *count);
    ensure!(
        used > 0 || seen_before,
        match cause {
            Some((.., example)) => format!("none of the {} rows is usable: {example}", HumanCount(input.rows)),
            None => format!("{} has no rows", input.names.join(", ")),
        }
    );
    let (rows, left_out) = (HumanCount(input.rows), HumanCount(rejected.records()));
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
    if !input.guessed_columns.is_empty() {
        let guesses: Vec<_> =
            input.guessed_columns.iter().map(|(header, ours)| format!("{header:?} as {ours}")).collect();
        note(format_args!("  Columns understood: {}", guesses.join(", ")));
    }
    if !input.unused_columns.is_empty() {
        note(format_args!("  Columns not used: {:?}", Vec::from_iter(&input.unused_columns)));
    }
    Ok(())
}

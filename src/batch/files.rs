//! Finds the files of readings, and goes through the records of each, whatever its format.

use std::{
    io::{BufReader, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result, anyhow, ensure};
use indicatif::ProgressBar;
use serde_json::Value;

use super::{
    text::{self, OpenedFile},
    workbook::Workbook,
};
use crate::codec::{Mapping, ReadingTable, captured, foreign_avro};

const EXTENSIONS: [&str; 9] = ["avro", "csv", "gz", "json", "jsonl", "ndjson", "tsv", "txt", "xlsx"];
/// Levels of directories that are searched. Symbolic links can form a loop.
const MAX_DEPTH: usize = 16;

/// Replaces each directory by the files in it, sorted by name. The second list has the files that are skipped for their
/// extension.
pub fn expand(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut found, mut skipped) = (Vec::new(), Vec::new());
    for path in paths {
        let before = found.len();
        if path.is_dir() {
            walk(path, 0, &mut found, &mut skipped).with_context(|| path.display().to_string())?
        } else {
            found.push(path.clone())
        }
        ensure!(found.len() > before, "{} has no file that ends in .{}", path.display(), EXTENSIONS.join(", ."));
    }
    Ok((found, skipped))
}

fn walk(directory: &Path, depth: usize, found: &mut Vec<PathBuf>, skipped: &mut Vec<PathBuf>) -> Result<()> {
    ensure!(depth <= MAX_DEPTH, "{} lies more than {MAX_DEPTH} directories deep", directory.display());
    let mut entries = std::fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    entries.sort();
    // Hidden files are skipped, and so is the `~` lock file that Excel keeps beside an open workbook.
    for path in entries.into_iter().filter(|path| !name(path).starts_with(['.', '~'])) {
        match path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known))) {
            _ if path.is_dir() => walk(&path, depth + 1, found, skipped)?,
            true if path.is_file() => found.push(path),
            _ => skipped.push(path),
        }
    }
    Ok(())
}

pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The exchanger id that the setting `id_from_file_name` captures. `None` without that setting.
pub fn id_from_name(path: &Path, mapping: &Mapping) -> Result<Option<String>> {
    let Some(pattern) = &mapping.settings.id_from_file_name else { return Ok(None) };
    let unmatched =
        || anyhow!("its name does not match {}.id_from_file_name, {:?}", mapping.section, pattern.0.as_str());
    Ok(Some(captured(pattern, &name(path)).ok_or_else(unmatched)?.to_owned()))
}

/// What [`read`] finds in a file: a whole table, or one record.
pub enum FileContent<'a> {
    /// A table, and its sheet's name if it is one of several in a workbook.
    Table(Box<ReadingTable<BufReader<Box<dyn Read>>>>, Option<&'a str>),
    /// A line of JSON Lines, with its number.
    Line(u64, &'a [u8]),
    /// A record of an Avro container, with its number.
    Document(u64, Value),
}

/// Hands the file's content to `each`. `progress` advances by the bytes read.
pub fn read(
    path: &Path,
    mapping: &Mapping,
    progress: &ProgressBar,
    mut each: impl FnMut(FileContent<'_>) -> Result<()>,
) -> Result<()> {
    match text::open(path, &mapping.settings, progress)? {
        OpenedFile::Text(text) if text.is_json => {
            text::lines(text.reader, |line, bytes| each(FileContent::Line(line, bytes)))
        }
        OpenedFile::Text(text) => each(FileContent::Table(Box::new(ReadingTable::open(text.reader, mapping)?), None)),
        OpenedFile::Avro(input) => {
            foreign_avro::read_container(input, |number, value| each(FileContent::Document(number, value)))
        }
        OpenedFile::Workbook => read_workbook(path, mapping, each),
    }
}

/// Sheets without readings are skipped with a warning, as long as one sheet has readings.
fn read_workbook(path: &Path, mapping: &Mapping, mut each: impl FnMut(FileContent<'_>) -> Result<()>) -> Result<()> {
    let (mut workbook, mut others) = (Workbook::open(path)?, Vec::new());
    let (sheets, mut mapping) = (workbook.sheets(mapping.settings.sheet.as_ref())?, mapping.clone());
    // A workbook's numeric cells are written out with a decimal point, whatever the settings say.
    mapping.decimal = None;
    for sheet in &sheets {
        let place = || format!("sheet {sheet:?}");
        let input: Box<dyn Read> = Box::new(workbook.as_csv(sheet).with_context(place)?);
        match ReadingTable::open(BufReader::new(input), &mapping).with_context(place) {
            Ok(table) => each(FileContent::Table(Box::new(table), Some(sheet.as_str()).filter(|_| sheets.len() > 1)))
                .with_context(place)?,
            Err(error) => others.push(error),
        }
    }
    if others.len() == sheets.len() {
        return Err(others.into_iter().next().unwrap_or_else(|| anyhow!("it has no sheet")));
    }
    others.iter().for_each(|error| tracing::warn!("{}: passing over {error:#}", path.display()));
    Ok(())
}

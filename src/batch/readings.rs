//! Reads files of readings, and puts each exchanger's in time order.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;

use super::text;
use crate::{
    codec::{Mapping, json, rows::ReadingColumns},
    config::Config,
    model::{Moment, Reading, Rejection, Sample, Tally, Values},
};

/// A sample, and where it was read.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    pub sample: Sample,
    line: u32,
    file: u32,
}

#[derive(Debug, Default)]
pub struct Collected {
    pub paths: Vec<PathBuf>,
    /// In time order; for the same time, in the order of the files.
    pub by_exchanger: BTreeMap<String, Vec<Placed>>,
    pub rows: u64,
    pub rejected: Tally,
    pub unused_columns: BTreeSet<String>,
}

impl Placed {
    pub fn place(&self, paths: &[PathBuf]) -> String {
        place(&paths[self.file as usize], self.line.into())
    }
}

fn place(path: &Path, line: u64) -> String {
    format!("{}, line {line}", path.display())
}

/// `progress` advances by the bytes read.
pub fn collect(paths: &[PathBuf], config: &Config, progress: &ProgressBar) -> Result<Collected> {
    let mapping = Mapping::for_files(config).map_err(|message| anyhow!(message))?;
    let mut collected = Collected { paths: paths.to_vec(), ..Collected::default() };
    for (index, path) in paths.iter().enumerate() {
        let mut file = OneFile { path, rows: BTreeMap::new(), collected: &mut collected };
        file.read(&mapping, config, progress).with_context(|| path.display().to_string())?;
        file.hand_over(index as u32);
    }
    collected.by_exchanger.values_mut().for_each(|samples| samples.sort_by_key(|placed| placed.sample.time));
    Ok(collected)
}

struct Row {
    moment: Moment,
    values: Values,
    line: u32,
}

struct OneFile<'a> {
    path: &'a Path,
    rows: BTreeMap<String, Vec<Row>>,
    collected: &'a mut Collected,
}

impl OneFile<'_> {
    fn read(&mut self, mapping: &Mapping, config: &Config, progress: &ProgressBar) -> Result<()> {
        let text = text::open(self.path, &config.files, progress)?;
        let default_id = id_from_name(self.path, config)?;
        if text.is_json {
            return text::lines(text.reader, |line, bytes| {
                self.take(line, json::reading(bytes, mapping, default_id.as_deref()));
                self.check_count(line, config)
            });
        }
        let (columns, mut table) = ReadingColumns::open(text.reader, mapping, default_id.is_some())?;
        self.collected.unused_columns.extend(columns.unused.iter().cloned());
        while let Some(row) = table.next_row()? {
            self.take(row.line, columns.read(&row, default_id.as_deref()));
            self.check_count(row.line, config)?;
        }
        Ok(())
    }

    fn check_count(&self, line: u64, config: &Config) -> Result<()> {
        let limit = config.limits.max_exchangers;
        anyhow::ensure!(
            self.rows.len().max(self.collected.by_exchanger.len()) <= limit,
            "line {line}: there are more than {limit} exchangers; check the id column, or raise limits.max_exchangers"
        );
        Ok(())
    }

    fn take(&mut self, line: u64, reading: Result<Reading<'_>, Rejection>) {
        self.collected.rows += 1;
        match reading {
            Ok(Reading { exchanger_id, moment, values }) => {
                let row = Row { moment, values, line: line.try_into().unwrap_or(u32::MAX) };
                match self.rows.get_mut(&*exchanger_id) {
                    Some(rows) => rows.push(row),
                    None => drop(self.rows.insert(exchanger_id.into_owned(), vec![row])),
                }
            }
            Err(fault) => self.collected.rejected.add(fault.reason, || format!("{}: {fault}", place(self.path, line))),
        }
    }

    /// Only the order of the rows tells the two passes of a repeated local hour apart.
    fn hand_over(self, file: u32) {
        for (id, mut rows) in self.rows {
            let direction: i64 =
                rows.windows(2).map(|pair| (pair[1].moment.first - pair[0].moment.first).signum()).sum();
            if direction < 0 {
                rows.reverse();
            }
            let mut previous: Option<(Moment, Sample)> = None;
            let placed = rows.into_iter().map(|Row { moment, values, line }| {
                let time = match previous
                    .filter(|(before, _)| before.first.abs_diff(moment.first) < moment.second.abs_diff(moment.first))
                {
                    Some((before, sample)) if before == moment && sample.values == values => sample.time,
                    other => moment.after(other.map(|(_, sample)| sample.time)),
                };
                let sample = Sample { time, values };
                previous = Some((moment, sample));
                Placed { sample, line, file }
            });
            self.collected.by_exchanger.entry(id).or_default().extend(placed);
        }
    }
}

/// The pattern's first group, or else all that it matches.
fn id_from_name(path: &Path, config: &Config) -> Result<Option<String>> {
    let Some(pattern) = &config.files.id_from_file_name else { return Ok(None) };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let found = pattern.0.captures(&name).and_then(|groups| groups.get(1).or_else(|| groups.get(0)));
    let id =
        found.ok_or_else(|| anyhow!("its name does not match files.id_from_file_name, {:?}", pattern.0.as_str()))?;
    Ok(Some(id.as_str().to_owned()))
}

//! Reads files of readings into the sorter, and accounts for every row.

use std::{
    collections::BTreeSet,
    convert::Infallible,
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result, ensure};
use foldhash::HashMap;
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::{
    files::{self, Content},
    placed::{LocatedSample, Packed, Word, pack_steps},
    series::Series,
    sorter::{SampleOrder, SampleSorter},
};
use crate::{
    codec::{PlainRowCursor, ReadContext, ReadingSink, SourceMappings, document::Envelope, try_emit},
    engine::Engine,
    model::{Field, Reading, Registry, Rejection, RejectionCounts, Sample},
};

/// What one core reads of a table at a time.
const SHARE_BYTES: usize = 128 * 1024;
/// At first, and after work was thrown away, so many rows are read on one core. That bounds the waste.
const ROWS_IN_TURN: u64 = 50_000;
/// So many are read with any numbers, before short ones are tried again.
const ROWS_AFTER_A_LONG_NUMBER: u64 = 16;

/// What became of the input, apart from its samples.
#[derive(Debug, Default)]
pub struct InputReport {
    /// Of each file or sheet.
    pub names: Vec<String>,
    pub rows: u64,
    pub rejected: RejectionCounts,
    pub unused_columns: BTreeSet<String>,
    /// Those that were taken for obvious, with our name for each.
    pub guessed_columns: BTreeSet<(String, &'static str)>,
}

impl InputReport {
    pub fn place(&self, file: u32, line: u32) -> String {
        format!("{}, line {line}", self.names[file as usize])
    }
}

/// `progress` advances by the bytes read.
pub fn collect(
    paths: &[PathBuf],
    engine: &Engine,
    order: SampleOrder,
    progress: &ProgressBar,
) -> Result<(SampleSorter, InputReport)> {
    Collector::new(engine, order, ROWS_IN_TURN).run(paths, engine, progress)
}

struct Collector {
    sorter: SampleSorter,
    account: InputReport,
    limit: usize,
    /// By exchanger, and those that this file has had.
    series: Vec<Series>,
    in_file: Vec<u32>,
    /// Of parts, by their first field.
    tags: HashMap<(u32, u8), Series>,
    /// So many plain rows are yet to be read on one core.
    wait: u64,
    rows_in_turn: u64,
}

impl Collector {
    fn new(engine: &Engine, order: SampleOrder, rows_in_turn: u64) -> Self {
        let (limit, (account, series, in_file, tags)) = (engine.config().limits.max_exchangers, Default::default());
        Self {
            sorter: SampleSorter::new(order),
            account,
            limit,
            series,
            in_file,
            tags,
            wait: rows_in_turn,
            rows_in_turn,
        }
    }

    fn run(
        mut self,
        paths: &[PathBuf],
        engine: &Engine,
        progress: &ProgressBar,
    ) -> Result<(SampleSorter, InputReport)> {
        let (sources, registry) = (SourceMappings::new(engine.config())?, engine.registry.get());
        for path in paths {
            self.read(path, &sources, &registry, progress).with_context(|| path.display().to_string())?;
        }
        Ok((self.sorter, self.account))
    }

    fn read(
        &mut self,
        path: &Path,
        sources: &SourceMappings,
        registry: &Registry,
        progress: &ProgressBar,
    ) -> Result<()> {
        let mapping = sources.for_file(&files::name(path));
        let default_id = files::id_from_name(path, mapping)?;
        let (context, envelope) =
            (ReadContext { mapping, registry, default_id: default_id.as_deref() }, Envelope::default());
        self.account.names.push(path.display().to_string());
        files::read(path, mapping, progress, |content| match content {
            Content::Line(line, bytes) => {
                try_emit(|emit| context.read_json(bytes, &envelope, emit), |reading| self.take(line, reading))
            }
            Content::Document(number, value) => {
                try_emit(|emit| context.read_document(&value, &envelope, emit), |reading| self.take(number, reading))
            }
            Content::Table(table, sheet) => {
                self.account.names.extend(sheet.map(|sheet| format!("{}, sheet {sheet:?}", path.display())));
                table.check(default_id.is_some(), mapping.settings.part || registry.has_meters())?;
                self.account.unused_columns.extend(table.unused().cloned());
                let understood =
                    table.headers().iter().zip(&table.columns).filter(|(header, _)| mapping.slot(header).is_none());
                self.account.guessed_columns.extend(
                    understood.filter_map(|(header, column)| Some((header.clone(), column.as_ref()?.slot.name()))),
                );
                table.read(context, self)
            }
        })?;
        let whole = self.in_file.drain(..).map(|exchanger| std::mem::take(&mut self.series[exchanger as usize]));
        let settled = whole.chain(self.tags.drain().map(|(_, series)| series)).flat_map(Series::settle);
        settled.into_iter().try_for_each(|placed| self.sorter.push(&placed)).context(SPILLING)
    }

    /// Returns false if it met a row that is not plain before the line `end`.
    fn take_in_turn(&mut self, lines: &mut PlainRowCursor<'_>, end: u64) -> Result<bool> {
        let first = lines.line;
        lines.read_until(end, |line, reading| self.take(line, Ok(reading)).map(|()| true))?;
        self.wait = self.wait.saturating_sub(lines.line - first);
        Ok(lines.line == end)
    }

    /// On any core. It stops at a row that needs more than packing, such as the first of an exchanger.
    fn pack(&self, lines: &mut PlainRowCursor<'_>, end: u64) -> Vec<Word> {
        let (mut words, mut last) = (Vec::with_capacity(SHARE_BYTES / size_of::<Word>()), 0);
        loop {
            lines.read_steps_until(end, |line, id, time, steps| {
                let known = self.sorter.known(id, last).inspect(|exchanger| last = *exchanger);
                known.map(|exchanger| pack_steps(exchanger, time, steps, false, self.place(line), &mut words)).is_some()
            });
            let pause = end.min(lines.line + ROWS_AFTER_A_LONG_NUMBER);
            let Ok(()) = lines.read_until(pause, |line, Reading { exchanger_id, moment, values, part }| {
                let known =
                    self.sorter.known(exchanger_id.as_bytes(), last).filter(|_| !part && moment.first == moment.second);
                if let Some(exchanger) = known {
                    let (file, line) = self.place(line);
                    LocatedSample { exchanger, sample: Sample { time: moment.first, values }, part, file, line }
                        .pack(&mut words);
                    last = exchanger;
                }
                Ok::<_, Infallible>(known.is_some())
            });
            if lines.line < pause || pause == end {
                return words;
            }
        }
    }

    fn take_packed(&mut self, words: &[Word]) -> Result<()> {
        let before = self.account.rows;
        for packed in Packed::all_of(words) {
            self.account.rows += 1;
            self.series(packed.exchanger(), None).note(packed.time());
        }
        self.sorter.extend(words, self.account.rows - before).context(SPILLING)
    }

    fn place(&self, line: u64) -> (u32, u32) {
        (self.account.names.len() as u32 - 1, line.try_into().unwrap_or(u32::MAX))
    }

    #[inline]
    fn series(&mut self, exchanger: u32, first_field: Option<Field>) -> &mut Series {
        match first_field {
            Some(field) => self.tags.entry((exchanger, field as u8)).or_default(),
            None => {
                if self.series.len() <= exchanger as usize {
                    self.series.resize_with(exchanger as usize + 1, Series::default);
                }
                let series = &mut self.series[exchanger as usize];
                if series.is_empty() {
                    self.in_file.push(exchanger);
                }
                series
            }
        }
    }
}

impl ReadingSink for Collector {
    /// The cores each pack a share. What they have done past a row that is not plain is thrown away.
    fn take_plain(&mut self, lines: &mut PlainRowCursor<'_>) -> Result<()> {
        if !self.take_in_turn(lines, lines.line + self.wait)? {
            return Ok(());
        }
        let mut shares = lines.shares(SHARE_BYTES);
        let packed: Vec<_> = shares.par_iter_mut().with_max_len(1).map(|(lines, end)| self.pack(lines, *end)).collect();
        for ((reached, end), words) in shares.into_iter().zip(packed) {
            self.take_packed(&words)?;
            *lines = reached;
            if !self.take_in_turn(lines, end)? {
                self.wait = if end == u64::MAX { 1 } else { self.rows_in_turn };
                break;
            }
        }
        Ok(())
    }

    fn take(&mut self, line: u64, reading: Result<Reading<'_>, Rejection>) -> Result<()> {
        let (file, line) = self.place(line);
        self.account.rows += 1;
        let Reading { exchanger_id, moment, values, part } = match reading {
            Ok(reading) => reading,
            Err(fault) => {
                let InputReport { rejected, names, .. } = &mut self.account;
                rejected.add(fault.reason, || format!("{}, line {line}: {fault}", names[file as usize]));
                return Ok(());
            }
        };
        let first_field = part.then(|| values.present().next()).flatten();
        let placed = LocatedSample {
            exchanger: self.sorter.number(&exchanger_id),
            sample: Sample { time: moment.first, values },
            part,
            file,
            line,
        };
        ensure!(
            self.sorter.ids.len() <= self.limit,
            "line {line}: there are more than {} exchangers; check the id column, or raise limits.max_exchangers",
            self.limit
        );
        let series = self.series(placed.exchanger, first_field);
        series.note(moment.first);
        if moment.first == moment.second {
            return self.sorter.push(&placed).context(SPILLING);
        }
        series.repeated.push((moment, placed));
        Ok(())
    }
}

const SPILLING: &str = "sorting in the temporary directory, which TMPDIR sets";

#[cfg(test)]
mod tests {
    use std::{fmt::Write, sync::Arc};

    use super::*;
    use crate::config::{Config, Zone};

    const ROWS: i64 = 40_000;
    const ROWS_BETWEEN_ODD_ONES: i64 = 5003;

    /// Three exchangers by the minute in local time, across the night when the clocks go back, and one that comes late.
    fn table(zone: &jiff::tz::TimeZone) -> String {
        let start = "2024-10-20T00:00:00Z".parse::<jiff::Timestamp>().unwrap().as_second();
        let mut text = "exchanger_id,time,note,primary_supply_c,primary_return_c,power_kw\n".to_owned();
        for row in 0..ROWS {
            let time = zone.to_datetime(crate::model::timestamp(start + 60 * (row / 3)));
            let id = if row > 25_000 && row % 3 == 0 { 3 } else { row % 3 };
            // The second line of the note looks like a row.
            let odd = [("\"a\nS9,2024-10-20T00:00:00,,1,1,1\n\"", "1"), ("", "hot"), ("", "1e2")];
            let is_odd = row % ROWS_BETWEEN_ODD_ONES == 0;
            let (note, power) = if is_odd { odd[(row / ROWS_BETWEEN_ODD_ONES) as usize % 3] } else { ("", "7.25") };
            let back = if row % 41 == 0 { "40.123456" } else { "-0.0025" };
            writeln!(text, "S{id},{time},{note},{}.5,{back},{power}", row % 90).unwrap();
        }
        text
    }

    #[test]
    fn many_cores_collect_what_one_does() {
        let (mut config, file) = (Config::default(), tempfile::Builder::new().suffix(".csv").tempfile().unwrap());
        config.time.zone = Zone(jiff::tz::TimeZone::get("Europe/Rome").unwrap());
        std::fs::write(&file, table(&config.time.zone.0)).unwrap();
        let engine = Engine::new(Arc::new(config), Arc::default());
        let [one, many] = [u64::MAX / 2, 1].map(|rows_in_turn| {
            let paths = [file.path().to_owned()];
            let (mut sorter, account) = Collector::new(&engine, SampleOrder::ByExchanger, rows_in_turn)
                .run(&paths, &engine, &ProgressBar::hidden())
                .unwrap();
            let mut all = Vec::new();
            sorter
                .drain(|ids, placed| {
                    all.push((ids[placed.exchanger as usize].clone(), placed));
                    Ok(())
                })
                .unwrap();
            (all, account.rows, format!("{:?}", account.rejected))
        });
        // Of the eight odd rows, three have no number, and three take three lines.
        assert_eq!((one.0.len() as i64, one.1 as i64), (ROWS - 3, ROWS));
        assert_eq!(one.0.iter().map(|(_, placed)| i64::from(placed.line)).max(), Some(1 + ROWS + 6));
        assert!(one.0.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1.sample.time < pair[1].1.sample.time));
        assert!(one == many);
    }
}

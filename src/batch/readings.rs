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
    files::{self, FileContent},
    packing::{PackedSample, PackedWord, SampleWithFileLine, pack_fixed_point},
    repeated_hour::RepeatedHourResolver,
    sorter::{SampleOrder, SampleSorter},
};
use crate::{
    codec::{MappingContext, PlainRowCursor, ReadingSink, SourceMappings, document::KafkaRecordMetadata, try_emit},
    engine::Engine,
    model::{Field, Reading, Registry, Rejection, RejectionCounts, Sample},
};

/// Bytes of a table that one core parses at a time.
const SHARE_BYTES: usize = 128 * 1024;
/// Rows that are parsed on one core at the start, and again after parallel work was thrown away. This bounds the wasted
/// work in a table with many rows that are not plain.
const SERIAL_ROWS: u64 = 50_000;
/// After a number that does not fit fixed point, this many rows are parsed as `f64` before fixed point is tried again.
const ROWS_AFTER_A_LONG_NUMBER: u64 = 16;

/// What was read from the input files: the count of rows, the rejections, and how the columns were understood.
#[derive(Debug, Default)]
pub struct InputReport {
    /// The name of each file or sheet, indexed by [`SampleWithFileLine::file`].
    pub names: Vec<String>,
    pub rows: u64,
    pub rejected: RejectionCounts,
    pub unused_columns: BTreeSet<String>,
    /// Headers that no setting maps but whose meaning was obvious, each with our name for the column.
    pub guessed_columns: BTreeSet<(String, &'static str)>,
}

impl InputReport {
    /// Names a row for a message, such as `a.csv, line 7`.
    pub fn place(&self, file: u32, line: u32) -> String {
        format!("{}, line {line}", self.names[file as usize])
    }
}

/// Reads the files into a sorter. `progress` advances by the bytes read.
pub fn collect(
    paths: &[PathBuf],
    engine: &Engine,
    order: SampleOrder,
    progress: &ProgressBar,
) -> Result<(SampleSorter, InputReport)> {
    ReadingCollector::new(engine, order, SERIAL_ROWS).run(paths, engine, progress)
}

/// Takes the readings of one file after another into the sorter, and keeps the [`InputReport`].
struct ReadingCollector {
    sorter: SampleSorter,
    report: InputReport,
    /// The setting `limits.max_exchangers`.
    max_exchangers: usize,
    /// For whole readings, indexed by the exchanger's number.
    resolvers: Vec<RepeatedHourResolver>,
    /// The exchangers whose resolver has seen a row of the current file.
    in_file: Vec<u32>,
    /// For parts of readings, by the exchanger's number and the part's first field.
    part_resolvers: HashMap<(u32, u8), RepeatedHourResolver>,
    /// Plain rows that remain to be parsed on one core.
    serial_rows_left: u64,
    /// [`SERIAL_ROWS`], except in tests.
    serial_rows: u64,
}

impl ReadingCollector {
    fn new(engine: &Engine, order: SampleOrder, serial_rows: u64) -> Self {
        let (max_exchangers, (report, resolvers, in_file, part_resolvers)) =
            (engine.config().limits.max_exchangers, Default::default());
        Self {
            sorter: SampleSorter::new(order),
            report,
            max_exchangers,
            resolvers,
            in_file,
            part_resolvers,
            serial_rows_left: serial_rows,
            serial_rows,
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
        Ok((self.sorter, self.report))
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
            (MappingContext { mapping, registry, default_id: default_id.as_deref() }, KafkaRecordMetadata::default());
        self.report.names.push(path.display().to_string());
        files::read(path, mapping, progress, |content| match content {
            FileContent::Line(line, bytes) => {
                try_emit(|emit| context.read_json(bytes, &envelope, emit), |reading| self.take(line, reading))
            }
            FileContent::Document(number, value) => {
                try_emit(|emit| context.read_document(&value, &envelope, emit), |reading| self.take(number, reading))
            }
            FileContent::Table(table, sheet) => {
                self.report.names.extend(sheet.map(|sheet| format!("{}, sheet {sheet:?}", path.display())));
                table.check(default_id.is_some(), mapping.settings.part || registry.has_meters())?;
                self.report.unused_columns.extend(table.unused().cloned());
                let understood =
                    table.headers().iter().zip(&table.columns).filter(|(header, _)| mapping.slot(header).is_none());
                self.report.guessed_columns.extend(
                    understood.filter_map(|(header, column)| Some((header.clone(), column.as_ref()?.slot.name()))),
                );
                table.read(context, self)
            }
        })?;
        let whole = self.in_file.drain(..).map(|exchanger| std::mem::take(&mut self.resolvers[exchanger as usize]));
        let resolved = whole
            .chain(self.part_resolvers.drain().map(|(_, resolver)| resolver))
            .flat_map(RepeatedHourResolver::resolve);
        resolved.into_iter().try_for_each(|located| self.sorter.push(&located)).context(SORT_ERROR_CONTEXT)
    }

    /// Takes the rows before the line `end` on this thread. Returns false if it stopped at a row that is not plain.
    fn take_serially(&mut self, lines: &mut PlainRowCursor<'_>, end: u64) -> Result<bool> {
        let first = lines.line;
        lines.read_until(end, |line, reading| self.take(line, Ok(reading)).map(|()| true))?;
        self.serial_rows_left = self.serial_rows_left.saturating_sub(lines.line - first);
        Ok(lines.line == end)
    }

    /// Packs the rows before the line `end`, on any thread. Stops at a row that needs more than packing, such as an
    /// exchanger's first row.
    fn pack(&self, lines: &mut PlainRowCursor<'_>, end: u64) -> Vec<PackedWord> {
        let (mut words, mut last) = (Vec::with_capacity(SHARE_BYTES / size_of::<PackedWord>()), 0);
        loop {
            lines.read_steps_until(end, |line, id, time, steps| {
                let known = self.sorter.known(id, last).inspect(|exchanger| last = *exchanger);
                known
                    .map(|exchanger| pack_fixed_point(exchanger, time, steps, false, self.place(line), &mut words))
                    .is_some()
            });
            let pause = end.min(lines.line + ROWS_AFTER_A_LONG_NUMBER);
            let Ok(()) = lines.read_until(pause, |line, Reading { exchanger_id, moment, values, part }| {
                let known =
                    self.sorter.known(exchanger_id.as_bytes(), last).filter(|_| !part && moment.first == moment.second);
                if let Some(exchanger) = known {
                    let (file, line) = self.place(line);
                    SampleWithFileLine { exchanger, sample: Sample { time: moment.first, values }, part, file, line }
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

    fn take_packed(&mut self, words: &[PackedWord]) -> Result<()> {
        let before = self.report.rows;
        for packed in PackedSample::all_of(words) {
            self.report.rows += 1;
            self.resolver(packed.exchanger(), None).observe(packed.time());
        }
        self.sorter.extend(words, self.report.rows - before).context(SORT_ERROR_CONTEXT)
    }

    /// The current file's index, and the line.
    fn place(&self, line: u64) -> (u32, u32) {
        (self.report.names.len() as u32 - 1, line.try_into().unwrap_or(u32::MAX))
    }

    #[inline]
    fn resolver(&mut self, exchanger: u32, first_field: Option<Field>) -> &mut RepeatedHourResolver {
        match first_field {
            Some(field) => self.part_resolvers.entry((exchanger, field as u8)).or_default(),
            None => {
                if self.resolvers.len() <= exchanger as usize {
                    self.resolvers.resize_with(exchanger as usize + 1, RepeatedHourResolver::default);
                }
                let resolver = &mut self.resolvers[exchanger as usize];
                if resolver.is_empty() {
                    self.in_file.push(exchanger);
                }
                resolver
            }
        }
    }
}

impl ReadingSink for ReadingCollector {
    /// Each core packs a share of the rows. What was packed beyond a row that is not plain is thrown away.
    fn take_plain(&mut self, lines: &mut PlainRowCursor<'_>) -> Result<()> {
        if !self.take_serially(lines, lines.line + self.serial_rows_left)? {
            return Ok(());
        }
        let mut shares = lines.shares(SHARE_BYTES);
        let packed: Vec<_> = shares.par_iter_mut().with_max_len(1).map(|(lines, end)| self.pack(lines, *end)).collect();
        for ((reached, end), words) in shares.into_iter().zip(packed) {
            self.take_packed(&words)?;
            *lines = reached;
            if !self.take_serially(lines, end)? {
                self.serial_rows_left = if end == u64::MAX { 1 } else { self.serial_rows };
                break;
            }
        }
        Ok(())
    }

    fn take(&mut self, line: u64, reading: Result<Reading<'_>, Rejection>) -> Result<()> {
        let (file, line) = self.place(line);
        self.report.rows += 1;
        let Reading { exchanger_id, moment, values, part } = match reading {
            Ok(reading) => reading,
            Err(fault) => {
                let InputReport { rejected, names, .. } = &mut self.report;
                rejected.add(fault.reason, || format!("{}, line {line}: {fault}", names[file as usize]));
                return Ok(());
            }
        };
        let first_field = part.then(|| values.present().next()).flatten();
        let located = SampleWithFileLine {
            exchanger: self.sorter.number(&exchanger_id),
            sample: Sample { time: moment.first, values },
            part,
            file,
            line,
        };
        ensure!(
            self.sorter.ids.len() <= self.max_exchangers,
            "line {line}: there are more than {} exchangers; check the id column, or raise limits.max_exchangers",
            self.max_exchangers
        );
        let resolver = self.resolver(located.exchanger, first_field);
        resolver.observe(moment.first);
        if moment.first == moment.second {
            return self.sorter.push(&located).context(SORT_ERROR_CONTEXT);
        }
        resolver.repeated.push((moment, located));
        Ok(())
    }
}

/// The context of the sorter's I/O errors.
const SORT_ERROR_CONTEXT: &str = "sorting in the temporary directory, which TMPDIR sets";

#[cfg(test)]
mod tests {
    use std::{fmt::Write, sync::Arc};

    use super::*;
    use crate::config::{Config, Zone};

    const ROWS: i64 = 40_000;
    const ROWS_BETWEEN_ODD_ONES: i64 = 5003;

    /// Three exchangers by the minute in local time, across the night when the clocks go back. A fourth starts late.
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
    fn parallel_parsing_gives_the_samples_of_serial_parsing() {
        let (mut config, file) = (Config::default(), tempfile::Builder::new().suffix(".csv").tempfile().unwrap());
        config.time.zone = Zone(jiff::tz::TimeZone::get("Europe/Rome").unwrap());
        std::fs::write(&file, table(&config.time.zone.0)).unwrap();
        let engine = Engine::new(Arc::new(config), Arc::default());
        let [one, many] = [u64::MAX / 2, 1].map(|serial_rows| {
            let paths = [file.path().to_owned()];
            let (mut sorter, report) = ReadingCollector::new(&engine, SampleOrder::ByExchanger, serial_rows)
                .run(&paths, &engine, &ProgressBar::hidden())
                .unwrap();
            let mut all = Vec::new();
            sorter
                .drain(|ids, located| {
                    all.push((ids[located.exchanger as usize].clone(), located));
                    Ok(())
                })
                .unwrap();
            (all, report.rows, format!("{:?}", report.rejected))
        });
        // Of the eight odd rows, three have no number, and three take three lines.
        assert_eq!((one.0.len() as i64, one.1 as i64), (ROWS - 3, ROWS));
        assert_eq!(one.0.iter().map(|(_, located)| i64::from(located.line)).max(), Some(1 + ROWS + 6));
        assert!(one.0.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1.sample.time < pair[1].1.sample.time));
        assert!(one == many);
    }
}

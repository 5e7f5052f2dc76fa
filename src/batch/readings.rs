//! Reads files of readings into the sorter, and accounts for every row.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result, ensure};
use foldhash::HashMap;
use indicatif::ProgressBar;

use super::{
    files::{self, Content},
    placed::Placed,
    sorter::{Order, Sorter},
};
use crate::{
    codec::{Context, Emit, Sources, document::Envelope},
    engine::Engine,
    model::{Moment, Reading, Registry, Rejection, Sample, Tally, Time},
};

/// What became of the input, apart from its samples.
#[derive(Debug, Default)]
pub struct Account {
    /// Of each file or sheet.
    pub names: Vec<String>,
    pub rows: u64,
    pub rejected: Tally,
    pub unused_columns: BTreeSet<String>,
    /// Those that were taken for obvious, with our name for each.
    pub guessed_columns: BTreeSet<(String, &'static str)>,
}

impl Account {
    pub fn place(&self, file: u32, line: u32) -> String {
        format!("{}, line {line}", self.names[file as usize])
    }
}

/// `progress` advances by the bytes read.
pub fn collect(paths: &[PathBuf], engine: &Engine, order: Order, progress: &ProgressBar) -> Result<(Sorter, Account)> {
    let (sources, registry) = (Sources::new(engine.config())?, engine.registry.get());
    let limit = engine.config().limits.max_exchangers;
    let mut collector =
        Collector { sorter: Sorter::new(order), account: Account::default(), limit, series: HashMap::default() };
    for path in paths {
        collector.read(path, &sources, &registry, progress).with_context(|| path.display().to_string())?;
    }
    Ok((collector.sorter, collector.account))
}

/// One exchanger's rows in one file, or those of one of its tags.
#[derive(Default)]
struct Series {
    last: Option<Time>,
    /// Steps forward in time, less steps back.
    direction: i64,
    /// Those in an hour that the clocks repeat, which only the order of the rows can settle.
    repeated: Vec<(Moment, Placed)>,
}

struct Collector {
    sorter: Sorter,
    account: Account,
    limit: usize,
    series: HashMap<(u32, Option<usize>), Series>,
}

impl Collector {
    fn read(&mut self, path: &Path, sources: &Sources, registry: &Registry, progress: &ProgressBar) -> Result<()> {
        let mapping = sources.for_file(&files::name(path));
        let default_id = files::id_from_name(path, mapping)?;
        let (context, envelope) =
            (Context { mapping, registry, default_id: default_id.as_deref() }, Envelope::default());
        self.account.names.push(path.display().to_string());
        files::read(path, mapping, progress, |content| match content {
            Content::Line(line, bytes) => self.take(line, &|emit| context.read_json(bytes, &envelope, emit)),
            Content::Document(number, value) => {
                self.take(number, &|emit| context.read_document(&value, &envelope, emit))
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
                table.read(context, |line, readings| self.take(line, readings))
            }
        })?;
        let settled = self.series.drain().flat_map(|(_, series)| series.settle());
        settled.into_iter().try_for_each(|placed| self.sorter.push(&placed)).context(SPILLING)
    }

    fn take(&mut self, line: u64, readings: &dyn Fn(Emit<'_>)) -> Result<()> {
        let (line, mut outcome) = (line.try_into().unwrap_or(u32::MAX), Ok(()));
        readings(&mut |reading| {
            outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| self.take_one(line, reading))
        });
        outcome
    }

    fn take_one(&mut self, line: u32, reading: Result<Reading<'_>, Rejection>) -> Result<()> {
        let file = self.account.names.len() as u32 - 1;
        self.account.rows += 1;
        let Reading { exchanger_id, moment, values, part } = match reading {
            Ok(reading) => reading,
            Err(fault) => {
                let Account { rejected, names, .. } = &mut self.account;
                rejected.add(fault.reason, || format!("{}, line {line}: {fault}", names[file as usize]));
                return Ok(());
            }
        };
        let first_field = part.then(|| values.present().next()).flatten().map(|field| field as usize);
        let placed = Placed {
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
        let series = self.series.entry((placed.exchanger, first_field)).or_default();
        series.direction += series.last.replace(moment.first).map_or(0, |last| (moment.first - last).signum());
        if moment.first == moment.second {
            return self.sorter.push(&placed).context(SPILLING);
        }
        series.repeated.push((moment, placed));
        Ok(())
    }
}

const SPILLING: &str = "sorting in the temporary directory, which TMPDIR sets";

impl Series {
    fn settle(mut self) -> impl Iterator<Item = Placed> {
        if self.direction < 0 {
            self.repeated.reverse();
        }
        let (mut taken, mut previous) = (BTreeMap::new(), None);
        self.repeated.into_iter().map(move |(moment, mut placed)| {
            let in_this_night =
                previous.filter(|time: &Time| time.abs_diff(moment.first) < 2 * moment.second.abs_diff(moment.first));
            let by_order = moment.after(in_this_night);
            let choices = [by_order, moment.first + moment.second - by_order];
            // A row that is sent again, with the same values, is no second pass; unless the hour has begun anew.
            let is_again = |time: &&Time| {
                taken.get(*time) == Some(&placed.sample.values)
                    && (previous == Some(**time) || choices.iter().all(|time| taken.contains_key(time)))
            };
            placed.sample.time = *choices
                .iter()
                .find(is_again)
                .or(choices.iter().find(|time| !taken.contains_key(*time)))
                .unwrap_or(&by_order);
            taken.entry(placed.sample.time).or_insert_with(|| placed.sample.values.clone());
            previous = Some(placed.sample.time);
            placed
        })
    }
}

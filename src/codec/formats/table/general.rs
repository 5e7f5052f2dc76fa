//! The general reader of a table of readings. It gives runs of plain rows to the fast path.

use std::io::Read;

use anyhow::{Result, anyhow, bail};

use super::{
    delimited::{DelimitedTable, Row},
    fast::{PlainRowCursor, PlainRowLayout},
    headers::{self, ColumnMeaning, MappedColumn},
};
use crate::{
    codec::{
        mapping::{
            Cell, Emit, Mapping, MappingContext, ReadingSlot, SourceRecord, Unit, date_and_time, ring, try_emit,
        },
        text::names::normalized,
    },
    config::DecimalSeparator,
    model::{Field, Reading, Rejection, excerpt},
};

/// About this many rows, spread over the file's start, decide the order of day and month.
const SAMPLED_ROWS: usize = 200;

/// An open table whose columns have been mapped to slots.
pub struct ReadingTable<R> {
    table: DelimitedTable<R>,
    /// The source's mapping, with the decimal mark and the order of day and month that the file shows.
    mapping: Mapping,
    /// What each column holds, or `None` if it is unused.
    pub columns: Vec<Option<MappedColumn>>,
    has_units_row: bool,
}

/// Receives every reading of a table, or the reason why a row has none, with its line number.
pub trait ReadingSink {
    fn take(&mut self, line: u64, reading: Result<Reading<'_>, Rejection>) -> Result<()>;

    /// Reads any number of rows by the fast path. The row at which the cursor is left goes to the general reader.
    fn take_plain(&mut self, lines: &mut PlainRowCursor<'_>) -> Result<()> {
        lines.read_until(u64::MAX, |line, reading| self.take(line, Ok(reading)).map(|()| true))
    }
}

#[cfg(any(fuzzing, test))]
impl ReadingSink for Emit<'_> {
    fn take(&mut self, _: u64, reading: Result<Reading<'_>, Rejection>) -> Result<()> {
        self(reading);
        Ok(())
    }
}

/// A row, with the columns in which to find each slot.
struct TableRecord<'a> {
    row: &'a Row<'a>,
    slot_columns: &'a [ColumnMeaning],
    decimal: Option<DecimalSeparator>,
}

impl<R: Read> ReadingTable<R> {
    pub fn open(input: R, mapping: &Mapping) -> Result<Self> {
        let time = mapping.names(ReadingSlot::Time).and_then(<[String]>::first).map_or("time", String::as_str);
        let table = DelimitedTable::open_by(input, time, |cell| headers::is_time(cell, mapping))
            .map_err(|error| anyhow!("{error}; name the columns under [{}.columns]", mapping.section))?;
        let units = table.first_rows().next().filter(|cells| headers::is_units_row(cells));
        let columns = headers::map_columns(table.headers(), units.as_deref().unwrap_or_default(), mapping)
            .map_err(anyhow::Error::msg)?;
        let mut opened = Self { table, mapping: mapping.clone(), columns, has_units_row: units.is_some() };
        opened.learn_notation();
        Ok(opened)
    }

    /// Learns the decimal mark and the order of day and month from the first rows.
    fn learn_notation(&mut self) {
        let slot_columns = self.slot_columns();
        let numeric: Vec<_> = slot_columns
            .iter()
            .filter(|column| matches!(column.slot, ReadingSlot::Value(_) | ReadingSlot::TagValue))
            .map(|column| column.index)
            .collect();
        self.mapping.decimal = self.mapping.decimal.or_else(|| self.table.decimal_mark(&numeric));
        let cell = |row: &[String], slot| column(&slot_columns, slot).and_then(|column| row.get(column).cloned());
        let time = |row: Vec<String>| {
            cell(&row, ReadingSlot::Time)
                .map(|time| cell(&row, ReadingSlot::Date).map_or(time.clone(), |date| date_and_time(&date, &time)))
        };
        let mut times: Vec<_> = self
            .table
            .first_rows()
            .filter_map(time)
            .filter(|time| time.get(..3).is_some_and(|start| start.contains(['/', '-'])))
            .collect();
        times.dedup_by(|a, b| a.split(' ').next() == b.split(' ').next());
        self.mapping.times.learn_order(times.iter().step_by(times.len() / SAMPLED_ROWS + 1).map(String::as_str));
    }

    pub fn headers(&self) -> &[String] {
        self.table.headers()
    }

    pub fn first_row(&self) -> Vec<String> {
        self.table.first_rows().nth(self.has_units_row.into()).unwrap_or_default()
    }

    /// A ring's columns are in the order of the mapping's names, or of their numbers.
    fn slot_columns(&self) -> Vec<ColumnMeaning> {
        let known = self.columns.iter().enumerate();
        let mut slot_columns: Vec<ColumnMeaning> = known
            .filter_map(|(index, column)| {
                column.map(|column| ColumnMeaning { slot: column.slot, index, unit: column.unit })
            })
            .collect();
        slot_columns.sort_by_cached_key(|column| self.position(column.slot, column.index));
        slot_columns
    }

    /// A ring's column's position in the ring: in the mapping's list of names, or by the number in its header.
    fn position(&self, slot: ReadingSlot, column: usize) -> Option<u32> {
        let header = self.headers().get(column).filter(|_| is_ring(slot))?;
        let listed = self
            .mapping
            .names(slot)
            .and_then(|names| names.iter().position(|name| normalized(name) == normalized(header)));
        listed.map(|position| position as u32).or_else(|| Some(ring::numbered(header)?.1))
    }

    /// Refuses a ring with a column missing, which would shift the other thermocouples' angles.
    fn check_rings(&self, slot_columns: &[ColumnMeaning]) -> Result<()> {
        for slot in Field::RINGS.map(ReadingSlot::Value) {
            let positions = Vec::from_iter(
                slot_columns
                    .iter()
                    .filter(|column| column.slot == slot)
                    .map(|column| self.position(slot, column.index)),
            );
            let steps =
                Vec::from_iter(positions.windows(2).map(|pair| Some(pair[1]? - pair[0]?).filter(|step| *step > 0)));
            let is_whole = self.mapping.names(slot).is_none_or(|names| names.len() == positions.len());
            if !is_whole || steps.iter().any(|step| step.is_none() || *step != steps[0]) {
                bail!(
                    "the columns of {} are not all there, once each and evenly numbered; leave a dead thermocouple's column empty",
                    slot.name()
                );
            }
        }
        Ok(())
    }

    /// Checks that the columns suffice for a reading. With `may_be_part`, for parts and the registry's meters, any one
    /// value suffices.
    pub fn check(&self, has_default_id: bool, may_be_part: bool) -> Result<()> {
        let (slot_columns, section) = (self.slot_columns(), &self.mapping.section);
        let has = |slot| column(&slot_columns, slot).is_some();
        if let Some(twice) = slot_columns
            .iter()
            .find(|found| !is_ring(found.slot) && column(&slot_columns, found.slot) != Some(found.index))
        {
            bail!("the header has the column {:?} twice", self.headers()[twice.index]);
        }
        let is_tagged = has(ReadingSlot::Tag) && has(ReadingSlot::TagValue);
        if let Some(slot) = self
            .mapping
            .required
            .iter()
            .find(|slot| !(has(**slot) || is_tagged && matches!(slot, ReadingSlot::Value(_))))
        {
            bail!(
                "{section}.columns.{} names {:?}, but the header is {:?}",
                slot.name(),
                self.mapping.names(*slot).unwrap_or_default().join(" or "),
                self.headers()
            );
        }
        self.check_rings(&slot_columns)?;
        let is_of_another_kind = [Field::WallInner, Field::Refrigerant, Field::RefrigerantFlow]
            .into_iter()
            .any(|field| has(ReadingSlot::Value(field)));
        // With any other value, a missing temperature is more likely a column that was not recognised.
        let is_counter = |field| matches!(field, Field::Energy | Field::IntervalEnergy | Field::Volume);
        let has_counters_alone = has(ReadingSlot::Value(Field::Volume))
            && [Field::Energy, Field::IntervalEnergy].into_iter().any(|field| has(ReadingSlot::Value(field)))
            && Field::SUBSTATION
                .into_iter()
                .all(|field| is_counter(field) || field == Field::Outdoor || !has(ReadingSlot::Value(field)));
        let lacking =
            [Field::PrimarySupply, Field::PrimaryReturn].into_iter().find(|field| !has(ReadingSlot::Value(*field)));
        let missing = match lacking {
            _ if is_tagged => return Ok(()),
            _ if !has(ReadingSlot::Id) && !has_default_id => {
                format!("exchanger_id (or set {section}.id_from_file_name)")
            }
            _ if is_of_another_kind || has_counters_alone => return Ok(()),
            _ if may_be_part && slot_columns.iter().any(|column| matches!(column.slot, ReadingSlot::Value(_))) => {
                return Ok(());
            }
            Some(field) => field.name().to_owned(),
            None if Field::LOADS
                .into_iter()
                .chain([Field::SecondaryMassFlow])
                .any(|field| has(ReadingSlot::Value(field))) =>
            {
                return Ok(());
            }
            None => format!("the load: {}", Field::LOADS.map(Field::name).join(", ")),
        };
        let unused: Vec<_> = self.unused().collect();
        bail!(
            "no column gives {missing}; the unused ones are {unused:?}: name them under [{section}.columns], as `foulwatch check FILE` shows"
        )
    }

    /// The headers of the columns that fill no slot.
    pub fn unused(&self) -> impl Iterator<Item = &String> {
        self.headers()
            .iter()
            .zip(&self.columns)
            .filter(|(header, column)| column.is_none() && !header.is_empty())
            .map(|(header, _)| header)
    }

    /// Reads all rows. A header that is repeated further down may change the columns.
    pub fn read(mut self, context: MappingContext<'_>, sink: &mut impl ReadingSink) -> Result<()> {
        let (mapping, mut slot_columns) = (self.mapping.clone(), self.slot_columns());
        let (context, mut skip) = (MappingContext { mapping: &mapping, ..context }, self.has_units_row);
        let plain_rows = |slot_columns: &[ColumnMeaning], table: &DelimitedTable<R>| {
            PlainRowLayout::of(slot_columns, table.headers().len(), table.separators, &mapping)
        };
        let mut plain = plain_rows(&slot_columns, &self.table);
        loop {
            if let Some(layout) = plain.as_ref().filter(|_| !skip) {
                let (line, rest) = self.table.unread()?;
                let mut lines = PlainRowCursor { layout, context: &context, line, rest };
                sink.take_plain(&mut lines)?;
                let (count, bytes) = (lines.line - line, rest.len() - lines.rest.len());
                self.table.skip_rows(count, bytes);
            }
            let Some(row) = self.table.next_row()? else { return Ok(()) };
            let time =
                column(&slot_columns, ReadingSlot::Time).and_then(|column| row.text(column).ok()).unwrap_or_default();
            if !time.starts_with(|letter: char| letter.is_ascii_digit()) && headers::is_time(time, &mapping) {
                let (line, names) = (row.line, row.names());
                if names != self.table.headers() {
                    self.columns =
                        headers::map_columns(&names, &[], &mapping).map_err(|fault| anyhow!("line {line}: {fault}"))?;
                    self.table.set_headers(names);
                    slot_columns = self.slot_columns();
                    plain = plain_rows(&slot_columns, &self.table);
                }
                skip = self.has_units_row;
            } else if !(std::mem::take(&mut skip) && headers::is_units_row(&row.names())) {
                let read = |emit: Emit<'_>| match row.check_width() {
                    Ok(()) => context
                        .read(&TableRecord { row: &row, slot_columns: &slot_columns, decimal: mapping.decimal }, emit),
                    Err(fault) => emit(Err(fault)),
                };
                try_emit(read, |reading| sink.take(row.line, reading))?;
            }
        }
    }
}

fn is_ring(slot: ReadingSlot) -> bool {
    matches!(slot, ReadingSlot::Value(field) if field.is_ring())
}

fn column(slot_columns: &[ColumnMeaning], slot: ReadingSlot) -> Option<usize> {
    slot_columns.iter().find(|column| column.slot == slot).map(|column| column.index)
}

impl SourceRecord for TableRecord<'_> {
    fn cell(&self, slot: ReadingSlot) -> Result<Option<Cell<'_>>, Rejection> {
        let text = column(self.slot_columns, slot).map(|column| self.row.text(column)).transpose()?;
        Ok(text.filter(|text| !text.is_empty()).map(|text| Cell::Text(text.into())))
    }

    fn ring(&self, ring: Field) -> Result<Vec<Option<Cell<'_>>>, Rejection> {
        let columns = self.slot_columns.iter().filter(|column| column.slot == ReadingSlot::Value(ring));
        Ok(match columns.map(|column| self.row.text(column.index)).collect::<Result<Vec<_>, _>>()?[..] {
            [whole] => ring::split(whole, self.decimal),
            ref each => each.iter().take(Field::MAX_RING_READ).map(|text| Some(Cell::Text((*text).into()))).collect(),
        })
    }

    fn place(&self, slot: ReadingSlot) -> String {
        format!(
            "column {}",
            excerpt(column(self.slot_columns, slot).map_or(slot.name(), |column| self.row.header(column)))
        )
    }

    fn unit(&self, field: Field) -> Option<Unit> {
        self.slot_columns.iter().find(|column| column.slot == ReadingSlot::Value(field))?.unit
    }

    fn has_tags(&self) -> bool {
        [ReadingSlot::Tag, ReadingSlot::TagValue].into_iter().all(|slot| column(self.slot_columns, slot).is_some())
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::{
        config::Config,
        model::{FixedPointValues, ReadingTime, Registry},
    };

    const HEADER: &str = "exchanger_id;time;note;primary_supply_c;primary_return_c;power_kw;remark\n";
    const ROW: &str = "(A|\"B;1\"| ü |\u{feff}A);(2025-02-0[1-9]T00:00:00Z|\"2025-02-01 06:00\");(|x|\"y;\"|\"2\"\" y\")\
                       (;(|-?[1-9][0-9]{0,3}(\\.[0-9]{1,5})?|\"7\\.5\")){3}(|;|;z|;;;)\r?\n";

    struct RecordingSink {
        readings: Vec<String>,
        fast_path: bool,
    }

    impl ReadingSink for RecordingSink {
        fn take(&mut self, line: u64, reading: Result<Reading<'_>, Rejection>) -> Result<()> {
            self.readings.push(format!("{line} {reading:?}"));
            Ok(())
        }

        fn take_plain(&mut self, lines: &mut PlainRowCursor<'_>) -> Result<()> {
            let end = if self.fast_path { u64::MAX } else { 0 };
            lines.read_steps_until(end, |line, id, time, steps| {
                let (moment, values) =
                    (ReadingTime::exact(time), FixedPointValues::values(steps.mask(), steps.counts()));
                id == b"A"
                    && self.take(line, Ok(Reading { exchanger_id: "A".into(), moment, values, part: false })).is_ok()
            });
            let end = end.min(lines.line + 1);
            lines.read_until(end, |line, reading| self.take(line, Ok(reading)).map(|()| true))
        }
    }

    fn read(text: &[u8], fast_path: bool) -> Vec<String> {
        let (mapping, registry) = (&Mapping::standard(&Config::default()), &Registry::default());
        let (context, mut sink) =
            (MappingContext { mapping, registry, default_id: None }, RecordingSink { readings: Vec::new(), fast_path });
        let outcome = ReadingTable::open(text, mapping).and_then(|table| table.read(context, &mut sink));
        sink.readings.into_iter().chain(outcome.err().map(|error| error.to_string())).collect()
    }

    #[test]
    fn every_field_is_read_from_a_column_of_its_name() {
        for field in Field::all() {
            let text = format!("exchanger_id,time,{}\nA,1970-01-01T00:00:00Z,7.5\n", field.name());
            let values = [(field, 7.5)].into_iter().collect();
            let reading = Reading { exchanger_id: "A".into(), moment: ReadingTime::exact(0), values, part: false };
            for fast_path in [false, true] {
                assert_eq!(read(text.as_bytes(), fast_path), [format!("2 Ok({reading:?})")]);
            }
        }
    }

    #[test]
    fn joined_files_may_each_have_a_byte_order_mark() {
        let part = format!("{}A;2025-02-01T00:00:00Z;;80;40;9\n", HEADER.replace("exchanger_id", "\"exchanger_id\""));
        let expected = read(part.repeat(4).as_bytes(), false);
        assert_eq!(expected.iter().filter(|reading| reading.contains("Ok(")).count(), 4);
        for fast_path in [false, true] {
            assert_eq!(read([&*part; 4].join("\u{feff}").as_bytes(), fast_path), expected);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn plain_rows_are_read_as_the_general_reader_reads_them(
            rows in prop::collection::vec(ROW, 6),
            (from, to) in prop::sample::select(&[("", ""), (";", ","), (";", "\t"), (".", ","), ("\n", "\r")][..]),
            damage in prop::collection::vec((any::<usize>(), prop::sample::select(&b" \";,.-e0\n\r\xff"[..])), 0..3),
        ) {
            let mut text = (HEADER.to_owned() + &rows.concat()).replace(from, to).into_bytes();
            prop_assert_eq!(read(&text, true).len(), 6);
            for (place, byte) in damage {
                text.insert(HEADER.len() + place % (text.len() - HEADER.len()), byte);
            }
            prop_assert_eq!(read(&text, true), read(&text, false));
        }
    }
}

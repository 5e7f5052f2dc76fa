//! The fast path for plain rows, which hold an id, a time and plain numbers. Any other row is left to the general
//! reader.

use super::{delimited::Separators, headers::ColumnMeaning};
use crate::{
    codec::{
        limits::MAX_RECORD_BYTES,
        mapping::{Mapping, MappingContext, ReadingSlot, Unit},
        text::{names::plain_id, number, time::TimeReader},
    },
    config::DecimalSeparator,
    model::{Field, FixedPointValues, Reading, ReadingTime, Time, Values},
};

/// What the fast path does with a column's cells.
#[derive(Clone, Copy, PartialEq)]
enum ColumnUse {
    Unused,
    Id,
    Time,
    Value(Field, Unit),
}

/// The cells of one row that have been read so far.
#[derive(Default)]
struct PartialRow<'a, N> {
    id: Option<&'a [u8]>,
    moment: Option<ReadingTime>,
    numbers: N,
}

/// Where a row's numbers go.
trait NumberSink: Default {
    /// Takes the number at the start of `bytes`, and returns what follows. Text that is no number is not consumed, so
    /// the row is not plain unless the cell is empty.
    fn take<'a>(&mut self, field: Field, unit: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]>;
}

impl NumberSink for Values {
    #[inline(always)]
    fn take<'a>(&mut self, field: Field, unit: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]> {
        let Some((number, rest)) = number::fast::decimal(bytes, mark) else { return Some(bytes) };
        self.set(field, unit.convert(number));
        Some(rest)
    }
}

impl NumberSink for FixedPointValues {
    #[inline(always)]
    fn take<'a>(&mut self, field: Field, _: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]> {
        let Some((count, rest)) = number::fast::fixed_point(bytes, mark) else { return Some(bytes) };
        self.set(field, count).map(|()| rest)
    }
}

/// The columns of a table whose rows the fast path can read.
pub struct PlainRowLayout {
    columns: Vec<ColumnUse>,
    /// A row may end after this many columns, since the rest are unused.
    needed_columns: usize,
    separators: Separators,
    decimal: u8,
    converts_units: bool,
}

/// A position in a table's buffered text, from which plain rows are read.
#[derive(Clone, Copy)]
pub struct PlainRowCursor<'a> {
    pub(super) layout: &'a PlainRowLayout,
    pub(super) context: &'a MappingContext<'a>,
    /// The number of the next line.
    pub line: u64,
    pub(super) rest: &'a [u8],
}

impl<'a> PlainRowCursor<'a> {
    /// Calls `take` with each row's line number and reading. Stops before the line `end`, a row that is not plain, or a
    /// row for which `take` returns false.
    #[inline(always)]
    pub fn read_until<E>(
        &mut self,
        end: u64,
        mut take: impl FnMut(u64, Reading<'a>) -> Result<bool, E>,
    ) -> Result<(), E> {
        while self.line < end {
            let mut row = PartialRow::<Values>::default();
            let Some((id, moment, rest)) = self.layout.read(self.rest, self.context, &mut row) else { break };
            let Some(id) = plain_id(id).filter(|_| !row.numbers.is_empty()) else { break };
            let reading = Reading { exchanger_id: id.into(), moment, values: row.numbers, part: false };
            if !take(self.line, self.context.assign(reading))? {
                break;
            }
            (self.line, self.rest) = (self.line + 1, rest);
        }
        Ok(())
    }

    /// Like [`Self::read_until`], but faster, with values in fixed point. Stops also at a part, an ambiguous local
    /// time, a long number or a unit to convert. The id is not checked, so `take` must refuse an id that it does not
    /// know.
    #[inline(always)]
    pub fn read_steps_until(&mut self, end: u64, mut take: impl FnMut(u64, &[u8], Time, &FixedPointValues) -> bool) {
        if self.layout.converts_units || self.context.mapping.settings.part || self.context.asks_registry() {
            return;
        }
        while self.line < end {
            let mut row = PartialRow::<FixedPointValues>::default();
            let Some((id, moment, rest)) = self.layout.read(self.rest, self.context, &mut row) else { break };
            if moment.first != moment.second
                || row.numbers.mask() == 0
                || !take(self.line, id, moment.first, &row.numbers)
            {
                break;
            }
            (self.line, self.rest) = (self.line + 1, rest);
        }
    }

    /// Splits the text into chunks of about `bytes` for several threads: a cursor for each, with the line at which the
    /// next begins. A cursor is at the start of a row only if all rows before it are plain.
    pub fn shares(mut self, bytes: usize) -> Vec<(Self, u64)> {
        let (line_end, mut shares) = (self.layout.separators.line_end, Vec::new());
        while let Some(beyond) = self.rest.get(bytes..).and_then(|later| memchr::memchr(line_end, later)) {
            let (own, rest) = self.rest.split_at(bytes + beyond + 1);
            let line = self.line + memchr::memchr_iter(line_end, own).count() as u64;
            shares.push((self, line));
            self = Self { line, rest, ..self };
        }
        shares.push((self, u64::MAX));
        shares
    }
}

impl PlainRowLayout {
    /// `None` if the table needs the general reader.
    pub fn of(slot_columns: &[ColumnMeaning], width: usize, separators: Separators, mapping: &Mapping) -> Option<Self> {
        let mut columns = vec![ColumnUse::Unused; width];
        for (position, ColumnMeaning { slot, index, unit }) in slot_columns.iter().enumerate() {
            *columns.get_mut(*index)? = match slot {
                _ if slot_columns[..position].iter().any(|earlier| earlier.slot == *slot) => return None,
                ReadingSlot::Id => ColumnUse::Id,
                ReadingSlot::Time => ColumnUse::Time,
                ReadingSlot::Value(field) if !field.is_ring() => {
                    ColumnUse::Value(*field, mapping.unit(*field).or(*unit).unwrap_or(Unit::IDENTITY))
                }
                _ => return None,
            };
        }
        let decimal = if mapping.decimal == Some(DecimalSeparator::Comma) { b',' } else { b'.' };
        let converts_units =
            columns.iter().any(|cell| matches!(cell, ColumnUse::Value(_, unit) if *unit != Unit::IDENTITY));
        (decimal != separators.delimiter && mapping.settings.missing.0.is_empty()).then_some(Self {
            needed_columns: slot_columns.iter().map(|column| column.index + 1).max()?,
            columns,
            separators,
            decimal,
            converts_units,
        })
    }

    /// The id and the time of the row at the start of `bytes`, and what follows it.
    #[inline(always)]
    fn read<'a>(
        &self,
        bytes: &'a [u8],
        context: &MappingContext<'a>,
        row: &mut PartialRow<'a, impl NumberSink>,
    ) -> Option<(&'a [u8], ReadingTime, &'a [u8])> {
        let (Separators { delimiter, line_end }, times) = (self.separators, &context.mapping.times);
        let mut rest = bytes;
        for (column, cell) in self.columns.iter().enumerate() {
            match rest {
                _ if column == 0 => {}
                [first, after @ ..] if *first == delimiter => rest = after,
                _ if column >= self.needed_columns => break,
                _ => return None,
            }
            rest = match rest {
                [b'"', inner @ ..] => self.quoted(cell, inner, times, row)?,
                _ => self.cell(cell, rest, delimiter, times, row)?,
            };
        }
        while let Some(after) = rest.strip_prefix(&[delimiter]) {
            rest = after;
        }
        rest = match rest {
            [b'\r', b'\n', rest @ ..] if line_end == b'\n' => rest,
            rest => rest.strip_prefix(&[line_end])?,
        };
        let id = row.id.or(context.default_id.map(str::as_bytes))?;
        (bytes.len() - rest.len() <= MAX_RECORD_BYTES).then_some((id, row.moment?, rest))
    }

    #[inline(never)]
    fn quoted<'a>(
        &self,
        cell: &ColumnUse,
        inner: &'a [u8],
        times: &TimeReader,
        row: &mut PartialRow<'a, impl NumberSink>,
    ) -> Option<&'a [u8]> {
        let mut rest = self.cell(cell, inner, b'"', times, row)?;
        while let (ColumnUse::Unused, [b'"', b'"', after @ ..]) = (cell, rest) {
            rest = self.cell(cell, after, b'"', times, row)?;
        }
        rest.strip_prefix(b"\"")
    }

    /// Returns what follows the cell, whose text goes up to `end`.
    #[inline(always)]
    fn cell<'a>(
        &self,
        cell: &ColumnUse,
        bytes: &'a [u8],
        end: u8,
        times: &TimeReader,
        row: &mut PartialRow<'a, impl NumberSink>,
    ) -> Option<&'a [u8]> {
        let text = || {
            Some(bytes.split_at(bytes.iter().position(|byte| matches!(*byte, b'"' | b'\r' | b'\n') || *byte == end)?))
        };
        if let ColumnUse::Value(field, unit) = cell {
            return row.numbers.take(*field, unit, bytes, self.decimal);
        }
        if matches!(cell, ColumnUse::Time)
            && let Some((time, rest)) = bytes.split_at_checked(20)
            && let Some(moment) = times.fast(time)
        {
            row.moment = Some(moment);
            return Some(rest);
        }
        let (text, rest) = text()?;
        match cell {
            ColumnUse::Id => row.id = Some(text),
            ColumnUse::Time if text.first()?.is_ascii_digit() => {
                row.moment = times.text(str::from_utf8(text).ok()?).ok()
            }
            _ => {}
        }
        Some(rest)
    }
}

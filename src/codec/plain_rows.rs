//! A short cut for rows that are an id, a time and plain numbers. Any other row goes the general way.

use super::{Context, MAX_RECORD_BYTES, Mapping, Slot, TimeReader, digits, quick, table::Marks, units::Unit};
use crate::{
    config::DecimalSeparator,
    model::{Field, FixedPointValues, Reading, ReadingTime, Time, Values},
};

#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Unused,
    Id,
    Time,
    Value(Field, Unit),
}

#[derive(Default)]
struct Found<'a, N> {
    id: Option<&'a [u8]>,
    moment: Option<ReadingTime>,
    numbers: N,
}

/// Where a row's numbers go.
trait Numbers: Default {
    /// Returns what follows the number. What is no number is left over, which spoils the row unless the cell is empty.
    fn take<'a>(&mut self, field: Field, unit: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]>;
}

impl Numbers for Values {
    #[inline(always)]
    fn take<'a>(&mut self, field: Field, unit: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]> {
        let Some((number, rest)) = digits::decimal(bytes, mark) else { return Some(bytes) };
        self.set(field, unit.convert(number));
        Some(rest)
    }
}

impl Numbers for FixedPointValues {
    #[inline(always)]
    fn take<'a>(&mut self, field: Field, _: &Unit, bytes: &'a [u8], mark: u8) -> Option<&'a [u8]> {
        let Some((count, rest)) = digits::steps(bytes, mark) else { return Some(bytes) };
        self.set(field, count).map(|()| rest)
    }
}

pub struct PlainRows {
    cells: Vec<Cell>,
    /// A row may end after so many.
    needed_cells: usize,
    marks: Marks,
    decimal: u8,
    converts_units: bool,
}

/// A place in a table's text, from which plain rows are read.
#[derive(Clone, Copy)]
pub struct PlainLines<'a> {
    pub(super) form: &'a PlainRows,
    pub(super) context: &'a Context<'a>,
    /// The number of the next line.
    pub line: u64,
    pub(super) rest: &'a [u8],
}

impl<'a> PlainLines<'a> {
    /// Hands over rows with their lines, up to the line `end`, a row that is not plain, or one that `take` refuses.
    #[inline(always)]
    pub fn read_until<E>(
        &mut self,
        end: u64,
        mut take: impl FnMut(u64, Reading<'a>) -> Result<bool, E>,
    ) -> Result<(), E> {
        while self.line < end {
            let mut row = Found::<Values>::default();
            let Some((id, moment, rest)) = self.form.read(self.rest, self.context, &mut row) else { break };
            let Some(id) = quick::id(id).filter(|_| !row.numbers.is_empty()) else { break };
            let reading = Reading { exchanger_id: id.into(), moment, values: row.numbers, part: false };
            if !take(self.line, self.context.assign(reading))? {
                break;
            }
            (self.line, self.rest) = (self.line + 1, rest);
        }
        Ok(())
    }

    /// The same, faster, as long as rows are whole readings of a sure time whose numbers are short and in our units.
    /// The id is not checked, so `take` must refuse one that it does not know.
    #[inline(always)]
    pub fn read_steps_until(&mut self, end: u64, mut take: impl FnMut(u64, &[u8], Time, &FixedPointValues) -> bool) {
        if self.form.converts_units || self.context.mapping.settings.part || self.context.asks_registry() {
            return;
        }
        while self.line < end {
            let mut row = Found::<FixedPointValues>::default();
            let Some((id, moment, rest)) = self.form.read(self.rest, self.context, &mut row) else { break };
            if moment.first != moment.second
                || row.numbers.mask() == 0
                || !take(self.line, id, moment.first, &row.numbers)
            {
                break;
            }
            (self.line, self.rest) = (self.line + 1, rest);
        }
    }

    /// This place and later ones about so far apart, each with the line of the next. A place is at the start of a row
    /// only if all rows before it are plain.
    pub fn shares(mut self, bytes: usize) -> Vec<(Self, u64)> {
        let (line_end, mut shares) = (self.form.marks.line_end, Vec::new());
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

impl PlainRows {
    /// From each slot's column, and the unit that its header gives.
    pub fn of(places: &[(Slot, usize, Option<Unit>)], width: usize, marks: Marks, mapping: &Mapping) -> Option<Self> {
        let mut cells = vec![Cell::Unused; width];
        for (index, (slot, column, unit)) in places.iter().enumerate() {
            *cells.get_mut(*column)? = match slot {
                _ if places[..index].iter().any(|(earlier, ..)| earlier == slot) => return None,
                Slot::Id => Cell::Id,
                Slot::Time => Cell::Time,
                Slot::Value(field) if !field.is_ring() => {
                    Cell::Value(*field, mapping.unit(*field).or(*unit).unwrap_or(Unit::SAME))
                }
                _ => return None,
            };
        }
        let decimal = if mapping.decimal == Some(DecimalSeparator::Comma) { b',' } else { b'.' };
        let converts_units = cells.iter().any(|cell| matches!(cell, Cell::Value(_, unit) if *unit != Unit::SAME));
        (decimal != marks.delimiter && mapping.settings.missing.0.is_empty()).then_some(Self {
            needed_cells: places.iter().map(|(_, column, _)| column + 1).max()?,
            cells,
            marks,
            decimal,
            converts_units,
        })
    }

    /// The id and the time of the row at the start of `bytes`, and what follows it.
    #[inline(always)]
    fn read<'a>(
        &self,
        bytes: &'a [u8],
        context: &Context<'a>,
        row: &mut Found<'a, impl Numbers>,
    ) -> Option<(&'a [u8], ReadingTime, &'a [u8])> {
        let (Marks { delimiter, line_end }, times) = (self.marks, &context.mapping.times);
        let mut rest = bytes;
        for (column, cell) in self.cells.iter().enumerate() {
            match rest {
                _ if column == 0 => {}
                [first, after @ ..] if *first == delimiter => rest = after,
                _ if column >= self.needed_cells => break,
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
        cell: &Cell,
        inner: &'a [u8],
        times: &TimeReader,
        row: &mut Found<'a, impl Numbers>,
    ) -> Option<&'a [u8]> {
        let mut rest = self.cell(cell, inner, b'"', times, row)?;
        while let (Cell::Unused, [b'"', b'"', after @ ..]) = (cell, rest) {
            rest = self.cell(cell, after, b'"', times, row)?;
        }
        rest.strip_prefix(b"\"")
    }

    /// Returns what follows the cell, whose text goes up to `end`.
    #[inline(always)]
    fn cell<'a>(
        &self,
        cell: &Cell,
        bytes: &'a [u8],
        end: u8,
        times: &TimeReader,
        row: &mut Found<'a, impl Numbers>,
    ) -> Option<&'a [u8]> {
        let text = || {
            Some(bytes.split_at(bytes.iter().position(|byte| matches!(*byte, b'"' | b'\r' | b'\n') || *byte == end)?))
        };
        if let Cell::Value(field, unit) = cell {
            return row.numbers.take(*field, unit, bytes, self.decimal);
        }
        if matches!(cell, Cell::Time)
            && let Some((time, rest)) = bytes.split_at_checked(20)
            && let Some(moment) = times.quick(time)
        {
            row.moment = Some(moment);
            return Some(rest);
        }
        let (text, rest) = text()?;
        match cell {
            Cell::Id => row.id = Some(text),
            Cell::Time if text.first()?.is_ascii_digit() => row.moment = times.text(str::from_utf8(text).ok()?).ok(),
            _ => {}
        }
        Some(rest)
    }
}

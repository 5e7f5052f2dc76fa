//! A table's rows as readings.

use std::io::Read;

use anyhow::{Result, anyhow, bail};

use super::{
    Mapping,
    headers::{self, Column},
    mapping::Slot,
    record::{Cell, Context, Emit, Record, date_and_time},
    table::{Row, Table},
    units::Unit,
};
use crate::model::{Field, Rejection, excerpt};

/// The order of day and month is learnt from so many rows, spread over the file's start.
const SAMPLED_ROWS: usize = 200;

pub struct ReadingTable<R> {
    table: Table<R>,
    /// With the decimal mark and the order of day and month that the file shows.
    mapping: Mapping,
    /// For each header.
    pub columns: Vec<Option<Column>>,
    has_units_row: bool,
}

/// Each slot with its column and unit.
type Places = Vec<(Slot, usize, Option<Unit>)>;

struct TableRecord<'a> {
    row: &'a Row<'a>,
    places: &'a Places,
}

impl<R: Read> ReadingTable<R> {
    pub fn open(input: R, mapping: &Mapping) -> Result<Self> {
        let time = mapping.names(Slot::Time).and_then(<[String]>::first).map_or("time", String::as_str);
        let table = Table::open_by(input, time, |cell| headers::is_time(cell, mapping))
            .map_err(|error| anyhow!("{error}; name the columns under [{}.columns]", mapping.section))?;
        let units = table.first_rows().next().filter(|cells| headers::is_units_row(cells));
        let columns = headers::understand(table.headers(), units.as_deref().unwrap_or_default(), mapping)
            .map_err(anyhow::Error::msg)?;
        let mut opened = Self { table, mapping: mapping.clone(), columns, has_units_row: units.is_some() };
        opened.learn_forms();
        Ok(opened)
    }

    fn learn_forms(&mut self) {
        let places = self.places();
        let numeric: Vec<_> = places
            .iter()
            .filter(|(slot, ..)| matches!(slot, Slot::Value(_) | Slot::TagValue))
            .map(|(_, column, _)| *column)
            .collect();
        self.mapping.decimal = self.mapping.decimal.or_else(|| self.table.decimal_mark(&numeric));
        let cell = |row: &[String], slot| column(&places, slot).and_then(|column| row.get(column).cloned());
        let time = |row: Vec<String>| {
            cell(&row, Slot::Time)
                .map(|time| cell(&row, Slot::Date).map_or(time.clone(), |date| date_and_time(&date, &time)))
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

    fn places(&self) -> Places {
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(index, column)| column.map(|column| (column.slot, index, column.unit)))
            .collect()
    }

    /// A part, or a device of the registry, may have any of the values.
    pub fn check(&self, has_default_id: bool, may_be_part: bool) -> Result<()> {
        let (places, section) = (self.places(), &self.mapping.section);
        let has = |slot| column(&places, slot).is_some();
        if let Some((_, twice, _)) = places.iter().find(|(slot, index, _)| column(&places, *slot) != Some(*index)) {
            bail!("the header has the column {:?} twice", self.headers()[*twice]);
        }
        let is_tagged = has(Slot::Tag) && has(Slot::TagValue);
        if let Some(slot) =
            self.mapping.required.iter().find(|slot| !(has(**slot) || is_tagged && matches!(slot, Slot::Value(_))))
        {
            bail!(
                "{section}.columns.{} names {:?}, but the header is {:?}",
                slot.name(),
                self.mapping.names(*slot).unwrap_or_default().join(" or "),
                self.headers()
            );
        }
        let lacking = [Field::PrimarySupply, Field::PrimaryReturn].into_iter().find(|field| !has(Slot::Value(*field)));
        let missing = match lacking {
            _ if is_tagged => return Ok(()),
            _ if !has(Slot::Id) && !has_default_id => format!("exchanger_id (or set {section}.id_from_file_name)"),
            _ if may_be_part && places.iter().any(|(slot, ..)| matches!(slot, Slot::Value(_))) => return Ok(()),
            Some(field) => field.name().to_owned(),
            None if Field::LOADS.into_iter().any(|field| has(Slot::Value(field))) => return Ok(()),
            None => format!("the load: {}", Field::LOADS.map(Field::name).join(", ")),
        };
        let unused: Vec<_> = self.unused().collect();
        bail!(
            "no column gives {missing}; the unused ones are {unused:?}: name them under [{section}.columns], as `foulwatch check FILE` shows"
        )
    }

    pub fn unused(&self) -> impl Iterator<Item = &String> {
        self.headers()
            .iter()
            .zip(&self.columns)
            .filter(|(header, column)| column.is_none() && !header.is_empty())
            .map(|(header, _)| header)
    }

    /// `each` gets every row's line, and a way to its readings.
    pub fn read(
        mut self,
        context: Context<'_>,
        mut each: impl FnMut(u64, &dyn Fn(Emit<'_>)) -> Result<()>,
    ) -> Result<()> {
        let (mapping, mut places) = (self.mapping.clone(), self.places());
        let (context, mut skip) = (Context { mapping: &mapping, ..context }, self.has_units_row);
        while let Some(row) = self.table.next_row()? {
            let time = column(&places, Slot::Time).and_then(|column| row.text(column).ok()).unwrap_or_default();
            if !time.starts_with(|letter: char| letter.is_ascii_digit()) && headers::is_time(time, &mapping) {
                let (line, names) = (row.line, row.names());
                if names != self.table.headers() {
                    self.columns =
                        headers::understand(&names, &[], &mapping).map_err(|fault| anyhow!("line {line}: {fault}"))?;
                    self.table.set_headers(names);
                    places = self.places();
                }
                skip = self.has_units_row;
            } else if !(std::mem::take(&mut skip) && headers::is_units_row(&row.names())) {
                each(row.line, &|emit| match row.check_width() {
                    Ok(()) => context.read(&TableRecord { row: &row, places: &places }, emit),
                    Err(fault) => emit(Err(fault)),
                })?;
            }
        }
        Ok(())
    }
}

fn column(places: &Places, slot: Slot) -> Option<usize> {
    places.iter().find(|(known, ..)| *known == slot).map(|(_, column, _)| *column)
}

impl Record for TableRecord<'_> {
    fn cell(&self, slot: Slot) -> Result<Option<Cell<'_>>, Rejection> {
        let text = column(self.places, slot).map(|column| self.row.text(column)).transpose()?;
        Ok(text.filter(|text| !text.is_empty()).map(|text| Cell::Text(text.into())))
    }

    fn place(&self, slot: Slot) -> String {
        format!("column {}", excerpt(column(self.places, slot).map_or(slot.name(), |column| self.row.header(column))))
    }

    fn unit(&self, field: Field) -> Option<Unit> {
        self.places.iter().find(|(slot, ..)| *slot == Slot::Value(field))?.2
    }

    fn has_tags(&self) -> bool {
        [Slot::Tag, Slot::TagValue].into_iter().all(|slot| column(self.places, slot).is_some())
    }
}

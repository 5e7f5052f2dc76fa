//! A table's rows as readings.

use std::io::Read;

use anyhow::{Result, anyhow, bail};

use super::{
    Mapping,
    headers::{self, Column},
    mapping::{Slot, normal},
    plain_rows::PlainRows,
    record::{Cell, Context, Emit, Record, date_and_time},
    ring,
    table::{Row, Table},
    units::Unit,
};
use crate::{
    config::Decimal,
    model::{Field, Rejection, excerpt},
};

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
    decimal: Option<Decimal>,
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

    /// A ring's columns are in the order of the mapping's names, or of their numbers.
    fn places(&self) -> Places {
        let known = self.columns.iter().enumerate();
        let mut places: Places =
            known.filter_map(|(index, column)| column.map(|column| (column.slot, index, column.unit))).collect();
        places.sort_by_cached_key(|(slot, index, _)| self.position(*slot, *index));
        places
    }

    fn position(&self, slot: Slot, column: usize) -> Option<u32> {
        let header = self.headers().get(column).filter(|_| is_ring(slot))?;
        let listed =
            self.mapping.names(slot).and_then(|names| names.iter().position(|name| normal(name) == normal(header)));
        listed.map(|position| position as u32).or_else(|| Some(ring::numbered(header)?.1))
    }

    /// A thermocouple that has no column would shift the others' angles.
    fn check_rings(&self, places: &Places) -> Result<()> {
        for slot in Field::RINGS.map(Slot::Value) {
            let positions =
                Vec::from_iter(places.iter().filter(|place| place.0 == slot).map(|place| self.position(slot, place.1)));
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

    /// A part, or a device of the registry, may have any of the values.
    pub fn check(&self, has_default_id: bool, may_be_part: bool) -> Result<()> {
        let (places, section) = (self.places(), &self.mapping.section);
        let has = |slot| column(&places, slot).is_some();
        if let Some((_, twice, _)) =
            places.iter().find(|(slot, index, _)| !is_ring(*slot) && column(&places, *slot) != Some(*index))
        {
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
        self.check_rings(&places)?;
        let is_of_another_kind = [Field::WallInner, Field::Refrigerant, Field::RefrigerantFlow]
            .into_iter()
            .any(|field| has(Slot::Value(field)));
        let lacking = [Field::PrimarySupply, Field::PrimaryReturn].into_iter().find(|field| !has(Slot::Value(*field)));
        let missing = match lacking {
            _ if is_tagged => return Ok(()),
            _ if !has(Slot::Id) && !has_default_id => format!("exchanger_id (or set {section}.id_from_file_name)"),
            _ if is_of_another_kind => return Ok(()),
            _ if may_be_part && places.iter().any(|(slot, ..)| matches!(slot, Slot::Value(_))) => return Ok(()),
            Some(field) => field.name().to_owned(),
            None if Field::LOADS.into_iter().chain([Field::SecondaryMassFlow]).any(|field| has(Slot::Value(field))) => {
                return Ok(());
            }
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
        let mut plain = PlainRows::of(&places, &mapping);
        while let Some(row) = self.table.next_row()? {
            if let Some(reading) = plain.as_ref().filter(|_| !skip).and_then(|plain| plain.read(&row, &context)) {
                each(row.line, &|emit| emit(Ok(context.assign(reading.clone()))))?;
                continue;
            }
            let time = column(&places, Slot::Time).and_then(|column| row.text(column).ok()).unwrap_or_default();
            if !time.starts_with(|letter: char| letter.is_ascii_digit()) && headers::is_time(time, &mapping) {
                let (line, names) = (row.line, row.names());
                if names != self.table.headers() {
                    self.columns =
                        headers::understand(&names, &[], &mapping).map_err(|fault| anyhow!("line {line}: {fault}"))?;
                    self.table.set_headers(names);
                    places = self.places();
                    plain = PlainRows::of(&places, &mapping);
                }
                skip = self.has_units_row;
            } else if !(std::mem::take(&mut skip) && headers::is_units_row(&row.names())) {
                each(row.line, &|emit| match row.check_width() {
                    Ok(()) => context.read(&TableRecord { row: &row, places: &places, decimal: mapping.decimal }, emit),
                    Err(fault) => emit(Err(fault)),
                })?;
            }
        }
        Ok(())
    }
}

fn is_ring(slot: Slot) -> bool {
    matches!(slot, Slot::Value(field) if field.is_ring())
}

fn column(places: &Places, slot: Slot) -> Option<usize> {
    places.iter().find(|(known, ..)| *known == slot).map(|(_, column, _)| *column)
}

impl Record for TableRecord<'_> {
    fn cell(&self, slot: Slot) -> Result<Option<Cell<'_>>, Rejection> {
        let text = column(self.places, slot).map(|column| self.row.text(column)).transpose()?;
        Ok(text.filter(|text| !text.is_empty()).map(|text| Cell::Text(text.into())))
    }

    fn ring(&self, ring: Field) -> Result<Vec<Option<Cell<'_>>>, Rejection> {
        let columns = self.places.iter().filter(|(slot, ..)| *slot == Slot::Value(ring));
        Ok(match columns.map(|(_, column, _)| self.row.text(*column)).collect::<Result<Vec<_>, _>>()?[..] {
            [whole] => ring::split(whole, self.decimal),
            ref each => each.iter().take(2 * Field::MAX_RING).map(|text| Some(Cell::Text((*text).into()))).collect(),
        })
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

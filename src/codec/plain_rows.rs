//! A short cut for rows that are an id, a time and plain numbers. Any other row goes the general way.

use super::{Context, Mapping, Slot, quick, table::Row, units::Unit};
use crate::{
    config::Decimal,
    model::{Field, Reading, Values, check_id},
};

pub struct PlainRows {
    id: Option<usize>,
    time: usize,
    values: Vec<(Field, usize, Unit)>,
}

impl PlainRows {
    /// From each slot's column, and the unit that its header gives.
    pub fn of(places: &[(Slot, usize, Option<Unit>)], mapping: &Mapping) -> Option<Self> {
        let (mut id, mut time, mut values) = (None, None, Vec::<(Field, _, _)>::new());
        for (slot, column, unit) in places {
            match slot {
                Slot::Id if id.is_none() => id = Some(*column),
                Slot::Time if time.is_none() => time = Some(*column),
                Slot::Value(field) if !field.is_ring() && values.iter().all(|(known, ..)| known != field) => {
                    values.push((*field, *column, mapping.unit(*field).or(*unit).unwrap_or(Unit::SAME)));
                }
                _ => return None,
            }
        }
        let is_plain = mapping.decimal != Some(Decimal::Comma) && mapping.settings.missing.0.is_empty();
        is_plain.then_some(Self { id, time: time?, values })
    }

    pub fn read<'a>(&self, row: &Row<'a>, context: &Context<'a>) -> Option<Reading<'a>> {
        let (cell, times) = (|column| row.bytes(column), &context.mapping.times);
        let time = cell(self.time).filter(|time| time.first().is_some_and(u8::is_ascii_digit))?;
        let (moment, mut values) =
            (times.quick(time).or_else(|| times.text(str::from_utf8(time).ok()?).ok())?, Values::default());
        for (field, column, unit) in &self.values {
            match cell(*column)?.strip_suffix(b"\r").unwrap_or(cell(*column)?) {
                [] => {}
                text => values.set(*field, unit.convert(quick::number(text).filter(|(_, rest)| rest.is_empty())?.0)),
            }
        }
        let id = self.id.map_or(context.default_id.map(str::trim), |column| row.text(column).ok())?;
        let is_sound = check_id(id).is_ok() && !values.is_empty() && row.check_width().is_ok();
        is_sound.then(|| Reading { exchanger_id: id.into(), moment, values, part: false })
    }
}

//! Works out what a table's columns are: by the mapping, by our own names, and by names that are obvious.

use super::{Mapping, mapping::Slot, units::Unit};
use crate::model::Field;

/// Without case and punctuation, and the likeliest first.
const OBVIOUS: [(Slot, &str); 5] = [
    (Slot::Id, "exchanger substationid substation meterid deviceid deviceidentification meter device id"),
    (Slot::Time, "time timestamp datetime timeutc timestamputc readdate readingtime created ts date"),
    (Slot::Tag, "tag tagname"),
    (Slot::TagValue, "value"),
    (Slot::Quality, "quality"),
];

/// Each slot with its obvious names, in the order in which slots choose their columns. The volume flow goes ahead of
/// the other fields, so that it gets a column called `flow` where the settings give a unit for both flows.
fn obvious_names() -> impl Iterator<Item = (Slot, &'static str)> {
    let others = Field::all().filter(|field| *field != Field::PrimaryVolumeFlow && !field.header_names().is_empty());
    let fields = [Field::PrimaryVolumeFlow].into_iter().chain(others);
    OBVIOUS.into_iter().chain(fields.map(|field| (Slot::Value(field), field.header_names())))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    pub slot: Slot,
    pub unit: Option<Unit>,
}

/// A header's name, and what may be its unit: in brackets, after M-Bus's comma, or as the last word.
fn split(header: &str) -> (&str, &str) {
    let header = header.trim().trim_end_matches('.');
    if let [name, unit, "inst-value", "0", "0", "0"] = header.split(',').collect::<Vec<_>>()[..] {
        return (name, unit);
    }
    let bracketed = header.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let last_word = || {
        header
            .rsplit_once([' ', '.', '_', ','])
            .filter(|(_, word)| Field::SINGLES.iter().any(|field| Unit::of(*field, word).is_ok()))
    };
    bracketed.or_else(last_word).map_or((header, ""), |(name, unit)| (name.trim(), unit.trim()))
}

fn bare(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The place of the name among the slot's obvious ones. A figure whose unit could be many is obvious only with it.
fn rank(slot: Slot, names: &str, name: &str, unit: &str, mapping: &Mapping) -> Option<usize> {
    let (mut name, mut says_temperature) = (bare(name), false);
    if let Slot::Value(field) = slot {
        let is_temperature = Unit::of(field, "C").is_ok();
        if let Some(stem) = ["temperature", "temp", "t"]
            .iter()
            .find_map(|end| name.strip_suffix(end))
            .filter(|stem| is_temperature && names.split(' ').any(|known| known == *stem))
        {
            (name, says_temperature) = (stem.to_owned(), true);
        }
        let needs_no_unit =
            if is_temperature { says_temperature || !name.ends_with("flow") } else { mapping.unit(field).is_some() };
        if Unit::of(field, unit).is_err() && !(unit.is_empty() && needs_no_unit) {
            return None;
        }
    }
    names.split(' ').position(|known| known == name)
}

/// `units` is the row below the header, if that is one of units. The error names a unit that is none.
pub fn understand(headers: &[String], units: &[String], mapping: &Mapping) -> Result<Vec<Option<Column>>, String> {
    let parts: Vec<_> = headers
        .iter()
        .enumerate()
        .map(|(index, header)| match (split(header), units.get(index)) {
            ((name, ""), Some(unit)) => (name, unit.trim_matches(['[', ']', '(', ')', ' ', '-'])),
            (own, _) => own,
        })
        .collect();
    let mut slots: Vec<_> = headers
        .iter()
        .zip(&parts)
        .map(|(header, (name, _))| mapping.slot(header).or_else(|| mapping.slot(name)))
        .collect();
    for (slot, names) in obvious_names().filter(|(slot, _)| mapping.names(*slot).is_none()) {
        let free = (0..slots.len()).filter(|index| slots[*index].is_none() && !slots.contains(&Some(slot)));
        let mut ranked: Vec<_> = free
            .filter_map(|index| Some((rank(slot, names, parts[index].0, parts[index].1, mapping)?, index)))
            .collect();
        ranked.sort_unstable();
        // Of two columns that could be the same figure, neither is obvious.
        if let Some((_, index)) = ranked.first().filter(|_| ranked.len() == 1 || !matches!(slot, Slot::Value(_))) {
            slots[*index] = Some(slot);
        }
    }
    let date = (0..slots.len()).find(|index| slots[*index].is_none() && bare(parts[*index].0) == "date");
    date.filter(|_| mapping.names(Slot::Date).is_none()).inspect(|index| slots[*index] = Some(Slot::Date));
    let column = |((slot, (_, unit)), header): ((Option<Slot>, (&str, &str)), &String)| match slot {
        Some(slot @ Slot::Value(field))
            if !unit.is_empty() && mapping.unit(field).is_none() && unit.parse::<u32>().is_err() =>
        {
            match Unit::of(field, unit) {
                Err(fault) if Slot::of_ours(&super::mapping::normal(header)).is_none() => {
                    Err(format!("column {header:?}: {fault}; set {}.units.{}", mapping.section, field.name()))
                }
                unit => Ok(Some(Column { slot, unit: unit.ok() })),
            }
        }
        slot => Ok(slot.map(|slot| Column { slot, unit: None })),
    };
    slots.into_iter().zip(parts).zip(headers).map(column).collect()
}

/// Whether a cell can be the header of the time.
pub fn is_time(header: &str, mapping: &Mapping) -> bool {
    let (name, (_, names)) = (split(header).0, OBVIOUS[1]);
    let is_obvious = || mapping.names(Slot::Time).is_none() && names.split(' ').any(|known| known == bare(name));
    mapping.slot(header).or_else(|| mapping.slot(name)) == Some(Slot::Time) || is_obvious()
}

/// Some cell is a unit, and none a number.
pub fn is_units_row(cells: &[String]) -> bool {
    let is_unit = |cell: &String| {
        Field::SINGLES.iter().any(|field| Unit::of(*field, cell.trim_matches(['[', ']', '(', ')'])).is_ok())
    };
    cells.iter().any(is_unit) && !cells.iter().any(|cell| cell.starts_with(|letter: char| letter.is_ascii_digit()))
}

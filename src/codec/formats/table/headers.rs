//! Finds the slot and the unit of each column of a table: by the mapping, by foulwatch's own names, and by obvious
//! names.

use crate::{
    codec::{
        mapping::{Mapping, ReadingSlot, Unit},
        text::names::normalized,
    },
    model::Field,
};

/// Header names that need no setting, without case or punctuation, and the likeliest first. The fields' names are in
/// [`Field::header_names`].
const OBVIOUS_NAMES: [(ReadingSlot, &str); 5] = [
    (ReadingSlot::Id, "exchanger substationid substation meterid deviceid deviceidentification meter device id"),
    (ReadingSlot::Time, "time timestamp datetime timeutc timestamputc readdate readingtime created ts date"),
    (ReadingSlot::Tag, "tag tagname"),
    (ReadingSlot::TagValue, "value"),
    (ReadingSlot::Quality, "quality"),
];

/// Each slot with its obvious names, in the order in which slots choose their columns. The volume flow goes ahead of
/// the other fields, so that it gets a column called `flow` where the settings give a unit for both flows.
fn obvious_names() -> impl Iterator<Item = (ReadingSlot, &'static str)> {
    let others = Field::all().filter(|field| *field != Field::PrimaryVolumeFlow && !field.header_names().is_empty());
    let fields = [Field::PrimaryVolumeFlow].into_iter().chain(others);
    OBVIOUS_NAMES.into_iter().chain(fields.map(|field| (ReadingSlot::Value(field), field.header_names())))
}

/// What a column holds, and the unit that its header gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MappedColumn {
    pub slot: ReadingSlot,
    pub unit: Option<Unit>,
}

/// A column that fills a slot.
#[derive(Clone, Copy)]
pub struct ColumnMeaning {
    pub slot: ReadingSlot,
    /// The column's index in a row.
    pub index: usize,
    /// The unit that the header gives.
    pub unit: Option<Unit>,
}

/// A header's name, and what may be its unit: in brackets, after M-Bus's comma, or as the last word.
fn name_and_unit(header: &str) -> (&str, &str) {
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

fn without_punctuation(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The position of `name` among the slot's obvious `names`. A column of any quantity but temperature is obvious only
/// with a unit.
fn rank(slot: ReadingSlot, names: &str, name: &str, unit: &str, mapping: &Mapping) -> Option<usize> {
    let (mut name, mut says_temperature) = (without_punctuation(name), false);
    if let ReadingSlot::Value(field) = slot {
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

/// The slot and unit of each header. `units` is the row of units below the header, or empty. An unknown unit is an
/// error.
pub fn map_columns(
    headers: &[String],
    units: &[String],
    mapping: &Mapping,
) -> Result<Vec<Option<MappedColumn>>, String> {
    let parts: Vec<_> = headers
        .iter()
        .enumerate()
        .map(|(index, header)| match (name_and_unit(header), units.get(index)) {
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
        // If two columns could be the same field, neither is obvious.
        if let Some((_, index)) = ranked.first().filter(|_| ranked.len() == 1 || !matches!(slot, ReadingSlot::Value(_)))
        {
            slots[*index] = Some(slot);
        }
    }
    let date = (0..slots.len()).find(|index| slots[*index].is_none() && without_punctuation(parts[*index].0) == "date");
    date.filter(|_| mapping.names(ReadingSlot::Date).is_none())
        .inspect(|index| slots[*index] = Some(ReadingSlot::Date));
    let column = |((slot, (_, unit)), header): ((Option<ReadingSlot>, (&str, &str)), &String)| match slot {
        Some(slot @ ReadingSlot::Value(field))
            if !unit.is_empty() && mapping.unit(field).is_none() && unit.parse::<u32>().is_err() =>
        {
            match Unit::of(field, unit) {
                Err(fault) if ReadingSlot::of_ours(&normalized(header)).is_none() => {
                    Err(format!("column {header:?}: {fault}; set {}.units.{}", mapping.section, field.name()))
                }
                unit => Ok(Some(MappedColumn { slot, unit: unit.ok() })),
            }
        }
        slot => Ok(slot.map(|slot| MappedColumn { slot, unit: None })),
    };
    slots.into_iter().zip(parts).zip(headers).map(column).collect()
}

/// Whether a cell can be the header of the time.
pub fn is_time(header: &str, mapping: &Mapping) -> bool {
    let (name, (_, names)) = (name_and_unit(header).0, OBVIOUS_NAMES[1]);
    let is_obvious = || {
        mapping.names(ReadingSlot::Time).is_none() && names.split(' ').any(|known| known == without_punctuation(name))
    };
    mapping.slot(header).or_else(|| mapping.slot(name)) == Some(ReadingSlot::Time) || is_obvious()
}

/// Whether a row holds units: some cell is a unit, and no cell starts with a digit.
pub fn is_units_row(cells: &[String]) -> bool {
    let is_unit = |cell: &String| {
        Field::SINGLES.iter().any(|field| Unit::of(*field, cell.trim_matches(['[', ']', '(', ')'])).is_ok())
    };
    cells.iter().any(is_unit) && !cells.iter().any(|cell| cell.starts_with(|letter: char| letter.is_ascii_digit()))
}

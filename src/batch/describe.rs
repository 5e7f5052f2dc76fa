//! Says how a file's columns or fields are understood, and drafts a mapping for the rest.

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::ProgressBar;

use super::files::{self, FileContent};
use crate::{
    codec::{Mapping, ReadingSlot, document, json},
    model::Field,
};

/// A column or JSON field of a file, as `foulwatch check` shows it.
pub struct ColumnDescription {
    pub name: String,
    /// The value in the file's first record.
    pub example: String,
    /// What the column is understood as. `None` if it is not used.
    pub slot: Option<ReadingSlot>,
}

/// Ends the reading of a file once its first record has been seen.
#[derive(Debug, thiserror::Error)]
#[error("seen enough")]
struct FirstRecordSeen;

/// Describes the columns or fields of the file's first record.
pub fn describe(path: &Path, mapping: &Mapping) -> Result<Vec<ColumnDescription>> {
    let mut found = Vec::new();
    let outcome = files::read(path, mapping, &ProgressBar::hidden(), |content| {
        let value = match content {
            FileContent::Table(table, _) => {
                let examples = table.first_row().into_iter().chain(std::iter::repeat(String::new()));
                let columns =
                    table.headers().iter().zip(&table.columns).zip(examples).filter(|((name, _), _)| !name.is_empty());
                found.extend(columns.map(|((name, column), example)| ColumnDescription {
                    name: name.clone(),
                    example,
                    slot: column.map(|column| column.slot),
                }));
                return Err(FirstRecordSeen.into());
            }
            FileContent::Line(line, bytes) => json::value(bytes).with_context(|| format!("line {line}"))?,
            FileContent::Document(_, value) => value,
        };
        let record = mapping.settings.batch.as_ref().and_then(|batch| value.get(batch)?.get(0)).unwrap_or(&value);
        found.extend(document::leaves(record, "").into_iter().map(|(name, example)| ColumnDescription {
            slot: mapping.slot(&name),
            name,
            example,
        }));
        Err(FirstRecordSeen.into())
    });
    outcome.or_else(|error| if error.is::<FirstRecordSeen>() { Ok(()) } else { Err(error) }).map(|()| found)
}

/// A TOML mapping for the settings' `section`. The columns that are understood are filled in, and the rest are
/// comments.
pub fn draft_mapping(described: &[ColumnDescription], section: &str) -> String {
    let name_of = |slot| {
        described.iter().find(|column| column.slot == Some(slot)).map(|column| toml::Value::from(column.name.as_str()))
    };
    let line = |slot: ReadingSlot| match name_of(slot) {
        Some(name) => Some(format!("{} = {name}\n", slot.name())),
        None => ReadingSlot::of_ours(slot.name()).map(|_| format!("# {} = \"\"\n", slot.name())),
    };
    let units = Field::LOADS.map(|field| format!("# {} = \"\"\n", field.name())).concat();
    format!(
        "[{section}.columns]\n{}\n# Where the header does not give the unit, and it is not the one in our name.\n[{section}.units]\n{units}",
        String::from_iter(ReadingSlot::all().filter_map(line))
    )
}

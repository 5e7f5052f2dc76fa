//! Says how a file's columns or fields are understood, and drafts a mapping for the rest.

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::ProgressBar;

use super::files::{self, Content};
use crate::{
    codec::{Mapping, ReadingSlot, document, json},
    model::Field,
};

pub struct Described {
    pub name: String,
    pub example: String,
    pub slot: Option<ReadingSlot>,
}

/// Ends the reading of a file once its first record has been seen.
#[derive(Debug, thiserror::Error)]
#[error("seen enough")]
struct Enough;

pub fn describe(path: &Path, mapping: &Mapping) -> Result<Vec<Described>> {
    let mut found = Vec::new();
    let outcome = files::read(path, mapping, &ProgressBar::hidden(), |content| {
        let value = match content {
            Content::Table(table, _) => {
                let examples = table.first_row().into_iter().chain(std::iter::repeat(String::new()));
                let columns =
                    table.headers().iter().zip(&table.columns).zip(examples).filter(|((name, _), _)| !name.is_empty());
                found.extend(columns.map(|((name, column), example)| Described {
                    name: name.clone(),
                    example,
                    slot: column.map(|column| column.slot),
                }));
                return Err(Enough.into());
            }
            Content::Line(line, bytes) => json::value(bytes).with_context(|| format!("line {line}"))?,
            Content::Document(_, value) => value,
        };
        let record = mapping.settings.batch.as_ref().and_then(|batch| value.get(batch)?.get(0)).unwrap_or(&value);
        found.extend(document::leaves(record, "").into_iter().map(|(name, example)| Described {
            slot: mapping.slot(&name),
            name,
            example,
        }));
        Err(Enough.into())
    });
    outcome.or_else(|error| if error.is::<Enough>() { Ok(()) } else { Err(error) }).map(|()| found)
}

/// TOML that says what is understood now, with the rest as comments to fill in.
pub fn draft(described: &[Described], section: &str) -> String {
    let name_of =
        |slot| described.iter().find(|one| one.slot == Some(slot)).map(|one| toml::Value::from(one.name.as_str()));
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

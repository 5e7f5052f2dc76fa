//! A table's rows as maintenance records and entries of the registry.

use std::io::Read;

use anyhow::{Context, Result, bail};

use super::delimited::{DelimitedTable, Row};
use crate::{
    codec::text::names::normalized,
    config::DecimalSeparator,
    model::{Asset, DesignKey, Field, MaintenanceAction, MaintenanceRecord, ReadingTime, Rejection, check_id},
};

/// The maintenance records, with their line numbers. A skipped cleaning would leave a wrong baseline, so any bad row is
/// an error.
pub fn maintenance(
    input: impl Read,
    time_of: impl Fn(&str) -> Result<ReadingTime, Rejection>,
) -> Result<Vec<(u64, MaintenanceRecord)>> {
    let mut table = DelimitedTable::open(input, "exchanger_id")?;
    let (Some(id), Some(time), action) = (table.column("exchanger_id"), table.column("time"), table.column("action"))
    else {
        bail!("the header needs exchanger_id and time, but is {:?}", table.headers());
    };
    let read = |row: &Row<'_>| -> Result<MaintenanceRecord, Rejection> {
        row.check_width()?;
        let (exchanger_id, text) = (row.text(id)?.to_owned(), row.text(time)?);
        check_id(&exchanger_id)?;
        let moment = time_of(text)?;
        Ok(MaintenanceRecord {
            exchanger_id,
            time: moment.first,
            action: MaintenanceAction::parse(row.optional_text(action)?)?,
        })
    };
    let mut records = Vec::new();
    while let Some(row) = table.next_row()? {
        records.push((row.line, read(&row).with_context(|| format!("line {}", row.line))?));
    }
    Ok(records)
}

/// The registry's entries, with their line numbers. An asset list has many columns of its own, which are skipped with a
/// warning.
pub fn assets(input: impl Read, decimal: Option<DecimalSeparator>) -> Result<Vec<(u64, Asset)>> {
    let mut table = DelimitedTable::open(input, "id")?;
    let tagged = |key: &str| key.strip_suffix("_tag").and_then(Field::named);
    let is_ours = |key: &str| {
        tagged(key).is_some()
            || Asset::TEXTS.contains(&key)
            || Asset::NUMBERS.contains(&key)
            || DesignKey::named(key).is_some()
    };
    let is_number =
        |key: &str| Asset::NUMBERS.contains(&key) || DesignKey::named(key).is_some_and(DesignKey::is_number);
    let unused: Vec<_> =
        table.headers().iter().filter(|name| !name.is_empty() && !is_ours(&normalized(name))).collect();
    if !unused.is_empty() {
        tracing::warn!("columns of the registry that are not used: {unused:?}");
    }
    let key = |header: &String| Some(normalized(header)).filter(|key| is_ours(key)).unwrap_or_default();
    let keys: Vec<_> = table.headers().iter().map(key).collect();
    let numeric: Vec<_> = (0..keys.len()).filter(|column| is_number(&keys[*column])).collect();
    let decimal = decimal.or_else(|| table.decimal_mark(&numeric));
    let read = |row: &Row<'_>| -> Result<Asset> {
        row.check_width()?;
        let (mut entry, mut tags) = (toml::Table::new(), toml::Table::new());
        for (column, key) in keys.iter().enumerate().filter(|(_, key)| !key.is_empty()) {
            let value = match row.optional_text(Some(column))? {
                "" => None,
                _ if numeric.contains(&column) => row.number(column, decimal)?.map(toml::Value::from),
                text if key == "kind" => Some(normalized(text).into()),
                text if decimal == Some(DecimalSeparator::Comma) && DesignKey::named(key).is_some() => {
                    Some(text.replace(',', ".").into())
                }
                text => Some(text.into()),
            };
            let (table, name) = tagged(key).map_or((&mut entry, key.as_str()), |field| (&mut tags, field.name()));
            if let Some(value) = value
                && table.insert(name.to_owned(), value).is_some()
            {
                bail!("the header has the column {key:?} twice");
            }
        }
        entry.insert("tags".to_owned(), tags.into());
        entry.try_into().map_err(|error: toml::de::Error| anyhow::anyhow!("{}", error.message()))
    };
    let mut assets = Vec::new();
    while let Some(row) = table.next_row()? {
        assets.push((row.line, read(&row).with_context(|| format!("line {}", row.line))?));
    }
    Ok(assets)
}

//! A table's rows as readings, maintenance records and entries of the registry.

use std::io::Read;

use anyhow::{Context, Result, bail};

use super::{
    Mapping,
    mapping::{Slot, normal},
    table::{Row, Table},
};
use crate::{
    config::Decimal,
    model::{Action, Asset, Field, Maintenance, Moment, Reading, Rejection, Values, check_id},
};

pub struct ReadingColumns<'m> {
    mapping: &'m Mapping,
    id: Option<usize>,
    time: usize,
    values: Vec<(Field, usize)>,
    decimal: Option<Decimal>,
    /// The headers that mean nothing to us.
    pub unused: Vec<String>,
}

impl<'m> ReadingColumns<'m> {
    pub fn open<R: Read>(input: R, mapping: &'m Mapping, has_default_id: bool) -> Result<(Self, Table<R>)> {
        let table = Table::open(input, mapping.source_name(Slot::Time))
            .map_err(|error| anyhow::anyhow!("{error}; name the columns under [files.columns]"))?;
        let slots: Vec<_> = table.headers().iter().map(|header| mapping.slot(header)).collect();
        let column = |slot| slots.iter().position(|found| *found == Some(slot));
        let mut numbered = slots.iter().enumerate();
        if let Some((twice, _)) = numbered.find(|(index, slot)| slot.is_some_and(|slot| column(slot) != Some(*index))) {
            bail!("the header has the column {:?} twice", table.headers()[twice]);
        }
        if let Some(slot) = mapping.configured().find(|slot| column(*slot).is_none()) {
            bail!(
                "files.columns.{} names {:?}, but the header is {:?}",
                slot.name(),
                mapping.source_name(slot),
                table.headers()
            );
        }
        let values: Vec<_> =
            Field::ALL.into_iter().filter_map(|field| Some((field, column(Slot::Value(field))?))).collect();
        let unused = table.headers().iter().zip(&slots).filter(|(header, slot)| slot.is_none() && !header.is_empty());
        let columns = Self {
            mapping,
            id: column(Slot::Id),
            time: column(Slot::Time).unwrap_or_default(),
            decimal: mapping
                .decimal
                .or_else(|| table.decimal_mark(&values.iter().map(|(_, column)| *column).collect::<Vec<_>>())),
            values,
            unused: unused.map(|(header, _)| header.clone()).collect(),
        };
        columns.check(has_default_id)?;
        Ok((columns, table))
    }

    fn check(&self, has_default_id: bool) -> Result<()> {
        let has = |field| self.values.iter().any(|(found, _)| *found == field);
        let missing = if self.id.is_none() && !has_default_id {
            "exchanger_id (or set files.id_from_file_name)"
        } else if let Some(field) = [Field::PrimarySupply, Field::PrimaryReturn].into_iter().find(|field| !has(*field))
        {
            field.name()
        } else if !Field::LOADS.into_iter().any(has) {
            "the load: power_kw, primary_flow_kg_s, primary_flow_m3_h, energy_kwh or volume_m3"
        } else {
            return Ok(());
        };
        bail!("no column gives {missing}; the unused ones are {:?}: name them under [files.columns]", self.unused)
    }

    pub fn read<'a>(&self, row: &Row<'a>, default_id: Option<&'a str>) -> Result<Reading<'a>, Rejection> {
        row.check_width()?;
        let moment = self.mapping.times.text(row.text(self.time)?)?;
        let id = self.id.map_or(Ok(default_id.unwrap_or_default()), |column| row.text(column))?;
        check_id(id)?;
        let mut values = Values::default();
        for (field, column) in &self.values {
            if let Some(value) = row.number(*column, self.decimal)? {
                values.set(*field, self.mapping.convert(*field, value));
            }
        }
        Ok(Reading { exchanger_id: id.into(), moment, values })
    }
}

/// Each record with its line. A cleaning that was passed over would leave a wrong baseline, so any bad row is an error.
pub fn maintenance(
    input: impl Read,
    time_of: impl Fn(&str) -> Result<Moment, Rejection>,
) -> Result<Vec<(u64, Maintenance)>> {
    let mut table = Table::open(input, "exchanger_id")?;
    let (Some(id), Some(time), action) = (table.column("exchanger_id"), table.column("time"), table.column("action"))
    else {
        bail!("the header needs exchanger_id and time, but is {:?}", table.headers());
    };
    let read = |row: &Row<'_>| -> Result<Maintenance, Rejection> {
        row.check_width()?;
        let (exchanger_id, text) = (row.text(id)?.to_owned(), row.text(time)?);
        check_id(&exchanger_id)?;
        let moment = time_of(text)?;
        Ok(Maintenance { exchanger_id, time: moment.first, action: Action::parse(row.optional_text(action)?)? })
    };
    let mut records = Vec::new();
    while let Some(row) = table.next_row()? {
        records.push((row.line, read(&row).with_context(|| format!("line {}", row.line))?));
    }
    Ok(records)
}

/// Each entry with its line. An asset list has many columns of its own, which are passed over with a warning.
pub fn assets(input: impl Read, decimal: Option<Decimal>) -> Result<Vec<(u64, Asset)>> {
    let mut table = Table::open(input, "id")?;
    let is_ours = |key: &str| Asset::TEXTS.contains(&key) || Asset::NUMBERS.contains(&key);
    let unused: Vec<_> = table.headers().iter().filter(|name| !name.is_empty() && !is_ours(&normal(name))).collect();
    if !unused.is_empty() {
        tracing::warn!("columns of the registry that are not used: {unused:?}");
    }
    let key = |header: &String| Some(normal(header)).filter(|key| is_ours(key)).unwrap_or_default();
    let keys: Vec<_> = table.headers().iter().map(key).collect();
    let numeric: Vec<_> = (0..keys.len()).filter(|column| Asset::NUMBERS.contains(&keys[*column].as_str())).collect();
    let decimal = decimal.or_else(|| table.decimal_mark(&numeric));
    let read = |row: &Row<'_>| -> Result<Asset> {
        row.check_width()?;
        let mut entry = toml::Table::new();
        for (column, key) in keys.iter().enumerate().filter(|(_, key)| !key.is_empty()) {
            let value = match row.optional_text(Some(column))? {
                "" => None,
                _ if numeric.contains(&column) => row.number(column, decimal)?.map(toml::Value::from),
                text if key == "kind" => Some(normal(text).into()),
                text => Some(text.into()),
            };
            if let Some(value) = value
                && entry.insert(key.clone(), value).is_some()
            {
                bail!("the header has the column {key:?} twice");
            }
        }
        entry.try_into().map_err(|error: toml::de::Error| anyhow::anyhow!("{}", error.message()))
    };
    let mut assets = Vec::new();
    while let Some(row) = table.next_row()? {
        assets.push((row.line, read(&row).with_context(|| format!("line {}", row.line))?));
    }
    Ok(assets)
}

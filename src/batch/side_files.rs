//! Reads the registry and lists of cleanings. These files are small and every row matters, so any fault is an error.

use std::{io::Read, path::Path};

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;

use super::text;
use crate::{
    codec::{Mapping, SourceMappings, json, rows},
    config::Config,
    engine::Engine,
    model::{Asset, MaintenanceRecord, Registry, Time},
};

/// A registry file of `[[exchanger]]` tables.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlRegistry {
    #[serde(default)]
    exchanger: Vec<toml::Spanned<Asset>>,
}

/// Without a path in the configuration, the registry is empty.
pub fn read_registry(config: &Config) -> Result<Registry> {
    text::encoding(&config.files)?;
    match &config.registry.path {
        Some(path) => registry(path, config).with_context(|| path.display().to_string()),
        None => Ok(Registry::default()),
    }
}

fn registry(path: &Path, config: &Config) -> Result<Registry> {
    let reader = text::open_text(path, &config.files)?.reader;
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let mut registry = Registry::default();
    for (line, asset) in if is_toml { toml_assets(reader)? } else { rows::assets(reader, config.files.decimal)? } {
        registry.insert(asset).map_err(|fault| anyhow!("line {line}: {fault}"))?;
    }
    Ok(registry)
}

/// Each asset with the line on which it starts.
fn toml_assets(mut reader: impl Read) -> Result<Vec<(u64, Asset)>> {
    let mut text = String::new();
    reader.read_to_string(&mut text).context("save it as UTF-8, or set files.encoding")?;
    let line_ends: Vec<_> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line = |offset| line_ends.partition_point(|end| *end < offset) as u64 + 1;
    let parsed: TomlRegistry = toml::from_str(&text)
        .map_err(|error| anyhow!("line {}: {}", line(error.span().map_or(0, |span| span.start)), error.message()))?;
    Ok(parsed.exchanger.into_iter().map(|asset| (line(asset.span().start), asset.into_inner())).collect())
}

/// Reads a table or JSON Lines with the standard field names. A table's times may be in the standard forms, or in
/// `files.time_format`.
pub fn read_cleanings(path: &Path, engine: &Engine, now: Time) -> Result<Vec<MaintenanceRecord>> {
    let config = engine.config();
    let (standard, configured) = (Mapping::standard(config), SourceMappings::new(config)?.files);
    let read = || {
        let text = text::open_text(path, &config.files)?;
        let mut records = Vec::new();
        if text.is_json {
            text::lines(text.reader, |line, bytes| {
                records
                    .push((line, json::maintenance(bytes, &standard, None).with_context(|| format!("line {line}"))?));
                Ok(())
            })?;
        } else {
            records = rows::maintenance(text.reader, |time| {
                configured.times.text(time).or_else(|_| standard.times.text(time))
            })?;
        }
        let checked = |(line, record): (u64, MaintenanceRecord)| {
            engine.check_time(record.time, now).with_context(|| format!("line {line}")).map(|()| record)
        };
        records.into_iter().map(checked).collect::<Result<_>>()
    };
    read().with_context(|| path.display().to_string())
}

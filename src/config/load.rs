//! Builds the configuration from a TOML file and the environment.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use toml::{Table, Value};

use super::Config;

const PREFIX: &str = "FOULWATCH_";

/// Loads and validates the settings. Environment variables win over the file. A relative `registry.path` in the file is
/// taken from the file's directory.
pub fn load(file: Option<&Path>, variables: impl Iterator<Item = (String, String)>) -> Result<Config> {
    let mut table = match file {
        Some(path) => read(path).with_context(|| path.display().to_string())?,
        None => Table::new(),
    };
    let mut overrides: Vec<_> = variables.filter(|(name, _)| name.starts_with(PREFIX) && name.contains("__")).collect();
    overrides.sort();
    for (name, text) in overrides {
        table = overlay(&table, &name, &text).with_context(|| name.clone())?;
    }
    let config = deserialize_config(table)?;
    config.check().map_err(|message| anyhow!(message))?;
    Ok(config)
}

fn read(path: &Path) -> Result<Table> {
    let mut text = String::new();
    let mut decoded = encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(std::fs::File::open(path)?);
    std::io::Read::read_to_string(&mut decoded, &mut text).context("cannot be read as UTF-8 text")?;
    // The parser's own message quotes the line, which may hold a password.
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let line = text.bytes().take(error.span().map_or(0, |span| span.start)).filter(|byte| *byte == b'\n').count();
        anyhow!("line {}: {}", line + 1, error.message())
    })?;
    if let Some(Value::String(registry)) = table.get_mut("registry").and_then(|section| section.get_mut("path")) {
        *registry = path.parent().unwrap_or(path).join(&*registry).to_string_lossy().into_owned();
    }
    deserialize_config(table.clone())?;
    Ok(table)
}

/// Deserialises the table. An error names the key.
fn deserialize_config(table: Table) -> Result<Config> {
    serde_path_to_error::deserialize(Value::Table(table))
        .map_err(|error| anyhow!("{}: {}", error.path(), error.inner().message()))
}

/// `table` with one environment variable applied. The variable's text is a string where the key takes one, and
/// otherwise a TOML value.
fn overlay(table: &Table, name: &str, text: &str) -> Result<Table> {
    let mut path: Vec<String> = name[PREFIX.len()..].split("__").map(str::to_lowercase).collect();
    if let [_, properties, property] = path.as_mut_slice()
        && (properties == "properties" || properties == "property_files")
    {
        *property = property.replace('_', ".");
    }
    let with = |value: Value| {
        let mut changed = table.clone();
        insert(&mut changed, &path, value)?;
        deserialize_config(changed.clone()).map(|_| changed)
    };
    match text.parse::<Value>() {
        Ok(list @ Value::Array(_)) => with(list).or_else(|_| with(text.into())),
        Ok(value) => with(text.into()).or_else(|_| with(value)),
        Err(_) => with(text.into()),
    }
}

fn insert(table: &mut Table, path: &[String], value: Value) -> Result<()> {
    match path {
        [] => {}
        [key] => drop(table.insert(key.clone(), value)),
        [section, rest @ ..] => match table.entry(section).or_insert_with(|| Table::new().into()) {
            Value::Table(inner) => insert(inner, rest, value)?,
            _ => bail!("{section} is not a section"),
        },
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from(file: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("settings.toml");
        std::fs::write(&path, file).unwrap();
        let variables = variables.iter().map(|(name, text)| (name.to_string(), text.to_string()));
        load(Some(&path), variables).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn the_example_shows_the_defaults() {
        assert_eq!(from(include_str!("../../config/foulwatch.toml"), &[]), Ok(Config::default()));
    }

    #[test]
    fn variables_win_and_take_the_keys_type() {
        let variables = [
            ("FOULWATCH_VERDICT__WINDOW_DAYS", "14"),
            ("FOULWATCH_KAFKA__APPLICATION_ID", "2024"),
            ("FOULWATCH_KAFKA__BROKERS", "a:1, b:2"),
            ("FOULWATCH_KAFKA__TOPICS", r#"["x", "y"]"#),
            ("FOULWATCH_KAFKA__PROPERTIES__SASL_PASSWORD", "0x10"),
            ("FOULWATCH_COSTS__FUEL_PER_MWH", "55"),
            ("FOULWATCH_PORT", "tcp://10.0.0.1:8080"),
        ];
        let config = from("[verdict]\nwindow_days = 7\n[kafka.properties]\nsasl.password = 'x'", &variables).unwrap();
        assert_eq!((config.verdict.window_days, config.costs.fuel_per_mwh), (14, 55.0));
        assert_eq!(config.kafka.application_id, "2024");
        assert_eq!(config.kafka.brokers.0, ["a:1", "b:2"]);
        assert_eq!(config.kafka.topics.0, ["x", "y"]);
        assert_eq!(config.kafka.properties.0["sasl.password"], "0x10");
    }

    #[test]
    fn errors_name_the_place_and_the_cause() {
        let cases = [
            ("[verdict]\nwindow = 3", "settings.toml: verdict.window: unknown field `window`"),
            ("[time]\nzone = 'Mars/Base'", "time.zone: \"Mars/Base\" is not a time zone"),
            ("[time]\nlateness = '-2h'", "time.lateness: \"-2h\" is not a length of time"),
            ("[verdict]\npartially_fouled = 15", "verdict.partially_fouled is 15, but must be from 0.01 to 0.99"),
            ("[steady]\ntolerance = nan", "steady.tolerance is NaN"),
            ("[kafka]\nbrokers = 'host:port'", "kafka.brokers has \"host:port\""),
            ("\n\n[kafka", "settings.toml: line 3"),
        ];
        for (file, expected) in cases {
            let message = from(file, &[]).unwrap_err();
            assert!(message.contains(expected), "{message}");
        }
        let message = from("", &[("FOULWATCH_KAFKA__BROKER", "x")]).unwrap_err();
        assert!(message.starts_with("FOULWATCH_KAFKA__BROKER: kafka.broker: unknown field"), "{message}");
    }

    #[test]
    fn a_syntax_error_does_not_quote_a_password() {
        assert!(!from("[kafka.properties]\n\"sasl.password\" = hunter2", &[]).unwrap_err().contains("hunter2"));
    }
}

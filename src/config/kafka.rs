//! The settings of Kafka and of its schema registry.

use std::{collections::BTreeMap, path::PathBuf};

use serde::Deserialize;

use super::{CommaList, Pattern, Period, within};

/// `[schema_registry]`. Its `Debug` output omits the credentials.
#[derive(Clone, PartialEq, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SchemaRegistrySettings {
    pub url: Option<String>,
    pub username: Option<String>,
    pub password: Option<String>,
    pub password_file: Option<PathBuf>,
    pub token: Option<String>,
    pub token_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
}

impl std::fmt::Debug for SchemaRegistrySettings {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SchemaRegistrySettings").finish_non_exhaustive()
    }
}

impl SchemaRegistrySettings {
    pub(super) fn check(&self) -> Result<(), String> {
        match self.url.as_ref().map(|url| url.split_once("://")) {
            Some(Some(("http" | "https", rest))) if rest.contains('@') => {
                Err("schema_registry.url must not hold a password; use schema_registry.username and .password"
                    .to_owned())
            }
            None | Some(Some(("http" | "https", _))) => Ok(()),
            _ => Err("schema_registry.url must start with http:// or https://".to_owned()),
        }
    }
}

/// How readings or events are encoded in Kafka.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MessageFormat {
    Json,
    Avro,
}

/// librdkafka's properties. Their values may be secrets, so they are never printed.
#[derive(Clone, PartialEq, Default, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct ClientProperties(pub BTreeMap<String, String>);

impl std::fmt::Debug for ClientProperties {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_set().entries(self.0.keys()).finish()
    }
}

impl TryFrom<toml::Value> for ClientProperties {
    type Error = String;

    /// TOML reads an unquoted `security.protocol` as nested tables. They are flattened, so quoted and unquoted keys are
    /// equivalent.
    fn try_from(value: toml::Value) -> Result<Self, String> {
        // serde's own message for a wrong type would quote the value, which may be a secret.
        let toml::Value::Table(table) = value else { return Err("expected a table of properties".to_owned()) };
        let mut flat = BTreeMap::new();
        for (key, value) in table {
            match value {
                inner @ toml::Value::Table(_) => {
                    flat.extend(
                        Self::try_from(inner)?.0.into_iter().map(|(rest, text)| (format!("{key}.{rest}"), text)),
                    );
                }
                toml::Value::Array(_) => return Err(format!("{key} must be one string, not a list")),
                toml::Value::String(text) => drop(flat.insert(key, text)),
                other => drop(flat.insert(key, other.to_string())),
            }
        }
        Ok(Self(flat))
    }
}

/// `[kafka]`: the brokers, the topics, and the workers that consume them.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KafkaSettings {
    pub brokers: CommaList,
    pub application_id: String,
    pub replica: Option<String>,
    pub topics: CommaList,
    pub topic_pattern: Option<Pattern>,
    pub reading_format: MessageFormat,
    pub event_format: MessageFormat,
    pub create_topics: bool,
    pub partitions: i32,
    pub commit_interval: Period,
    pub threads: usize,
    pub connect_timeout: Period,
    pub properties: ClientProperties,
    /// Properties whose values are in files.
    pub property_files: ClientProperties,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: CommaList::default(),
            application_id: "foulwatch".to_owned(),
            replica: None,
            topics: CommaList::default(),
            topic_pattern: None,
            reading_format: MessageFormat::Json,
            event_format: MessageFormat::Json,
            create_topics: true,
            partitions: 6,
            commit_interval: Period::of_seconds(1),
            threads: 1,
            connect_timeout: Period::of_seconds(10),
            properties: ClientProperties::default(),
            property_files: ClientProperties::default(),
        }
    }
}

impl KafkaSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        check_topic_name("kafka.application_id", &self.application_id, 200)?;
        self.topics.0.iter().try_for_each(|topic| check_topic_name("kafka.topics", topic, 249))?;
        self.brokers.0.iter().try_for_each(|broker| check_address(broker))?;
        within("kafka.partitions", self.partitions, 1..=10_000)?;
        within("kafka.threads", self.threads, 1..=64)?;
        within("kafka.commit_interval", self.commit_interval, Period::of_millis(10)..=Period::of_minutes(1))?;
        within("kafka.connect_timeout", self.connect_timeout, Period::of_seconds(1)..=Period::of_hours(365 * 24))
    }
}

pub(super) fn check_topic_name(key: &str, name: &str, max_length: usize) -> Result<(), String> {
    let legal = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if legal && (1..=max_length).contains(&name.len()) {
        return Ok(());
    }
    Err(format!("{key} has {name:?}, but Kafka takes 1 to {max_length} ASCII letters, digits, '.', '_' and '-'"))
}

fn check_address(broker: &str) -> Result<(), String> {
    let address = broker.split_once("://").map_or(broker, |(_, address)| address);
    let port = address.rsplit_once(':').map(|(_, port)| port).filter(|port| !port.ends_with(']'));
    if address.is_empty()
        || address.contains(char::is_whitespace)
        || port.is_some_and(|port| port.parse::<u16>().is_err())
    {
        return Err(format!("kafka.brokers has {broker:?}, which is not HOST:PORT"));
    }
    Ok(())
}

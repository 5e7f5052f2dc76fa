//! The user's client properties: read from files where they are secret, checked, and kept out of every message.

use std::{collections::BTreeMap, sync::RwLock};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rdkafka::{ClientConfig, error::KafkaError};

use crate::config::{KafkaSettings, read_secret};

/// Properties that the user may not set: the guarantees rest on them, or foulwatch has a setting of its own for them.
const RESERVED: [&str; 19] = [
    "acks",
    "allow.auto.create.topics",
    "auto.commit.enable",
    "auto.offset.reset",
    "bootstrap.servers",
    "delivery.report.only.error",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.protocol",
    "isolation.level",
    "metadata.broker.list",
    "partition.assignment.strategy",
    "partitioner",
    "request.required.acks",
    "statistics.interval.ms",
    "transactional.id",
];

/// A property whose name contains one of these words has a secret value.
const SECRET_WORDS: [&str; 6] = ["password", "passphrase", "secret", "key.pem", "jaas", "oauthbearer.config"];

/// The secret values. They are global, because librdkafka's callbacks must scrub text too.
static SECRETS: RwLock<Vec<String>> = RwLock::new(Vec::new());

/// Merges `kafka.properties` and `kafka.property_files`, and has librdkafka check each property. Needs no broker.
pub fn properties(settings: &KafkaSettings) -> Result<BTreeMap<String, String>> {
    let mut all = settings.properties.0.clone();
    for (key, path) in &settings.property_files.0 {
        // The error leaves the path out, in case the user has put the secret itself in its place.
        let value =
            read_secret(path).with_context(|| format!("kafka.property_files: the file for {key:?} cannot be read"))?;
        ensure!(
            all.insert(key.clone(), value).is_none(),
            "{key:?} is in both kafka.properties and kafka.property_files"
        );
    }
    let secrets =
        all.iter().filter(|(key, value)| !value.is_empty() && SECRET_WORDS.iter().any(|word| key.contains(word)));
    if let Ok(mut known) = SECRETS.write() {
        known.extend(secrets.map(|(_, value)| value.clone()));
    }
    all.iter().try_for_each(|(key, value)| check(key, value)).map(|()| all)
}

fn check(key: &str, value: &str) -> Result<()> {
    if RESERVED.contains(&key.strip_prefix("topic.").unwrap_or(key)) {
        bail!("kafka.properties: {key:?} is set by foulwatch and cannot be changed");
    }
    ClientConfig::new().set(key, value).create_native_config().map(drop).map_err(|error| match error {
        KafkaError::ClientConfig(_, why, ..) => anyhow!("kafka.properties: {key:?}: {}", scrub(&why)),
        _ => anyhow!("kafka.properties: {key:?} has a NUL character"),
    })
}

/// Replaces each secret in `text`. Any text from librdkafka needs this, since it may quote a server's answer.
pub fn scrub(text: &str) -> String {
    let secrets = SECRETS.read().unwrap_or_else(std::sync::PoisonError::into_inner);
    secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "[secret]"))
}

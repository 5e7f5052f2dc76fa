//! Reads the registry of exchangers from a compacted topic. A record's key is an exchanger's id, and its value is a
//! JSON object with the other columns of the registry.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use rdkafka::Message;
use serde_json::Value;

use super::{admin::TopicAdmin, partitions::Offsets, reader::TopicReader, settings::ClientFactory};
use crate::{
    codec::json,
    config::Config,
    model::{Asset, Registry, excerpt},
    threads::CancelToken,
};

pub struct AssetRegistryTopic {
    reader: TopicReader,
    topic: String,
    /// The end offsets of the last read.
    last_ends: Offsets,
    assets: BTreeMap<String, Asset>,
}

impl AssetRegistryTopic {
    pub fn open(config: &Config, topic: &str) -> Result<Self> {
        let clients = ClientFactory::new(config)?;
        ensure!(
            TopicAdmin::connect(&clients, || false)?.partitions(topic)?.is_some(),
            "the topic {topic} in registry.topic does not exist"
        );
        Ok(Self {
            reader: TopicReader::new(&clients)?,
            topic: topic.to_owned(),
            last_ends: Offsets::new(),
            assets: BTreeMap::new(),
        })
    }

    /// Makes [`Self::read`] fail once `cancel` is cancelled.
    pub fn cancelled_by(self, cancel: CancelToken) -> Self {
        Self { reader: self.reader.cancelled_by(cancel), ..self }
    }

    /// Reads the records that are new, and returns the whole registry, or `None` if nothing is new. A bad record is
    /// passed over with a warning, so that it cannot keep replicas from starting.
    pub fn read(&mut self) -> Result<Option<Registry>> {
        let topic_partitions = self.reader.partitions(&self.topic)?;
        let ends = self.reader.stable_ends(&topic_partitions)?;
        if ends == self.last_ends {
            return Ok(None);
        }
        let mut starts = self.reader.starts(&topic_partitions)?;
        starts.iter_mut().for_each(|(topic_partition, start)| {
            *start = self.last_ends.get(topic_partition).map_or(*start, |next| *next.max(start))
        });
        self.reader.read(&starts, &ends, |message| {
            let id = String::from_utf8_lossy(message.key().unwrap_or_default()).trim().to_owned();
            match message.payload().map(|bytes| parse_asset(&id, bytes)) {
                Some(Ok(asset)) => drop(self.assets.insert(id, asset)),
                Some(Err(fault)) => tracing::warn!(
                    "passing over {}[{}] at offset {}: {fault}",
                    self.topic,
                    message.partition(),
                    message.offset()
                ),
                None => drop(self.assets.remove(&id)),
            }
            true
        })?;
        self.last_ends = ends;
        let mut registry = Registry::default();
        for (id, asset) in &self.assets {
            registry
                .insert(asset.clone())
                .unwrap_or_else(|fault| tracing::warn!("passing over {} in {}: {fault}", excerpt(id), self.topic));
        }
        Ok(Some(registry))
    }
}

fn parse_asset(id: &str, bytes: &[u8]) -> Result<Asset> {
    let Value::Object(mut keys) = json::value(bytes)? else { anyhow::bail!("it is no JSON object") };
    ensure!(keys.entry("id").or_insert(id.into()) == id, "its id is not its key");
    Ok(serde_json::from_value(keys.into())?)
}

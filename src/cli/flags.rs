//! Flags that several commands share.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Result, anyhow};
use clap::Args;

use crate::{batch, config::Config, engine::Engine};

#[derive(Args)]
pub struct BrokersFlag {
    /// Kafka's bootstrap servers, in place of kafka.brokers
    #[arg(long, value_name = "HOST:PORT,...")]
    pub brokers: Option<String>,
}

impl BrokersFlag {
    /// Puts the flag into `config`, and validates the result.
    pub fn apply(&self, config: &mut Config) -> Result<()> {
        if let Some(brokers) = &self.brokers {
            config.kafka.brokers = brokers.as_str().into();
        }
        config.check().map_err(|message| anyhow!(message))
    }
}

#[derive(Args)]
pub struct RegistryFlag {
    /// The registry, a table or TOML, in place of registry.path
    #[arg(long, value_name = "FILE")]
    exchangers: Option<PathBuf>,
}

impl RegistryFlag {
    /// An engine with the registry from the flag, or else from `registry.path` or `registry.topic`.
    pub fn engine(&self, mut config: Config) -> Result<Engine> {
        config.registry.path = self.exchangers.clone().or(config.registry.path);
        config.registry.topic = config.registry.topic.filter(|_| self.exchangers.is_none());
        let registry = match &config.registry.topic {
            Some(_) if config.registry.path.is_some() => anyhow::bail!("set registry.path or registry.topic, not both"),
            Some(topic) => crate::kafka::AssetRegistryTopic::open(&config, topic)?.read()?.unwrap_or_default(),
            None => batch::read_registry(&config)?,
        };
        Ok(Engine::new(Arc::new(config), Arc::new(registry)))
    }
}

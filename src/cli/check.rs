//! `foulwatch check`.

use anyhow::{Result, anyhow};
use clap::Args;

use super::{BrokersFlag, RegistryFlag, terminal::say};
use crate::{
    codec::Mapping,
    config::Config,
    kafka::{Admin, Clients},
};

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    brokers: BrokersFlag,
    #[command(flatten)]
    registry: RegistryFlag,
}

impl Check {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        Mapping::for_files(&config).map_err(|message| anyhow!(message))?;
        let clients = Clients::new(&config.kafka)?;
        let engine = self.registry.engine(config)?;
        say("The configuration is valid.")?;
        match &engine.config().registry.path {
            Some(path) => {
                say(format_args!("The registry {} is valid; exchangers: {}.", path.display(), engine.registry().len()))?
            }
            None => say("There is no registry, so every exchanger is a substation with default settings.")?,
        }
        if engine.config().kafka.brokers.0.is_empty() {
            return say("Kafka was not checked: set kafka.brokers or --brokers.");
        }
        let admin = Admin::connect(&clients, || false)?;
        match admin.inspect()?.as_slice() {
            [] => say(format_args!("Kafka at {} has every topic, as it should be.", clients.brokers())),
            missing => {
                say(format_args!("Kafka at {} answers. `run` will create {}.", clients.brokers(), missing.join(", ")))
            }
        }
    }
}

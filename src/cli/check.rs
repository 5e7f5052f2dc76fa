//! `foulwatch check`.

use anyhow::{Result, anyhow, ensure};
use clap::Args;

use super::{BrokersFlag, RegistryFlag, terminal::say};
use crate::{
    codec::Mapping,
    config::Config,
    kafka::{self, Admin, Clients},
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
        let absent = admin.inspect()?;
        let missing = kafka::missing_permissions(&clients, &absent)?;
        ensure!(missing.is_empty(), "missing permission: {}", missing.join("; "));
        match Vec::from_iter(absent.iter().map(|topic| clients.name(*topic))).join(", ").as_str() {
            "" => say(format_args!(
                "Kafka at {} has every topic, as it should be, and grants every permission.",
                clients.brokers()
            )),
            names => say(format_args!("Kafka at {} answers. `run` will create {names}.", clients.brokers())),
        }
    }
}

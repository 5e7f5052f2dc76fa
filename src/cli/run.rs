//! `foulwatch run`.

use anyhow::Result;
use clap::Args;

use super::{BrokersFlag, RegistryFlag, service::Service};
use crate::{
    codec::wire::Wire,
    config::Config,
    engine::Engine,
    kafka::{Admin, Clients, Names, Shared, Worker},
};

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    brokers: BrokersFlag,
    #[command(flatten)]
    registry: RegistryFlag,
}

impl Run {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let engine = self.registry.engine(config)?;
        process(&Service::start(&engine)?, engine)
    }
}

/// Returns once the service is asked to stop.
pub fn process(service: &Service, engine: Engine) -> Result<()> {
    let (config, monitor) = (engine.config(), service.monitor.clone());
    let clients = Clients::new(&config.kafka)?;
    let layout = match Admin::connect(&clients, || monitor.is_stopping()) {
        Err(_) if monitor.is_stopping() => return Ok(()),
        admin => admin?.prepare()?,
    };
    let application_id = &config.kafka.application_id;
    tracing::info!(application_id, brokers = clients.brokers(), partitions = layout.partitions, http = %service.address, "started");
    let (wire, names) = (Wire::new(config), Names::new(application_id));
    Worker::join(clients, Shared { engine, wire, names, layout, monitor, fleet: service.fleet.clone() })?.run()?;
    tracing::info!("stopped");
    Ok(())
}

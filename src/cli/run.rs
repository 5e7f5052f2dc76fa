//! `foulwatch run`.

use anyhow::Result;
use clap::Args;

use super::{BrokersFlag, RegistryFlag, service::Service};
use crate::{
    config::{Config, Period},
    engine::Engine,
    http::CleaningRecorder,
    kafka::{self, ClientFactory, InputPublisher, ReplicaContext, TopicAdmin},
};

#[derive(Args)]
pub struct RunCommand {
    #[command(flatten)]
    brokers: BrokersFlag,
    #[command(flatten)]
    registry: RegistryFlag,
}

impl RunCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let engine = self.registry.engine(config)?;
        let service = Service::start(&engine, Some(recorder(engine.config())))?;
        let _reload_thread = super::reload::follow_registry(&engine, &service)?;
        process(&service, engine)
    }
}

/// Publishes the cleanings that are recorded over HTTP. They are rare, so each has a connection of its own.
fn recorder(config: &Config) -> CleaningRecorder {
    let mut config = config.clone();
    config.kafka.connect_timeout = Period::of_seconds(5);
    CleaningRecorder::new(move |cleaning| InputPublisher::connect(&config)?.maintenance(std::slice::from_ref(cleaning)))
}

/// Connects to Kafka, and processes until the service is asked to stop.
pub fn process(service: &Service, engine: Engine) -> Result<()> {
    let (config, monitor) = (engine.config(), service.monitor.clone());
    let clients = ClientFactory::new(config)?;
    tracing::info!(brokers = clients.brokers(), http = %service.address, "connecting");
    monitor.set_waiting("waiting for a broker to answer");
    let layout = match TopicAdmin::connect(&clients, || monitor.is_stopping()) {
        Err(_) if monitor.is_stopping() => return Ok(()),
        admin => admin?.prepare()?,
    };
    let application_id = &config.kafka.application_id;
    tracing::info!(application_id, partitions = layout.partitions, "started");
    kafka::process(&clients, ReplicaContext::new(engine, layout, monitor, service.fleet.clone())?)?;
    tracing::info!("stopped");
    Ok(())
}

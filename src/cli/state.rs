//! The commands that work on the state in Kafka: `export`, `import`, `repartition` and `erase`.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Result, bail, ensure};
use clap::{Args, value_parser};

use super::{BrokersFlag, RegistryFlag, terminal::say};
use crate::{
    batch::{self, StateFileWriter},
    config::{Config, Period, SettingsSnapshot},
    engine::{Engine, StateEntry},
    fleet::{Fleet, SharedFleet},
    kafka::{self, ClientFactory, InputPublisher, ReplicaContext, TopicAdmin},
    model::check_id,
    monitor::Monitor,
};

#[derive(Args)]
pub struct ExportCommand {
    /// Where the state goes. A file of that name is replaced once the new one is whole
    file: PathBuf,
    /// Leave out exchangers whose state is damaged, instead of failing
    #[arg(long)]
    skip_damaged: bool,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl ExportCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let (clients, mut archive, mut has_exchangers) =
            (ClientFactory::new(&config)?, StateFileWriter::create(&self.file)?, false);
        let engine = Engine::new(Arc::new(config), Arc::default());
        let settings =
            kafka::export(&TopicAdmin::connect(&clients, || false)?, &engine, self.skip_damaged, &mut |entry| {
                match entry {
                    StateEntry::Exchanger(id, exchanger) => {
                        archive.add(&id, &exchanger).map(|()| has_exchangers = true)
                    }
                    StateEntry::Network(name, network) => archive.add_network(&name, &network),
                }
            })?;
        // A scheduled backup must not replace the last good one on the day that the state was lost.
        ensure!(has_exchangers, "{} has no state to export", engine.config().kafka.application_id);
        say(format_args!("Exported {} exchangers to {}.", archive.finish(settings)?, self.file.display()))
    }
}

#[derive(Args)]
pub struct ImportCommand {
    /// What `export` wrote, or a directory of `analyze --state`
    file: PathBuf,
    /// Go on although there is state: the file's exchangers take the place of those with the same ids
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl ImportCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let (path, mut count) = (batch::state_file(&self.file), 0);
        // The whole file is checked before Kafka is touched.
        let stored = batch::read_state_file(&path, |entry| {
            count += u64::from(matches!(entry, StateEntry::Exchanger(..)));
            Ok(())
        })?;
        SettingsSnapshot::of(&config).changes_since(&stored).inspect(|changes| tracing::warn!("{changes}"));
        let clients = ClientFactory::new(&config)?;
        kafka::import(&TopicAdmin::connect(&clients, || false)?, self.replace, |sink| {
            batch::read_state_file(&path, sink)
        })?;
        say(format_args!("Imported {count} exchangers into {}.", config.kafka.application_id))
    }
}

#[derive(Args)]
pub struct RepartitionCommand {
    /// The new count [default: the largest that an input or the state has]
    #[arg(long, value_name = "N", value_parser = value_parser!(i32).range(1..=10_000))]
    partitions: Option<i32>,
    #[command(flatten)]
    brokers: BrokersFlag,
    #[command(flatten)]
    registry: RegistryFlag,
}

impl RepartitionCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let (clients, engine, monitor) =
            (ClientFactory::new(&config)?, self.registry.engine(config)?, Arc::new(Monitor::new()?));
        let shared = |layout| ReplicaContext::new(engine, layout, monitor, SharedFleet::new(Fleet::default()));
        let (partitions, moved) =
            kafka::repartition(&TopicAdmin::connect(&clients, || false)?, self.partitions, shared)?;
        say(format_args!("The state has {partitions} partitions now; {moved} exchangers moved."))
    }
}

#[derive(Args)]
pub struct EraseCommand {
    /// The exchanger
    id: String,
    /// How long to wait for a replica to do it
    #[arg(long, value_name = "TIME", default_value = "30s")]
    wait: Period,
    #[command(flatten)]
    brokers: BrokersFlag,
}

impl EraseCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let id = self.id.trim();
        check_id(id)?;
        if !InputPublisher::connect(&config)?.erase(id, self.wait.min(Period::of_hours(24)).duration())? {
            bail!(
                "{id} is not erased yet; the request is in Kafka, and a replica will do it when it has read that far"
            );
        }
        say(format_args!(
            "There is no state of {id} any more. Its past readings and events stay until their topics' retention ends."
        ))
    }
}

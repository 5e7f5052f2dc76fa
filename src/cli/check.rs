//! `foulwatch check`.

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::{BrokersFlag, RegistryFlag, terminal::say};
use crate::{
    batch,
    codec::{ReadingSlot, SourceMappings},
    config::{AssetRegistrySettings, Config},
    kafka::{self, ClientFactory, SchemaRegistry, TopicAdmin},
    model::excerpt,
};

#[derive(Args)]
pub struct CheckCommand {
    /// Show how these files' columns are understood, with a mapping to start from
    #[arg(value_name = "FILE")]
    files: Vec<std::path::PathBuf>,
    #[command(flatten)]
    brokers: BrokersFlag,
    #[command(flatten)]
    registry: RegistryFlag,
}

impl CheckCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        let sources = SourceMappings::new(&config)?;
        if !self.files.is_empty() {
            return batch::expand(&self.files)?.0.iter().try_for_each(|path| show_columns(path, &sources));
        }
        config.http.tokens()?;
        let clients = ClientFactory::new(&config)?;
        let engine = self.registry.engine(config)?;
        say("The configuration is valid.")?;
        let AssetRegistrySettings { path, topic } = &engine.config().registry;
        match topic.clone().or(path.as_ref().map(|path| path.display().to_string())) {
            Some(name) => {
                say(format_args!("The registry {name} is valid; exchangers: {}.", engine.registry.get().len()))?
            }
            None => say("There is no registry, so every exchanger is a substation with default settings.")?,
        }
        if let Some(schemas) = SchemaRegistry::new(engine.config())? {
            schemas.probe()?;
            say("The schema registry answers.")?;
        }
        if engine.config().kafka.brokers.0.is_empty() {
            return say("Kafka was not checked: set kafka.brokers or --brokers.");
        }
        let admin = TopicAdmin::connect(&clients, || false)?;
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

/// Prints how the file's columns are understood, and a draft of a mapping.
fn show_columns(path: &std::path::Path, sources: &SourceMappings) -> Result<()> {
    let mapping = sources.for_file(&batch::file_name(path));
    let described = batch::describe(path, mapping).with_context(|| path.display().to_string())?;
    let mut table = super::table::borderless(["Column", "First value", "Understood as"], 0..0);
    let shown = |text: &str| excerpt(text.trim_matches('"'));
    table.add_rows(described.iter().map(|column| {
        [shown(&column.name), shown(&column.example), column.slot.map_or("(not used)", ReadingSlot::name).to_owned()]
    }));
    say(format_args!(
        "{}\n\n{}\n\nA mapping to start from:\n\n{}",
        path.display(),
        table.trim_fmt(),
        batch::draft_mapping(&described, &mapping.section)
    ))
}

//! Settings: their types, defaults and limits, and how a file and the environment set them.
//!
//! `config/foulwatch.toml` explains every key, and a test keeps its values equal to the defaults here.

mod analysis;
mod http;
mod kafka;
mod load;
mod log;
mod methods;
mod registry;
mod secret;
mod settings_snapshot;
mod sources;
mod types;

use serde::Deserialize;

pub use analysis::*;
pub use http::{HttpSettings, MetricSettings};
pub use kafka::*;
pub use load::load;
pub use log::*;
pub use methods::*;
pub use registry::AssetRegistrySettings;
pub use secret::read_secret;
pub use settings_snapshot::SettingsSnapshot;
pub use sources::*;
pub use types::*;

/// Every setting. Each field is a section of the TOML file.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub time: TimeSettings,
    pub steady: SteadyStateSettings,
    pub verdict: VerdictSettings,
    pub alerts: AlertSettings,
    pub exergy: ExergySettings,
    pub costs: CostSettings,
    pub return_temperature: ReturnTemperatureSettings,
    pub process: ProcessSettings,
    pub chiller: ChillerSettings,
    pub probe: ProbeSettings,
    pub network: NetworkSettings,
    /// By the network's name.
    pub graphs: std::collections::BTreeMap<String, NetworkTemperatureGraph>,
    pub limits: LimitSettings,
    pub registry: AssetRegistrySettings,
    pub join: JoinSettings,
    pub files: SourceSettings,
    pub sources: std::collections::BTreeMap<String, SourceSettings>,
    pub schema_registry: SchemaRegistrySettings,
    pub kafka: KafkaSettings,
    pub http: HttpSettings,
    pub metrics: MetricSettings,
    pub log: LogSettings,
}

impl Config {
    /// The temperature graph of the exchanger's network, if the settings have one.
    pub fn graph_of(&self, asset: &crate::model::Asset) -> Option<&NetworkTemperatureGraph> {
        self.graphs.get(asset.network.as_ref()?)
    }

    /// Checks what the types alone cannot. The message names the key.
    pub fn check(&self) -> Result<(), String> {
        self.time.check()?;
        self.steady.check()?;
        self.verdict.check()?;
        self.alerts.check(&self.verdict)?;
        self.exergy.check()?;
        self.costs.check()?;
        self.return_temperature.check()?;
        self.process.check()?;
        self.chiller.check()?;
        self.probe.check()?;
        self.network.check()?;
        self.limits.check()?;
        self.join.check()?;
        self.http.check()?;
        self.schema_registry.check()?;
        self.files.check("files")?;
        if !self.files.topics.0.is_empty() || self.files.topic_pattern.is_some() {
            return Err("[files] cannot have topics; give them a section such as [sources.meters]".to_owned());
        }
        self.sources.iter().try_for_each(|(name, source)| source.check(&format!("sources.{name}")))?;
        self.registry.topic.iter().try_for_each(|topic| check_topic_name("registry.topic", topic, 249))?;
        self.kafka.check()
    }
}

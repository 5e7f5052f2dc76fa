//! Chooses the mapping for a file or a topic.

use super::source::Mapping;
use crate::config::{Config, SourceSettings};

/// The mappings of all sources in a configuration.
#[derive(Debug, Clone)]
pub struct SourceMappings {
    pub standard: Mapping,
    pub files: Mapping,
    named: Vec<Mapping>,
}

impl SourceMappings {
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let mapping = |section: &str, settings| Mapping::new(section, settings, config).map_err(anyhow::Error::msg);
        let named = config.sources.iter().map(|(name, settings)| mapping(&format!("sources.{name}"), settings));
        Ok(Self {
            standard: Mapping::standard(config),
            files: mapping("files", &config.files)?,
            named: named.collect::<Result<_, _>>()?,
        })
    }

    /// The first source whose `file_pattern` matches. Otherwise `[files]`, or if that section is empty, the only
    /// source.
    pub fn for_file(&self, name: &str) -> &Mapping {
        let matched = self
            .named
            .iter()
            .find(|source| source.settings.file_pattern.as_ref().is_some_and(|pattern| pattern.0.is_match(name)));
        match (matched, self.named.as_slice()) {
            (Some(source), _) => source,
            (_, [only]) if only.settings.file_pattern.is_none() && self.files.settings == SourceSettings::default() => {
                only
            }
            _ => &self.files,
        }
    }

    pub fn for_topic(&self, topic: &str) -> &Mapping {
        self.named.iter().find(|source| source.settings.has_topic(topic)).unwrap_or(&self.standard)
    }
}

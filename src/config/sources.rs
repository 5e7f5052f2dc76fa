//! Where a source of readings keeps its id, time and values. Files and topics share these settings.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{CommaList, Pattern, Zone, check_topic_name};

const PRESETS: [(&str, &str); 6] = [
    ("chirpstack", include_str!("../../config/presets/chirpstack.toml")),
    ("elvaco", include_str!("../../config/presets/elvaco.toml")),
    ("scada", include_str!("../../config/presets/scada.toml")),
    ("telegraf", include_str!("../../config/presets/telegraf.toml")),
    ("things_stack", include_str!("../../config/presets/things_stack.toml")),
    ("wmbusmeters", include_str!("../../config/presets/wmbusmeters.toml")),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DecimalSeparator {
    Point,
    Comma,
}

/// A string or number, or a list of them, all kept as text. Unlike in a [`CommaList`], a comma does not separate.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(from = "toml::Value")]
pub struct StringOrList(pub Vec<String>);

impl From<toml::Value> for StringOrList {
    fn from(value: toml::Value) -> Self {
        Self(match value {
            toml::Value::Array(items) => items.into_iter().flat_map(|item| Self::from(item).0).collect(),
            toml::Value::String(text) => vec![text],
            other => vec![other.to_string()],
        })
    }
}

/// `[files]` or `[sources.NAME]`: how a source's names, units and times map to ours.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SourceSettings {
    pub preset: Option<String>,
    pub topics: CommaList,
    pub topic_pattern: Option<Pattern>,
    pub file_pattern: Option<Pattern>,
    pub id_from_file_name: Option<Pattern>,
    pub id_from_topic: Option<Pattern>,
    pub tag_pattern: Option<Pattern>,
    pub batch: Option<String>,
    pub part: bool,
    pub time_format: Option<String>,
    pub zone: Option<Zone>,
    pub decimal: Option<DecimalSeparator>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub good: Option<StringOrList>,
    pub missing: StringOrList,
    /// For each of our names, the source's names.
    #[serde(alias = "fields")]
    pub columns: BTreeMap<String, StringOrList>,
    /// For each of our fields, the source's unit.
    pub units: BTreeMap<String, String>,
}

impl SourceSettings {
    /// These settings, with the preset's values for the keys that they leave unset.
    pub fn with_preset(&self) -> Result<Self, String> {
        let Some(name) = &self.preset else { return Ok(self.clone()) };
        let unknown =
            || format!("preset is {name:?}, but the presets are {}", PRESETS.map(|(name, _)| name).join(", "));
        let (_, text) = PRESETS.iter().find(|(known, _)| *known == name.replace('-', "_")).ok_or_else(unknown)?;
        let (preset, own): (Self, Self) = (toml::from_str(text).map_err(|error| error.to_string())?, self.clone());
        Ok(Self {
            batch: own.batch.or(preset.batch),
            decimal: own.decimal.or(preset.decimal),
            encoding: own.encoding.or(preset.encoding),
            good: own.good.or(preset.good),
            columns: preset.columns.into_iter().chain(own.columns).collect(),
            units: preset.units.into_iter().chain(own.units).collect(),
            ..own
        })
    }

    /// Whether the topic is listed, or `topic_pattern` matches from the start of its name.
    pub fn has_topic(&self, topic: &str) -> bool {
        let matched = self.topic_pattern.as_ref().and_then(|pattern| pattern.0.find(topic));
        self.topics.0.iter().any(|listed| listed == topic) || matched.is_some_and(|found| found.start() == 0)
    }

    pub(super) fn check(&self, section: &str) -> Result<(), String> {
        self.topics.0.iter().try_for_each(|topic| check_topic_name(&format!("{section}.topics"), topic, 249))?;
        self.with_preset().map(drop).map_err(|fault| format!("{section}.{fault}"))
    }
}

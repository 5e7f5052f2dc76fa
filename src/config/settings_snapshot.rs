//! The settings that shaped a stored state. They are stored with it, so that a later change can be reported.

use std::collections::BTreeMap;

use super::Config;

/// Each setting's key with its value as text, so that a release with other keys can still read the snapshot.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SettingsSnapshot(pub BTreeMap<String, String>);

impl SettingsSnapshot {
    pub fn of(config: &Config) -> Self {
        let Config {
            time,
            steady,
            verdict,
            alerts,
            exergy,
            costs,
            join,
            return_temperature,
            process,
            chiller,
            probe,
            network,
            ..
        } = config;
        let sections = serde_json::json!({
            "time": time, "steady": steady, "verdict": verdict, "alerts": alerts, "exergy": exergy, "costs": costs, "join": join,
            "return_temperature": return_temperature, "process": process, "chiller": chiller, "probe": probe,
            "network": {"grace_days": network.grace_days},
        });
        let entries = |value: &serde_json::Value| value.as_object().cloned().unwrap_or_default();
        let keys = entries(&sections).into_iter().flat_map(|(section, keys)| {
            entries(&keys).into_iter().map(move |(key, value)| (format!("{section}.{key}"), value.to_string()))
        });
        Self(keys.collect())
    }

    /// A warning that lists the keys whose values differ. Keys that only one snapshot has are ignored.
    pub fn changes_since(&self, stored: &Self) -> Option<String> {
        let changed = self.0.iter().filter_map(|(key, now)| {
            stored.0.get(key).filter(|before| *before != now).map(|before| format!("{key} from {before} to {now}"))
        });
        let list = changed.reduce(|list, change| format!("{list}, {change}"))?;
        Some(format!(
            "settings have changed since the state was stored: {list}. They apply from now on; past days stay as they are"
        ))
    }
}

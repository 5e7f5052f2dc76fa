//! Where the registry of exchangers is read from.

use std::path::PathBuf;

use serde::Deserialize;

/// `[registry]`: a file or a compacted topic, but not both.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AssetRegistrySettings {
    pub path: Option<PathBuf>,
    pub topic: Option<String>,
}

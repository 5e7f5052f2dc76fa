//! What is known about exchangers beyond their readings.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Substation,
}

/// One entry of the registry.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Asset {
    pub id: String,
    #[serde(default)]
    pub kind: Kind,
    pub name: Option<String>,
    pub network: Option<String>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub area_m2: Option<f64>,
    pub target_return_c: Option<f64>,
    pub cleaning_cost: Option<f64>,
}

impl Asset {
    /// The keys whose values are text.
    pub const TEXTS: [&str; 4] = ["id", "kind", "name", "network"];
    /// The keys whose values are numbers.
    pub const NUMBERS: [&str; 5] = ["latitude", "longitude", "area_m2", "target_return_c", "cleaning_cost"];

    fn check(&self) -> Result<(), String> {
        super::check_id(&self.id).map_err(|rejection| rejection.detail.replacen("exchanger_id", "id", 1))?;
        let ranges = [
            ("latitude", self.latitude, -90.0..=90.0),
            ("longitude", self.longitude, -180.0..=180.0),
            ("area_m2", self.area_m2, 0.001..=1e6),
            ("target_return_c", self.target_return_c, 5.0..=150.0),
            ("cleaning_cost", self.cleaning_cost, 0.0..=1e12),
        ];
        for (key, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end()));
            }
        }
        match [&self.name, &self.network].into_iter().flatten().find(|text| text.chars().any(char::is_control)) {
            Some(text) => Err(format!("{} has a control character", super::excerpt(text))),
            None => Ok(()),
        }
    }
}

/// An id that it lacks is a substation with default settings.
#[derive(Debug, Clone, Default)]
pub struct Registry {
    assets: HashMap<String, Asset>,
    unknown: Asset,
}

impl Registry {
    pub fn insert(&mut self, asset: Asset) -> Result<(), String> {
        asset.check()?;
        match self.assets.insert(asset.id.clone(), asset) {
            Some(twin) => Err(format!("id {:?} appears twice", twin.id)),
            None => Ok(()),
        }
    }

    pub fn get(&self, id: &str) -> &Asset {
        self.assets.get(id).unwrap_or(&self.unknown)
    }

    pub fn len(&self) -> usize {
        self.assets.len()
    }
}

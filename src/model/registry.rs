//! What is known about exchangers beyond their readings.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use serde::{Deserialize, Serialize};

use super::Field;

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
    /// The ids under which its devices report.
    #[serde(default, deserialize_with = "ids")]
    pub meters: Vec<String>,
    /// Our field's name, and the tag that gives it.
    #[serde(default)]
    pub tags: std::collections::BTreeMap<String, String>,
}

/// A list, or one string with spaces, commas or semicolons.
fn ids<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a list of ids in quotes, or one string of them")]
    enum Form {
        Joined(String),
        Items(Vec<String>),
    }
    Ok(match Form::deserialize(deserializer)? {
        Form::Joined(text) => text.split([' ', ',', ';']).filter(|id| !id.is_empty()).map(str::to_owned).collect(),
        Form::Items(items) => items,
    })
}

impl Asset {
    /// The keys whose values are text.
    pub const TEXTS: [&str; 5] = ["id", "kind", "name", "network", "meters"];
    /// The keys whose values are numbers.
    pub const NUMBERS: [&str; 5] = ["latitude", "longitude", "area_m2", "target_return_c", "cleaning_cost"];

    /// Its values come in more than one message.
    pub fn is_joined(&self) -> bool {
        self.meters.len() > 1 || !self.tags.is_empty()
    }

    /// Whether one of the parts of a joined exchanger will bring this field. Of an unlisted one the usual is assumed.
    pub fn expects(&self, field: Field) -> bool {
        match field {
            _ if self.tags.contains_key(field.name()) => true,
            Field::SecondarySupply | Field::SecondaryReturn => self.meters.len() > 1 || self.tags.is_empty(),
            other => other != Field::Outdoor,
        }
    }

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
    meters: HashMap<String, String>,
    tags: HashMap<String, Vec<(String, Field)>>,
}

impl Registry {
    pub fn insert(&mut self, asset: Asset) -> Result<(), String> {
        asset.check()?;
        if self.assets.contains_key(&asset.id) {
            return Err(format!("id {:?} appears twice", asset.id));
        }
        if let Some((meter, owner)) = asset.meters.iter().find_map(|meter| self.meters.get_key_value(meter)) {
            return Err(format!("the meter {meter:?} belongs to {owner:?} already"));
        }
        let tagged = |(name, tag): (&String, &String)| {
            Ok((tag.clone(), Field::named(name).ok_or_else(|| format!("tags: {name:?} is no field of a reading"))?))
        };
        for (tag, field) in asset.tags.iter().map(tagged).collect::<Result<Vec<_>, String>>()? {
            self.tags.entry(tag).or_default().push((asset.id.clone(), field));
        }
        self.meters.extend(asset.meters.iter().map(|meter| (meter.clone(), asset.id.clone())));
        self.assets.insert(asset.id.clone(), asset);
        Ok(())
    }

    pub fn has_meters(&self) -> bool {
        !self.meters.is_empty()
    }

    pub fn owner_of(&self, meter: &str) -> Option<&Asset> {
        self.assets.get(self.meters.get(meter)?)
    }

    /// One tag, such as the outdoor temperature's, may serve many exchangers.
    pub fn users_of(&self, tag: &str) -> &[(String, Field)] {
        self.tags.get(tag).map_or(&[], Vec::as_slice)
    }

    pub fn get(&self, id: &str) -> &Asset {
        self.assets.get(id).unwrap_or(&self.unknown)
    }

    pub fn len(&self) -> usize {
        self.assets.len()
    }
}

/// The registry as it is now, for a process that reloads it.
#[derive(Debug, Clone, Default)]
pub struct SharedRegistry(Arc<RwLock<Arc<Registry>>>);

impl SharedRegistry {
    pub fn get(&self) -> Arc<Registry> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn replace(&self, registry: Arc<Registry>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = registry;
    }
}

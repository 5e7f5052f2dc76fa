//! What is known about exchangers beyond their readings.

use std::{
    collections::BTreeSet,
    sync::{Arc, PoisonError, RwLock},
};

use foldhash::HashMap;
use serde::Deserialize;

use super::{Design, Field, Kind};

/// One entry of the registry.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
pub struct Asset {
    pub id: String,
    #[serde(default)]
    pub kind: Kind,
    pub name: Option<String>,
    pub network: Option<String>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub target_return_c: Option<f64>,
    pub cleaning_cost: Option<f64>,
    /// The ids under which its devices report.
    #[serde(default, deserialize_with = "ids")]
    pub meters: Vec<String>,
    /// Our field's name, and the tag that gives it.
    #[serde(default)]
    pub tags: std::collections::BTreeMap<String, String>,
    #[serde(flatten)]
    pub design: Design,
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
    /// The keys whose values are numbers, apart from those of the design.
    pub const NUMBERS: [&str; 4] = ["latitude", "longitude", "target_return_c", "cleaning_cost"];

    /// Its values come in more than one message.
    pub fn is_joined(&self) -> bool {
        self.meters.len() > 1 || !self.tags.is_empty()
    }

    /// Whether a joined exchanger's reading waits for this field: a tag gives it, or the kind's meters usually do.
    /// [`Field::Power`] stands for any load.
    pub fn expects(&self, field: Field) -> bool {
        let is_tagged = |field: &Field| self.tags.contains_key(field.name());
        let has_tagged_load = || Field::LOADS.iter().any(is_tagged);
        let has_meters = self.meters.len() > 1 || self.tags.is_empty();
        let of_chiller = |expects_return| match field {
            Field::PrimarySupply => true,
            Field::PrimaryReturn => expects_return,
            Field::Power => has_tagged_load() || self.tags.is_empty(),
            Field::Refrigerant => has_meters,
            _ => false,
        };
        is_tagged(&field)
            || match self.kind {
                Kind::Substation => match field {
                    Field::PrimarySupply | Field::PrimaryReturn | Field::Power => true,
                    Field::SecondarySupply | Field::SecondaryReturn => has_meters,
                    _ => false,
                },
                Kind::Process => Field::TEMPERATURES.contains(&field) || (field == Field::Power && has_tagged_load()),
                Kind::Evaporator | Kind::Condenser => of_chiller(true),
                Kind::AirCooledCondenser | Kind::EvaporativeCondenser => of_chiller(has_meters),
                Kind::Probe => field == Field::Gas || Field::WALL_RINGS.contains(&field),
            }
    }

    fn check(&self) -> Result<(), String> {
        super::check_id(&self.id).map_err(|rejection| rejection.detail.replacen("exchanger_id", "id", 1))?;
        let ranges = [
            ("latitude", self.latitude, -90.0..=90.0),
            ("longitude", self.longitude, -180.0..=180.0),
            ("target_return_c", self.target_return_c, 5.0..=150.0),
            ("cleaning_cost", self.cleaning_cost, 0.0..=1e12),
        ];
        for (key, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end()));
            }
        }
        self.design.check(self.kind)?;
        if let Some(network) = &self.network {
            super::check_id(network).map_err(|rejection| rejection.detail.replacen("exchanger_id", "network", 1))?;
        }
        match self.name.as_ref().filter(|text| text.chars().any(char::is_control)) {
            Some(text) => Err(format!("{} has a control character", super::excerpt(text))),
            None => Ok(()),
        }
    }
}

/// An id that it lacks is a substation with default settings.
#[derive(Debug, Clone, Default)]
pub struct Registry {
    assets: HashMap<String, Arc<Asset>>,
    unknown: Arc<Asset>,
    meters: HashMap<String, String>,
    tags: HashMap<String, Vec<(String, Field)>>,
    networks: HashMap<String, BTreeSet<String>>,
}

impl Registry {
    pub fn insert(&mut self, mut asset: Asset) -> Result<(), String> {
        asset.network.take_if(|network| network.is_empty());
        asset.check()?;
        if self.assets.contains_key(&asset.id) {
            return Err(format!("id {:?} appears twice", asset.id));
        }
        if let Some((meter, owner)) = asset.meters.iter().find_map(|meter| self.meters.get_key_value(meter)) {
            return Err(format!("the meter {meter:?} belongs to {owner:?} already"));
        }
        let tagged = |(name, tag): (&String, &String)| {
            Ok((
                tag.clone(),
                Field::named(name)
                    .filter(|field| !field.is_ring())
                    .ok_or_else(|| format!("tags: {name:?} is no field with one value"))?,
            ))
        };
        for (tag, field) in asset.tags.iter().map(tagged).collect::<Result<Vec<_>, String>>()? {
            self.tags.entry(tag).or_default().push((asset.id.clone(), field));
        }
        self.meters.extend(asset.meters.iter().map(|meter| (meter.clone(), asset.id.clone())));
        if let Some(network) = &asset.network {
            self.networks.entry(network.clone()).or_default().insert(asset.id.clone());
        }
        self.assets.insert(asset.id.clone(), asset.into());
        Ok(())
    }

    pub fn has_meters(&self) -> bool {
        !self.meters.is_empty()
    }

    pub fn has_tags(&self) -> bool {
        !self.tags.is_empty()
    }

    pub fn owner_of(&self, meter: &str) -> Option<&Asset> {
        Some(self.assets.get(self.meters.get(meter)?)?)
    }

    /// One tag, such as the outdoor temperature's, may serve many exchangers.
    pub fn users_of(&self, tag: &str) -> &[(String, Field)] {
        self.tags.get(tag).map_or(&[], Vec::as_slice)
    }

    pub fn get(&self, id: &str) -> &Asset {
        self.share(id)
    }

    pub fn share(&self, id: &str) -> &Arc<Asset> {
        self.assets.get(id).unwrap_or(&self.unknown)
    }

    /// In the order of their ids.
    pub fn members(&self, network: &str) -> impl Iterator<Item = &str> {
        self.networks.get(network).into_iter().flatten().map(String::as_str)
    }

    pub fn networks(&self) -> impl Iterator<Item = &str> {
        self.networks.keys().map(String::as_str)
    }

    pub fn has(&self, id: &str) -> bool {
        self.assets.contains_key(id)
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

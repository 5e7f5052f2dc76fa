//! The registry: what is known about exchangers beyond their readings.

use std::{
    collections::BTreeSet,
    sync::{Arc, PoisonError, RwLock},
};

use foldhash::HashMap;

use super::{Asset, Field};

/// All entries, indexed by exchanger, meter, tag and network. An id without an entry is a substation with default
/// settings.
#[derive(Debug, Clone, Default)]
pub struct Registry {
    assets: HashMap<String, Arc<Asset>>,
    /// The entry for every id that has none.
    unknown: Arc<Asset>,
    /// The exchanger's id for each meter's id.
    meters: HashMap<String, String>,
    /// The exchangers and fields that each tag feeds.
    tags: HashMap<String, Vec<(String, Field)>>,
    /// The exchangers' ids for each network.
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

    /// The exchangers and fields that a tag feeds. One tag, such as the outdoor temperature's, may serve many
    /// exchangers.
    pub fn users_of(&self, tag: &str) -> &[(String, Field)] {
        self.tags.get(tag).map_or(&[], Vec::as_slice)
    }

    pub fn get(&self, id: &str) -> &Asset {
        self.share(id)
    }

    /// Like [`Self::get`], for a caller that keeps the entry.
    pub fn share(&self, id: &str) -> &Arc<Asset> {
        self.assets.get(id).unwrap_or(&self.unknown)
    }

    /// The ids of a network's exchangers, in rising order.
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

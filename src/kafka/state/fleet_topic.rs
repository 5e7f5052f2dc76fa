//! Writes the `fleet` topic: a dossier under `exchanger/ID` or `network/NAME`, on the partition of its state.
//!
//! A dossier is written in the transaction that changes it. A new owner also compares each of its own with the view,
//! so that the topic is whole again after an import, a repartition, an upgrade, or its own loss.

use super::restore::StateStores;
use crate::{
    engine::{Engine, stored},
    fleet::{Fleet, SummaryOrigin},
    kafka::{client::Topic, produce::Outbox},
};

/// So many are compared in one transaction, at most.
const CHECKS_A_BATCH: usize = 2000;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum SummaryKey {
    Exchanger(String),
    Network(String),
}

impl SummaryKey {
    pub fn parse(key: &[u8]) -> Option<Self> {
        match str::from_utf8(key).ok()?.split_once('/')? {
            ("exchanger", id) => Some(Self::Exchanger(id.to_owned())),
            ("network", name) => Some(Self::Network(name.to_owned())),
            _ => None,
        }
    }

    pub fn name(&self) -> &str {
        let (Self::Exchanger(name) | Self::Network(name)) = self;
        name
    }

    fn bytes(&self, partition: i32, engine: &Engine, stores: &StateStores) -> Option<Vec<u8>> {
        let store = stores.get(&partition)?;
        match self {
            Self::Exchanger(id) => engine.summary(store.get(id)?).as_ref().map(stored::encode),
            Self::Network(name) => store.networks.get(name)?.summary().map(stored::encode),
        }
    }

    pub fn write(&self, partition: i32, engine: &Engine, stores: &StateStores, outbox: &mut Outbox) {
        self.send(partition, self.bytes(partition, engine, stores), outbox);
    }

    fn send(&self, partition: i32, value: Option<Vec<u8>>, outbox: &mut Outbox) {
        let kind = if matches!(self, Self::Exchanger(_)) { "exchanger" } else { "network" };
        outbox.push(Topic::Fleet, Some(partition), format!("{kind}/{}", self.name()), value);
    }

    fn shown(&self, fleet: &Fleet) -> Option<SummaryOrigin> {
        match self {
            Self::Exchanger(id) => fleet.get(id).map(|member| member.origin),
            Self::Network(name) => fleet.stored_networks().get(name).map(|(_, stamp)| *stamp),
        }
    }
}

/// The comparison of one assignment.
#[derive(Default)]
pub struct FleetReconciler {
    /// From when the view is loaded.
    unchecked: Option<Vec<(i32, SummaryKey)>>,
    generation: u32,
}

impl FleetReconciler {
    pub fn advance(&mut self, fleet: &Fleet, engine: &Engine, stores: &StateStores, outbox: &mut Outbox) {
        if std::mem::replace(&mut self.generation, fleet.generation) != fleet.generation || !fleet.is_loaded {
            self.unchecked = None;
            return;
        }
        let unchecked = self.unchecked.get_or_insert_with(|| all_keys(fleet, stores));
        for (partition, key) in unchecked.drain(unchecked.len().saturating_sub(CHECKS_A_BATCH)..) {
            let value = key.bytes(partition, engine, stores);
            if key.shown(fleet)
                != value.as_ref().map(|bytes| SummaryOrigin { partition, checksum: crc32fast::hash(bytes) })
            {
                key.send(partition, value, outbox);
            }
        }
    }
}

/// Those of the state, and those that only the view has on its partitions.
fn all_keys(fleet: &Fleet, stores: &StateStores) -> Vec<(i32, SummaryKey)> {
    let mut keys = Vec::new();
    for (partition, store) in stores {
        keys.extend(store.exchangers().map(|(id, _)| (*partition, SummaryKey::Exchanger(id.to_owned()))));
        keys.extend(store.networks.keys().map(|name| (*partition, SummaryKey::Network(name.clone()))));
    }
    keys.extend(fleet.members().map(|member| (member.origin.partition, SummaryKey::Exchanger(member.id.to_string()))));
    keys.extend(
        fleet.stored_networks().iter().map(|(name, (_, stamp))| (stamp.partition, SummaryKey::Network(name.clone()))),
    );
    keys.retain(|(partition, _)| stores.contains_key(partition));
    keys.sort_unstable();
    keys.dedup();
    keys
}

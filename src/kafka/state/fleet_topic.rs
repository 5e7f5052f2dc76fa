//! Writes the `fleet` topic: a summary under the key `exchanger/ID` or `network/NAME`, on the partition of its state.
//!
//! A summary is written in the transaction that changes it. A partition's new owner also compares each of its summaries
//! with the view, so that the topic is whole again after an import, a repartition, an upgrade, or the topic's loss.

use super::restore::StateStores;
use crate::{
    engine::{Engine, state},
    fleet::{Fleet, SummaryOrigin},
    kafka::{client::Topic, produce::Outbox},
};

/// The most summaries that are compared for one transaction.
const MAX_CHECKS_PER_BATCH: usize = 2000;

/// The key of a record in `fleet`.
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

    /// The summary as the state gives it now, or `None` if there is none.
    fn bytes(&self, partition: i32, engine: &Engine, stores: &StateStores) -> Option<Vec<u8>> {
        let store = stores.get(&partition)?;
        match self {
            Self::Exchanger(id) => engine.summary(store.get(id)?).as_ref().map(state::encode),
            Self::Network(name) => store.networks.get(name)?.summary().map(state::encode),
        }
    }

    /// Writes the current summary, or a tombstone.
    pub fn write(&self, partition: i32, engine: &Engine, stores: &StateStores, outbox: &mut Outbox) {
        self.send(partition, self.bytes(partition, engine, stores), outbox);
    }

    fn send(&self, partition: i32, value: Option<Vec<u8>>, outbox: &mut Outbox) {
        let kind = if matches!(self, Self::Exchanger(_)) { "exchanger" } else { "network" };
        outbox.push(Topic::Fleet, Some(partition), format!("{kind}/{}", self.name()), value);
    }

    /// The partition and the checksum of the summary that the view has.
    fn origin_in_view(&self, fleet: &Fleet) -> Option<SummaryOrigin> {
        match self {
            Self::Exchanger(id) => fleet.get(id).map(|member| member.origin),
            Self::Network(name) => fleet.stored_networks().get(name).map(|(_, origin)| *origin),
        }
    }
}

/// Compares an assignment's state with the fleet view, and rewrites each summary that differs.
#[derive(Default)]
pub struct FleetTopicReconciler {
    /// The keys that are still to be compared, with their partitions. `None` until the view is loaded.
    unchecked: Option<Vec<(i32, SummaryKey)>>,
    /// The view's generation. The comparison starts again when the view is loaded anew.
    generation: u32,
}

impl FleetTopicReconciler {
    /// Compares the next keys. Call it once for each batch.
    pub fn advance(&mut self, fleet: &Fleet, engine: &Engine, stores: &StateStores, outbox: &mut Outbox) {
        if std::mem::replace(&mut self.generation, fleet.generation) != fleet.generation || !fleet.is_loaded {
            self.unchecked = None;
            return;
        }
        let unchecked = self.unchecked.get_or_insert_with(|| all_keys(fleet, stores));
        for (partition, key) in unchecked.drain(unchecked.len().saturating_sub(MAX_CHECKS_PER_BATCH)..) {
            let value = key.bytes(partition, engine, stores);
            if key.origin_in_view(fleet)
                != value.as_ref().map(|bytes| SummaryOrigin { partition, checksum: crc32fast::hash(bytes) })
            {
                key.send(partition, value, outbox);
            }
        }
    }
}

/// The keys in `stores`, and the keys that only the view has on the partitions of `stores`.
fn all_keys(fleet: &Fleet, stores: &StateStores) -> Vec<(i32, SummaryKey)> {
    let mut keys = Vec::new();
    for (partition, store) in stores {
        keys.extend(store.exchangers().map(|(id, _)| (*partition, SummaryKey::Exchanger(id.to_owned()))));
        keys.extend(store.networks.keys().map(|name| (*partition, SummaryKey::Network(name.clone()))));
    }
    keys.extend(fleet.members().map(|member| (member.origin.partition, SummaryKey::Exchanger(member.id.to_string()))));
    keys.extend(
        fleet.stored_networks().iter().map(|(name, (_, origin))| (origin.partition, SummaryKey::Network(name.clone()))),
    );
    keys.retain(|(partition, _)| stores.contains_key(partition));
    keys.sort_unstable();
    keys.dedup();
    keys
}

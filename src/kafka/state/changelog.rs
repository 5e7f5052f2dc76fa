//! One partition's state, and its records in the `state` topic: `open/ID`, `past/ID` and `checkpoint`.
//! A network has several, as `network/LENGTH:NAME/PIECE`. Partition 0 also has `offset/TOPIC/PARTITION` for each
//! input that no checkpoint covers.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{
    config::SettingsSnapshot,
    engine::{
        Exchanger, Network,
        stored::{self, StatePart, Unreadable},
    },
    kafka::{
        client::{Offsets, Topic, TopicPartition},
        produce::Outbox,
    },
    model::{Asset, Registry},
};

const CHECKPOINT_KEY: &str = "checkpoint";
const SETTINGS_KEY: &str = "settings";
const OFFSET_PREFIX: &str = "offset/";

const fn prefix(part: StatePart) -> &'static str {
    match part {
        StatePart::Open => "open/",
        StatePart::Past => "past/",
    }
}

/// Where the input stood when the state was written. It outlives the group's offsets, which expire.
/// Every transaction that writes a partition's state ends with it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub partitions: i32,
    /// The next offset of each of [`Topic::INPUTS`]. Imported state has none, and starts at the earliest.
    pub offsets: [Option<i64>; Topic::INPUTS.len()],
}

#[derive(Default)]
struct StoreEntry {
    exchanger: Exchanger,
    touched: bool,
    /// Its entry in the registry, once it has been looked up.
    asset: Option<Arc<Asset>>,
}

#[derive(Default)]
pub struct StateStore {
    slots: HashMap<String, Box<StoreEntry>>,
    touched: Vec<String>,
    /// About what their open parts will take.
    pub touched_bytes: usize,
    removed: Vec<String>,
    pub networks: BTreeMap<String, Network>,
    /// The keys of networks that have moved away.
    dropped: Vec<String>,
    pub checkpoint: Option<Checkpoint>,
    pub settings: SettingsSnapshot,
    pub other_offsets: Offsets,
    /// The keys whose last record cannot be read, with its offset.
    pub unreadable: BTreeMap<String, (i64, Unreadable)>,
    /// The replay stands in the middle of a transaction.
    pub unfinished: bool,
}

impl StateStore {
    /// Applies one record of the changelog.
    pub fn replay(&mut self, key: &str, value: Option<&[u8]>, offset: i64) {
        match self.apply(key, value) {
            Ok(()) => self.unreadable.remove(key),
            Err(fault) => self.unreadable.insert(key.to_owned(), (offset, fault)),
        };
    }

    fn apply(&mut self, key: &str, value: Option<&[u8]>) -> Result<(), Unreadable> {
        if let Some((name, piece)) = network_of(key) {
            let network = self.networks.entry(name.to_owned()).or_default();
            network.restore(piece, value)?;
            if network.is_void() {
                self.networks.remove(name);
            }
            self.unfinished = true;
            return Ok(());
        }
        match (exchanger_of(key), value) {
            (Some((part, id)), Some(bytes)) => {
                self.slots.entry(id.to_owned()).or_default().exchanger.restore(part, bytes)?;
                self.unfinished = true;
            }
            (Some((_, id)), None) => drop(self.slots.remove(id)),
            _ if key == CHECKPOINT_KEY => {
                (self.unfinished, self.checkpoint) = (false, None);
                self.checkpoint = value.map(stored::decode).transpose()?;
            }
            (_, Some(bytes)) if key == SETTINGS_KEY => self.settings = stored::decode(bytes)?,
            (_, Some(bytes)) if key.starts_with(OFFSET_PREFIX) => {
                let (topic, partition, offset) = stored::decode(bytes)?;
                self.other_offsets.insert(TopicPartition { topic, partition }, offset);
            }
            // A newer format may have other keys, and then its version is the better explanation.
            (_, Some(bytes)) => return stored::decode::<()>(bytes).and(Err(Unreadable::Damaged)),
            (_, None) => {}
        }
        Ok(())
    }

    /// Half an exchanger is worse than none.
    pub fn drop_unreadable(&mut self) {
        self.unreadable.keys().filter_map(|key| exchanger_of(key)).for_each(|(_, id)| drop(self.slots.remove(id)));
        for (name, _) in self.unreadable.keys().filter_map(|key| network_of(key)) {
            self.networks.get_mut(name).into_iter().for_each(Network::forget_open);
        }
    }

    pub fn exchangers(&self) -> impl ExactSizeIterator<Item = (&str, &Exchanger)> {
        self.slots.iter().map(|(id, slot)| (id.as_str(), &slot.exchanger))
    }

    pub fn get(&self, id: &str) -> Option<&Exchanger> {
        self.slots.get(id).map(|slot| &slot.exchanger)
    }

    /// Lets `change` at the exchanger's state, which the next [`StateStore::write`] then stores.
    pub fn change<T>(&mut self, id: &str, change: impl FnOnce(&mut Exchanger) -> T) -> T {
        let slot = match self.slots.get_mut(id) {
            Some(slot) => slot,
            None => self.slots.entry(id.to_owned()).or_default(),
        };
        if !std::mem::replace(&mut slot.touched, true) {
            self.touched.push(id.to_owned());
            self.touched_bytes += slot.exchanger.open_bytes();
        }
        change(&mut slot.exchanger)
    }

    /// The same for one that it has, with its entry in the registry.
    #[inline]
    pub fn known(&mut self, id: &str, registry: &Registry) -> Option<(&mut Exchanger, &Asset)> {
        let StoreEntry { exchanger, touched, asset } = &mut **self.slots.get_mut(id)?;
        if !std::mem::replace(touched, true) {
            self.touched.push(id.to_owned());
            self.touched_bytes += exchanger.open_bytes();
        }
        Some((exchanger, asset.get_or_insert_with(|| registry.share(id).clone())))
    }

    /// For when the registry has changed.
    pub fn forget_assets(&mut self) {
        self.slots.values_mut().for_each(|slot| slot.asset = None);
    }

    pub fn insert(&mut self, id: &str, mut exchanger: Exchanger) {
        exchanger.mark_past_changed();
        self.change(id, |slot| *slot = exchanger);
    }

    pub fn remove(&mut self, id: &str) -> Option<Exchanger> {
        let (id, slot) = self.slots.remove_entry(id)?;
        self.removed.push(id);
        Some(slot.exchanger)
    }

    pub fn insert_network(&mut self, name: String, mut network: Network) {
        network.mark_all_changed();
        self.networks.insert(name, network);
    }

    pub fn remove_network(&mut self, name: &str) -> Option<Network> {
        let network = self.networks.remove(name)?;
        self.dropped.extend(network.store().map(|(piece, _)| network_key(name, &piece)));
        Some(network)
    }

    pub fn touched(&self) -> usize {
        self.touched.len()
    }

    pub fn write_whole(partition: i32, id: &str, exchanger: &Exchanger, outbox: &mut Outbox) {
        for part in StatePart::BOTH {
            outbox.push(Topic::State, Some(partition), key(part, id), Some(exchanger.store(part)));
        }
    }

    /// Writes what has changed. Returns the exchangers whose daily part did, or that are gone.
    pub fn write(
        &mut self,
        partition: i32,
        checkpoint: Checkpoint,
        settings: &SettingsSnapshot,
        outbox: &mut Outbox,
    ) -> Vec<String> {
        let before = outbox.records.len();
        let mut put = |key: String, value| outbox.push(Topic::State, Some(partition), key, value);
        let mut changed = std::mem::take(&mut self.removed);
        changed.iter().for_each(|id| StatePart::BOTH.into_iter().for_each(|part| put(key(part, id), None)));
        self.touched_bytes = 0;
        for id in self.touched.drain(..) {
            let Some(slot) = self.slots.get_mut(&id) else { continue };
            slot.touched = false;
            let past_changed = slot.exchanger.take_past_changed();
            for part in StatePart::BOTH.into_iter().filter(|part| *part == StatePart::Open || past_changed) {
                put(key(part, &id), Some(slot.exchanger.store(part)));
            }
            changed.extend(past_changed.then_some(id));
        }
        self.dropped.drain(..).for_each(|key| put(key, None));
        for (name, network) in &mut self.networks {
            network.take_changes().for_each(|(piece, value)| put(network_key(name, &piece), value));
        }
        if self.settings != *settings {
            self.settings = settings.clone();
            put(SETTINGS_KEY.to_owned(), Some(stored::encode(settings)));
        }
        if self.checkpoint.replace(checkpoint) != Some(checkpoint) || outbox.records.len() > before {
            outbox.push(Topic::State, Some(partition), CHECKPOINT_KEY, Some(stored::encode(&checkpoint)));
        }
        changed
    }
}

fn key(part: StatePart, id: &str) -> String {
    format!("{}{id}", prefix(part))
}

fn exchanger_of(key: &str) -> Option<(StatePart, &str)> {
    StatePart::BOTH.into_iter().find_map(|part| Some((part, key.strip_prefix(prefix(part))?)))
}

fn network_key(name: &str, piece: &str) -> String {
    format!("network/{}:{name}/{piece}", name.len())
}

fn network_of(key: &str) -> Option<(&str, &str)> {
    let (length, rest) = key.strip_prefix("network/")?.split_once(':')?;
    let (name, piece) = rest.split_at_checked(length.parse().ok()?)?;
    Some((name, piece.strip_prefix('/')?))
}

/// For the day on which the group's offsets have expired.
pub fn write_other_offset(TopicPartition { topic, partition }: &TopicPartition, offset: i64, outbox: &mut Outbox) {
    let value = stored::encode(&(topic, partition, offset));
    outbox.push(Topic::State, Some(0), format!("{OFFSET_PREFIX}{topic}/{partition}"), Some(value));
}

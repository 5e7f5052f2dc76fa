//! One partition's state, and its records in the `state` topic: `open/ID`, `past/ID` and `checkpoint`.
//! A network has several, as `network/LENGTH:NAME/PIECE`. Partition 0 also has `offset/TOPIC/PARTITION` for each
//! input that no checkpoint covers.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::HashMap;

use crate::{
    config::SettingsSnapshot,
    engine::{
        Exchanger, Network,
        state::{self, Checkpoint, SourceOffset, StatePart, UnknownFields, Unreadable},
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

#[derive(Default)]
struct StoreEntry {
    exchanger: Exchanger,
    /// The exchanger has changed since the last write, and is listed in [`StateStore::touched`].
    touched: bool,
    /// The exchanger's entry in the registry, cached after the first lookup.
    asset: Option<Arc<Asset>>,
}

/// The exchangers and networks of one partition, with what has changed since they were last written.
#[derive(Default)]
pub struct StateStore {
    entries: HashMap<String, Box<StoreEntry>>,
    /// The ids of the exchangers that have changed since the last write.
    touched: Vec<String>,
    /// An estimate of the bytes that the open parts of the touched exchangers will take.
    pub touched_bytes: usize,
    /// The ids of the exchangers that need tombstones.
    removed: Vec<String>,
    pub networks: BTreeMap<String, Network>,
    /// The changelog keys of networks that have moved to another partition, which need tombstones.
    dropped_network_keys: Vec<String>,
    pub checkpoint: Option<Checkpoint>,
    unknown_checkpoint_fields: UnknownFields,
    /// The settings under which the state was last written.
    pub settings: SettingsSnapshot,
    /// The stored offsets of the inputs that no checkpoint covers. Only partition 0 has any.
    pub other_offsets: Offsets,
    /// The keys whose last record cannot be read, each with that record's offset and the fault.
    pub unreadable: BTreeMap<String, (i64, Unreadable)>,
    /// The keys that only a newer version knows, with their offsets. Their records are left alone in the topic.
    pub unknown_keys: BTreeMap<String, i64>,
    /// The last replayed record was in the middle of a transaction: its checkpoint has not come yet.
    pub is_mid_transaction: bool,
}

impl StateStore {
    /// Applies one record of the changelog. A record that cannot be read is noted in `unreadable`, until a later record
    /// replaces it.
    pub fn replay(&mut self, key: &str, value: Option<&[u8]>, offset: i64) {
        match self.apply(key, value, offset) {
            Ok(()) => self.unreadable.remove(key),
            Err(fault) => self.unreadable.insert(key.to_owned(), (offset, fault)),
        };
    }

    fn apply(&mut self, key: &str, value: Option<&[u8]>, offset: i64) -> Result<(), Unreadable> {
        if let Some((name, piece)) = parse_network_key(key).filter(|(_, piece)| Network::knows_record(piece)) {
            let network = self.networks.entry(name.to_owned()).or_default();
            network.restore(piece, value)?;
            if network.is_void() {
                self.networks.remove(name);
            }
            self.is_mid_transaction = true;
            return Ok(());
        }
        match (parse_exchanger_key(key), value) {
            (Some((part, id)), Some(bytes)) => {
                self.entries.entry(id.to_owned()).or_default().exchanger.restore(part, bytes)?;
                self.is_mid_transaction = true;
            }
            (Some((_, id)), None) => drop(self.entries.remove(id)),
            _ if key == CHECKPOINT_KEY => {
                (self.is_mid_transaction, self.checkpoint) = (false, None);
                let (checkpoint, unknown) = value.map(state::decode_keeping).transpose()?.unzip();
                (self.checkpoint, self.unknown_checkpoint_fields) = (checkpoint, unknown.unwrap_or_default());
            }
            (_, Some(bytes)) if key == SETTINGS_KEY => self.settings = state::decode(bytes)?,
            (_, Some(bytes)) if key.starts_with(OFFSET_PREFIX) => {
                let SourceOffset { topic, partition, offset } = state::decode(bytes)?;
                self.other_offsets.insert(TopicPartition { topic, partition }, offset);
            }
            (_, Some(bytes)) => {
                state::check_unknown_record(bytes)?;
                self.unknown_keys.insert(key.to_owned(), offset);
            }
            (_, None) => drop(self.unknown_keys.remove(key)),
        }
        Ok(())
    }

    /// Drops each exchanger that has an unreadable part, since half its state is worse than none, and the open days of
    /// each network that has one.
    pub fn drop_unreadable(&mut self) {
        self.unreadable
            .keys()
            .filter_map(|key| parse_exchanger_key(key))
            .for_each(|(_, id)| drop(self.entries.remove(id)));
        for (name, _) in self.unreadable.keys().filter_map(|key| parse_network_key(key)) {
            self.networks.get_mut(name).into_iter().for_each(Network::forget_open);
        }
    }

    pub fn exchangers(&self) -> impl ExactSizeIterator<Item = (&str, &Exchanger)> {
        self.entries.iter().map(|(id, entry)| (id.as_str(), &entry.exchanger))
    }

    pub fn get(&self, id: &str) -> Option<&Exchanger> {
        self.entries.get(id).map(|entry| &entry.exchanger)
    }

    /// Runs `change` on the exchanger's state, which is created if need be. The next [`StateStore::write`] stores it.
    pub fn change<T>(&mut self, id: &str, change: impl FnOnce(&mut Exchanger) -> T) -> T {
        let entry = match self.entries.get_mut(id) {
            Some(entry) => entry,
            None => self.entries.entry(id.to_owned()).or_default(),
        };
        if !std::mem::replace(&mut entry.touched, true) {
            self.touched.push(id.to_owned());
            self.touched_bytes += entry.exchanger.open_bytes();
        }
        change(&mut entry.exchanger)
    }

    /// Like [`StateStore::change`], but only for an exchanger that exists. Also gives its entry in the registry.
    #[inline]
    pub fn get_mut_with_asset(&mut self, id: &str, registry: &Registry) -> Option<(&mut Exchanger, &Asset)> {
        let StoreEntry { exchanger, touched, asset } = &mut **self.entries.get_mut(id)?;
        if !std::mem::replace(touched, true) {
            self.touched.push(id.to_owned());
            self.touched_bytes += exchanger.open_bytes();
        }
        Some((exchanger, asset.get_or_insert_with(|| registry.share(id).clone())))
    }

    /// Drops the cached registry entries. Call it when the registry has changed.
    pub fn forget_assets(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.asset = None);
    }

    pub fn insert(&mut self, id: &str, mut exchanger: Exchanger) {
        exchanger.mark_past_changed();
        self.change(id, |entry| *entry = exchanger);
    }

    pub fn remove(&mut self, id: &str) -> Option<Exchanger> {
        let (id, entry) = self.entries.remove_entry(id)?;
        self.removed.push(id);
        Some(entry.exchanger)
    }

    pub fn insert_network(&mut self, name: String, mut network: Network) {
        network.mark_all_changed();
        self.networks.insert(name, network);
    }

    pub fn remove_network(&mut self, name: &str) -> Option<Network> {
        let network = self.networks.remove(name)?;
        self.dropped_network_keys.extend(network.store().map(|(piece, _)| network_key(name, &piece)));
        Some(network)
    }

    /// How many exchangers the next write will store.
    pub fn touched(&self) -> usize {
        self.touched.len()
    }

    /// Writes both parts of an exchanger that is in no store.
    pub fn write_whole(partition: i32, id: &str, exchanger: &Exchanger, outbox: &mut Outbox) {
        for part in StatePart::BOTH {
            outbox.push(Topic::State, Some(partition), key(part, id), Some(exchanger.store(part)));
        }
    }

    /// Writes what has changed, and then the checkpoint. Returns the ids of the exchangers whose summary is out of
    /// date: their past part has changed, or they are gone.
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
            let Some(entry) = self.entries.get_mut(&id) else { continue };
            entry.touched = false;
            let past_changed = entry.exchanger.take_past_changed();
            for part in StatePart::BOTH.into_iter().filter(|part| *part == StatePart::Open || past_changed) {
                put(key(part, &id), Some(entry.exchanger.store_and_continue(part)));
            }
            changed.extend(past_changed.then_some(id));
        }
        self.dropped_network_keys.drain(..).for_each(|key| put(key, None));
        for (name, network) in &mut self.networks {
            network.take_changes().for_each(|(piece, value)| put(network_key(name, &piece), value));
        }
        if self.settings != *settings {
            self.settings = settings.clone();
            put(SETTINGS_KEY.to_owned(), Some(state::encode(settings)));
        }
        if self.checkpoint.replace(checkpoint) != Some(checkpoint) || outbox.records.len() > before {
            let bytes = state::encode_keeping(&checkpoint, &self.unknown_checkpoint_fields);
            outbox.push(Topic::State, Some(partition), CHECKPOINT_KEY, Some(bytes));
        }
        changed
    }
}

fn key(part: StatePart, id: &str) -> String {
    format!("{}{id}", prefix(part))
}

/// The part and the exchanger's id in a changelog key.
fn parse_exchanger_key(key: &str) -> Option<(StatePart, &str)> {
    StatePart::BOTH.into_iter().find_map(|part| Some((part, key.strip_prefix(prefix(part))?)))
}

fn network_key(name: &str, piece: &str) -> String {
    format!("network/{}:{name}/{piece}", name.len())
}

/// The network's name and the piece in a changelog key.
fn parse_network_key(key: &str) -> Option<(&str, &str)> {
    let (length, rest) = key.strip_prefix("network/")?.split_once(':')?;
    let (name, piece) = rest.split_at_checked(length.parse().ok()?)?;
    Some((name, piece.strip_prefix('/')?))
}

/// Stores the offset of an input that no checkpoint covers, in case the group's offsets expire.
pub fn write_other_offset(TopicPartition { topic, partition }: &TopicPartition, offset: i64, outbox: &mut Outbox) {
    let value = state::encode(&SourceOffset { topic: topic.clone(), partition: *partition, offset });
    outbox.push(Topic::State, Some(0), format!("{OFFSET_PREFIX}{topic}/{partition}"), Some(value));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_versions_keys_are_left_alone_but_a_foreign_record_is_damage() {
        let (mut store, record) = (StateStore::default(), state::encode(&SettingsSnapshot::default()));
        store.replay("revision/S1", Some(&record), 0);
        store.replay("network/5:north/waiting", Some(&record), 1);
        store.replay("foreign", Some(b"not ours"), 2);
        assert_eq!(Vec::from_iter(store.unknown_keys.values().copied()), [1, 0]);
        assert_eq!(Vec::from_iter(store.unreadable.values().cloned()), [(2, Unreadable::Damaged)]);
        assert!(store.networks.is_empty());

        store.replay("revision/S1", None, 3);
        assert_eq!(Vec::from_iter(store.unknown_keys.keys()), ["network/5:north/waiting"]);
    }
}

//! One partition's state, and its records in the `state` topic: `open/ID`, `past/ID` and `checkpoint`.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{outbox::Outbox, topics::Topic};
use crate::engine::{
    Exchanger,
    stored::{self, Part, Unreadable},
};

const CHECKPOINT_KEY: &str = "checkpoint";

const fn prefix(part: Part) -> &'static str {
    match part {
        Part::Open => "open/",
        Part::Past => "past/",
    }
}

/// Where the input stood when the state was written. It outlives the group's offsets, which expire.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub partitions: i32,
    /// The next offset of each of [`Topic::INPUTS`]. Imported state has none, and starts at the earliest.
    pub offsets: [Option<i64>; 2],
}

#[derive(Default)]
struct Slot {
    exchanger: Exchanger,
    touched: bool,
}

#[derive(Default)]
pub struct Store {
    slots: HashMap<String, Slot>,
    touched: Vec<String>,
    pub checkpoint: Option<Checkpoint>,
}

impl Store {
    /// Applies one record of the changelog.
    pub fn replay(&mut self, key: &str, value: Option<&[u8]>) -> Result<(), Unreadable> {
        if key == CHECKPOINT_KEY {
            self.checkpoint = value.map(stored::unseal).transpose()?;
            return Ok(());
        }
        let Some((part, id)) = Part::BOTH.into_iter().find_map(|part| Some((part, key.strip_prefix(prefix(part))?)))
        else {
            // A newer format may have other keys, and then its version is the better explanation.
            return stored::unseal::<()>(value.unwrap_or_default()).and(Err(Unreadable::Damaged));
        };
        match value {
            Some(bytes) => self.slots.entry(id.to_owned()).or_default().exchanger.restore(part, bytes)?,
            None => drop(self.slots.remove(id)),
        }
        Ok(())
    }

    pub fn exchangers(&self) -> impl Iterator<Item = (&str, &Exchanger)> {
        self.slots.iter().map(|(id, slot)| (id.as_str(), &slot.exchanger))
    }

    pub fn get(&self, id: &str) -> Option<&Exchanger> {
        self.slots.get(id).map(|slot| &slot.exchanger)
    }

    /// Lets `change` at the exchanger's state, which the next [`Store::write`] then stores.
    pub fn change<T>(&mut self, id: &str, change: impl FnOnce(&mut Exchanger) -> T) -> T {
        let slot = match self.slots.get_mut(id) {
            Some(slot) => slot,
            None => self.slots.entry(id.to_owned()).or_default(),
        };
        if !std::mem::replace(&mut slot.touched, true) {
            self.touched.push(id.to_owned());
        }
        change(&mut slot.exchanger)
    }

    pub fn touched(&self) -> usize {
        self.touched.len()
    }

    /// Writes what has changed. Returns the exchangers whose daily part did.
    pub fn write(&mut self, partition: i32, checkpoint: Checkpoint, outbox: &mut Outbox) -> Vec<String> {
        let mut put = |key: String, value| outbox.push(Topic::State, Some(partition), key, value);
        let mut closed = std::mem::take(&mut self.touched);
        closed.retain(|id| {
            let Some(slot) = self.slots.get_mut(id) else { return false };
            slot.touched = false;
            let past_changed = slot.exchanger.take_past_changed();
            for part in Part::BOTH.into_iter().filter(|part| *part == Part::Open || past_changed) {
                put(format!("{}{id}", prefix(part)), Some(slot.exchanger.store(part)));
            }
            past_changed
        });
        if self.checkpoint.replace(checkpoint) != Some(checkpoint) {
            put(CHECKPOINT_KEY.to_owned(), Some(stored::seal(&checkpoint)));
        }
        closed
    }
}

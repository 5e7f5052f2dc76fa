//! A network's state as stored records, named `head`, `day/DAY` and `member/ID`.

use super::{
    envelope::{Stored, decode_keeping, encode_keeping},
    error::Unreadable,
};
use crate::engine::{
    network::state::{Network, NetworkRecordKey},
    unknown_fields::UnknownFields,
};

impl NetworkRecordKey {
    fn name(&self) -> String {
        match self {
            Self::Head => "head".to_owned(),
            Self::Day(day) => format!("day/{day}"),
            Self::Member(id) => format!("member/{id}"),
        }
    }

    fn named(name: &str) -> Option<Self> {
        match name.split_once('/') {
            Some(("day", day)) => day.parse().ok().map(Self::Day),
            Some(("member", id)) => Some(Self::Member(id.to_owned())),
            _ => (name == "head").then_some(Self::Head),
        }
    }
}

impl Network {
    fn record_keys(&self) -> impl Iterator<Item = NetworkRecordKey> {
        let days = self.days.keys().copied().map(NetworkRecordKey::Day);
        let members = self.members.keys().cloned().map(NetworkRecordKey::Member);
        [NetworkRecordKey::Head].into_iter().chain(days).chain(members)
    }

    fn encode_record(&self, key: &NetworkRecordKey) -> Option<Vec<u8>> {
        let none = UnknownFields::default();
        let unknown = self.unknown_fields.get(key).unwrap_or(&none);
        match key {
            NetworkRecordKey::Head => Some(encode_keeping(&self.head, unknown)),
            NetworkRecordKey::Day(day) => self.days.get(day).map(|sums| encode_keeping(sums, unknown)),
            NetworkRecordKey::Member(id) => self.members.get(id).map(|runs| encode_keeping(runs, unknown)),
        }
    }

    /// Every record, with its name.
    pub fn store(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        self.record_keys().filter_map(|key| Some((key.name(), self.encode_record(&key)?)))
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The records that have changed since the last call, with their names. A record without bytes has been deleted.
    pub fn take_changes(&mut self) -> impl Iterator<Item = (String, Option<Vec<u8>>)> {
        std::mem::take(&mut self.changed).into_iter().map(|key| {
            let bytes = self.encode_record(&key);
            if bytes.is_none() {
                self.unknown_fields.remove(&key);
            }
            (key.name(), bytes)
        })
    }

    pub fn mark_all_changed(&mut self) {
        self.changed = self.record_keys().collect();
    }

    /// Whether this version knows the record of that name.
    pub fn knows_record(name: &str) -> bool {
        NetworkRecordKey::named(name).is_some()
    }

    /// Applies one stored record, or its deletion.
    pub fn restore(&mut self, name: &str, bytes: Option<&[u8]>) -> Result<(), Unreadable> {
        let key = NetworkRecordKey::named(name).ok_or(Unreadable::NewerValue("record"))?;
        self.unknown_fields.remove(&key);
        match (&key, bytes) {
            (NetworkRecordKey::Head, Some(bytes)) => self.head = self.decode_record(&key, bytes)?,
            (NetworkRecordKey::Day(day), Some(bytes)) => {
                let sums = self.decode_record(&key, bytes)?;
                self.days.insert(*day, sums);
            }
            (NetworkRecordKey::Member(id), Some(bytes)) => {
                let runs = self.decode_record(&key, bytes)?;
                self.members.insert(id.clone(), runs);
            }
            (NetworkRecordKey::Head, None) => self.head = Default::default(),
            (NetworkRecordKey::Day(day), None) => drop(self.days.remove(day)),
            (NetworkRecordKey::Member(id), None) => drop(self.members.remove(id)),
        }
        Ok(())
    }

    fn decode_record<T: Stored>(&mut self, key: &NetworkRecordKey, bytes: &[u8]) -> Result<T, Unreadable> {
        let (value, unknown) = decode_keeping(bytes)?;
        self.unknown_fields.extend((!unknown.is_empty()).then(|| (key.clone(), unknown)));
        Ok(value)
    }

    /// Whether all its records have been deleted.
    pub fn is_void(&self) -> bool {
        self.head == Default::default() && self.days.is_empty() && self.members.is_empty()
    }
}

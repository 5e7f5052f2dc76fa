//! The stored records that describe the state as a whole: checkpoints, settings, and the entries of a state file.

use super::packed::Bytes;
use crate::engine::state::{
    convert::{Record, Restored, records, tagged},
    error::Unreadable,
    working,
};

records! {
    Checkpoint {
        1 partitions: i32,
        2 offsets: [Option<i64>; 3],
    }

    SourceOffset {
        1 topic: String,
        2 partition: i32,
        3 offset: i64,
    }
}

tagged! {
    SettingsSnapshot {
        1 values: Vec<(String, String)>,
    }
}

impl Record<working::SettingsSnapshot> for SettingsSnapshot {
    fn from_working(working: &working::SettingsSnapshot) -> Self {
        Self { values: Record::from_working(&working.0) }
    }

    fn into_working(self) -> Restored<working::SettingsSnapshot> {
        self.values.into_working().map(working::SettingsSnapshot)
    }
}

tagged! {
    /// Has exactly one of its fields.
    StateFileEntry {
        /// The id, the open part and the past.
        1 exchanger: Option<(String, Bytes, Bytes)>,
        /// The name, and each record with its own name.
        2 network: Option<(String, Vec<(String, Bytes)>)>,
        /// The number of entries before it, and the settings.
        3 end: Option<(u64, SettingsSnapshot)>,
    }
}

impl Record<working::StateFileEntry> for StateFileEntry {
    fn from_working(working: &working::StateFileEntry) -> Self {
        let mut entry = Self::default();
        match working.clone() {
            working::StateFileEntry::Exchanger { id, open, past } => {
                entry.exchanger = Some((id, Bytes(open), Bytes(past)))
            }
            working::StateFileEntry::Network { name, records } => {
                entry.network = Some((name, records.into_iter().map(|(name, bytes)| (name, Bytes(bytes))).collect()));
            }
            working::StateFileEntry::End { entries, settings } => {
                entry.end = Some((entries, Record::from_working(&settings)))
            }
        }
        entry
    }

    fn into_working(self) -> Restored<working::StateFileEntry> {
        Ok(match self {
            Self { exchanger: Some((id, Bytes(open), Bytes(past))), .. } => {
                working::StateFileEntry::Exchanger { id, open, past }
            }
            Self { network: Some((name, records)), .. } => working::StateFileEntry::Network {
                name,
                records: records.into_iter().map(|(name, Bytes(bytes))| (name, bytes)).collect(),
            },
            Self { end: Some((entries, settings)), .. } => {
                working::StateFileEntry::End { entries, settings: settings.into_working()? }
            }
            _ => return Err(Unreadable::NewerValue("kind of entry")),
        })
    }
}

//! Format 1 of checkpoints, settings, and the entries of a state file. Frozen.

use serde::Deserialize;

use super::migrate::{Migrate, format1_types};
use crate::engine::state::{
    convert::{Record, Restored},
    records, working,
};

format1_types! {
    Checkpoint {
        partitions: i32,
        offsets: [Option<i64>; 3],
    }

    SourceOffset {
        topic: String,
        partition: i32,
        offset: i64,
    }

    SettingsSnapshot {
        values: Vec<(String, String)>,
    }
}

#[derive(Deserialize)]
pub enum StateFileEntry {
    Exchanger { id: String, open: Vec<u8>, past: Vec<u8> },
    End { entries: u64, settings: SettingsSnapshot },
    Network { name: String, records: Vec<(String, Vec<u8>)> },
}

impl Migrate<records::StateFileEntry> for StateFileEntry {
    /// The records within an entry stay in format 1, and are migrated when they are read in turn.
    fn migrate(self) -> Restored<records::StateFileEntry> {
        Ok(Record::from_working(&match self {
            Self::Exchanger { id, open, past } => working::StateFileEntry::Exchanger { id, open, past },
            Self::Network { name, records } => working::StateFileEntry::Network { name, records },
            Self::End { entries, settings } => {
                working::StateFileEntry::End { entries, settings: settings.migrate()?.into_working()? }
            }
        }))
    }
}

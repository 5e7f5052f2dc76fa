//! The entries of a state file.

use crate::config::SettingsSnapshot;

/// The bytes in an entry are whole stored records, as the `state` topic has them.
#[derive(Debug, Clone, PartialEq)]
pub enum StateFileEntry {
    Exchanger {
        id: String,
        open: Vec<u8>,
        past: Vec<u8>,
    },
    Network {
        name: String,
        records: Vec<(String, Vec<u8>)>,
    },
    /// The last entry, which counts those before it. A file that was cut between two entries lacks it.
    End {
        entries: u64,
        settings: SettingsSnapshot,
    },
}

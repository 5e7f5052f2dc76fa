//! Everything that foulwatch stores: in the `state`, `fleet` and `network-reports` topics, and in state files.
//!
//! The working types know nothing of storage. Each has a record in [`records`], whose fields have tags, so a field can
//! be added without a migration. [`format1`] reads what the first release wrote. `docs/state.md` has the rules.

// Each module imports only from those below it.
mod exchanger;
mod network;

mod envelope;

mod format1;
mod records;

mod convert;
mod error;
mod working;

mod archive;
mod checkpoint;

#[cfg(test)]
mod tests;

pub use archive::StateFileEntry;
pub use checkpoint::{Checkpoint, SourceOffset};
pub use envelope::{Stored, check_unknown_record, decode, decode_keeping, encode, encode_keeping};
pub use error::Unreadable;
pub use exchanger::StatePart;

pub use super::unknown_fields::UnknownFields;

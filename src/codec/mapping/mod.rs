//! From a source's names, units and tags to readings, whatever the format.

mod record;
pub mod ring;
mod source_mappings;

mod source;

mod cell;
mod slot;
mod units;

pub use cell::Cell;
pub use record::{Emit, MappingContext, SourceRecord, date_and_time, try_emit};
pub use slot::ReadingSlot;
pub use source::{Mapping, captured};
pub use source_mappings::SourceMappings;
pub use units::Unit;

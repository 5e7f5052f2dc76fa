//! Bytes to readings and events to bytes: JSON, Avro, tables, times and units. No state.

pub mod avro;
mod digits;
pub mod document;
pub mod foreign_avro;
mod headers;
pub mod json;
mod mapping;
mod number;
mod plain_rows;
mod quick;
mod reading_table;
mod record;
mod ring;
pub mod rows;
pub mod table;
mod time;
mod units;
pub mod wire;

pub use mapping::{Mapping, Slot, Sources, captured};
pub use plain_rows::PlainLines;
pub use reading_table::{ReadingTable, Taker};
pub use record::{Context, Emit, try_emit};
pub use time::TimeReader;

/// Files that were joined have one at the start of each part.
const BYTE_ORDER_MARK: char = '\u{feff}';
/// The largest message, line or row. A reading is about 200 bytes, and this much fits any topic of the default size.
pub const MAX_RECORD_BYTES: usize = 512 * 1024;

//! Bytes to readings, and events to bytes. Nothing here keeps state between records.
//!
//! A reading passes through these modules from top to bottom, and each imports only from those below it:
//!
//! - [`wire`] tells the format of a Kafka message.
//! - [`formats`] finds the cells in JSON, Avro or a table.
//! - [`mapping`] takes a source's names, units and tags to foulwatch's fields.
//! - [`text`] parses numbers, times and ids.
//!
//! A file called `fast` is a fast path for the plainest input, which nearly all input is. It returns `None` for
//! anything else, and the general reader beside it then decides. Property tests hold the two to the same result.

pub mod wire;

mod formats;

mod mapping;

mod limits;
mod text;

pub use formats::{
    avro::{self, foreign as foreign_avro},
    json::{self, document},
    table::{PlainRowCursor, ReadingSink, ReadingTable, rows},
};
pub use limits::MAX_RECORD_BYTES;
pub use mapping::{Emit, Mapping, MappingContext, ReadingSlot, SourceMappings, captured, try_emit};

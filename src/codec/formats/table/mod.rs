//! Tables in delimited text: of readings, of maintenance records and of the registry.

mod general;
pub mod rows;

mod fast;
mod headers;

mod delimited;

pub use fast::PlainRowCursor;
pub use general::{ReadingSink, ReadingTable};

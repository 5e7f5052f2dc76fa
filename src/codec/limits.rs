//! Limits that hold for every format.

/// The largest message, line or row. A reading is about 200 bytes, and this much fits any topic of the default size.
pub const MAX_RECORD_BYTES: usize = 512 * 1024;

//! How far the input had been read when the state was written. These outlive the consumer group's offsets, which expire.

/// Ends every transaction that writes a partition's state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Checkpoint {
    /// The partition count that the state was divided by.
    pub partitions: i32,
    /// The next offset in `readings`, `maintenance` and `network-reports`. Imported state has none, and starts at the
    /// earliest.
    pub offsets: [Option<i64>; 3],
}

/// The next offset of an input partition that no checkpoint covers.
#[derive(Debug, Clone, PartialEq)]
pub struct SourceOffset {
    pub topic: String,
    pub partition: i32,
    pub offset: i64,
}

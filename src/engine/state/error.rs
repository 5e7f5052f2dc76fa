//! Why stored bytes cannot be read.

/// The format that this version writes.
pub const FORMAT: u8 = 2;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("it has format {0}, but this foulwatch reads up to {FORMAT}; run the newer version that wrote it")]
    NewerFormat(u8),
    /// Such as a status or a kind that was added later.
    #[error("it has a {0} that this foulwatch does not know; run the newer version that wrote it")]
    NewerValue(&'static str),
    #[error("it is damaged; restore it from a backup")]
    Damaged,
}

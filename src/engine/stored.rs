//! The bytes of stored state: a format version, a CRC-32 of the rest, and the value in postcard's encoding.
//!
//! postcard writes fields by position. Once a version is released, any change to a stored type needs a new
//! version, and a migration from the old one here.

use serde::{Serialize, de::DeserializeOwned};

use super::Exchanger;

pub const VERSION: u8 = 1;
const HEADER_BYTES: usize = 5;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("it has format {0}, but this foulwatch reads up to {VERSION}; run the newer version that wrote it")]
    Newer(u8),
    #[error("it is damaged; restore it from a backup")]
    Damaged,
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut header = Vec::with_capacity(1024);
    header.extend([VERSION, 0, 0, 0, 0]);
    let mut bytes = postcard::to_extend(value, header).expect("stored types have known lengths, and a Vec has room");
    let checksum = crc32fast::hash(&bytes[HEADER_BYTES..]);
    bytes[1..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Unreadable> {
    let Some(([version, checksum @ ..], body)) = bytes.split_first_chunk::<HEADER_BYTES>() else {
        return Err(Unreadable::Damaged);
    };
    if crc32fast::hash(body).to_le_bytes() != *checksum {
        return Err(Unreadable::Damaged);
    }
    if *version > VERSION {
        return Err(Unreadable::Newer(*version));
    }
    match postcard::take_from_bytes(body) {
        Ok((value, [])) if *version == VERSION => Ok(value),
        _ => Err(Unreadable::Damaged),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatePart {
    /// The waiting readings and the open day's sums: small, and changed by every reading.
    Open,
    /// The closed days and the alerts: large, and changed once a day.
    Past,
}

impl StatePart {
    pub const BOTH: [Self; 2] = [Self::Open, Self::Past];
}

impl Exchanger {
    pub fn store(&self, part: StatePart) -> Vec<u8> {
        match part {
            StatePart::Open => encode(&self.open),
            StatePart::Past => encode(self.past()),
        }
    }

    pub fn restore(&mut self, part: StatePart, bytes: &[u8]) -> Result<(), Unreadable> {
        match part {
            StatePart::Open => self.open = decode(bytes)?,
            StatePart::Past => self.restore_past(decode(bytes)?),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_or_missing_byte_is_noticed() {
        let bytes = encode(&("S042", 1234_u32));
        assert_eq!(decode(&bytes), Ok(("S042".to_owned(), 1234_u32)));
        for index in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[index] ^= 1;
            assert_eq!(decode::<(String, u32)>(&changed), Err(Unreadable::Damaged));
            assert_eq!(decode::<(String, u32)>(&bytes[..index]), Err(Unreadable::Damaged));
        }
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut bytes = encode(&7_u8);
        bytes[0] = VERSION + 1;
        assert_eq!(decode::<u8>(&bytes), Err(Unreadable::Newer(VERSION + 1)));
    }
}

//! The bytes of a stored record: one byte for the format, the CRC-32 of the rest, and then the record.
//! Format 2 has the record in CBOR, and format 1 in postcard's encoding.

use minicbor::{Decode, Decoder, Encode};
use serde::de::DeserializeOwned;

use super::{
    convert::{Record, Restored},
    error::{FORMAT, Unreadable},
    format1::{self, Migrate},
    records, working,
};
use crate::{engine::unknown_fields::UnknownFields, model::Day};

const HEADER_BYTES: usize = 5;

/// A working type that is stored as a whole Kafka record, or as an entry of a state file.
pub trait Stored: Sized {
    type Record: Record<Self> + Encode<()> + for<'a> Decode<'a, ()>;
    type Format1: DeserializeOwned + Migrate<Self::Record>;
}

macro_rules! stored {
    ($($name:ident),*) => {$(
        impl Stored for working::$name {
            type Record = records::$name;
            type Format1 = format1::$name;
        }
    )*};
}

stored!(OpenState, PastState, ExchangerSummary, NetworkPast, NetworkDaySums, NetworkSummary, MemberDayReport);
stored!(Checkpoint, SourceOffset, SettingsSnapshot, StateFileEntry);

/// The runs of days that one member of a network has reported.
impl Stored for Vec<(Day, Day)> {
    type Record = records::MemberDays;
    type Format1 = format1::MemberDays;
}

pub fn encode<T: Stored>(value: &T) -> Vec<u8> {
    encode_keeping(value, &UnknownFields::default())
}

/// Encodes `value` together with the fields that [`decode_keeping`] did not know.
pub fn encode_keeping<T: Stored>(value: &T, unknown: &UnknownFields) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1024);
    bytes.extend([FORMAT, 0, 0, 0, 0]);
    write_cbor(value, &mut bytes);
    unknown.add_to(&mut bytes, HEADER_BYTES);
    let checksum = crc32fast::hash(&bytes[HEADER_BYTES..]);
    bytes[1..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

fn write_cbor<T: Stored>(value: &T, out: &mut Vec<u8>) {
    minicbor::encode(T::Record::from_working(value), out).expect("a Vec has room, and no record refuses its values");
}

/// Reads either format. Fields that this version does not know are passed over.
pub fn decode<T: Stored>(bytes: &[u8]) -> Restored<T> {
    let record = match checked_body(bytes)? {
        (FORMAT, cbor) => {
            let mut decoder = Decoder::new(cbor);
            decoder
                .decode::<T::Record>()
                .ok()
                .filter(|_| decoder.position() == cbor.len())
                .ok_or(Unreadable::Damaged)?
        }
        (_, body) => format1::read::<T::Format1>(body)?.migrate()?,
    };
    record.into_working()
}

/// Like [`decode`], for state that will be stored again.
pub fn decode_keeping<T: Stored>(bytes: &[u8]) -> Restored<(T, UnknownFields)> {
    let value = decode(bytes)?;
    if bytes[0] != FORMAT {
        return Ok((value, UnknownFields::default()));
    }
    let mut known = Vec::with_capacity(bytes.len());
    write_cbor(&value, &mut known);
    let unknown = UnknownFields::between(&bytes[HEADER_BYTES..], &known).map_err(|_| Unreadable::Damaged)?;
    Ok((value, unknown))
}

/// For a record under a key that this version does not know. A newer version may add keys to format 2, and those
/// records are left alone. Format 1 has no other keys.
pub fn check_unknown_record(bytes: &[u8]) -> Restored<()> {
    if checked_body(bytes)?.0 == FORMAT { Ok(()) } else { Err(Unreadable::Damaged) }
}

/// The format, and the bytes after the header.
fn checked_body(bytes: &[u8]) -> Restored<(u8, &[u8])> {
    let ([format, checksum @ ..], body) = bytes.split_first_chunk::<HEADER_BYTES>().ok_or(Unreadable::Damaged)?;
    match *format {
        _ if crc32fast::hash(body).to_le_bytes() != *checksum => Err(Unreadable::Damaged),
        0 => Err(Unreadable::Damaged),
        1..=FORMAT => Ok((*format, body)),
        newer => Err(Unreadable::NewerFormat(newer)),
    }
}

//! For property tests: one wrong byte in an otherwise sound record.

use proptest::prelude::*;

/// Replaces (`kind` 0), inserts (1) or removes (2) a byte.
pub fn damaged(mut bytes: Vec<u8>, (place, byte, kind): (usize, u8, u8)) -> Vec<u8> {
    let place = place % bytes.len();
    match kind {
        0 => bytes[place] = byte,
        1 => bytes.insert(place, byte),
        _ => drop(bytes.remove(place)),
    }
    bytes
}

pub fn damage() -> impl Strategy<Value = (usize, u8, u8)> {
    (any::<usize>(), prop_oneof![any::<u8>(), prop::sample::select(&b" \"\\,:{}-+.e0\n"[..])], 0..3_u8)
}

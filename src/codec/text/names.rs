//! Exchangers' ids, and the names of columns and keys.

use crate::model::check_id;

/// Skipped wherever a record can begin, since files that were concatenated have one at the start of each part.
pub const BYTE_ORDER_MARK: char = '\u{feff}';

/// The form in which names are compared: in lower case, without padding, and with underscores between the words.
pub fn normalized(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase()
}

/// An exchanger's id without its padding. `None` for an id that the general reader must reject or clean.
#[inline]
pub fn plain_id(bytes: &[u8]) -> Option<&str> {
    let text = str::from_utf8(bytes).ok()?;
    if (1..32).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_graphic) {
        return Some(text);
    }
    Some(text.trim()).filter(|id| check_id(id).is_ok() && !id.starts_with(BYTE_ORDER_MARK))
}

//! The checks that all JSON input passes: its encoding, its first character and its depth.

use crate::{
    codec::text::names::BYTE_ORDER_MARK,
    model::{RejectReason, Rejection, excerpt},
};

/// The limit on nested lists and objects. The deepest known vendor format has six levels.
const MAX_DEPTH: usize = 64;

/// Parses an object or a list, within the limit on nesting.
pub fn value(bytes: &[u8]) -> Result<serde_json::Value, Rejection> {
    serde_json::from_str(checked_text(bytes, &['{', '['])?).map_err(bad_json)
}

/// The bytes as text, if that is UTF-8, begins with one of `starts` and is within the limit on nesting.
pub fn checked_text<'a>(bytes: &'a [u8], starts: &[char]) -> Result<&'a str, Rejection> {
    let text =
        str::from_utf8(bytes).map_err(|error| RejectReason::Malformed.because(format!("not UTF-8 text: {error}")))?;
    let text = text.trim_start_matches(BYTE_ORDER_MARK);
    if !text.trim_start().starts_with(starts) {
        return Err(RejectReason::Malformed.because(format!("not a JSON object: {}", excerpt(text.trim()))));
    }
    check_depth(text).map(|()| text)
}

pub fn bad_json(error: serde_json::Error) -> Rejection {
    RejectReason::Malformed.because(format!("bad JSON: {error}").replace(" at line 1 column ", " at column "))
}

fn check_depth(text: &str) -> Result<(), Rejection> {
    if text.bytes().filter(|byte| matches!(byte, b'{' | b'[')).count() <= MAX_DEPTH {
        return Ok(());
    }
    let (mut depth, mut in_string, mut bytes) = (0_usize, false, text.bytes());
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'{' | b'[', false) if depth == MAX_DEPTH => {
                return Err(RejectReason::OverLimit.because(format!("it is nested more than {MAX_DEPTH} deep")));
            }
            (b'{' | b'[', false) => depth += 1,
            (b'}' | b']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

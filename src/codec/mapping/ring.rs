//! A ring of thermocouples as it is written: a list, one text with all its values, or a numbered column for each.

use serde_json::Value;

use super::cell::Cell;
use crate::{codec::text::names::normalized, config::DecimalSeparator, model::Field};

/// Splits a ring's text at semicolons, bars, commas or spaces. The whole may be in brackets.
pub fn split(text: &str, decimal: Option<DecimalSeparator>) -> Vec<Option<Cell<'static>>> {
    let text = text.trim().trim_matches(['[', ']', '(', ')', '{', '}']);
    let is_separator = |mark: &char| text.contains(*mark) && (*mark != ',' || decimal != Some(DecimalSeparator::Comma));
    let parts = [';', '|', ',']
        .into_iter()
        .find(is_separator)
        .map_or_else(|| text.split_whitespace().collect(), |mark| Vec::from_iter(text.split(mark)));
    parts.into_iter().take(Field::MAX_RING_READ).map(|part| Some(Cell::Text(part.trim().to_owned().into()))).collect()
}

/// The cells of a ring in JSON. An item that is neither a number nor null becomes text, and is rejected as such later.
pub fn cells(value: &Value, decimal: Option<DecimalSeparator>) -> Vec<Option<Cell<'static>>> {
    let cell = |value: &Value| match value {
        Value::Null => None,
        Value::String(text) => Some(Cell::Text(text.clone().into())),
        other => Some(other.as_f64().map_or_else(|| Cell::Text(other.to_string().into()), Cell::Number)),
    };
    match value {
        Value::Array(items) => items.iter().take(Field::MAX_RING_READ).map(cell).collect(),
        Value::String(text) => split(text, decimal),
        other => vec![cell(other)],
    }
}

/// The ring and the number in a header such as `wall_inner_c_3` or `wall_inner_c[3]`. The number may also be the angle.
pub fn numbered(header: &str) -> Option<(Field, u32)> {
    let header = normalized(header);
    let number = |ring: Field| header.strip_prefix(ring.name())?.trim_matches(['_', '.', '[', ']']).parse().ok();
    Field::RINGS.into_iter().find_map(|ring| Some((ring, number(ring)?)))
}

//! Fails the build unless the reading schemas agree with the table of fields.
//!
//! A datum has no names: the fast path and the writer take a field's position in the schema for its id.

use super::schemas::{READING_SCHEMA, RELEASED_READING_SCHEMAS};
use crate::model::Field;

const _: () = {
    if let Some(field) = Field::from_id(checked_field_count(READING_SCHEMA)) {
        fail("schemas/reading.avsc lacks the field ", field);
    }
    let mut index = 0;
    while index < RELEASED_READING_SCHEMAS.len() {
        checked_field_count(RELEASED_READING_SCHEMAS[index]);
        index += 1;
    }
};

const LINE_START: &str = r#"{"name": ""#;
const SINGLE_TYPE: &str = r#"", "type": ["null", "double"], "#;
const RING_TYPE: &str = r#"", "type": ["null", {"type": "array", "items": ["null", "double"]}], "#;
const LINE_END: &str = r#""default": null}"#;

/// The number of fields after the id and the time, which must be the table's first, each on a line of its own.
const fn checked_field_count(schema: &str) -> u8 {
    let mut rest = find(schema.as_bytes(), r#"{"name": "time""#).expect("a reading schema has a time");
    let mut count = 0;
    while let Some(from_name) = find(rest, LINE_START) {
        let field = Field::from_id(count).expect("a reading schema has a field that src/model/field.rs lacks");
        let Some(after_name) = strip(from_name, field.name()) else {
            fail("a reading schema must list the fields by id, and so next the field ", field)
        };
        let Some(after_type) = strip(after_name, if field.is_ring() { RING_TYPE } else { SINGLE_TYPE }) else {
            fail("in reading.avsc, copy the type of another single value or ring for the field ", field)
        };
        if find(first_line(after_type), LINE_END).is_none() {
            fail(r#"in reading.avsc, "default": null must end the line of the field "#, field);
        }
        (rest, count) = (after_type, count + 1);
    }
    count
}

/// What follows `prefix`, if `text` starts with it.
const fn strip<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (mut text, mut prefix) = (text, prefix.as_bytes());
    loop {
        match (text, prefix) {
            (_, []) => return Some(text),
            ([found, text_rest @ ..], [wanted, rest @ ..]) if *found == *wanted => (text, prefix) = (text_rest, rest),
            _ => return None,
        }
    }
}

/// What follows the first occurrence of `needle`.
const fn find<'a>(mut text: &'a [u8], needle: &str) -> Option<&'a [u8]> {
    while let [_, rest @ ..] = text {
        if let Some(after) = strip(text, needle) {
            return Some(after);
        }
        text = rest;
    }
    None
}

const fn first_line(text: &[u8]) -> &[u8] {
    match find(text, "\n") {
        Some(rest) => text.split_at(text.len() - rest.len()).0,
        None => text,
    }
}

/// Panics with `message` and the field's name. They are joined by hand, since a constant cannot format.
const fn fail(message: &str, field: Field) -> ! {
    let mut buffer = [0; 256];
    let (text, _) = buffer.split_at_mut(message.len() + field.name().len());
    let (start, end) = text.split_at_mut(message.len());
    start.copy_from_slice(message.as_bytes());
    end.copy_from_slice(field.name().as_bytes());
    match str::from_utf8(text) {
        Ok(text) => panic!("{}", text),
        Err(_) => panic!("{}", message),
    }
}

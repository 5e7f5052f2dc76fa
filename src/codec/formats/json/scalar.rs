//! A member's value, which may be a number written as text, or an id written as a number.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize,
    de::{self, Visitor},
};

use crate::{
    codec::{mapping::Mapping, text::number},
    model::excerpt,
};

/// A JSON value that is no list, object or boolean. Text is borrowed from the input where it has no escapes.
#[derive(Default)]
pub enum JsonScalar<'a> {
    #[default]
    Null,
    Text(Cow<'a, str>),
    /// An integer is not made a double, because a meter's serial number must keep every digit.
    Whole(i128),
    Number(f64),
}

impl<'a> JsonScalar<'a> {
    pub fn into_text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Null => None,
            Self::Text(text) => Some(text),
            Self::Whole(number) => Some(number.to_string().into()),
            Self::Number(number) => Some(number.to_string().into()),
        }
    }

    pub fn into_number(self, mapping: &Mapping) -> Result<Option<f64>, String> {
        match self {
            Self::Null => Ok(None),
            Self::Text(text) => {
                number::parse(&text, mapping.decimal).map_err(|fault| format!("{} {fault}", excerpt(&text)))
            }
            Self::Whole(number) => Ok(Some(number as f64)),
            Self::Number(number) => Ok(Some(number)),
        }
    }
}

impl<'de> Deserialize<'de> for JsonScalar<'de> {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ScalarVisitor)
    }
}

struct ScalarVisitor;

impl<'de> Visitor<'de> for ScalarVisitor {
    type Value = JsonScalar<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number or a string")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(JsonScalar::Null)
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(JsonScalar::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(JsonScalar::Text(text.to_owned().into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(JsonScalar::Whole(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(JsonScalar::Whole(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(JsonScalar::Number(number))
    }
}

//! What a column or a key of a source can be mapped to.

use crate::model::Field;

/// The part of a reading that a source's column or key fills.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ReadingSlot {
    Id,
    Time,
    /// The date, in a source whose time is only the time of day.
    Date,
    /// The name of a signal, in a source that has one record for each signal and time.
    Tag,
    /// That signal's value.
    TagValue,
    /// A flag that says whether the record is good.
    Quality,
    Value(Field),
}

impl ReadingSlot {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Id, Self::Time, Self::Date, Self::Tag, Self::TagValue, Self::Quality]
            .into_iter()
            .chain(Field::all().map(Self::Value))
    }

    /// The slot's key in a source's `columns`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Id => "exchanger_id",
            Self::Time => "time",
            Self::Date => "date",
            Self::Tag => "tag",
            Self::TagValue => "value",
            Self::Quality => "quality",
            Self::Value(field) => field.name(),
        }
    }

    /// The slot that foulwatch's own JSON and headers call `name`.
    pub fn of_ours(name: &str) -> Option<Self> {
        match name {
            "exchanger_id" => Some(Self::Id),
            "time" => Some(Self::Time),
            _ => Field::named(name).map(Self::Value),
        }
    }
}

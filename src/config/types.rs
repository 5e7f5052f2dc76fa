//! The kinds of value that several settings share.

use std::{fmt::Display, ops::RangeInclusive, time::Duration};

use jiff::{Span, SpanRelativeTo, tz::TimeZone};
use serde::{Deserialize, Serialize, Serializer};

/// A length of time, written like `90m`, `2h` or `400d`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Period(Duration);

impl Period {
    pub const fn of_seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }

    pub const fn of_minutes(minutes: u64) -> Self {
        Self::of_seconds(minutes * 60)
    }

    pub const fn of_hours(hours: u64) -> Self {
        Self::of_minutes(hours * 60)
    }

    pub const fn of_millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis))
    }

    pub const fn seconds(self) -> i64 {
        self.0.as_secs() as i64
    }

    pub const fn duration(self) -> Duration {
        self.0
    }
}

impl std::str::FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let signed = text.parse::<Span>().and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
        let duration = signed.ok().and_then(|signed| Duration::try_from(signed).ok());
        duration.map(Self).ok_or_else(|| format!("{text:?} is not a length of time such as \"30s\", \"2h\" or \"7d\""))
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Display for Period {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:#}", jiff::SignedDuration::try_from(self.0).unwrap_or(jiff::SignedDuration::MAX))
    }
}

impl Serialize for Period {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A zone of the IANA database.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Zone(pub TimeZone);

impl TryFrom<String> for Zone {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if name.eq_ignore_ascii_case("UTC") {
            return Ok(Self(TimeZone::UTC));
        }
        TimeZone::get(&name).map(Self).map_err(|_| format!("{name:?} is not a time zone such as \"Europe/Rome\""))
    }
}

impl Serialize for Zone {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.iana_name().unwrap_or("UTC"))
    }
}

/// A regular expression that was checked when it was read.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(pub regex_lite::Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        regex_lite::Regex::new(&text).map(Self).map_err(|error| format!("{text:?} is no regular expression: {error}"))
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

/// A list, which may also be written as one string with commas.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(from = "CommaListForm")]
pub struct CommaList(pub Vec<String>);

/// The two ways to write a [`CommaList`].
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of strings, or one string with commas")]
enum CommaListForm {
    Joined(String),
    Items(Vec<String>),
}

impl From<&str> for CommaList {
    fn from(joined: &str) -> Self {
        Self(joined.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect())
    }
}

impl From<CommaListForm> for CommaList {
    fn from(form: CommaListForm) -> Self {
        match form {
            CommaListForm::Joined(joined) => joined.as_str().into(),
            CommaListForm::Items(items) => Self(items),
        }
    }
}

/// Checks that `value` lies in `range`. The error names `key` and the range.
pub fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end()))
}

//! Why input was not used, and how often.

/// A closed set, so that it can be a metric's label.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Malformed,
    TooLarge,
    BadId,
    BadTime,
    NoValues,
    Dropout,
    Late,
    Duplicate,
    Conflict,
    OverLimit,
    /// Of one value: the rest of its reading is used.
    ImplausibleValue,
}

impl Reason {
    pub const ALL: [Self; 11] = [
        Self::Malformed,
        Self::TooLarge,
        Self::BadId,
        Self::BadTime,
        Self::NoValues,
        Self::Dropout,
        Self::Late,
        Self::Duplicate,
        Self::Conflict,
        Self::OverLimit,
        Self::ImplausibleValue,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::TooLarge => "too_large",
            Self::BadId => "bad_id",
            Self::BadTime => "bad_time",
            Self::NoValues => "no_values",
            Self::Dropout => "dropout",
            Self::Late => "late",
            Self::Duplicate => "duplicate",
            Self::Conflict => "conflict",
            Self::OverLimit => "over_limit",
            Self::ImplausibleValue => "implausible_value",
        }
    }

    pub fn because(self, detail: impl Into<String>) -> Rejection {
        Rejection { reason: self, detail: detail.into() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Rejection {
    pub reason: Reason,
    pub detail: String,
}

/// Users' text for a message: quoted, escaped and short.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Rejections counted by reason, each with its first example.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tally([(u64, String); Reason::ALL.len()]);

impl Tally {
    pub fn add(&mut self, reason: Reason, example: impl FnOnce() -> String) {
        self.add_many(reason, 1, example);
    }

    fn add_many(&mut self, reason: Reason, count: u64, example: impl FnOnce() -> String) {
        let (total, first) = &mut self.0[reason as usize];
        if *total == 0 {
            *first = example();
        }
        *total += count;
    }

    pub fn merge(&mut self, other: &Self) {
        for (reason, count, example) in other.iter() {
            self.add_many(reason, count, || example.to_owned());
        }
    }

    pub fn count(&self, reason: Reason) -> u64 {
        self.0[reason as usize].0
    }

    /// Whole rows or messages, as opposed to single values.
    pub fn records(&self) -> u64 {
        self.0.iter().map(|(count, _)| count).sum::<u64>() - self.count(Reason::ImplausibleValue)
    }

    /// The reasons that occurred, with count and first example.
    pub fn iter(&self) -> impl Iterator<Item = (Reason, u64, &str)> {
        let rows = Reason::ALL.into_iter().zip(&self.0);
        rows.filter(|(_, (count, _))| *count > 0).map(|(reason, (count, first))| (reason, *count, first.as_str()))
    }
}

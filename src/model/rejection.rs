//! Why input was not used, and how often.

/// Why a record or a value was not used. The set is closed, so that it can be a metric's label. `docs/events.md`
/// explains each reason.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RejectReason {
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
    BadQuality,
    /// A tag that belongs to no exchanger.
    Unmapped,
    /// A joined reading was used without the values that another source should have brought.
    Unmatched,
    /// One value was removed, and the rest of its reading was used.
    ImplausibleValue,
}

impl RejectReason {
    /// Indexed by `reason as usize`.
    pub const ALL: [Self; 14] = [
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
        Self::BadQuality,
        Self::Unmapped,
        Self::Unmatched,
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
            Self::BadQuality => "bad_quality",
            Self::Unmapped => "unmapped",
            Self::Unmatched => "unmatched",
            Self::ImplausibleValue => "implausible_value",
        }
    }

    /// Whether the whole record is dropped. For the other reasons, the reading is still used.
    pub const fn is_of_a_record(self) -> bool {
        !matches!(self, Self::ImplausibleValue | Self::Unmatched)
    }

    pub fn because(self, detail: impl Into<String>) -> Rejection {
        Rejection { reason: self, detail: detail.into() }
    }
}

/// A reason, with a sentence that tells the operator what was wrong.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Rejection {
    pub reason: RejectReason,
    pub detail: String,
}

/// A piece of input for an error message: quoted, escaped, and cut after 60 characters.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The number of examples kept for each reason.
const MAX_EXAMPLES: usize = 3;

/// Rejections counted by reason, each with its first examples.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RejectionCounts([(u64, Vec<String>); RejectReason::ALL.len()]);

impl RejectionCounts {
    pub fn add(&mut self, reason: RejectReason, example: impl FnOnce() -> String) {
        let (total, examples) = &mut self.0[reason as usize];
        *total += 1;
        examples.extend((examples.len() < MAX_EXAMPLES).then(example));
    }

    pub fn merge(&mut self, other: &Self) {
        for ((total, examples), (count, more)) in self.0.iter_mut().zip(&other.0) {
            *total += count;
            examples.extend(more.iter().take(MAX_EXAMPLES - examples.len()).cloned());
        }
    }

    pub fn count(&self, reason: RejectReason) -> u64 {
        self.0[reason as usize].0
    }

    /// The number of whole rows or messages rejected, as opposed to single values.
    pub fn records(&self) -> u64 {
        self.iter().filter(|(reason, ..)| reason.is_of_a_record()).map(|(_, count, _)| count).sum()
    }

    /// The reasons that occurred, with count and first example.
    pub fn iter(&self) -> impl Iterator<Item = (RejectReason, u64, &str)> {
        let rows = RejectReason::ALL.into_iter().zip(&self.0);
        rows.filter_map(|(reason, (count, examples))| Some((reason, *count, examples.first()?.as_str())))
    }

    /// The examples after the first, which [`Self::iter`] gives.
    pub fn further_examples(&self, reason: RejectReason) -> &[String] {
        self.0[reason as usize].1.get(1..).unwrap_or_default()
    }
}

//! The input: meter readings and records of maintenance.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{RejectReason, Rejection, Time, Values, excerpt};

/// The limit on an id's length: room for a URN or a tag path, and short enough for a metric's label.
const MAX_ID_BYTES: usize = 256;

/// What one exchanger measured at one moment.
#[derive(Debug, Clone, PartialEq)]
// With `values` first, a copy loads them in the same pairs in which they were stored, so store forwarding does not
// stall.
#[repr(C)]
pub struct Sample {
    pub values: Values,
    pub time: Time,
}

/// Whether a sample was measured, and how often such samples come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SampleOrigin {
    Frequent,
    /// A reading of a meter that is read every few hours, or once a day.
    Sparse,
    /// Made up from the sparse readings before and after it. It carries their heat, but is no new evidence.
    Filled,
}

/// A reading's time, which may be ambiguous: on the night that clocks go back, a local time occurs twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadingTime {
    pub first: Time,
    /// The second occurrence, or `first` again for a time that is not ambiguous.
    pub second: Time,
}

impl ReadingTime {
    pub const fn exact(time: Time) -> Self {
        Self { first: time, second: time }
    }

    /// Chooses the occurrence: the second if the exchanger's `newest` reading has reached the first.
    pub fn after(self, newest: Option<Time>) -> Time {
        if newest >= Some(self.first) { self.second } else { self.first }
    }
}

/// A decoded record of input. It becomes a [`Sample`] once its time is settled.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading<'a> {
    pub exchanger_id: Cow<'a, str>,
    pub moment: ReadingTime,
    pub values: Values,
    /// Whether the reading has only some of the exchanger's values, and is to be joined with the others.
    pub part: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MaintenanceAction {
    #[default]
    Cleaned,
    Replaced,
}

impl MaintenanceAction {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cleaned => "cleaned",
            Self::Replaced => "replaced",
        }
    }

    /// An empty text means a cleaning.
    pub fn parse(text: &str) -> Result<Self, Rejection> {
        match text.trim().to_lowercase().as_str() {
            "" | "cleaned" => Ok(Self::Cleaned),
            "replaced" => Ok(Self::Replaced),
            _ => {
                Err(RejectReason::Malformed
                    .because(format!("action {} is neither cleaned nor replaced", excerpt(text))))
            }
        }
    }
}

/// The record that an exchanger was cleaned or replaced.
#[derive(Debug, Clone, PartialEq)]
pub struct MaintenanceRecord {
    pub exchanger_id: String,
    pub time: Time,
    pub action: MaintenanceAction,
}

/// Rejects an id that is empty, too long or has a control character, since ids become keys, labels and lines of a
/// terminal.
pub fn check_id(id: &str) -> Result<(), Rejection> {
    let fault = if id.is_empty() {
        "exchanger_id is missing".to_owned()
    } else if id.len() > MAX_ID_BYTES {
        format!("exchanger_id has {} bytes; the limit is {MAX_ID_BYTES}", id.len())
    } else if !id.bytes().all(|byte| matches!(byte, b' '..=b'~')) && id.chars().any(char::is_control) {
        format!("exchanger_id {} has a control character", excerpt(id))
    } else {
        return Ok(());
    };
    Err(RejectReason::BadId.because(fault))
}

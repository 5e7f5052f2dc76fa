//! What comes in: meter readings and records of maintenance.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{RejectReason, Rejection, Time, Values, excerpt};

/// Room for a URN or a tag path, and short enough for a metric's label.
const MAX_ID_BYTES: usize = 256;

/// What one exchanger measured at one moment.
#[derive(Debug, Clone, PartialEq)]
// With the values first, a copy loads them in the pairs in which they were stored, and need not wait.
#[repr(C)]
pub struct Sample {
    pub values: Values,
    pub time: Time,
}

/// A time as it was written. On the night that clocks go back, a local time happens a second time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadingTime {
    pub first: Time,
    pub second: Time,
}

impl ReadingTime {
    pub const fn exact(time: Time) -> Self {
        Self { first: time, second: time }
    }

    /// The second occurrence is meant if the exchanger's readings have passed the first.
    pub fn after(self, newest: Option<Time>) -> Time {
        if newest >= Some(self.first) { self.second } else { self.first }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Reading<'a> {
    pub exchanger_id: Cow<'a, str>,
    pub moment: ReadingTime,
    pub values: Values,
    /// It has only some of the exchanger's values, and is to be joined with the others.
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

    /// Nothing at all means a cleaning.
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

#[derive(Debug, Clone, PartialEq)]
pub struct Maintenance {
    pub exchanger_id: String,
    pub time: Time,
    pub action: MaintenanceAction,
}

/// Ids become keys, labels and lines of a terminal, so they are short and free of control characters.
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

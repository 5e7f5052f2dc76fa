//! An exchanger's status on one day.

use serde::{Deserialize, Serialize};

/// A verdict on an exchanger's fouling, or the reason why there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Learning,
    Clean,
    PartiallyFouled,
    HighlyFouled,
    InsufficientData,
    NotOperating,
    NotAssessable,
}

impl Status {
    /// Every status, the worst first.
    pub const ALL: [Self; 7] = [
        Self::HighlyFouled,
        Self::PartiallyFouled,
        Self::Clean,
        Self::NotAssessable,
        Self::Learning,
        Self::InsufficientData,
        Self::NotOperating,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Learning => "learning",
            Self::Clean => "clean",
            Self::PartiallyFouled => "partially_fouled",
            Self::HighlyFouled => "highly_fouled",
            Self::InsufficientData => "insufficient_data",
            Self::NotOperating => "not_operating",
            Self::NotAssessable => "not_assessable",
        }
    }

    pub const fn is_fouled(self) -> bool {
        matches!(self, Self::PartiallyFouled | Self::HighlyFouled)
    }

    /// Whether the exchanger was judged, as clean or as fouled.
    pub const fn is_verdict(self) -> bool {
        matches!(self, Self::Clean) || self.is_fouled()
    }
}

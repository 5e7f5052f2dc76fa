//! Cleanings: when a fall of the fouling counts as a cleaning, and what a recorded cleaning changes.
//!
//! A cleaning is dated by its first day: the first whole day after it. The day before that mixes both states.

use crate::model::{CleaningGain, Day, date};

/// A sudden fall of the fouling by at least this much is recognised as a cleaning.
pub const CLEANING_STEP: f64 = 0.08;
/// Two cleanings at most this many days apart are the same cleaning, once recognised from the readings and once
/// recorded.
const SAME_CLEANING_DAYS: u32 = 7;

pub fn is_same_cleaning(days_apart: i32) -> bool {
    days_apart.unsigned_abs() <= SAME_CLEANING_DAYS
}

/// What a recorded cleaning means for a method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CleaningRecordEffect {
    /// The cleaning ends a fouling cycle that has known days.
    New,
    /// The record confirms the last known cleaning, which may have been recognised a few days late.
    AlreadyKnown,
    /// No known day of the present cycle precedes the cleaning.
    TooEarly,
}

impl CleaningRecordEffect {
    /// `known_cleaning` is the first day after the cleaning that the record may confirm, and `cycle_start` the first
    /// known day since the last cleaning.
    pub fn classify(first_day: Day, known_cleaning: Option<Day>, cycle_start: Option<Day>) -> Self {
        if known_cleaning.is_some_and(|known| known >= first_day && is_same_cleaning(known - first_day)) {
            Self::AlreadyKnown
        } else if cycle_start.is_some_and(|start| start < first_day) {
            Self::New
        } else {
            Self::TooEarly
        }
    }
}

/// The report of a cleaning, before any day after it has been measured.
pub fn unmeasured_gain(first_day: Day, recorded: bool) -> CleaningGain {
    CleaningGain { first_day: date(first_day), recorded, ..CleaningGain::default() }
}

#[cfg(test)]
mod tests {
    use super::{CleaningRecordEffect::*, *};

    #[test]
    fn a_record_up_to_a_week_before_a_known_cleaning_is_of_that_cleaning() {
        let found = [92, 93, 100, 101].map(|first_day| CleaningRecordEffect::classify(first_day, Some(100), Some(100)));
        assert_eq!(found, [TooEarly, AlreadyKnown, AlreadyKnown, New]);
        assert_eq!(CleaningRecordEffect::classify(50, None, None), TooEarly);
    }
}

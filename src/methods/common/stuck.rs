//! Stuck sensors: a channel that has moved for days, and now has one value all day.

/// The lowest and the highest value of a channel in one day, if it had any.
pub type DayRange = Option<(f32, f32)>;

/// Extends `range` to include `value`.
#[inline]
pub fn widen(range: &mut DayRange, value: f32) {
    let (low, high) = range.unwrap_or((value, value));
    *range = Some((if value < low { value } else { low }, if value > high { value } else { high }));
}

pub fn stands_still(range: DayRange) -> bool {
    range.is_some_and(|(low, high)| low >= high)
}

/// A method's thresholds for calling a sensor stuck.
#[derive(Debug, Clone, Copy)]
pub struct StuckRule {
    /// A channel must have moved on this many days in a row before standing still counts as a fault.
    pub moving_days: u8,
    /// Whether a channel that is known to move stays so through a day on which it has no value.
    pub outlasts_missing_days: bool,
}

/// Remembers which of an exchanger's channels usually move.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct StuckSensorDetector {
    /// For each channel, the days in a row on which it has moved.
    pub moving_days: Vec<u8>,
}

impl StuckSensorDetector {
    /// Takes in a day with enough readings. Returns, for each channel, whether it used to move and now stands still.
    pub fn note_day(&mut self, ranges: &[DayRange], rule: StuckRule) -> Vec<bool> {
        self.moving_days.resize(ranges.len(), 0);
        let note = |(days, range): (&mut u8, &DayRange)| {
            let used_to_move = *days >= rule.moving_days;
            match range {
                Some((low, high)) if low < high => *days = days.saturating_add(1).min(rule.moving_days),
                _ if used_to_move && (range.is_some() || rule.outlasts_missing_days) => {}
                _ => *days = 0,
            }
            used_to_move && stands_still(*range)
        };
        self.moving_days.iter_mut().zip(ranges).map(note).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `days` has one letter a day: moving, still or absent. The result has `#` for each day with the channel stuck.
    fn stuck_days(days: &str, outlasts_missing_days: bool) -> String {
        let (mut detector, rule) =
            (StuckSensorDetector::default(), StuckRule { moving_days: 2, outlasts_missing_days });
        let note = |letter| {
            let range = (letter != 'a').then_some((40.0, if letter == 'm' { 45.0 } else { 40.0 }));
            if detector.note_day(&[range], rule)[0] { '#' } else { '.' }
        };
        days.chars().map(note).collect()
    }

    #[test]
    fn only_a_channel_that_has_moved_for_days_can_be_stuck() {
        assert_eq!(stuck_days("ssmsmsmmssms", false), "........##.#");
    }

    #[test]
    fn the_rule_says_whether_a_missing_day_starts_the_count_again() {
        assert_eq!([stuck_days("mmas", false), stuck_days("mmas", true)], ["....", "...#"]);
    }
}

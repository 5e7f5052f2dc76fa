//! Sample-and-hold: a reading's value counts until the next reading, which turns powers into energies.

use crate::model::Time;

/// The last reading, and how much of its time has been counted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HeldReading<T> {
    pub time: Time,
    /// How long the reading holds if a gap follows it: the interval before it.
    pub usual_seconds: i64,
    /// The part of its time that has been counted already, since a hold can span midnight.
    pub booked_seconds: i64,
    pub value: T,
}

/// Holds the last reading's value, and counts each of its seconds exactly once.
#[derive(Debug, Clone, PartialEq)]
pub struct SampleAndHold<T>(pub Option<HeldReading<T>>);

impl<T> Default for SampleAndHold<T> {
    fn default() -> Self {
        Self(None)
    }
}

/// Each function calls `book` with the held value and those of its seconds that have not been counted yet.
/// `max_gap` is the longest interval between readings, in seconds, that is not a gap.
impl<T> SampleAndHold<T> {
    /// Books the held value up to `time`, and holds `value` from then on. A reading that has none before it holds for
    /// `first_seconds` if a gap follows.
    #[inline]
    pub fn replace(&mut self, time: Time, value: T, first_seconds: i64, max_gap: i64, book: impl FnOnce(&T, i64)) {
        let usual_seconds = self.book_until(time, max_gap, book).unwrap_or(first_seconds);
        self.0 = Some(HeldReading { time, usual_seconds, booked_seconds: 0, value });
    }

    /// Books the held value up to `time`, and holds nothing afterwards.
    #[inline]
    pub fn release(&mut self, time: Time, max_gap: i64, book: impl FnOnce(&T, i64)) {
        self.book_until(time, max_gap, book);
        self.0 = None;
    }

    /// Books the held value up to the day's `end`. It holds on only if the next day has a reading within `max_gap`,
    /// so that nothing spills into a day without readings.
    pub fn close_day(&mut self, end: Time, max_gap: i64, book: impl FnOnce(&T, i64)) {
        self.book_until(end, max_gap, book);
        self.0.take_if(|held| end - held.time > max_gap);
        if let Some(held) = &mut self.0 {
            held.usual_seconds = held.usual_seconds.min(held.booked_seconds);
        }
    }

    /// Books the held value up to `until`. Returns the seconds for which the reading has held in total.
    #[inline]
    fn book_until(&mut self, until: Time, max_gap: i64, book: impl FnOnce(&T, i64)) -> Option<i64> {
        let held = self.0.as_mut()?;
        let elapsed = until - held.time;
        let lasted = if elapsed <= max_gap { elapsed } else { held.usual_seconds };
        let seconds = (lasted - held.booked_seconds).max(0);
        held.booked_seconds += seconds;
        book(&held.value, seconds);
        Some(lasted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds booked on each of two days of 1000 s, with a gap limit of 300 s and a first hold of 60 s.
    fn booked(days: [&[Time]; 2]) -> [i64; 2] {
        let (mut hold, mut end) = (SampleAndHold::default(), 0);
        days.map(|times| {
            let mut total = 0;
            times.iter().for_each(|time| hold.replace(*time, (), 60, 300, |(), seconds| total += seconds));
            end += 1000;
            hold.close_day(end, 300, |(), seconds| total += seconds);
            total
        })
    }

    #[test]
    fn a_hold_across_midnight_is_split_between_the_days() {
        assert_eq!(booked([&[700, 900], &[1100]]), [200 + 100, 100 + 200]);
    }

    #[test]
    fn before_a_gap_a_reading_holds_for_the_interval_before_it() {
        assert_eq!(booked([&[100, 250], &[]]), [150 + 150, 0]);
        assert_eq!(booked([&[100], &[]]), [60, 0]);
    }

    #[test]
    fn nothing_spills_into_a_day_without_readings() {
        assert_eq!(booked([&[700, 950], &[]]), [250 + 50, 0]);
    }
}

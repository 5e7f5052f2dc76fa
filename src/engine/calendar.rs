//! Days in the configured zone, which may have 23 or 25 hours.

use jiff::{civil::Date, tz::TimeZone};

use crate::model::{DAY, Day, Time, date, timestamp};

/// A day in the configured zone, from `start` up to but not including `end`. The bounds are stored, so that a day that
/// is open when the zone changes keeps its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LocalDay {
    pub day: Day,
    pub start: Time,
    pub end: Time,
}

/// Maps times to the local days of one time zone.
#[derive(Clone)]
pub struct Calendar(TimeZone);

impl Calendar {
    pub fn new(zone: TimeZone) -> Self {
        Self(zone)
    }

    pub fn day_of(&self, time: Time) -> LocalDay {
        let offset = i64::from(self.0.to_offset(timestamp(time)).seconds());
        let mut day = (time + offset).div_euclid(DAY) as Day;
        // Where clocks go back across midnight, the repeated hour belongs to the day that has already begun.
        while self.start(day + 1) <= time {
            day += 1;
        }
        LocalDay { day, start: self.start(day), end: self.start(day + 1) }
    }

    /// The day that follows `closed`. It has a later date and starts at `closed.end`, whatever zone `closed` was opened
    /// in.
    pub fn after(&self, closed: LocalDay) -> LocalDay {
        let day = self.day_of(closed.end).day.max(closed.day + 1);
        LocalDay { day, start: closed.end, end: self.start(day + 1) }
    }

    fn start(&self, day: Day) -> Time {
        let midnight = Date::to_datetime(date(day), jiff::civil::Time::midnight());
        self.0.to_timestamp(midnight).map_or(i64::from(day) * DAY, |start| start.as_second())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::HOUR;

    fn day(zone: &str, time: &str) -> LocalDay {
        Calendar::new(TimeZone::get(zone).unwrap()).day_of(time.parse::<jiff::Timestamp>().unwrap().as_second())
    }

    #[test]
    fn days_follow_the_clock_changes() {
        let spring = day("Europe/Rome", "2025-03-29T23:30:00Z");
        assert_eq!(date(spring.day).to_string(), "2025-03-30");
        assert_eq!(timestamp(spring.start).to_string(), "2025-03-29T23:00:00Z");
        assert_eq!(spring.end - spring.start, 23 * HOUR);
        let autumn = day("Europe/Rome", "2025-10-26T12:00:00Z");
        assert_eq!(autumn.end - autumn.start, 25 * HOUR);
    }

    #[test]
    fn a_day_without_a_midnight_starts_at_one() {
        assert_eq!(
            timestamp(day("America/Santiago", "2024-09-08T15:00:00Z").start).to_string(),
            "2024-09-08T04:00:00Z"
        );
    }
}

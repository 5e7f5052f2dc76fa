//! Times and dates as plain numbers, and their conversion for display.

/// Seconds since 1970-01-01T00:00:00Z.
pub type Time = i64;

/// A date in the configured zone, as days since 1970-01-01.
pub type Day = i32;

/// An hour in seconds.
pub const HOUR: i64 = 3600;
/// 24 hours in seconds. A local day may be longer or shorter.
pub const DAY: i64 = 24 * HOUR;

/// A time as events and messages show it. A time beyond the calendar's range is clamped, though input is bounded before
/// it gets here.
pub fn timestamp(time: Time) -> jiff::Timestamp {
    jiff::Timestamp::from_second(time).unwrap_or(if time < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX })
}

pub fn date(day: Day) -> jiff::civil::Date {
    jiff::tz::Offset::UTC.to_datetime(timestamp(i64::from(day) * DAY)).date()
}

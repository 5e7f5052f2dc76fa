//! The words that every layer shares: readings, events, rejections and the registry's entries.

mod blocks;
mod design;
mod diagnosis;
mod event;
mod evidence;
mod network;
mod reading;
mod registry;
mod rejection;
mod steps;
mod values;

pub use blocks::*;
pub use design::{Design, Factor, Key, Kind};
pub use diagnosis::*;
pub use event::*;
pub use evidence::{Mark, Marks, Trace, UafPoints};
pub use network::*;
pub use reading::{Action, Maintenance, Moment, Reading, Sample, check_id};
pub use registry::{Asset, Registry, SharedRegistry};
pub use rejection::{Reason, Rejection, Tally, excerpt};
pub use steps::Steps;
pub use values::{Common, Field, Values, whole};

/// Seconds since 1970-01-01T00:00:00Z.
pub type Time = i64;

/// A date in the configured zone, as days since 1970-01-01.
pub type Day = i32;

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;

/// A time as events and messages show it. Times that reach here were bounded on the way in.
pub fn timestamp(time: Time) -> jiff::Timestamp {
    jiff::Timestamp::from_second(time).unwrap_or(if time < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX })
}

pub fn date(day: Day) -> jiff::civil::Date {
    jiff::tz::Offset::UTC.to_datetime(timestamp(i64::from(day) * DAY)).date()
}

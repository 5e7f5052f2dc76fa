//! The words that every layer shares: readings, events, rejections and the registry's entries.

mod alert_code;
mod design;
mod diagnosis;
mod event;
mod field;
mod fixed_point;
mod kind;
mod method_results;
mod network;
mod plot_data;
mod reading;
mod registry;
mod rejection;
mod values;

pub use alert_code::{AlertCode, ConfirmationDays};
pub use design::{Design, DesignKey, FilmFactor};
pub use diagnosis::*;
pub use event::*;
pub use field::{Field, Quantity};
pub use fixed_point::FixedPointValues;
pub use kind::{Kind, MethodKind};
pub use method_results::*;
pub use network::*;
pub use plot_data::{HistoryPoint, LoadProfile, StatusHistory, UafPoints};
pub use reading::{Maintenance, MaintenanceAction, Reading, ReadingTime, Sample, check_id};
pub use registry::{Asset, Registry, SharedRegistry};
pub use rejection::{RejectReason, Rejection, RejectionCounts, excerpt};
pub use values::{SubstationValues, Values, whole};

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

//! The signs of a substation's faults other than fouling.

mod floor;
mod from_points;
mod from_readings;

pub use crate::methods::findings::{Findings, Sign};
pub use from_points::{CO_CURRENT, bypass, co_current, falling_approach, offset};
pub use from_readings::Habits;

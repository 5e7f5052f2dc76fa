//! The signs of a substation's faults other than fouling.

pub mod flow_floor;
pub mod from_hours;
pub mod from_points;
pub mod from_readings;

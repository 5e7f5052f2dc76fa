//! A substation's open day. Each reading gives a load, and is added to the day's heat, steady stretches and symptoms.

pub mod clusters;
pub mod counter;
pub mod hours;
pub mod meter;
pub mod open_day;
pub mod outdoor;
pub mod steady;
pub mod sums;
pub mod symptoms;
pub mod units;

//! Times of readings.

mod fast;
mod general;

pub use general::TimeReader;

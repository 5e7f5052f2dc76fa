//! Decimal numbers.

pub mod fast;
mod general;

pub use general::{detect, parse};

//! One exchanger's state, and what drives it: readings, cleanings and silence.

pub mod read;
pub mod silence;
pub mod state;
pub mod summary;

//! The fault tests that are too long for every run. `scripts/soak` runs them.

mod faults;
mod stops;

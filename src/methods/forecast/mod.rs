//! Where the fouling is heading, what it will cost, and when a cleaning pays.

pub mod curve;
pub mod growth;
pub mod payback;
pub mod season;
pub mod trend;

//! The return temperature that a substation should give.

pub mod outdoor_bins;
pub mod prediction;
pub mod regression;
pub mod scheme;

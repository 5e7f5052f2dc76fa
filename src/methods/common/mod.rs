//! The contract of a fouling method, and the rules that all methods share. A threshold that differs between methods
//! is a parameter of its rule.

pub mod assessment;
pub mod baseline;
pub mod cleaning;
pub mod findings;
pub mod fit_failure;
pub mod hold;
pub mod method;
pub mod statistics;
pub mod stuck;
pub mod verdict;

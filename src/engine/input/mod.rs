//! A reading's first steps: it is admitted, joined with other partial readings, and put in time order.

pub mod admit;
pub mod join;
pub mod reorder;

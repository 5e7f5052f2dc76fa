//! A reading's first steps: it is admitted, joined with other partial readings, and put in time order.
//! The hours between sparse readings are then filled.

pub mod admit;
pub mod join;
pub mod reorder;
pub mod sparse;

//! A reading's first steps: it is admitted, joined with the other parts of its moment, and put in time order.

pub mod admit;
pub mod join;
pub mod reorder;

//! JSON: readings and maintenance records under foulwatch's own names, and [`document`]s in a source's own shape.

pub mod document;

mod read;
mod write;

pub mod fast;
pub mod general;

mod scalar;
mod syntax;

pub use general::maintenance;
pub use syntax::value;
pub use write::{write_maintenance, write_part, write_reading};

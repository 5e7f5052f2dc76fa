//! Avro: readings and events under the schemas in `schemas/`, and [`foreign`] data under a source's own schema.
//!
//! foulwatch writes single-object encoding: two marker bytes, the schema's fingerprint, and the datum.

mod read;
mod write;

mod fast;
mod general;

mod field_check;
mod schemas;

pub mod foreign;

#[cfg(test)]
mod release_tests;

pub use read::reading;
pub use schemas::{ALERT_SCHEMA, LOSS_SCHEMA, NETWORK_SCHEMA, READING_SCHEMA, SINGLE_OBJECT_MARKER, STATUS_SCHEMA};
pub use write::{reframe, write_event, write_reading};

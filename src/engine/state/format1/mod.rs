//! Format 1, as the first release wrote it, and its migration to the records of format 2.
//!
//! postcard writes fields by position and enums by their index, so no type or order here may ever change. A field's
//! name is that of the record's field that takes it over. A field that a record has gained since gets its default.

mod archive;
mod daily_loss;
mod events;
mod exchanger;
mod forecast;
mod network;
mod substation_day;
mod substation_memory;

mod history;
mod readings;

mod migrate;

pub use self::{
    archive::*,
    exchanger::*,
    migrate::{Migrate, read},
    network::*,
};

//! Format 2: the stored records, with the tag and the stored type of every field.
//!
//! - To add a field, give it the next free tag. Old records read it as its type's default.
//! - Never change the stored type or the meaning of a tag, and never use a removed tag again.
//! - Tag 0 says which thing a record is of, such as which day. Give it to a record that is a list's entry, or that is
//!   replaced by another.
//! - The packed types are closed. A new quantity goes into a field of its own.
//!
//! `layout.txt` lists every tag, and a test holds the records to it.

mod archive;
mod daily_loss;
mod events;
mod exchanger;
mod forecast;
mod network;
mod substation_day;
mod substation_memory;

mod history;
mod points;
mod readings;

mod enums;
mod packed;

pub use self::{
    archive::*, daily_loss::*, events::*, exchanger::*, forecast::*, history::*, network::*, packed::*, points::*,
    readings::*, substation_day::*, substation_memory::*,
};

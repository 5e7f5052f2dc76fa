//! The edge to Kafka.
//!
//! Partition *n* of `readings`, `maintenance` and `state` holds the same exchangers, and one replica owns all three.
//! A record that arrives anywhere else is passed on to its exchanger's partition. Events, state and input offsets
//! are committed in one transaction; `docs/guarantees.md` says what a failure at each step does.

mod admin;
mod changelog;
mod client;
mod group;
mod outbox;
mod publish;
mod restore;
mod running;
mod tasks;
mod topics;
mod transaction;
mod worker;

pub use admin::Admin;
pub use client::Clients;
pub use publish::Publisher;
pub use tasks::Shared;
pub use topics::{Names, Topic};
pub use worker::Worker;

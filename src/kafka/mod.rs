//! The edge to Kafka.
//!
//! Partition *n* of `readings`, `maintenance`, `network-reports`, `state` and `fleet` holds the same keys, and one replica
//! owns all five. A record that arrives anywhere else is passed on to its key's partition. Events, state and input offsets
//! are committed in one transaction; `docs/guarantees.md` says what a failure at each step does.

mod admin;
mod backup;
mod changelog;
mod client;
mod dossiers;
mod group;
mod headers;
mod horizon;
mod messages;
mod networks;
mod outbox;
mod pace;
mod permissions;
mod processor;
mod publish;
mod reader;
mod registry_topic;
mod repartition;
mod replay;
mod restore;
mod running;
mod schemas;
mod secrets;
mod stalls;
mod tasks;
mod topics;
mod transaction;
mod view;
mod worker;

pub use admin::Admin;
pub use backup::{export, import};
pub use client::Clients;
pub use permissions::missing_permissions;
pub use processor::process;
pub use publish::Publisher;
pub use registry_topic::RegistryTopic;
pub use repartition::repartition;
pub use replay::read_dead_letters;
pub use schemas::SchemaRegistry;
pub use tasks::Shared;
pub use topics::Topic;

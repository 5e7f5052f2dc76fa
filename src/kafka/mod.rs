//! The edge to Kafka.
//!
//! Partition *n* of `readings`, `maintenance`, `network-reports`, `state` and `fleet` holds the same keys, and one
//! replica owns all five. A record that arrives anywhere else is passed on to its key's partition. Events, state and
//! input offsets are committed in one transaction; `docs/guarantees.md` says what a failure at each step does.
//!
//! A record is polled in `consume`, changes the stores of `state`, and leaves through `produce`.

// Each module imports only from those below it.
mod commands;

mod consume;

mod state;

mod produce;

mod client;

pub use client::{AssetRegistryTopic, ClientFactory, SchemaRegistry, Topic, TopicAdmin};
pub use commands::{export, import, missing_permissions, read_dead_letters, repartition};
pub use consume::{ReplicaContext, process};
pub use produce::InputPublisher;

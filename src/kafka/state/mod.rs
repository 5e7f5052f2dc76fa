//! The state in Kafka: the changelog, restoring from it, and the `fleet` topic of summaries.

mod changelog;
mod fleet_topic;
mod fleet_view;
mod restore;

pub use changelog::{StateStore, write_other_offset};
pub use fleet_topic::{FleetTopicReconciler, SummaryKey};
pub use fleet_view::FleetTopicFollower;
pub use restore::{
    FatalError, RestoredState, StateRestorer, StateStores, check_all_known, check_readable, read_changelog, snapshot,
};

//! Connections to Kafka and to the schema registry: settings, topics, and reading from outside the consumer group.

mod admin;
mod diagnostics;
mod headers;
mod partitions;
mod reader;
mod record_codec;
mod registry_topic;
mod schema_registry;
mod secrets;
mod settings;
mod topics;

pub use admin::TopicAdmin;
pub use diagnostics::ClientErrorContext;
pub use headers::{header, headers};
pub use partitions::{Offsets, PartitionSet, TopicPartition, partition_list};
pub use reader::TopicReader;
pub use record_codec::RecordCodec;
pub use registry_topic::AssetRegistryTopic;
pub use schema_registry::SchemaRegistry;
pub use settings::{ClientFactory, REQUEST_TIMEOUT};
pub use topics::{Topic, TopicLayout, TopicNames};

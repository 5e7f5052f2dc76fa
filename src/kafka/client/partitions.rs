//! Partitions and their offsets, as ordered collections and as librdkafka's lists.

use std::collections::{BTreeMap, BTreeSet};

use rdkafka::{Offset, TopicPartitionList, error::KafkaResult, topic_partition_list::TopicPartitionListElem};

/// One partition of a topic. It is displayed as `topic[partition]`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct TopicPartition {
    pub topic: String,
    pub partition: i32,
}

impl TopicPartition {
    pub fn of(entry: &TopicPartitionListElem<'_>) -> Self {
        Self { topic: entry.topic().to_owned(), partition: entry.partition() }
    }
}

impl std::fmt::Display for TopicPartition {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}[{}]", self.topic, self.partition)
    }
}

pub type PartitionSet = BTreeSet<TopicPartition>;
/// An offset for each partition. A position or an end is the offset of the next record.
pub type Offsets = BTreeMap<TopicPartition, i64>;

pub fn partition_list<'a>(
    entries: impl IntoIterator<Item = (&'a TopicPartition, Offset)>,
) -> KafkaResult<TopicPartitionList> {
    let mut partition_list = TopicPartitionList::new();
    entries.into_iter().try_for_each(|(topic_partition, offset)| {
        partition_list.add_partition_offset(&topic_partition.topic, topic_partition.partition, offset)
    })?;
    Ok(partition_list)
}

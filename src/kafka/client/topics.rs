//! Our topics: their names, their settings, and the partition that an exchanger belongs to.

use crate::model::Event;

/// A topic that foulwatch owns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Readings,
    Maintenance,
    /// The closed days of exchangers, on their way to their network's partition.
    Reports,
    /// The changelog of the state.
    State,
    /// The summaries of exchangers and networks, which every replica reads.
    Fleet,
    FoulingStatus,
    ExergyLoss,
    Alerts,
    NetworkStatus,
    DeadLetter,
}

const THIRTY_DAYS_MS: &str = "2592000000";
const FOUR_HUNDRED_DAYS_MS: &str = "34560000000";

impl Topic {
    pub const ALL: [Self; 10] = [
        Self::Readings,
        Self::Maintenance,
        Self::Reports,
        Self::State,
        Self::Fleet,
        Self::FoulingStatus,
        Self::ExergyLoss,
        Self::Alerts,
        Self::NetworkStatus,
        Self::DeadLetter,
    ];
    /// Our own topics that the group consumes. A checkpoint stores their offsets in this order.
    pub const INPUTS: [Self; 3] = [Self::Readings, Self::Maintenance, Self::Reports];

    pub(in crate::kafka) const fn of(event: &Event) -> Self {
        match event {
            Event::FoulingStatus(_) => Self::FoulingStatus,
            Event::ExergyLoss(_) => Self::ExergyLoss,
            Event::Alert(_) => Self::Alerts,
            Event::NetworkStatus(_) => Self::NetworkStatus,
        }
    }

    const fn suffix(self) -> &'static str {
        match self {
            Self::Readings => "readings",
            Self::Maintenance => "maintenance",
            Self::Reports => "network-reports",
            Self::NetworkStatus => "network-status",
            Self::State => "state",
            Self::Fleet => "fleet",
            Self::FoulingStatus => "fouling-status",
            Self::ExergyLoss => "exergy-loss",
            Self::Alerts => "alerts",
            Self::DeadLetter => "dead-letter",
        }
    }

    /// The settings with which the topic is created.
    pub(in crate::kafka) const fn settings(self) -> &'static [(&'static str, &'static str)] {
        const DELETE: (&str, &str) = ("cleanup.policy", "delete");
        match self {
            Self::Readings => &[DELETE],
            Self::Maintenance => &[DELETE, ("retention.ms", "-1")],
            Self::Reports => &[DELETE, ("retention.ms", THIRTY_DAYS_MS)],
            // The active segment is never compacted, so large segments would make restores long.
            // `max.compaction.lag.ms` bounds how long erased state stays on disk.
            Self::State | Self::Fleet => &[
                ("cleanup.policy", "compact"),
                ("segment.bytes", "16777216"),
                ("segment.ms", "3600000"),
                ("max.compaction.lag.ms", "86400000"),
            ],
            Self::FoulingStatus | Self::ExergyLoss | Self::Alerts | Self::NetworkStatus => {
                &[DELETE, ("retention.ms", FOUR_HUNDRED_DAYS_MS)]
            }
            Self::DeadLetter => &[DELETE, ("retention.ms", FOUR_HUNDRED_DAYS_MS), ("max.message.bytes", "10485760")],
        }
    }
}

/// The full name of each [`Topic`]: `<application_id>.<suffix>`.
#[derive(Debug, Clone)]
pub struct TopicNames([String; Topic::ALL.len()]);

impl TopicNames {
    pub fn new(application_id: &str) -> Self {
        Self(Topic::ALL.map(|topic| format!("{application_id}.{}", topic.suffix())))
    }

    /// `None` if the topic is not one of ours.
    pub fn find(&self, name: &str) -> Option<Topic> {
        Topic::ALL.into_iter().find(|topic| self[*topic] == *name)
    }
}

impl std::ops::Index<Topic> for TopicNames {
    type Output = str;

    fn index(&self, topic: Topic) -> &str {
        &self.0[topic as usize]
    }
}

/// What the processor needs to know about the topics as they exist on the brokers.
#[derive(Debug, Clone, Copy)]
pub struct TopicLayout {
    /// The partition count of `state`. The inputs may have more.
    pub partitions: i32,
    /// The largest message that the dead-letter topic takes.
    pub dead_letter_bytes: usize,
}

impl TopicLayout {
    /// The partition for an exchanger's id or a network's name, as Java's default partitioner chooses it.
    pub fn partition_for(self, key: &str) -> i32 {
        (murmur2::murmur2(key.as_bytes(), murmur2::KAFKA_SEED) & 0x7fff_ffff) as i32 % self.partitions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partitions_as_java_clients_do() {
        // The hashes in Apache Kafka's UtilsTest.testMurmur2.
        for (key, hash) in [("21", -973_932_308_i32), ("foobar", -790_332_482), ("abc", 479_470_107)] {
            assert_eq!(
                TopicLayout { partitions: 1000, dead_letter_bytes: 0 }.partition_for(key),
                (hash & i32::MAX) % 1000
            );
        }
    }
}

//! Notices a partition that has records waiting and does not move, while all else looks healthy.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use crate::kafka::client::{Offsets, TopicPartition};

const MAX_STANDSTILL: Duration = Duration::from_secs(60);

/// A partition that has stayed at one offset, although it has records waiting.
struct PartitionStandstill {
    offset: i64,
    since: Instant,
    /// How many times a recovery was called for.
    recoveries: u32,
}

/// Outlives a recovery, so that a stall which the recovery does not cure stays visible.
#[derive(Default)]
pub struct StallDetector(BTreeMap<TopicPartition, PartitionStandstill>);

impl StallDetector {
    /// `waiting` has the next offset of each partition with records to read. Describes a stall that calls for a
    /// recovery, which each stall does once a minute.
    pub fn observe(&mut self, waiting: &Offsets, now: Instant) -> Option<String> {
        self.0.retain(|input, standstill| waiting.get(input) == Some(&standstill.offset));
        let mut due = None;
        for (input, offset) in waiting {
            let standstill = self.0.entry(input.clone()).or_insert(PartitionStandstill {
                offset: *offset,
                since: now,
                recoveries: 0,
            });
            if now - standstill.since > MAX_STANDSTILL * (standstill.recoveries + 1) {
                standstill.recoveries += 1;
                due = Some(describe(input, standstill));
            }
        }
        due
    }

    /// Describes each partition that has stood still for more than a minute.
    pub fn stalled(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .filter(|(_, standstill)| standstill.recoveries > 0)
            .map(|(input, standstill)| describe(input, standstill))
    }
}

fn describe(input: &TopicPartition, standstill: &PartitionStandstill) -> String {
    format!("{input} is stalled at offset {}", standstill.offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_shows_until_the_partition_moves_and_calls_for_one_recovery_a_minute() {
        let (start, mut stalls) = (Instant::now(), StallDetector::default());
        let mut at = |seconds, offset| {
            let waiting = [(0, offset), (1, seconds as i64)]
                .map(|(partition, offset)| (TopicPartition { topic: "t".to_owned(), partition }, offset));
            (
                stalls.observe(&waiting.into(), start + Duration::from_secs(seconds)).is_some(),
                stalls.stalled().collect::<Vec<_>>(),
            )
        };
        let stalled = || vec!["t[0] is stalled at offset 7".to_owned()];
        assert_eq!([at(0, 7), at(60, 7)], [(false, vec![]), (false, vec![])]);
        assert_eq!([at(61, 7), at(62, 7), at(121, 7)], [(true, stalled()), (false, stalled()), (true, stalled())]);
        assert_eq!(at(122, 8), (false, vec![]));
    }
}

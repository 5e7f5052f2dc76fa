//! One network's state: its open days, and which members have reported them.

use std::collections::{BTreeMap, BTreeSet};

use super::sums::NetworkDaySums;
use crate::{
    engine::unknown_fields::UnknownFields,
    model::{Day, HistoryPoint, NetworkStatus, StatusHistory, Time},
};

/// A network's state is stored in small records, so that one report rewrites two of them however large the network is.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum NetworkRecordKey {
    Head,
    Day(Day),
    Member(String),
}

#[derive(Debug, Clone, PartialEq)]
pub struct NetworkSummary {
    pub latest: NetworkStatus,
    /// Of a train.
    pub history: StatusHistory,
}

/// The heating season so far.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct HeatingSeason {
    /// Hours of heating weather.
    pub heating_hours: f64,
    /// Those of them in which the temperature graph regulates the supply.
    pub regulated_hours: f64,
    pub last_heating_day: Day,
}

/// What a network keeps of its closed days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct NetworkHead {
    pub closed: Option<Day>,
    pub season: HeatingSeason,
    pub summary: Option<NetworkSummary>,
}

impl NetworkHead {
    pub(super) fn close(&mut self, day: Day, status: &NetworkStatus) {
        let mut history = self.summary.take().map(|summary| summary.history).unwrap_or_default();
        if let Some(train) = status.effectiveness {
            history.push(HistoryPoint::of_train(
                day,
                [Some(train.measured), train.clean, train.dirty, train.fouling_index],
            ));
        }
        (self.closed, self.summary) = (Some(day), Some(NetworkSummary { latest: status.clone(), history }));
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Network {
    pub(in crate::engine) head: NetworkHead,
    /// The days that have not closed.
    pub(in crate::engine) days: BTreeMap<Day, NetworkDaySums>,
    /// For each member, the first and the last day of each run of days that it has reported.
    pub(in crate::engine) members: BTreeMap<String, Vec<(Day, Day)>>,
    /// The records that need storing again.
    pub(in crate::engine) changed: BTreeSet<NetworkRecordKey>,
    /// What a newer version has stored in each record, and this one does not know.
    pub(in crate::engine) unknown_fields: BTreeMap<NetworkRecordKey, UnknownFields>,
    /// When a report last came for an overdue day, or made one overdue. It is not stored: a new owner waits anew.
    pub(super) last_overdue_report: Option<Time>,
}

impl Network {
    pub fn summary(&self) -> Option<&NetworkSummary> {
        self.head.summary.as_ref()
    }

    pub(super) fn has(&self, id: &str, day: Day) -> bool {
        self.members.get(id).is_some_and(|runs| runs.iter().any(|(first, last)| (*first..=*last).contains(&day)))
    }

    pub(super) fn last_of(&self, id: &str) -> Option<Day> {
        self.members.get(id)?.iter().map(|(_, last)| *last).max()
    }

    pub(super) fn newest(&self) -> Option<Day> {
        self.days.last_key_value().map(|(day, _)| *day)
    }

    /// One reading with a wrong date brings a long run of empty days, which must hurry nobody.
    pub(super) fn newest_with_data(&self) -> Option<Day> {
        self.days.iter().rfind(|(_, sums)| sums.counts.insufficient_data < sums.reported).map(|(day, _)| *day)
    }

    /// Forgets its open days, but not which are closed.
    pub fn forget_open(&mut self) {
        (self.days, self.members) = Default::default();
    }

    pub(super) fn forget_before(&mut self, day: Day) {
        self.members.retain(|id, runs| {
            let before = runs.len();
            runs.retain(|(_, last)| *last >= day);
            self.changed.extend((runs.len() < before).then(|| NetworkRecordKey::Member(id.clone())));
            !runs.is_empty()
        });
    }
}

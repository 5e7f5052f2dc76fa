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

/// What the fleet view shows of a network.
#[derive(Debug, Clone, PartialEq)]
pub struct NetworkSummary {
    pub latest: NetworkStatus,
    /// The daily effectiveness, if the network is a train of process exchangers.
    pub history: StatusHistory,
}

/// The heating season so far.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct HeatingSeason {
    /// Hours of heating weather.
    pub heating_hours: f64,
    /// The heating hours in which the temperature graph regulates the supply.
    pub regulated_hours: f64,
    pub last_heating_day: Day,
}

/// What a network keeps of its closed days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct NetworkPast {
    pub last_closed_day: Option<Day>,
    pub season: HeatingSeason,
    pub summary: Option<NetworkSummary>,
}

impl NetworkPast {
    pub(super) fn close(&mut self, day: Day, status: &NetworkStatus) {
        let mut history = self.summary.take().map(|summary| summary.history).unwrap_or_default();
        if let Some(train) = status.effectiveness {
            history.push(HistoryPoint::of_train(
                day,
                [Some(train.measured), train.clean, train.dirty, train.fouling_index],
            ));
        }
        (self.last_closed_day, self.summary) = (Some(day), Some(NetworkSummary { latest: status.clone(), history }));
    }
}

/// The state of one network. `head`, each open day and each member are stored as separate records.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Network {
    pub(in crate::engine) head: NetworkPast,
    /// The days that have not closed.
    pub(in crate::engine) days: BTreeMap<Day, NetworkDaySums>,
    /// For each member, the first and the last day of each run of days that it has reported.
    pub(in crate::engine) members: BTreeMap<String, Vec<(Day, Day)>>,
    /// The records that need storing again.
    pub(in crate::engine) changed: BTreeSet<NetworkRecordKey>,
    /// For each record, the fields that a newer version has stored and this version does not know.
    pub(in crate::engine) unknown_fields: BTreeMap<NetworkRecordKey, UnknownFields>,
    /// When a report last came for an overdue day, or made a day overdue. Not stored: a new owner of the partition
    /// starts its own wait.
    pub(super) last_overdue_report: Option<Time>,
}

impl Network {
    pub fn summary(&self) -> Option<&NetworkSummary> {
        self.head.summary.as_ref()
    }

    pub(super) fn has_reported(&self, id: &str, day: Day) -> bool {
        self.members.get(id).is_some_and(|runs| runs.iter().any(|(first, last)| (*first..=*last).contains(&day)))
    }

    pub(super) fn last_reported_day(&self, id: &str) -> Option<Day> {
        self.members.get(id)?.iter().map(|(_, last)| *last).max()
    }

    pub(super) fn newest_day(&self) -> Option<Day> {
        self.days.last_key_value().map(|(day, _)| *day)
    }

    /// The newest open day on which some member had data. One reading with a wrong date produces a long run of empty
    /// days, which must not close other members' days early.
    pub(super) fn newest_day_with_data(&self) -> Option<Day> {
        self.days.iter().rfind(|(_, sums)| sums.counts.insufficient_data < sums.reported).map(|(day, _)| *day)
    }

    /// Drops the open days and the members' reported days, and keeps the head.
    pub fn forget_open(&mut self) {
        (self.days, self.members) = Default::default();
    }

    /// Drops the members' runs of reported days that end before `day`.
    pub(super) fn forget_before(&mut self, day: Day) {
        self.members.retain(|id, runs| {
            let before = runs.len();
            runs.retain(|(_, last)| *last >= day);
            self.changed.extend((runs.len() < before).then(|| NetworkRecordKey::Member(id.clone())));
            !runs.is_empty()
        });
    }
}

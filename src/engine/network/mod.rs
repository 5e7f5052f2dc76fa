//! The second stage, keyed by network: its members' closed days in, one `network_status` a day out.
//!
//! An exchanger reports its days in order. So once every member in the registry has reported a day or a later one,
//! nothing more can come, and the event does not depend on who was first.

mod pieces;
mod report;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub use self::report::DayReport;
use self::{
    pieces::Piece,
    report::{MAX_NAMED, Sums},
};
use super::{Engine, NetworkSummary, Output};
use crate::model::{Day, Event, GraphRegulation, HistoryPoint, NetworkStatus, Time, date, tidy, timestamp};

/// A member is forgotten when its last report is this far behind the closed days.
const KEPT_DAYS: Day = 7;
/// A day with so many hours of heating weather begins a new season, if so many days had fewer.
const HEATING_DAY_HOURS: f64 = 12.0;
const SUMMER_DAYS: Day = 60;

/// Which days may close without all their members.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum WaitPolicy {
    ForAll,
    /// Those that another member is `network.grace_days` ahead of. Only for a caller without a backlog.
    ForTheGrace,
    /// The input has ended for good.
    NoLonger,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
struct Head {
    closed: Option<Day>,
    /// The season's hours of heating weather, those of them that the graph regulates, and the last day of heating.
    season: (f64, f64, Day),
    summary: Option<NetworkSummary>,
}

impl Head {
    fn close(&mut self, day: Day, status: &NetworkStatus) {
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
    head: Head,
    days: BTreeMap<Day, Sums>,
    /// The runs of days that each has reported.
    members: BTreeMap<String, Vec<(Day, Day)>>,
    changed: BTreeSet<Piece>,
    /// When a report last came for an overdue day, or made one so. It is not stored: a new owner waits anew.
    stirred: Option<Time>,
}

impl Network {
    pub fn summary(&self) -> Option<&NetworkSummary> {
        self.head.summary.as_ref()
    }

    fn has(&self, id: &str, day: Day) -> bool {
        self.members.get(id).is_some_and(|runs| runs.iter().any(|(first, last)| (*first..=*last).contains(&day)))
    }

    fn last_of(&self, id: &str) -> Option<Day> {
        self.members.get(id)?.iter().map(|(_, last)| *last).max()
    }

    fn newest(&self) -> Option<Day> {
        self.days.last_key_value().map(|(day, _)| *day)
    }

    /// One reading with a wrong date brings a long run of empty days, which must hurry nobody.
    fn newest_with_data(&self) -> Option<Day> {
        self.days.iter().rfind(|(_, sums)| sums.counts.insufficient_data < sums.reported).map(|(day, _)| *day)
    }

    /// Forgets its open days, but not which are closed.
    pub fn forget_open(&mut self) {
        (self.days, self.members) = Default::default();
    }

    fn forget_before(&mut self, day: Day) {
        self.members.retain(|id, runs| {
            let before = runs.len();
            runs.retain(|(_, last)| *last >= day);
            self.changed.extend((runs.len() < before).then(|| Piece::Member(id.clone())));
            !runs.is_empty()
        });
    }
}

impl Engine {
    /// Returns false for a day that has closed without it. `now` only serves [`Engine::is_settled`].
    pub fn report(&self, network: &mut Network, report: &DayReport, now: Time) -> bool {
        let DayReport { exchanger_id: id, day, .. } = report;
        if network.has(id, *day) {
            return true;
        }
        if Some(*day) <= network.head.closed {
            return false;
        }
        if network
            .newest_with_data()
            .is_none_or(|newest| *day > newest || *day <= newest - Day::from(self.config.network.grace_days))
        {
            network.stirred = Some(now);
        }
        let runs = network.members.entry(id.clone()).or_default();
        match runs.iter_mut().find(|(_, last)| *last + 1 == *day) {
            Some((_, last)) => *last = *day,
            None => runs.push((*day, *day)),
        }
        network.days.entry(*day).or_default().add(report);
        network.changed.extend([Piece::Day(*day), Piece::Member(id.clone())]);
        true
    }

    /// Whether it has been quiet for `network.settle`, when all that arrived before `horizon` has been processed.
    pub fn is_settled(&self, network: &mut Network, horizon: Time) -> bool {
        horizon - *network.stirred.get_or_insert(horizon) >= self.config.network.settle.seconds()
    }

    /// Writes the status of each day that is over, up to so many. Returns false if more are due.
    pub fn close_network(
        &self,
        name: &str,
        network: &mut Network,
        waiting: WaitPolicy,
        most: usize,
        out: &mut Output,
    ) -> bool {
        let (registry, Some(newest)) = (self.registry.get(), network.newest()) else { return true };
        // A registry that lacks the network may be one that this replica has yet to read again.
        let passed = registry.members(name).map(|id| network.last_of(id)).min().flatten();
        let through = passed.max(match waiting {
            WaitPolicy::ForAll => None,
            WaitPolicy::ForTheGrace => {
                network.newest_with_data().map(|day| day - Day::from(self.config.network.grace_days))
            }
            WaitPolicy::NoLonger => Some(newest),
        });
        let due = Vec::from_iter(network.days.keys().copied().take_while(|day| Some(*day) <= through));
        for day in due.iter().take(most) {
            let sums = network.days.remove(day).unwrap_or_default();
            let missing = Vec::from_iter(registry.members(name).filter(|id| !network.has(id, *day)));
            let status = self.network_status(name, *day, &sums, &missing, &mut network.head);
            network.head.close(*day, &status);
            network.changed.extend([Piece::Head, Piece::Day(*day)]);
            network.forget_before(day - KEPT_DAYS);
            out.events.push(Event::NetworkStatus(Box::new(status)));
        }
        due.len() <= most
    }

    fn network_status(&self, name: &str, day: Day, sums: &Sums, missing: &[&str], head: &mut Head) -> NetworkStatus {
        let missing_count = missing.len() as u32;
        NetworkStatus {
            event_id: format!("network_status/{name}/{}", date(day)),
            network: name.to_owned(),
            time: timestamp(sums.start),
            complete: missing.is_empty(),
            members: sums.reported + missing_count,
            missing: missing.iter().take(MAX_NAMED).map(|id| (*id).to_owned()).collect(),
            missing_count,
            counts: sums.counts,
            summary: sums.counts.summary(missing_count),
            heat_kwh: sums.heat_kwh.get(),
            exergy_kwh: sums.exergy_kwh.get(),
            exergy_loss_kwh: sums.exergy_loss_kwh.get(),
            extra_fuel_kwh: sums.extra_fuel_kwh.get(),
            extra_electricity_kwh: sums.extra_electricity_kwh.get(),
            extra_volume_m3: sums.extra_volume_m3.get(),
            cost: sums.cost.get(),
            co2_kg: sums.co2_kg.get(),
            cost_over_target: sums.cost_over_target.get(),
            primary_energy_share: sums.primary_energy_share(&self.config),
            regulation: self
                .config
                .graphs
                .get(name)
                .map(|network| regulation(network.graph.share_by_range(), day, sums, head)),
            effectiveness: sums.effectiveness(),
            shares: sums.shares(),
            fuel_cost: sums.fuel_cost(&self.config),
        }
    }
}

/// A day's hours are the mean of those that its members saw.
fn regulation(share_by_range: f64, day: Day, sums: &Sums, head: &mut Head) -> GraphRegulation {
    let [compared, supply_complies, return_complies] = sums.complied;
    let [heating, regulated] = [sums.heating_hours, sums.regulated_hours]
        .map(|sum| sum.get().map_or(0.0, |hours| hours / f64::from(compared)));
    if heating >= HEATING_DAY_HOURS {
        head.season =
            if day - head.season.2 > SUMMER_DAYS { (0.0, 0.0, day) } else { (head.season.0, head.season.1, day) };
    }
    head.season = (head.season.0 + heating, head.season.1 + regulated, head.season.2);
    GraphRegulation {
        share_by_range: tidy(share_by_range).unwrap_or_default(),
        share_by_hours: tidy(head.season.1 / head.season.0),
        heating_hours: tidy(head.season.0).unwrap_or_default(),
        compared,
        supply_complies,
        return_complies,
    }
}

//! Adds members' reports to a network's open days, and closes the days that are over.
//!
//! An exchanger reports its days in order. So once every member in the registry has reported a day or a later one,
//! nothing more can come, and the event does not depend on who was first.

use super::{
    state::{HeatingSeason, Network, NetworkHead, NetworkRecordKey},
    sums::{MAX_NAMED, NetworkDaySums},
};
use crate::{
    engine::{
        context::Engine,
        output::{DayReport, Output},
    },
    model::{Day, Event, GraphRegulation, NetworkStatus, Time, date, tidy, timestamp},
};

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
            network.last_overdue_report = Some(now);
        }
        let runs = network.members.entry(id.clone()).or_default();
        match runs.iter_mut().find(|(_, last)| *last + 1 == *day) {
            Some((_, last)) => *last = *day,
            None => runs.push((*day, *day)),
        }
        network.days.entry(*day).or_default().add(report);
        network.changed.extend([NetworkRecordKey::Day(*day), NetworkRecordKey::Member(id.clone())]);
        true
    }

    /// Whether it has been quiet for `network.settle`, when all that arrived before `horizon` has been processed.
    pub fn is_settled(&self, network: &mut Network, horizon: Time) -> bool {
        horizon - *network.last_overdue_report.get_or_insert(horizon) >= self.config.network.settle.seconds()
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
            network.changed.extend([NetworkRecordKey::Head, NetworkRecordKey::Day(*day)]);
            network.forget_before(day - KEPT_DAYS);
            out.events.push(Event::NetworkStatus(Box::new(status)));
        }
        due.len() <= most
    }

    fn network_status(
        &self,
        name: &str,
        day: Day,
        sums: &NetworkDaySums,
        missing: &[&str],
        head: &mut NetworkHead,
    ) -> NetworkStatus {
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
fn regulation(share_by_range: f64, day: Day, sums: &NetworkDaySums, head: &mut NetworkHead) -> GraphRegulation {
    let [compared, supply_complies, return_complies] = sums.complied;
    let [heating, regulated] = [sums.heating_hours, sums.regulated_hours]
        .map(|sum| sum.get().map_or(0.0, |hours| hours / f64::from(compared)));
    let season = &mut head.season;
    if heating >= HEATING_DAY_HOURS {
        if day - season.last_heating_day > SUMMER_DAYS {
            *season = HeatingSeason::default();
        }
        season.last_heating_day = day;
    }
    season.heating_hours += heating;
    season.regulated_hours += regulated;
    GraphRegulation {
        share_by_range: tidy(share_by_range).unwrap_or_default(),
        share_by_hours: tidy(season.regulated_hours / season.heating_hours),
        heating_hours: tidy(season.heating_hours).unwrap_or_default(),
        compared,
        supply_complies,
        return_complies,
    }
}

//! Adds members' reports to a network's open days, and closes the days that are over.
//!
//! An exchanger reports its days in order. So once every member in the registry has reported a day or a later one, that
//! day is complete, and its event does not depend on the order of the reports.

use super::{
    state::{HeatingSeason, Network, NetworkPast, NetworkRecordKey},
    sums::{MAX_LISTED_EXCHANGERS, NetworkDaySums},
};
use crate::{
    engine::{
        context::Engine,
        output::{EngineOutput, MemberDayReport},
    },
    model::{Day, Event, GraphRegulation, NetworkStatus, Time, date, round_for_event, timestamp},
};

/// A run of reported days is forgotten once its last day is more than this many days behind the closed days.
const MEMBER_RETENTION_DAYS: Day = 7;
/// A day with at least this many hours of heating weather is a heating day.
const HEATING_DAY_HOURS: f64 = 12.0;
/// A heating day that comes more than this many days after the previous heating day begins a new season.
const SUMMER_DAYS: Day = 60;

/// How long a network's day waits for members that have not reported it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NetworkWaitPolicy {
    /// Wait for every member in the registry.
    AllMembers,
    /// Also close the days that another member is `network.grace_days` ahead of. Only for a caller without a backlog.
    GraceDays,
    /// Close every open day, because the input has ended for good.
    NoWait,
}

impl Engine {
    /// Adds `report` to its day, unless it is a repeat. Returns false if that day has already closed without the
    /// report. `now` serves only [`Engine::is_settled`].
    pub fn add_report(&self, network: &mut Network, report: &MemberDayReport, now: Time) -> bool {
        let MemberDayReport { exchanger_id: id, day, .. } = report;
        if network.has_reported(id, *day) {
            return true;
        }
        if Some(*day) <= network.head.last_closed_day {
            return false;
        }
        if network.newest_day_with_data().is_none_or(|newest_day| {
            *day > newest_day || *day <= newest_day - Day::from(self.config.network.grace_days)
        }) {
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

    /// Whether the network has had no overdue report for `network.settle`. Everything that arrived before `horizon`
    /// must have been processed.
    pub fn is_settled(&self, network: &mut Network, horizon: Time) -> bool {
        horizon - *network.last_overdue_report.get_or_insert(horizon) >= self.config.network.settle.seconds()
    }

    /// Writes the status of each day that is over, for at most `max_days` days. Returns false if more days are due.
    pub fn close_network(
        &self,
        name: &str,
        network: &mut Network,
        policy: NetworkWaitPolicy,
        max_days: usize,
        out: &mut EngineOutput,
    ) -> bool {
        let (registry, Some(newest_day)) = (self.registry.get(), network.newest_day()) else { return true };
        // A network without members in the registry is not complete: this replica may have yet to reload the registry.
        let reported_by_all = registry.members(name).map(|id| network.last_reported_day(id)).min().flatten();
        let close_through = reported_by_all.max(match policy {
            NetworkWaitPolicy::AllMembers => None,
            NetworkWaitPolicy::GraceDays => {
                network.newest_day_with_data().map(|day| day - Day::from(self.config.network.grace_days))
            }
            NetworkWaitPolicy::NoWait => Some(newest_day),
        });
        let due = Vec::from_iter(network.days.keys().copied().take_while(|day| Some(*day) <= close_through));
        for day in due.iter().take(max_days) {
            let sums = network.days.remove(day).unwrap_or_default();
            let missing = Vec::from_iter(registry.members(name).filter(|id| !network.has_reported(id, *day)));
            let status = self.network_status(name, *day, &sums, &missing, &mut network.head);
            network.head.close(*day, &status);
            network.changed.extend([NetworkRecordKey::Head, NetworkRecordKey::Day(*day)]);
            network.forget_before(day - MEMBER_RETENTION_DAYS);
            out.events.push(Event::NetworkStatus(Box::new(status)));
        }
        due.len() <= max_days
    }

    fn network_status(
        &self,
        name: &str,
        day: Day,
        sums: &NetworkDaySums,
        missing: &[&str],
        head: &mut NetworkPast,
    ) -> NetworkStatus {
        let missing_count = missing.len() as u32;
        let listed = head.summary.as_ref().map_or(&[][..], |summary| &summary.latest.undersized_or_fouled);
        NetworkStatus {
            undersized_or_fouled: sums.peers.wide_approaches(listed, missing),
            event_id: format!("network_status/{name}/{}", date(day)),
            network: name.to_owned(),
            time: timestamp(sums.start),
            complete: missing.is_empty(),
            members: sums.reported + missing_count,
            missing: missing.iter().take(MAX_LISTED_EXCHANGERS).map(|id| (*id).to_owned()).collect(),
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

/// Adds the day to the heating season, and reports the regulation. The day's hours are the mean over the members that
/// were compared with the temperature graph.
fn regulation(share_by_range: f64, day: Day, sums: &NetworkDaySums, head: &mut NetworkPast) -> GraphRegulation {
    let [compared, supply_complies, return_complies] = sums.graph_counts;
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
        share_by_range: round_for_event(share_by_range).unwrap_or_default(),
        share_by_hours: round_for_event(season.regulated_hours / season.heating_hours),
        heating_hours: round_for_event(season.heating_hours).unwrap_or_default(),
        compared,
        supply_complies,
        return_complies,
    }
}

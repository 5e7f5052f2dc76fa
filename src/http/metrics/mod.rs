//! The fleet as Prometheus series. They are made afresh for each scrape, so none outlives its exchanger.
//!
//! An exchanger's and a network's series come from the replica that owns it. Those under `foulwatch_fleet_` are of the
//! whole fleet, and the same on every replica.

mod figures;
mod text;

use std::collections::BTreeMap;

use foldhash::HashSet;
use prometheus::{Result, TextEncoder};

use self::{
    figures::{JOULES_A_KWH, PER_EXCHANGER, PER_NETWORK},
    text::{Families, Gauges},
};
use crate::{
    config::MetricSettings,
    fleet::{ExchangerQuery, Fleet, FleetExchanger, FleetTotals, SharedFleet},
    model::{AlertCode, Severity, Status, StatusCounts},
    monitor::Monitor,
};

/// These stay for a fouled exchanger, whatever the bound.
const KEPT_FIGURES: [&str; 4] = ["fouling_level", "loss_ratio", "yearly_cost", "day_timestamp_seconds"];

impl Families {
    fn of_exchanger(&self, name: &str, help: &'static str, more: &[&'static str]) -> Gauges<'_> {
        self.gauges(&format!("exchanger_{name}"), help, &[&["exchanger_id", "network"], more].concat())
    }
}

fn set(family: &mut Gauges<'_>, member: &FleetExchanger, more: &[&str], value: f64) {
    family.set([&*member.id, member.network()].into_iter().chain(more.iter().copied()), value);
}

pub fn render(monitor: &Monitor, fleet: &SharedFleet, settings: &MetricSettings) -> Result<String> {
    let (families, fleet) = (Families::default(), fleet.read());
    families.gauge(
        "fleet_loaded",
        "1 once this replica has the fleet view, without which it has no series of the fleet.",
        fleet.is_loaded.into(),
    );
    if fleet.is_loaded {
        whole_fleet(&fleet, &families);
        own_networks(&fleet, &families);
        own_exchangers(&fleet, &families, settings.max_exchangers);
    }
    drop(fleet);
    Ok(TextEncoder::new().encode_to_string(&monitor.registry.gather())? + &families.into_text())
}

fn whole_fleet(fleet: &Fleet, families: &Families) {
    type Sum = (&'static str, &'static str, fn(&FleetTotals) -> f64);
    let sums: [Sum; 4] = [
        ("silent_exchangers", "Exchangers without a reading for alerts.silent_after.", |all| all.silent.into()),
        ("yearly_cost", "The forecast cost of a year of the flagged exchangers' fouling.", |all| all.yearly.cost),
        ("yearly_fuel_joules", "The fuel of that year.", |all| all.yearly.fuel_kwh * JOULES_A_KWH),
        ("yearly_co2_grams", "The CO2 of that year.", |all| all.yearly.co2_kg * 1000.0),
    ];
    let (networks, mut findings) = (FleetTotals::of(fleet.members()).1, BTreeMap::<_, u32>::new());
    for (name, help, value) in sums {
        let mut family = families.gauges(&format!("fleet_{name}"), help, &["network"]);
        networks.iter().for_each(|(network, totals)| family.set([*network], value(totals)));
    }
    let mut standings =
        families.gauges("fleet_exchangers", "Exchangers by their standing, as on the map.", &["network", "standing"]);
    networks.iter().for_each(|(network, totals)| set_counts(&mut standings, network, totals.standings));
    for member in fleet.members() {
        member
            .summary
            .latest
            .diagnosis
            .findings
            .iter()
            .for_each(|one| *findings.entry((member.network(), one.code)).or_default() += 1);
    }
    let mut family = families.gauges("fleet_findings", "Exchangers with an open finding.", &["network", "code"]);
    findings.into_iter().for_each(|((network, code), count)| family.set([network, code.name()], count.into()));
    let newest = fleet.members().map(|member| member.summary.latest.last.start).max();
    if let Some(start) = newest {
        families.gauge("fleet_day_timestamp_seconds", "The start of the newest closed day.", start as f64);
    }
}

fn set_counts(family: &mut Gauges<'_>, network: &str, counts: StatusCounts) {
    Status::ALL.into_iter().for_each(|status| family.set([network, status.name()], counts.get(status).into()));
}

fn own_networks(fleet: &Fleet, families: &Families) {
    for (name, help, value) in PER_NETWORK {
        let mut family = families.gauges(&format!("network_{name}"), help, &["network"]);
        let days = fleet.networks().filter(|(_, origin)| fleet.owns(*origin)).map(|(known, _)| &known.latest);
        days.for_each(|day| value(day).into_iter().for_each(|value| family.set([&*day.network], value)));
    }
}

fn own_exchangers(fleet: &Fleet, families: &Families, most: usize) {
    let (owned, mut counts) = (
        Vec::from_iter(fleet.members().filter(|member| fleet.owns(member.origin))),
        BTreeMap::<_, StatusCounts>::new(),
    );
    for member in owned.iter().filter(|member| !member.summary.is_provisional) {
        *counts.entry(member.network()).or_default().of(member.summary.latest.last.status) += 1;
    }
    let mut family = families.gauges(
        "exchangers",
        "This replica's exchangers by the status of their last closed day.",
        &["network", "status"],
    );
    counts.into_iter().for_each(|(network, counts)| set_counts(&mut family, network, counts));

    let shown = within_bound(&owned, most);
    families.gauge(
        "omitted_exchangers",
        "This replica's exchangers that metrics.max_exchangers leaves without series.",
        (owned.len() - shown.len()) as f64,
    );
    labelled(&shown, families);
    for (name, help, value) in PER_EXCHANGER {
        let (mut family, is_kept) = (families.of_exchanger(name, help, &[]), KEPT_FIGURES.contains(&name));
        for (member, _) in
            shown.iter().filter(|(member, in_full)| (*in_full || is_kept) && !member.summary.is_provisional)
        {
            value(&member.summary.latest).inspect(|value| set(&mut family, member, &[], *value));
        }
    }
}

/// With whether each has all its series. Those with another alert come first, since the fouled are shown in any case.
fn within_bound<'a>(owned: &[&'a FleetExchanger], most: usize) -> Vec<(&'a FleetExchanger, bool)> {
    let is_fouled = |member: &FleetExchanger| {
        member.standing.is_fouled() || member.summary.alerts.iter().any(|alert| alert.code == AlertCode::Fouling)
    };
    let (alerted, rest): (Vec<_>, Vec<_>) =
        owned.iter().partition(|member| member.summary.alerts.iter().any(|alert| alert.code != AlertCode::Fouling));
    let mut shown = Vec::from_iter(alerted.into_iter().take(most));
    shown.extend(ExchangerQuery::default().page(&rest, most - shown.len()));
    let in_full = HashSet::from_iter(shown.into_iter().map(std::ptr::from_ref));
    let marked = owned.iter().map(|member| (*member, in_full.contains(&std::ptr::from_ref(*member))));
    marked.filter(|(member, in_full)| *in_full || is_fouled(member)).collect()
}

fn labelled(shown: &[(&FleetExchanger, bool)], families: &Families) {
    let mut info =
        families.of_exchanger("info", "1, with what the registry says.", &["name", "kind", "latitude", "longitude"]);
    let mut alert =
        families.of_exchanger("alert", "For each open alert, 1 if it is a warning and 2 if it is critical.", &["code"]);
    let mut status = families.of_exchanger("status", "1 for the status of the last closed day.", &["status"]);
    let mut silent = families.of_exchanger("silent", "1 while no reading has arrived for alerts.silent_after.", &[]);
    let mut finding = families.of_exchanger("finding", "1 for each open finding.", &["code"]);
    for (member @ FleetExchanger { asset, summary, .. }, in_full) in shown {
        let [latitude, longitude] = [asset.latitude, asset.longitude]
            .map(|degrees| degrees.map(|degrees| degrees.to_string()).unwrap_or_default());
        set(
            &mut info,
            member,
            &[asset.name.as_deref().unwrap_or_default(), asset.kind.name(), &latitude, &longitude],
            1.0,
        );
        for open in summary.alerts.iter().filter(|open| *in_full || open.code == AlertCode::Fouling) {
            set(&mut alert, member, &[open.code.name()], if open.severity == Severity::Critical { 2.0 } else { 1.0 });
        }
        if *in_full {
            if !summary.is_provisional {
                set(&mut status, member, &[summary.latest.last.status.name()], 1.0);
            }
            summary.silent_since.inspect(|_| set(&mut silent, member, &[], 1.0));
            summary.latest.diagnosis.findings.iter().for_each(|one| set(&mut finding, member, &[one.code.name()], 1.0));
        }
    }
}

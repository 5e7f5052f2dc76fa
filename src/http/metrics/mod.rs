//! The fleet as Prometheus series. They are built for each scrape, so no series outlives its exchanger.
//!
//! An exchanger's or a network's series come from the replica that owns its partition. The series under
//! `foulwatch_fleet_` cover the whole fleet, and are the same on every replica.

mod gauges;
mod text;

use std::collections::BTreeMap;

use foldhash::HashSet;
use prometheus::{Result, TextEncoder};

use self::{
    gauges::{EXCHANGER_GAUGES, JOULES_PER_KWH, NETWORK_GAUGES},
    text::{GaugeFamily, ScrapeText},
};
use crate::{
    config::MetricSettings,
    fleet::{ExchangerQuery, Fleet, FleetExchanger, FleetTotals, SharedFleet},
    model::{AlertCode, Severity, Status, StatusCounts},
    monitor::Monitor,
};

/// The gauges that a fouled exchanger keeps even beyond `metrics.max_exchangers`.
const KEPT_GAUGES: [&str; 4] = ["fouling_level", "loss_ratio", "yearly_cost", "day_timestamp_seconds"];

impl ScrapeText {
    fn of_exchanger(&self, name: &str, help: &'static str, more: &[&'static str]) -> GaugeFamily<'_> {
        self.gauges(&format!("exchanger_{name}"), help, &[&["exchanger_id", "network"], more].concat())
    }
}

/// Adds the exchanger's series. `more` has the values of the labels after its id and network.
fn set(family: &mut GaugeFamily<'_>, member: &FleetExchanger, more: &[&str], value: f64) {
    family.set([&*member.id, member.network()].into_iter().chain(more.iter().copied()), value);
}

/// The body of `/metrics`: the process's own metrics, and then the fleet's.
pub fn render(monitor: &Monitor, fleet: &SharedFleet, settings: &MetricSettings) -> Result<String> {
    let (scrape, fleet) = (ScrapeText::default(), fleet.read());
    scrape.gauge(
        "fleet_loaded",
        "1 once this replica has the fleet view, without which it has no series of the fleet.",
        fleet.is_loaded.into(),
    );
    if fleet.is_loaded {
        whole_fleet(&fleet, &scrape);
        owned_networks(&fleet, &scrape);
        owned_exchangers(&fleet, &scrape, settings.max_exchangers);
    }
    drop(fleet);
    Ok(TextEncoder::new().encode_to_string(&monitor.registry.gather())? + &scrape.into_text())
}

fn whole_fleet(fleet: &Fleet, scrape: &ScrapeText) {
    type FleetGauge = (&'static str, &'static str, fn(&FleetTotals) -> f64);
    let sums: [FleetGauge; 4] = [
        ("silent_exchangers", "Exchangers without a reading for alerts.silent_after.", |all| all.silent.into()),
        ("yearly_cost", "The forecast cost of a year of the flagged exchangers' fouling.", |all| all.yearly.cost),
        ("yearly_fuel_joules", "The fuel of that year.", |all| all.yearly.fuel_kwh * JOULES_PER_KWH),
        ("yearly_co2_grams", "The CO2 of that year.", |all| all.yearly.co2_kg * 1000.0),
    ];
    let (networks, mut findings) = (FleetTotals::of(fleet.members()).1, BTreeMap::<_, u32>::new());
    for (name, help, value) in sums {
        let mut family = scrape.gauges(&format!("fleet_{name}"), help, &["network"]);
        networks.iter().for_each(|(network, totals)| family.set([*network], value(totals)));
    }
    let mut standings =
        scrape.gauges("fleet_exchangers", "Exchangers by their standing, as on the map.", &["network", "standing"]);
    networks.iter().for_each(|(network, totals)| set_counts(&mut standings, network, totals.standings));
    for member in fleet.members() {
        member
            .summary
            .latest
            .diagnosis
            .findings
            .iter()
            .for_each(|found| *findings.entry((member.network(), found.code)).or_default() += 1);
    }
    let mut family = scrape.gauges("fleet_findings", "Exchangers with an open finding.", &["network", "code"]);
    findings.into_iter().for_each(|((network, code), count)| family.set([network, code.name()], count.into()));
    let newest = fleet.members().map(|member| member.summary.latest.last.start).max();
    if let Some(start) = newest {
        scrape.gauge("fleet_day_timestamp_seconds", "The start of the newest closed day.", start as f64);
    }
}

fn set_counts(family: &mut GaugeFamily<'_>, network: &str, counts: StatusCounts) {
    Status::ALL.into_iter().for_each(|status| family.set([network, status.name()], counts.get(status).into()));
}

fn owned_networks(fleet: &Fleet, scrape: &ScrapeText) {
    for (name, help, value) in NETWORK_GAUGES {
        let mut family = scrape.gauges(&format!("network_{name}"), help, &["network"]);
        let days = fleet.networks().filter(|(_, origin)| fleet.owns(*origin)).map(|(known, _)| &known.latest);
        days.for_each(|day| value(day).into_iter().for_each(|value| family.set([&*day.network], value)));
    }
}

fn owned_exchangers(fleet: &Fleet, scrape: &ScrapeText, max_exchangers: usize) {
    let (owned, mut counts) = (
        Vec::from_iter(fleet.members().filter(|member| fleet.owns(member.origin))),
        BTreeMap::<_, StatusCounts>::new(),
    );
    for member in owned.iter().filter(|member| !member.summary.is_provisional) {
        *counts.entry(member.network()).or_default().of(member.summary.latest.last.status) += 1;
    }
    let mut family = scrape.gauges(
        "exchangers",
        "This replica's exchangers by the status of their last closed day.",
        &["network", "status"],
    );
    counts.into_iter().for_each(|(network, counts)| set_counts(&mut family, network, counts));

    let shown = select_for_series(&owned, max_exchangers);
    scrape.gauge(
        "omitted_exchangers",
        "This replica's exchangers that metrics.max_exchangers leaves without series.",
        (owned.len() - shown.len()) as f64,
    );
    label_series(&shown, scrape);
    for (name, help, value) in EXCHANGER_GAUGES {
        let (mut family, is_kept) = (scrape.of_exchanger(name, help, &[]), KEPT_GAUGES.contains(&name));
        for (member, _) in
            shown.iter().filter(|(member, in_full)| (*in_full || is_kept) && !member.summary.is_provisional)
        {
            value(&member.summary.latest).inspect(|value| set(&mut family, member, &[], *value));
        }
    }
}

/// The exchangers that get series, each with whether it gets all of them. Up to `max_exchangers` get all. Exchangers with an
/// alert other than fouling come first, because a fouled exchanger keeps its main series in any case.
fn select_for_series<'a>(owned: &[&'a FleetExchanger], max_exchangers: usize) -> Vec<(&'a FleetExchanger, bool)> {
    let is_fouled = |member: &FleetExchanger| {
        member.standing.is_fouled() || member.summary.alerts.iter().any(|alert| alert.code == AlertCode::Fouling)
    };
    let (alerted, rest): (Vec<_>, Vec<_>) =
        owned.iter().partition(|member| member.summary.alerts.iter().any(|alert| alert.code != AlertCode::Fouling));
    let mut shown = Vec::from_iter(alerted.into_iter().take(max_exchangers));
    shown.extend(ExchangerQuery::default().page(&rest, max_exchangers - shown.len()));
    let in_full = HashSet::from_iter(shown.into_iter().map(std::ptr::from_ref));
    let marked = owned.iter().map(|member| (*member, in_full.contains(&std::ptr::from_ref(*member))));
    marked.filter(|(member, in_full)| *in_full || is_fouled(member)).collect()
}

/// The series that carry their information in labels: registry data, alerts, status, silence and findings.
fn label_series(shown: &[(&FleetExchanger, bool)], scrape: &ScrapeText) {
    let mut info =
        scrape.of_exchanger("info", "1, with what the registry says.", &["name", "kind", "latitude", "longitude"]);
    let mut alert =
        scrape.of_exchanger("alert", "For each open alert, 1 if it is a warning and 2 if it is critical.", &["code"]);
    let mut status = scrape.of_exchanger("status", "1 for the status of the last closed day.", &["status"]);
    let mut silent = scrape.of_exchanger("silent", "1 while no reading has arrived for alerts.silent_after.", &[]);
    let mut finding = scrape.of_exchanger("finding", "1 for each open finding.", &["code"]);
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
            summary
                .latest
                .diagnosis
                .findings
                .iter()
                .for_each(|found| set(&mut finding, member, &[found.code.name()], 1.0));
        }
    }
}

//! The fleet's page: what fouling costs, the map, the networks and the table.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::{
    PageRenderer, format, marker,
    table::{PAGE_ROWS, pager},
    tile,
};
use crate::{
    fleet::{ExchangerQuery, FleetExchanger, FleetTotals},
    model::{AlertCode, Kind, Status, date},
};

/// Rows in the table of networks. The networks whose fouling costs most are listed.
const MAX_NETWORKS: usize = 14;
/// Networks in a drop-down list, and in a report's table.
const MAX_LISTED_NETWORKS: usize = 500;

impl PageRenderer<'_> {
    pub fn fleet_page(&self, query: &ExchangerQuery) -> Markup {
        self.frame("Fleet", "./", self.fleet_sections(query, query.limit.unwrap_or(PAGE_ROWS)))
    }

    pub(super) fn fleet_sections(&self, query: &ExchangerQuery, rows: usize) -> Markup {
        let (selected, unfiltered) = (query.select(self.fleet), FleetTotals::of(self.fleet.members()));
        let is_all = selected.len() == unfiltered.0.exchangers as usize;
        let filtered = (!is_all).then(|| FleetTotals::of(selected.iter().copied()));
        let (totals, networks) = filtered.as_ref().unwrap_or(&unfiltered);
        let newest = selected.iter().map(|member| member.summary.latest.last.day).max();
        let page_at = |offset| {
            self.dashboard_link("./", &ExchangerQuery { offset: Some(offset), ..query.clone() })
                .map(|link| link + "#exchangers")
        };
        html! {
            div.title #fleet {
                h1 { "Fleet" }
                span.soft {
                    @if !is_all { (format::count(totals.exchangers)) " of " } (format::count(unfiltered.0.exchangers)) " exchangers"
                    @if let Some(day) = newest { ", up to " (date(day)) }
                    @if self.fleet.registered_without_summary() > 0 { ". Registered, without a closed day yet: " (format::count(self.fleet.registered_without_summary())) }
                }
            }
            @if unfiltered.0.exchangers == 0 {
                section.card { p { "No day has closed yet. An exchanger appears here once its readings have passed a midnight." } }
            } @else {
                (self.yearly_tiles(totals))
                @if !self.is_report() { (filters(query, &unfiltered.1)) }
                div.overview {
                    section.card { (self.map(&selected, query)) (self.legend(totals, query)) }
                    section.card { h2 { "Networks" } (self.networks(networks)) (self.faults(&selected, query)) }
                }
                section.card #exchangers {
                    h2 { "Exchangers" }
                    (self.table(&query.page(&selected, rows), query))
                    (pager(query.offset.unwrap_or(0), rows, selected.len(), page_at))
                }
            }
        }
    }

    pub(super) fn yearly_tiles(&self, totals: &FleetTotals) -> Markup {
        let (standings, yearly) = (totals.standings, totals.yearly);
        let unpriced = if totals.unpriced > 0 {
            format!("; {} have no price", format::count(totals.unpriced))
        } else {
            String::new()
        };
        let electricity = format!("and {} of electricity", format::energy(yearly.electricity_kwh));
        html! {
            div.tiles {
                (tile("Fouled", &format::count(standings.summary(0).fouled), &format!("{} highly, {} partially", format::count(standings.highly_fouled), format::count(standings.partially_fouled))))
                (tile("Cost of their fouling", &self.money(yearly.cost), &format!("a year, if left{unpriced}")))
                (tile("Extra fuel", &format::energy(yearly.fuel_kwh), if yearly.electricity_kwh > 0.0 { &electricity } else { "a year" }))
                (tile("Extra CO₂", &format::mass(yearly.co2_kg), "a year"))
            }
        }
    }

    fn legend(&self, totals: &FleetTotals, query: &ExchangerQuery) -> Markup {
        let only = |status| ExchangerQuery { standing: Some(vec![status].into()), offset: None, ..query.clone() };
        html! {
            ul.legend {
                @for status in Status::ALL {
                    li { a href=[self.dashboard_link("./", &only(status))] { (marker::icon(status)) (format::status(status)) " " b { (format::count(totals.standings.get(status))) } } }
                }
            }
        }
    }

    /// A count for each fault other than fouling, which links to the exchangers that have it.
    fn faults(&self, members: &[&FleetExchanger], query: &ExchangerQuery) -> Markup {
        let mut counts = BTreeMap::<_, u32>::new();
        members
            .iter()
            .flat_map(|member| member.summary.faults())
            .for_each(|code| *counts.entry(code).or_default() += 1);
        let only = |code| ExchangerQuery { finding: Some(code), offset: None, ..query.clone() };
        html! {
            @if !counts.is_empty() { h2.later { "Other faults" } }
            @for (code, count) in counts { a.tag href=[self.dashboard_link("./", &only(code))] { (code.title()) " " b { (format::count(count)) } } }
        }
    }

    fn networks(&self, networks: &BTreeMap<&str, FleetTotals>) -> Markup {
        let mut listed = Vec::from_iter(networks);
        listed.sort_by(|(_, a), (_, b)| b.yearly.cost.total_cmp(&a.yearly.cost));
        listed.truncate(if self.is_report() { MAX_LISTED_NETWORKS } else { MAX_NETWORKS });
        html! {
            div.scroll { table.networks {
                thead { tr {
                    th { "Network" }
                    @for status in &Status::ALL[..3] { th.n title=(format::status(*status)) aria-label=(format::status(*status)) { (marker::icon(*status)) } }
                    th.n { "Other" } th.n { "Cost a year" }
                } }
                tbody { @for (name, totals) in &listed {
                    @let judged = Status::ALL[..3].iter().map(|status| totals.standings.get(*status));
                    tr {
                        td { @if name.is_empty() { span.soft { "None" } } @else { a href=[self.dashboard_link("network", &[("name", name)])] { bdi { (name) } } } }
                        @for count in judged.clone() { td.n { (format::count(count)) } }
                        td.n { (format::count(totals.exchangers - judged.sum::<u32>())) }
                        td.n { (self.money(totals.yearly.cost)) }
                    }
                } }
            } }
            @if listed.len() < networks.len() { p.soft.note { "The dearest " (listed.len()) " of " (format::count(networks.len())) ". The filter leads to the others." } }
        }
    }
}

/// A drop-down list. `options` are pairs of a value and its label. A `chosen` value that is not among them is added.
pub(super) fn drop_down<'a>(
    label: &str,
    name: &str,
    chosen: Option<&str>,
    options: impl Iterator<Item = (&'a str, &'a str)> + Clone,
) -> Markup {
    let unlisted = chosen.filter(|chosen| options.clone().all(|(value, _)| value != *chosen));
    html! {
        label { (label) select name=(name) {
            option value="" { "All" }
            @if let Some(value) = unlisted { option selected value=(value) { (value) } }
            @for (value, text) in options { option value=(value) selected[chosen == Some(value)] { (text) } }
        } }
    }
}

pub(super) fn network_drop_down<'a>(chosen: Option<&str>, names: impl Iterator<Item = &'a str> + Clone) -> Markup {
    drop_down(
        "Network",
        "network",
        chosen,
        names.filter(|name| !name.is_empty()).take(MAX_LISTED_NETWORKS).map(|name| (name, name)),
    )
}

fn filters(query: &ExchangerQuery, networks: &BTreeMap<&str, FleetTotals>) -> Markup {
    let statuses = Status::ALL.map(|status| (status.name(), format::status(status)));
    let findings = Vec::from_iter(
        AlertCode::findings()
            .chain([AlertCode::ReturnTemperature, AlertCode::Silent])
            .map(|code| (code.name(), code.title())),
    );
    html! {
        form.filters action="./" role="search" {
            label.grow { "Search" input type="search" name="q" value=[&query.q] placeholder="Id or name"; }
            (drop_down("Status", "standing", query.standing.clone().map(String::from).as_deref(), [("highly_fouled,partially_fouled", "Fouled")].into_iter().chain(statuses)))
            (network_drop_down(query.network.as_deref(), networks.keys().copied()))
            (drop_down("Kind", "kind", query.kind.map(Kind::name), Kind::ALL.map(|kind| (kind.name(), format::kind(kind))).into_iter()))
            (drop_down("Other fault", "finding", query.finding.map(AlertCode::name), findings.into_iter()))
            button { "Filter" }
            @if *query != ExchangerQuery::default() { a href="./" { "Reset" } }
        }
    }
}

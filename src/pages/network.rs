//! The page of a district heating network, or of a train.

use maud::{Markup, html};

use super::{PageRenderer, facts, format, link, plots, table::PAGE_ROWS};
use crate::{
    engine::NetworkSummary,
    fleet::{ExchangerQuery, FleetTotals},
    model::NetworkStatus,
};

impl PageRenderer<'_> {
    /// `None` for a network without exchangers.
    pub fn network_page(&self, name: &str) -> Option<Markup> {
        let query = ExchangerQuery { network: Some(name.to_owned()), ..ExchangerQuery::default() };
        let members = Some(query.select(self.fleet)).filter(|members| !members.is_empty())?;
        let content = html! {
            div.title { h1 { bdi { (name) } } a href=(link("./", &query)) { "All " (format::count(members.len())) " on the map" } }
            (self.yearly_tiles(&FleetTotals::of(members.iter().copied()).0))
            @if let Some(summary) = self.fleet.network(name) { (self.network_sections(summary)) }
            section.card { h2 { "Worst first" } (self.table(&query.page(&members, PAGE_ROWS), &query)) }
        };
        Some(self.frame(name, "", content))
    }

    pub(super) fn network_sections(&self, NetworkSummary { latest, history }: &NetworkSummary) -> Markup {
        html! {
            div.grid {
                (plots::effectiveness(&history.all()))
                section.card { h3 { "Its last closed day" } (self.network_day(latest)) }
                @if !latest.undersized_or_fouled.is_empty() { section.card { h3 { "Undersized or fouled" } (self.wide_approaches(latest)) } }
                @if !latest.shares.is_empty() { section.card { h3 { "Each exchanger's share of the heat" } (self.shares(latest)) } }
            }
        }
    }

    fn network_day(&self, day: &NetworkStatus) -> Markup {
        let shown = Vec::from_iter(day.missing.iter().take(10).map(String::as_str)).join(", ");
        let complies = |count: u32, of: u32| Some(format!("{} of {}", format::count(count), format::count(of)));
        facts([
            ("Day", Some(day.time.to_zoned_datetime(self.config.time.zone.0.clone()).date().to_string())),
            ("Had not reported", (!day.complete).then(|| format!("{} ({shown})", format::count(day.missing_count)))),
            ("Heat", day.heat_kwh.map(format::energy)),
            ("Exergy lost to fouling", day.exergy_loss_kwh.map(format::energy)),
            ("Cost of fouling", day.fuel_cost.or(day.cost).map(|cost| self.money(cost))),
            ("Fuel added by fouling", day.primary_energy_share.map(|share| format::with_unit(100.0 * share, 2, "%"))),
            (
                "Index of fouling",
                day.effectiveness.and_then(|train| train.fouling_index).map(|index| format::number(index, 2)),
            ),
            ("Supplies on the graph", day.regulation.and_then(|graph| complies(graph.supply_complies, graph.compared))),
            ("Returns on the graph", day.regulation.and_then(|graph| complies(graph.return_complies, graph.compared))),
            (
                "Qualitative regulation, by hours",
                day.regulation.and_then(|graph| graph.share_by_hours).map(format::percent),
            ),
        ])
    }

    fn wide_approaches(&self, day: &NetworkStatus) -> Markup {
        html! {
            table {
                thead { tr { th { "Exchanger" } th.n { "Approach" } th.n { "Of like substations" } } }
                tbody { @for wide in &day.undersized_or_fouled { tr {
                    td { (self.name_of(&wide.exchanger_id)) }
                    td.n { (format::with_unit(wide.approach_k, 1, "K")) }
                    td.n { (format::with_unit(wide.typical_approach_k, 1, "K")) }
                } } }
            }
        }
    }

    fn name_of(&self, id: &str) -> Markup {
        html! { @if let Some(member) = self.fleet.get(id) { (self.name(member)) } @else { (id) } }
    }

    fn shares(&self, day: &NetworkStatus) -> Markup {
        html! {
            table {
                thead { tr { th { "Exchanger" } th { "Share" } th.n { "Index" } } }
                tbody { @for part in day.shares.iter().take(PAGE_ROWS) { tr {
                    td { (self.name_of(&part.exchanger_id)) }
                    td.whole { meter value=(part.share) {} " " (format::percent(part.share)) }
                    td.n { (part.fouling_index.map_or(format::UNKNOWN.to_owned(), |index| format::number(index, 2))) }
                } } }
            }
        }
    }
}

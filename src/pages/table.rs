//! The table of exchangers, and the links between the pages of any table.

use maud::{Markup, html};

use super::{PageRenderer, format, marker};
use crate::{
    fleet::{ExchangerQuery, FleetExchanger, SortColumn},
    model::date,
};

pub const PAGE_ROWS: usize = 50;

impl PageRenderer<'_> {
    pub(super) fn table(&self, rows: &[&FleetExchanger], query: &ExchangerQuery) -> Markup {
        let head = |label: &str, sort: SortColumn, class: &str| {
            let (is_current, is_reversed) = (query.sort.unwrap_or_default() == sort, query.reverse == Some(true));
            let next = ExchangerQuery {
                sort: Some(sort),
                reverse: (is_current && !is_reversed).then_some(true),
                offset: None,
                ..query.clone()
            };
            html! { th class=(class) { a href=[self.dashboard_link("./", &next).map(|link| link + "#exchangers")] { (label) @if is_current { (if is_reversed { " ↑" } else { " ↓" }) } } } }
        };
        html! {
            div.scroll { table.exchangers {
                thead { tr {
                    (head("Exchanger", SortColumn::Id, "")) (head("Status", SortColumn::Worst, "")) (head("Loss", SortColumn::Loss, "n"))
                    (head("Cost a year", SortColumn::Cost, "n")) (head("Network", SortColumn::Network, "wide")) (head("Last day", SortColumn::Time, "wide"))
                    th.wide { "Also" }
                } }
                tbody { @for member in rows { (self.row(member)) } }
            } }
        }
    }

    fn row(&self, member: &FleetExchanger) -> Markup {
        let (summary, latest) = (&member.summary, &member.summary.latest);
        html! {
            tr {
                td { (self.name(member)) }
                td { (marker::badge(member.standing)) }
                td.n { (latest.loss.filter(|_| member.standing.is_verdict()).map_or(format::UNKNOWN.to_owned(), format::percent)) }
                td.n { (member.yearly().map_or(format::UNKNOWN.to_owned(), |yearly| self.money(yearly.cost))) }
                td.wide { bdi { (member.network()) } }
                td.wide.whole { (date(latest.last.day)) }
                td.wide {
                    @if summary.waiting_cleaning.is_some() { span.tag { "Cleaning recorded" } }
                    @for code in summary.faults() { span.tag { (code.title()) } }
                }
            }
        }
    }
}

/// The range of rows shown, with links to the previous and the next page. `link` gives the address of the page that
/// starts at an offset.
pub fn pager(offset: usize, rows: usize, total: usize, link: impl Fn(usize) -> Option<String>) -> Markup {
    let end = offset.saturating_add(rows).min(total);
    html! {
        p.pager {
            span.soft { @if offset < total { (format::count(offset + 1)) " to " (format::count(end)) } @else { "None" } " of " (format::count(total)) }
            @if let Some(before) = link(offset.min(total).saturating_sub(rows)).filter(|_| offset > 0) { a href=(before) rel="prev" { "← Previous" } }
            @if let Some(after) = link(end).filter(|_| end < total) { a href=(after) rel="next" { "Next →" } }
        }
    }
}

//! The fleet as HTML, for the dashboard and the report. There is no script: forms and links do it all.
//!
//! `html!` escapes whatever is put into it. Only our own style sheet and the charts' SVG go in unescaped.

mod exchanger;
mod fleet;
mod network;
mod plan;
mod report;
mod spreadsheet;

mod map;
mod plots;
mod table;

mod chart;
mod format;
mod marker;
mod projection;

use std::collections::HashMap;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::Serialize;

pub use self::{exchanger::CleaningForm, report::report, spreadsheet::plan_csv};
use crate::{
    config::Config,
    fleet::{Fleet, FleetExchanger},
};

const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E%3Cpath d='M8 1l7 13H1z' fill='%23c2281c'/%3E%3C/svg%3E";

/// Renders the pages of one fleet, for the dashboard or as sections of a report.
pub struct PageRenderer<'a> {
    config: &'a Config,
    fleet: &'a Fleet,
    is_simulated: bool,
    /// In a report, the section number of each exchanger that has a section. `None` in the dashboard.
    sections: Option<HashMap<&'a str, usize>>,
}

/// The link to a page with a query string. It is relative, so that the pages work under any prefix of a proxy.
pub fn link(page: &str, query: &impl Serialize) -> String {
    match serde_urlencoded::to_string(query).unwrap_or_default().as_str() {
        "" => page.to_owned(),
        query => format!("{page}?{query}"),
    }
}

impl<'a> PageRenderer<'a> {
    pub fn new(config: &'a Config, fleet: &'a Fleet, is_simulated: bool) -> Self {
        Self { config, fleet, is_simulated, sections: None }
    }

    const fn is_report(&self) -> bool {
        self.sections.is_some()
    }

    /// Like [`link`], but `None` in a report, which has no other pages to lead to.
    fn dashboard_link(&self, page: &str, query: &impl Serialize) -> Option<String> {
        (!self.is_report()).then(|| link(page, query))
    }

    /// The link to the exchanger's page, or to its section if a report has one.
    fn href(&self, member: &FleetExchanger) -> Option<String> {
        match &self.sections {
            Some(sections) => sections.get(&*member.id).map(|number| format!("#exchanger-{number}")),
            None => Some(link("exchanger", &[("id", &*member.id)])),
        }
    }

    fn name(&self, member: &FleetExchanger) -> Markup {
        html! {
            a href=[self.href(member)] { bdi { (member.id) } }
            @if let Some(name) = &member.asset.name { " " bdi.soft { (name) } }
        }
    }

    fn money(&self, amount: f64) -> String {
        format!(
            "{} {}",
            if amount.abs() < 1000.0 { format::number(amount, 0) } else { format::rounded(amount) },
            self.config.costs.currency
        )
    }

    /// A whole HTML document around `content`. `current` is the page to mark in the navigation.
    fn frame(&self, title: &str, current: &str, content: Markup) -> Markup {
        let pages = [("./", "#fleet", "Fleet"), ("plan", "#plan", "Cleaning plan")];
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · foulwatch" }
                    link rel="icon" href=(ICON);
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    (marker::symbols())
                    header {
                        strong { "foulwatch" @if self.is_report() { ": fouling report" } }
                        nav {
                            @for (page, anchor, label) in pages {
                                a href=(if self.is_report() { anchor } else { page }) aria-current=[(page == current).then_some("page")] { (label) }
                            }
                        }
                        @if self.is_simulated { span.tag { "Simulated data" } }
                    }
                    main { (content) }
                    footer {
                        "foulwatch " (env!("CARGO_PKG_VERSION"))
                        @if !self.is_report() { " · " a href="api/v1/openapi.json" { "API" } }
                    }
                }
            }
        }
    }

    /// The page that confirms a cleaning which the fleet view does not show yet.
    pub fn recorded_page(&self, id: &str) -> Markup {
        let back = html! { a href=(link("exchanger", &[("id", id)])) { "Back to " bdi { (id) } } };
        let content = html! { section.card { h1 { "The cleaning is recorded" } p { "It will show once it has been processed, unless it is older than the baseline, which it then leaves as it is." } (back) } };
        self.frame("Recorded", "", content)
    }

    /// The error page.
    pub fn error_page(&self, message: &str) -> Markup {
        let content = html! { section.card { h1 { "That did not work" } p role="alert" { (message) } a href="./" { "Back to the fleet" } } };
        self.frame("Problem", "", content)
    }
}

/// A headline figure, between its label and a note.
fn tile(label: &str, figure: &str, note: &str) -> Markup {
    html! { div.tile { span.soft { (label) } b { (figure) } small.soft { (note) } } }
}

/// A list of labels and values. Rows without a value are left out.
fn facts<const N: usize>(rows: [(&str, Option<String>); N]) -> Markup {
    html! { dl { @for (label, value) in rows { @if let Some(value) = value { div { dt { (label) } dd { (value) } } } } } }
}

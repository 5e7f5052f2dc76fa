//! All the pages as one self-contained HTML file.

use maud::html;

use super::{PageRenderer, format};
use crate::{
    config::Config,
    fleet::{ExchangerQuery, Fleet, PlanParameters},
};

/// Exchangers with a section of their own. This limit and `MAX_ROWS` keep the report small enough to mail.
const MAX_SECTIONS: usize = 100;
const MAX_ROWS: usize = 2000;
/// In a fleet up to this size every exchanger has a section. In a larger fleet only the fouled and the alerted have.
const SMALL_FLEET: usize = 25;

pub fn report(fleet: &Fleet, config: &Config) -> String {
    let (query, mut detailed) = (ExchangerQuery::default(), Vec::from_iter(fleet.members()));
    if detailed.len() > SMALL_FLEET {
        detailed.retain(|member| member.standing.is_fouled() || !member.summary.alerts.is_empty());
    }
    let (wanted, detailed) = (detailed.len(), query.page(&detailed, MAX_SECTIONS));
    let sections = Some(detailed.iter().enumerate().map(|(number, member)| (&*member.id, number)).collect());
    let renderer = PageRenderer { sections, ..PageRenderer::new(config, fleet, false) };
    let trains = fleet.networks().map(|(summary, _)| summary).filter(|summary| !summary.history.all().is_empty());
    let content = html! {
        (renderer.fleet_sections(&query, MAX_ROWS))
        article { (renderer.plan_sections(&PlanParameters::default(), MAX_ROWS)) }
        @for train in trains.take(SMALL_FLEET) {
            article { div.title { h1 { bdi { (train.latest.network) } } span.soft { "Train" } } (renderer.network_sections(train)) }
        }
        @for (number, member) in detailed.iter().enumerate() {
            article id={ "exchanger-" (number) } { (renderer.exchanger_sections(member, None)) }
        }
        @if wanted > detailed.len() {
            p.soft { "These are the worst " (detailed.len()) " of " (format::count(wanted)) " that need attention. " code { "analyze --serve" } " shows them all." }
        }
    };
    renderer.frame("Fouling report", "", content).into_string()
}

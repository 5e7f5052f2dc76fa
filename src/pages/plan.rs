//! The cleaning plan's page.

use maud::{Markup, html};

use super::{Site, fleet::network_choice, link, marker, table::pager, tile, words};
use crate::{
    engine::YearlyLoss,
    fleet::{CleaningDecision, CleaningJob, CleaningPlan, PlanParameters},
    methods::CleaningPayback,
};

const PAGE_ROWS: usize = 200;

const PARTS: [(CleaningDecision, &str, &str); 4] = [
    (CleaningDecision::Clean, "Clean these", "Largest net saving first."),
    (
        CleaningDecision::Deferred,
        "Worth it, but beyond the limits",
        "They would pay, with a larger budget or more jobs.",
    ),
    (
        CleaningDecision::NotWorthIt,
        "Not worth cleaning yet",
        "They are fouled, but a cleaning would cost more than it saves in that time.",
    ),
    (
        CleaningDecision::Unpriced,
        "Fouled, without a price",
        "They have no forecast of their cost, so judge them by their loss.",
    ),
];

impl Site<'_> {
    pub fn plan_page(&self, terms: &PlanParameters) -> Markup {
        self.frame("Cleaning plan", "plan", self.plan_sections(terms, terms.limit.unwrap_or(PAGE_ROWS)))
    }

    pub(super) fn plan_sections(&self, terms: &PlanParameters, rows: usize) -> Markup {
        let (plan, offset, years) =
            (CleaningPlan::of(self.fleet, terms, self.config), terms.offset.unwrap_or(0), words::years(terms.years()));
        let ((cost, saving), costs) = (plan.sums(), &self.config.costs);
        let page = &plan.jobs[offset.min(plan.jobs.len())..offset.saturating_add(rows).min(plan.jobs.len())];
        html! {
            div.title #plan {
                h1 { "Cleaning plan" }
                @if !self.is_report() { a href=(link("api/v1/cleaning-plan.csv", &PlanParameters { offset: None, limit: None, ..terms.clone() })) download { "Download as CSV" } }
            }
            div.tiles {
                (tile("Cleanings", &words::count(plan.with(CleaningDecision::Clean).len()), &format!("of {} fouled", words::count(plan.jobs.len()))))
                (tile("They cost", &self.money(cost), &terms.budget.map_or("without a budget".to_owned(), |budget| format!("of {}", self.money(budget)))))
                (tile("Net saving", &self.money(saving.cost - cost), &format!("over {years}")))
                (tile("CO₂ saved", &words::mass(saving.co2_kg), &energies(saving)))
            }
            @if !self.is_report() { (self.terms_form(terms)) }
            @if plan.with(CleaningDecision::Clean).is_empty() {
                section.card { p { @if plan.jobs.is_empty() { "No exchanger is flagged as fouled." } @else if plan.with(CleaningDecision::Deferred).is_empty() { "No cleaning pays in that time." } @else { "No cleaning that pays fits these limits." } } }
            }
            @for (decision, title, note) in PARTS {
                @let jobs = Vec::from_iter(page.iter().filter(|job| job.decision == decision));
                @if !jobs.is_empty() {
                    section.card { h2 { (title) " " span.soft { (words::count(plan.with(decision).len())) } } p.soft.note { (note) } (self.jobs(&jobs)) }
                }
            }
            @if page.len() < plan.jobs.len() { (pager(offset, rows, plan.jobs.len(), |offset| self.live("plan", &PlanParameters { offset: Some(offset), ..terms.clone() }))) }
            p.soft.note {
                "A saving is the forecast cost of the fouling over " (years) ", less that of what grows back after a cleaning now. Fuel costs "
                (self.money(costs.fuel_per_mwh)) " a MWh, "
                @if saving.electricity_kwh > 0.0 { "electricity " (self.money(costs.electricity_per_mwh)) ", " }
                @if costs.return_per_mwh_k > 0.0 { "a warm return " (words::with_unit(costs.return_per_mwh_k, 2, &costs.currency)) " for each MWh and kelvin, " }
                "and a cleaning " (self.money(costs.cleaning)) " unless the registry says otherwise."
            }
        }
    }

    fn terms_form(&self, terms: &PlanParameters) -> Markup {
        let networks = Vec::from_iter(self.fleet.network_names());
        html! {
            form.filters action="plan" {
                label { "Budget, " (self.config.costs.currency) input type="number" name="budget" min="0" step="any" value=[terms.budget] placeholder="Any"; }
                label { "Most jobs" input type="number" name="jobs" min="0" value=[terms.jobs] placeholder="Any"; }
                label { "Savings over" select name="years" {
                    @for years in 1..=CleaningPayback::YEARS { option value=(years) selected[years == terms.years()] { (words::years(years)) } }
                } }
                (network_choice(terms.network.as_deref(), networks.iter().copied()))
                button { "Plan" }
            }
        }
    }

    fn jobs(&self, jobs: &[&CleaningJob<'_>]) -> Markup {
        let money = |amount: Option<f64>| amount.map_or(words::UNKNOWN.to_owned(), |amount| self.money(amount));
        html! {
            div.scroll { table.jobs {
                thead { tr {
                    th { "Exchanger" } th.wide { "Network" } th.n { "Loss" } th.n.wide { "Cost a year" } th.n.wide { "Cleaning" } th.n { "Net saving" } th.n { "Payback" }
                } }
                tbody { @for job in jobs { tr {
                    td { span title=(words::status(job.member.standing)) { (marker::icon(job.member.standing)) } " " (self.name(job.member)) }
                    td.wide { bdi { (job.member.network()) } }
                    td.n { (job.member.summary.latest.loss.map_or(words::UNKNOWN.to_owned(), words::percent)) }
                    td.n.wide { (money(job.member.yearly().map(|yearly| yearly.cost))) }
                    td.n.wide { (self.money(job.cleaning_cost)) }
                    td.n { b { (money(job.net_saving())) } }
                    td.n { @if job.saving.is_some() { (words::payback(job.payback_months)) } @else { (words::UNKNOWN) } }
                } } }
            } }
        }
    }
}

fn energies(saving: YearlyLoss) -> String {
    let electricity =
        (saving.electricity_kwh > 0.0).then(|| format!(", {} of electricity", words::energy(saving.electricity_kwh)));
    format!("and {} of fuel{}", words::energy(saving.fuel_kwh), electricity.unwrap_or_default())
}

//! The cleaning plan's page.

use maud::{Markup, html};

use super::{PageRenderer, fleet::network_drop_down, format, link, marker, table::pager, tile};
use crate::{
    engine::YearlyLoss,
    fleet::{CleaningJob, CleaningPlan, CleaningRecommendation, PlanParameters},
    methods::CleaningPayback,
};

const PAGE_ROWS: usize = 200;

/// The page's sections: for each decision, a title and a note.
const SECTIONS: [(CleaningRecommendation, &str, &str); 4] = [
    (CleaningRecommendation::Clean, "Clean these", "Largest net saving first."),
    (
        CleaningRecommendation::Deferred,
        "Worth it, but beyond the limits",
        "They would pay, with a larger budget or more jobs.",
    ),
    (
        CleaningRecommendation::NotWorthIt,
        "Not worth cleaning yet",
        "They are fouled, but a cleaning would cost more than it saves in that time.",
    ),
    (
        CleaningRecommendation::Unpriced,
        "Fouled, without a price",
        "They have no forecast of their cost, so judge them by their loss.",
    ),
];

impl PageRenderer<'_> {
    pub fn plan_page(&self, parameters: &PlanParameters) -> Markup {
        self.frame("Cleaning plan", "plan", self.plan_sections(parameters, parameters.limit.unwrap_or(PAGE_ROWS)))
    }

    pub(super) fn plan_sections(&self, parameters: &PlanParameters, rows: usize) -> Markup {
        let (plan, offset, years) = (
            CleaningPlan::of(self.fleet, parameters, self.config),
            parameters.offset.unwrap_or(0),
            format::years(parameters.years()),
        );
        let ((cost, saving), costs) = (plan.cost_and_saving(), &self.config.costs);
        let page = &plan.jobs[offset.min(plan.jobs.len())..offset.saturating_add(rows).min(plan.jobs.len())];
        html! {
            div.title #plan {
                h1 { "Cleaning plan" }
                @if !self.is_report() { a href=(link("api/v1/cleaning-plan.csv", &PlanParameters { offset: None, limit: None, ..parameters.clone() })) download { "Download as CSV" } }
            }
            div.tiles {
                (tile("Cleanings", &format::count(plan.with(CleaningRecommendation::Clean).len()), &format!("of {} fouled", format::count(plan.jobs.len()))))
                (tile("They cost", &self.money(cost), &parameters.budget.map_or("without a budget".to_owned(), |budget| format!("of {}", self.money(budget)))))
                (tile("Net saving", &self.money(saving.cost - cost), &format!("over {years}")))
                (tile("CO₂ saved", &format::mass(saving.co2_kg), &energies(saving)))
            }
            @if !self.is_report() { (self.parameters_form(parameters)) }
            @if plan.with(CleaningRecommendation::Clean).is_empty() {
                section.card { p { @if plan.jobs.is_empty() { "No exchanger is flagged as fouled." } @else if plan.with(CleaningRecommendation::Deferred).is_empty() { "No cleaning pays in that time." } @else { "No cleaning that pays fits these limits." } } }
            }
            @for (decision, title, note) in SECTIONS {
                @let jobs = Vec::from_iter(page.iter().filter(|job| job.decision == decision));
                @if !jobs.is_empty() {
                    section.card { h2 { (title) " " span.soft { (format::count(plan.with(decision).len())) } } p.soft.note { (note) } (self.jobs(&jobs)) }
                }
            }
            @if page.len() < plan.jobs.len() { (pager(offset, rows, plan.jobs.len(), |offset| self.dashboard_link("plan", &PlanParameters { offset: Some(offset), ..parameters.clone() }))) }
            p.soft.note {
                "A saving is the forecast cost of the fouling over " (years) ", less that of what grows back after a cleaning now. Fuel costs "
                (self.money(costs.fuel_per_mwh)) " a MWh, "
                @if saving.electricity_kwh > 0.0 { "electricity " (self.money(costs.electricity_per_mwh)) ", " }
                @if costs.return_per_mwh_k > 0.0 { "a warm return " (format::with_unit(costs.return_per_mwh_k, 2, &costs.currency)) " for each MWh and kelvin, " }
                "and a cleaning " (self.money(costs.cleaning)) " unless the registry says otherwise."
            }
        }
    }

    fn parameters_form(&self, parameters: &PlanParameters) -> Markup {
        let networks = Vec::from_iter(self.fleet.network_names());
        html! {
            form.filters action="plan" {
                label { "Budget, " (self.config.costs.currency) input type="number" name="budget" min="0" step="any" value=[parameters.budget] placeholder="Any"; }
                label { "Most jobs" input type="number" name="jobs" min="0" value=[parameters.jobs] placeholder="Any"; }
                label { "Savings over" select name="years" {
                    @for years in 1..=CleaningPayback::YEARS { option value=(years) selected[years == parameters.years()] { (format::years(years)) } }
                } }
                (network_drop_down(parameters.network.as_deref(), networks.iter().copied()))
                button { "Plan" }
            }
        }
    }

    fn jobs(&self, jobs: &[&CleaningJob<'_>]) -> Markup {
        let money = |amount: Option<f64>| amount.map_or(format::UNKNOWN.to_owned(), |amount| self.money(amount));
        html! {
            div.scroll { table.jobs {
                thead { tr {
                    th { "Exchanger" } th.wide { "Network" } th.n { "Loss" } th.n.wide { "Cost a year" } th.n.wide { "Cleaning" } th.n { "Net saving" } th.n { "Payback" }
                } }
                tbody { @for job in jobs { tr {
                    td { span title=(format::status(job.member.standing)) { (marker::icon(job.member.standing)) } " " (self.name(job.member)) }
                    td.wide { bdi { (job.member.network()) } }
                    td.n { (job.member.summary.latest.loss.map_or(format::UNKNOWN.to_owned(), format::percent)) }
                    td.n.wide { (money(job.member.yearly().map(|yearly| yearly.cost))) }
                    td.n.wide { (self.money(job.cleaning_cost)) }
                    td.n { b { (money(job.net_saving())) } }
                    td.n { @if job.saving.is_some() { (format::payback(job.payback_months)) } @else { (format::UNKNOWN) } }
                } } }
            } }
        }
    }
}

fn energies(saving: YearlyLoss) -> String {
    let electricity =
        (saving.electricity_kwh > 0.0).then(|| format!(", {} of electricity", format::energy(saving.electricity_kwh)));
    format!("and {} of fuel{}", format::energy(saving.fuel_kwh), electricity.unwrap_or_default())
}

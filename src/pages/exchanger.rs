//! One exchanger's page: the verdict, what it costs, and the evidence for it.

use jiff::civil::Date;
use maud::{Markup, html};

use super::{PageRenderer, facts, format, link, marker, plots, tile};
use crate::{
    engine::{LatestStatus, PlotData},
    fleet::{CleaningJob, CleaningRecommendation, FleetExchanger, PlanParameters},
    model::{AlertCode, CleaningAdvice, CostReference, ExcessReturn, Forecast, ReferenceSource, Time, date, timestamp},
};

/// What the form for recording a cleaning needs to know.
pub struct CleaningForm {
    pub today: Date,
    pub needs_token: bool,
}

impl PageRenderer<'_> {
    pub fn exchanger_page(&self, member: &FleetExchanger, form: Option<CleaningForm>) -> Markup {
        self.frame(&member.id, "", self.exchanger_sections(member, form))
    }

    fn date_of(&self, time: Time) -> Date {
        timestamp(time).to_zoned_datetime(self.config.time.zone.0.clone()).date()
    }

    pub(super) fn exchanger_sections(&self, member: &FleetExchanger, form: Option<CleaningForm>) -> Markup {
        let (summary, plot_data) = (&member.summary, &member.summary.plot_data);
        html! {
            div.title {
                h1 { bdi { (member.id) } @if let Some(name) = &member.asset.name { " " bdi.soft { (name) } } }
                span.soft {
                    (format::kind(member.asset.kind))
                    @if let Some(name) = &member.asset.network { " in " a href=[self.dashboard_link("network", &[("name", name)])] { bdi { (name) } } }
                }
            }
            (self.verdict(member))
            (self.figure_tiles(member))
            (self.findings(member))
            div.grid { (plots::of_exchanger(summary, plot_data, &self.config.time.zone.0)) }
            div.grid {
                section.card { h3 { "Data quality" } (quality(&summary.latest)) }
                section.card { h3 { "Last day of operation" } (self.last_balance(&summary.latest)) }
                section.card #cleanings {
                    h3 { "Cleanings" }
                    (cleanings(&summary.latest, plot_data))
                    @if let Some(form) = form { (cleaning_form(member, &form)) } @else if !self.is_report() {
                        p.soft.note { "Recording from this page is off. " code { "foulwatch cleaned" } " or " code { "analyze --cleanings" } " records one." }
                    }
                }
            }
        }
    }

    fn verdict(&self, member: &FleetExchanger) -> Markup {
        let (summary, latest, explained) =
            (&member.summary, &member.summary.latest, member.summary.latest.last_informative());
        html! {
            section.card.verdict.(member.standing.name()) {
                (marker::badge(member.standing))
                @if explained.status == member.standing {
                    p.sentence { (explained.reason) }
                } @else if member.standing.is_fouled() {
                    p.sentence { "That verdict stands until it is cleaned or can be judged again. " (explained.reason) }
                } @else {
                    p.sentence { "It cannot be judged for lack of readings." }
                }
                p.soft {
                    @if explained.status != member.standing && !member.standing.is_fouled() { "On " (date(explained.day)) ": " (explained.reason) } @else { "As of " (date(explained.day)) "." }
                    @if explained.day != latest.last.day { " On " (date(latest.last.day)) ": " (latest.last.reason) }
                }
                @if member.needs_cleaning() && CleaningJob::of(member, PlanParameters::default().years(), self.config).decision == CleaningRecommendation::NotWorthIt {
                    p.notice { "At the prices set, a cleaning does not pay yet. Clean it sooner only if it cannot meet its load." }
                }
                @if let Some(time) = summary.silent_since { p.notice { "Its meter is silent. The last reading is of " (self.date_of(time)) "." } }
                @if let Some(time) = summary.waiting_cleaning {
                    p.notice.good role="status" {
                        "A cleaning on " (self.date_of(time)) " is recorded, so it has left the plan. The verdict starts afresh when its readings pass that day."
                    }
                }
            }
        }
    }

    /// The tiles: the loss, its cost, and what a cleaning would save.
    fn figure_tiles(&self, member: &FleetExchanger) -> Markup {
        let (latest, years) = (&member.summary.latest, PlanParameters::default().years());
        let Some(loss) = latest.loss.filter(|_| member.standing.is_verdict()) else { return html! {} };
        let interval = latest.diagnosis.ua_loss.filter(|estimate| estimate.estimate == loss);
        let interval = interval.map_or("by the slope".to_owned(), |estimate| {
            format!(
                "{} to {}, with 90 % probability",
                format::number(100.0 * estimate.low, 0),
                format::percent(estimate.high)
            )
        });
        let job = Some(CleaningJob::of(member, years, self.config))
            .filter(|job| member.needs_cleaning() && job.decision != CleaningRecommendation::Unpriced);
        html! {
            div.tiles {
                (tile("Loss of heat transfer", &format::percent(loss), &interval))
                @if let Some(yearly) = member.yearly() {
                    (tile("Cost of the fouling", &self.money(yearly.cost), &format!("a year, if left; {} of CO₂", format::mass(yearly.co2_kg))))
                }
                @if let Some(job) = job {
                    @let net = format!("over {}, net of {}", format::years(years), self.money(job.cleaning_cost));
                    @let label = if job.decision == CleaningRecommendation::Clean { "A cleaning now saves" } else { "A cleaning now would lose" };
                    (tile(label, &self.money(job.net_saving().unwrap_or_default().abs()), &net))
                    (tile("Payback", &format::payback(job.payback_months), &best_time(latest.diagnosis.forecast)))
                } @else if let Some((status, day)) = latest.diagnosis.forecast.and_then(|ahead| ahead.next_status.zip(ahead.next_status_on)).filter(|(_, day)| *day > date(latest.last.day)) {
                    (tile(&format!("{} by", format::status(status)), &day.to_string(), "if it goes on as it has"))
                }
            }
        }
    }

    fn findings(&self, member: &FleetExchanger) -> Markup {
        let (summary, findings) = (&member.summary, &member.summary.latest.diagnosis.findings);
        let since =
            |code| summary.alerts.iter().find(|alert| alert.code == code).map(|alert| self.date_of(alert.raised_at));
        let warm = since(AlertCode::ReturnTemperature).and(summary.latest.method_results.return_temperature);
        let warm = warm.map(|day| {
            (AlertCode::ReturnTemperature, format!("Its return is {:.1} K above the prediction.", day.excess_k))
        });
        let all = Vec::from_iter(findings.iter().map(|finding| (finding.code, finding.detail.clone())).chain(warm));
        html! {
            @let wide = self.fleet.wide_approach(member);
            @if !all.is_empty() || wide.is_some() {
                section.card {
                    h3 { "Findings" }
                    ul.findings { @for (code, detail) in all {
                        li { b { (code.title()) } @if let Some(day) = since(code) { span.soft { " since " (day) } } br; (detail) }
                    }
                    @if let Some(wide) = wide { li { b { "Undersized or fouled" } br; (wide.detail) } } }
                }
            }
        }
    }

    fn last_balance(&self, latest: &LatestStatus) -> Markup {
        let Some(day) = latest.balance else { return html! { p.soft { "None since its last cleaning." } } };
        let (celsius, graph) = (
            |value: Option<f64>| value.map(|value| format::with_unit(value, 1, "°C")),
            latest.method_results.graph.as_ref(),
        );
        let cost = day.cost.map(|cost| format::with_unit(cost, 2, &self.config.costs.currency));
        facts([
            ("Heat", Some(format::energy(day.heat_kwh))),
            ("Supply", celsius(day.supply_c)),
            ("Return", celsius(day.return_c)),
            ("Return if clean", celsius(day.clean_return_c)),
            ("Return above clean, lately", latest.diagnosis.excess_return_k.map(excess_text)),
            (
                "Hot water's return above clean",
                latest.diagnosis.hot_water.map(|heater| excess_text(heater.excess_return_k)),
            ),
            (
                "Cooling",
                day.cooling_k.filter(|_| day.return_c.is_none()).map(|kelvin| format::with_unit(kelvin, 1, "K")),
            ),
            (
                "Overflow",
                day.extra_volume_m3
                    .filter(|_| day.basis == Some(CostReference::TargetReturn))
                    .map(|m3| format::with_unit(m3, 1, "m³")),
            ),
            ("Target return", celsius(day.target_return_c)),
            ("Supply above the graph", graph.map(|graph| format::with_unit(graph.supply_deviation_k, 1, "K"))),
            ("Return above the graph", graph.map(|graph| format::with_unit(graph.return_excess_k, 1, "K"))),
            ("Exergy lost", day.exergy_loss_kwh.map(format::energy)),
            (
                if day.basis == Some(CostReference::TargetReturn) {
                    "Cost of missing the target"
                } else {
                    "Cost of fouling"
                },
                cost,
            ),
        ])
    }
}

/// When to clean, for the lowest mean cost over many cycles of fouling and cleaning.
fn best_time(forecast: Option<Forecast>) -> String {
    match forecast.map(|forecast| (forecast.cleaning, forecast.cleaning_pays_on)) {
        Some((Some(CleaningAdvice::Now), _)) => "it is due now".to_owned(),
        Some((_, Some(day))) => format!("best done from {day}"),
        _ => "allowing for what grows back".to_owned(),
    }
}

fn quality(latest: &LatestStatus) -> Markup {
    let (data, hours) = (latest.diagnosis.data, |hours| Some(format::with_unit(hours, 1, "h")));
    facts([
        ("Last closed day", Some(date(latest.last.day).to_string())),
        ("Readings", Some(format::count(data.readings))),
        ("Covered", hours(data.covered_hours)),
        ("Steady", hours(data.steady_hours)),
        ("With crossed temperatures", hours(data.crossed_hours)),
        ("Measured against", latest.diagnosis.reference.map(|reference| reference_text(reference).to_owned())),
        ("Days in its baseline", (data.baseline_days > 0).then(|| format::count(data.baseline_days))),
        (
            "Return against prediction, r",
            latest.method_results.return_temperature.and_then(|day| day.correlation).map(|r| format::number(r, 3)),
        ),
        ("Other faults found", Some(format::count(latest.diagnosis.findings.len()))),
    ])
}

fn reference_text(reference: ReferenceSource) -> &'static str {
    match reference {
        ReferenceSource::Baseline => "its first days",
        ReferenceSource::Rating => "its rating",
        ReferenceSource::Cleaning => "the days after its cleaning",
    }
}

fn excess_text(ExcessReturn { estimate, low, high }: ExcessReturn) -> String {
    format!("{} ({} to {})", format::with_unit(estimate, 1, "K"), format::number(low, 1), format::number(high, 1))
}

fn cleanings(latest: &LatestStatus, plot_data: &PlotData) -> Markup {
    let removed = latest.diagnosis.cleaning.and_then(|gain| Some((gain.first_day, gain.ua_loss_removed?)));
    html! {
        @if plot_data.cleanings.is_empty() { p.soft { "None is known." } }
        ul.findings { @for cleaning in plot_data.cleanings.iter().rev() {
            li {
                "Clean from " (cleaning.first_day) ", " (if cleaning.recorded { "as recorded" } else { "as its readings show" }) "."
                @if let Some((_, loss)) = removed.filter(|(day, _)| *day == cleaning.first_day) { " That removed a loss of " (format::percent(loss)) "." }
            }
        } }
    }
}

fn cleaning_form(member: &FleetExchanger, form: &CleaningForm) -> Markup {
    html! {
        form.filters method="post" action=(link("cleanings", &[("id", &*member.id)])) {
            label { "Date" input type="date" name="date" value=(form.today) max=(form.today) required; }
            label { "It was" select name="action" { option value="cleaned" { "cleaned" } option value="replaced" { "replaced" } } }
            @if form.needs_token { input hidden autocomplete="username" value="foulwatch write token"; label.grow { "Write token" input type="password" name="token" autocomplete="current-password" required; } }
            button { "Record" }
        }
        p.soft.note { "This starts a new baseline, and cannot be undone." }
    }
}

//! The fleet as text: the exchangers worst first, and the counts by network.

use comfy_table::{CellAlignment, ContentArrangement, Table, TableComponent, presets};

use crate::{
    engine::ExchangerSummary,
    fleet::{ExchangerQuery, Fleet, FleetExchanger, FleetTotals},
    model::{CleaningAdvice, Forecast, Status, date},
};

/// The worst `top` exchangers, the counts by network, and the trains.
pub fn render(fleet: &Fleet, top: usize, currency: &str) -> String {
    let members = ExchangerQuery::default().page(&Vec::from_iter(fleet.members()), usize::MAX);
    if members.is_empty() {
        return "No day has closed yet.".to_owned();
    }
    let (daily, total) = (format!("{currency}/day"), format!("{currency} so far"));
    let mut table = borderless(
        ["Exchanger", "Network", "Status", "On", "Loss", "Return", &daily, &total, "Cleaning pays", "Why"],
        4..8,
    );
    table.add_rows(members.iter().take(top).map(|member| row(member, fleet)));
    let mut text = table.trim_fmt();
    if members.len() > top {
        text += &format!("\n… and {} more; --top sets how many are shown.", members.len() - top);
    }
    format!("{text}\n\n{}{}", counts_by_network(fleet).trim_fmt(), train_table(fleet, currency))
}

/// An empty table without borders that fits the terminal. The `numeric` columns are aligned right.
pub fn borderless<'a>(header: impl IntoIterator<Item = &'a str>, numeric: std::ops::Range<usize>) -> Table {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_style(TableComponent::HeaderLines, '-').set_header(header);
    if let Some((_, columns)) = console::Term::stdout().size_checked() {
        table.set_content_arrangement(ContentArrangement::Dynamic).set_width(columns);
    }
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if numeric.contains(&index) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table
}

fn row(member: &FleetExchanger, fleet: &Fleet) -> [String; 10] {
    let FleetExchanger { id, asset, summary: ExchangerSummary { latest, .. }, .. } = member;
    let wide = fleet.wide_approach(member).map_or(String::new(), |wide| format!(" {}", wide.detail));
    let shown = latest.last_informative();
    let since =
        if shown.day == latest.last.day { String::new() } else { format!(" Now {}.", latest.last.status.name()) };
    let codes: Vec<_> = latest.diagnosis.findings.iter().map(|finding| finding.code.name()).collect();
    let findings = if codes.is_empty() { String::new() } else { format!(" Found: {}.", codes.join(", ")) };
    [
        asset.name.as_ref().map_or_else(|| id.to_string(), |name| format!("{id} {name}")),
        asset.network.clone().unwrap_or_else(|| "-".to_owned()),
        shown.status.name().to_owned(),
        date(shown.day).to_string(),
        figure(latest.loss.map(|loss| 100.0 * loss), 0, " %"),
        figure(latest.balance.and_then(|balance| balance.return_c), 1, " °C"),
        figure(latest.balance.and_then(|balance| balance.cost), 2, ""),
        figure(latest.verdict.map(|_| latest.cost), 0, ""),
        latest.diagnosis.forecast.map_or("-".to_owned(), cleaning_pays),
        format!("{}{since}{findings}{wide}", shown.reason),
    ]
}

fn cleaning_pays(forecast: Forecast) -> String {
    match (forecast.cleaning, forecast.cleaning_pays_on) {
        (None, _) => "-".to_owned(),
        (Some(CleaningAdvice::Now), _) => "now".to_owned(),
        (Some(CleaningAdvice::Never), _) => "never".to_owned(),
        (Some(CleaningAdvice::Later), date) => date.map_or("in over 10 years".to_owned(), |date| date.to_string()),
    }
}

fn counts_by_network(fleet: &Fleet) -> Table {
    let mut table = borderless(["Network"].into_iter().chain(Status::ALL.map(Status::name)), 1..Status::ALL.len() + 1);
    let (all, networks) = FleetTotals::of(fleet.members());
    let listed = networks
        .iter()
        .filter(|_| networks.len() > 1)
        .map(|(name, totals)| (if name.is_empty() { "-" } else { name }, totals));
    for (name, totals) in listed.chain([("all", &all)]) {
        table.add_row(
            [name.to_owned()].into_iter().chain(Status::ALL.map(|status| totals.standings.get(status).to_string())),
        );
    }
    table
}

/// The table of trains, or "" if the fleet has no train.
fn train_table(fleet: &Fleet, currency: &str) -> String {
    let daily = format!("{currency}/day");
    let mut table = borderless(["Train", "Effectiveness", "Clean", "Dirty", "Index", &daily, "Missing"], 1..7);
    for (day, train) in fleet.networks().filter_map(|(known, _)| Some((&known.latest, known.latest.effectiveness?))) {
        let shares = [Some(train.measured), train.clean, train.dirty].map(|share| figure(share, 3, ""));
        let rest = [figure(train.fouling_index, 2, ""), figure(day.fuel_cost, 0, ""), day.missing_count.to_string()];
        table.add_row([day.network.clone()].into_iter().chain(shares).chain(rest));
    }
    if table.is_empty() { String::new() } else { format!("\n\n{}", table.trim_fmt()) }
}

/// A rounded number with its unit, or "-" for an unknown value. It is never a negative zero.
pub fn figure(value: Option<f64>, decimals: usize, unit: &str) -> String {
    let rounded = |value: f64| (value * 10_f64.powi(decimals as i32)).round() / 10_f64.powi(decimals as i32) + 0.0;
    value.map_or("-".to_owned(), |value| format!("{:.decimals$}{unit}", rounded(value)))
}

//! The cleaning plan as CSV, in which a spreadsheet cannot take a text for a formula or a number.

use anyhow::Result;

use crate::{config::Config, fleet::CleaningPlan};

const HEADER: [&str; 17] = [
    "decision",
    "exchanger_id",
    "name",
    "network",
    "standing",
    "loss",
    "currency",
    "yearly_cost",
    "cleaning_cost",
    "saving",
    "net_saving",
    "payback_months",
    "fuel_saved_kwh",
    "electricity_saved_kwh",
    "co2_saved_kg",
    "latitude",
    "longitude",
];

pub fn plan_csv(plan: &CleaningPlan<'_>, config: &Config) -> Result<Vec<u8>> {
    // Without a byte-order mark, Excel reads the file in the system's code page.
    let mut table = csv::Writer::from_writer("\u{feff}".as_bytes().to_vec());
    table.write_record(HEADER)?;
    for job in &plan.jobs {
        let (member, asset, cents) = (job.member, &job.member.asset, |figure: Option<f64>| {
            figure.map(|figure| (100.0 * figure).round() / 100.0)
        });
        let texts = [&*member.id, asset.name.as_deref().unwrap_or_default(), member.network()].map(as_text);
        let saved = [
            job.saving.map(|saving| saving.fuel_kwh),
            job.saving.map(|saving| saving.electricity_kwh),
            job.saving.map(|saving| saving.co2_kg),
        ];
        let money = [
            member.yearly().map(|yearly| yearly.cost),
            Some(job.cleaning_cost),
            job.saving.map(|saving| saving.cost),
            job.net_saving(),
        ];
        let state = (member.standing, member.summary.latest.loss, as_text(&config.costs.currency));
        table.serialize((
            job.decision,
            texts,
            state,
            money.map(cents),
            job.payback_months,
            saved.map(cents),
            asset.latitude,
            asset.longitude,
        ))?;
    }
    Ok(table.into_inner()?)
}

/// Puts an apostrophe before text that a spreadsheet would evaluate or convert. Each part after a semicolon is guarded
/// too, because many spreadsheets split cells there.
fn as_text(text: &str) -> String {
    let guard = |part: &str| {
        let start = part.trim_start_matches(|first: char| first.is_whitespace() || first == '"');
        let is_plain = text.parse::<u32>().is_ok_and(|number| number.to_string() == text);
        let is_figure =
            !start.is_empty() && start.chars().all(|one| one.is_ascii_digit() || "eE.,:/-+% ".contains(one));
        let is_changed = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            || (is_figure && !is_plain && start.contains(char::is_numeric));
        format!("{}{part}", if is_changed { "'" } else { "" })
    };
    Vec::from_iter(text.split(';').map(guard)).join(";")
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_a_spreadsheet_would_change_is_guarded() {
        for text in ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "007", "1E5", "3-4", "12345678901234567"] {
            assert_eq!(super::as_text(text), format!("'{text}"));
        }
        assert_eq!(["S-1", "10259", "E", "", "a;=1+1"].map(super::as_text), ["S-1", "10259", "E", "", "a;'=1+1"]);
    }
}

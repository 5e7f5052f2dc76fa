//! Formats numbers, units and names for an operator to read.

use crate::model::{Kind, Status};

pub const UNKNOWN: &str = "–";

pub const fn status(status: Status) -> &'static str {
    match status {
        Status::HighlyFouled => "Highly fouled",
        Status::PartiallyFouled => "Partially fouled",
        Status::Clean => "Clean",
        Status::NotAssessable => "Not assessable",
        Status::Learning => "Learning",
        Status::InsufficientData => "No data",
        Status::NotOperating => "Not operating",
    }
}

pub const fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Substation => "Substation",
        Kind::Process => "Process exchanger",
        Kind::Evaporator => "Evaporator",
        Kind::Condenser => "Water-cooled condenser",
        Kind::AirCooledCondenser => "Air-cooled condenser",
        Kind::EvaporativeCondenser => "Evaporative condenser",
        Kind::Probe => "Tube-wall probe",
    }
}

/// A number with commas between its thousands, and never a negative zero.
pub fn number(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs().next_up());
    let (whole, is_zero) =
        (digits.find('.').unwrap_or(digits.len()), !digits.contains(|digit| ('1'..='9').contains(&digit)));
    let mut text = String::from(if value < 0.0 && !is_zero { "−" } else { "" });
    for (place, digit) in digits.chars().enumerate() {
        text.extend(((1..whole).contains(&place) && (whole - place) % 3 == 0).then_some(','));
        text.push(digit);
    }
    text
}

pub fn count(count: impl TryInto<u32>) -> String {
    number(count.try_into().unwrap_or(u32::MAX).into(), 0)
}

/// Rounds to at most three significant digits, since a forecast has no more. Only values below 10 keep a decimal.
pub fn rounded(value: f64) -> String {
    let step = 10_f64.powf((value.abs().log10().floor() - 2.0).max(0.0));
    if (0.05..9.95).contains(&value.abs()) { number(value, 1) } else { number((value / step).round() * step, 0) }
}

pub fn with_unit(value: f64, decimals: usize, unit: &str) -> String {
    format!("{}\u{a0}{unit}", number(value, decimals))
}

pub fn percent(share: f64) -> String {
    with_unit(100.0 * share, 0, "%")
}

pub fn energy(kwh: f64) -> String {
    let (unit, size) = [("GWh", 1e6), ("MWh", 1e3)].into_iter().find(|(_, size)| kwh >= *size).unwrap_or(("kWh", 1.0));
    format!("{}\u{a0}{unit}", rounded(kwh / size))
}

pub fn mass(kg: f64) -> String {
    if kg >= 1000.0 { format!("{}\u{a0}t", rounded(kg / 1000.0)) } else { format!("{}\u{a0}kg", rounded(kg)) }
}

pub fn payback(months: Option<f64>) -> String {
    match months {
        None => "over 5 years".to_owned(),
        Some(..1.0) => "under a month".to_owned(),
        Some(..1.5) => "1 month".to_owned(),
        Some(months @ ..23.5) => format!("{months:.0} months"),
        Some(months) => format!("{:.1} years", months / 12.0),
    }
}

pub fn years(years: usize) -> String {
    if years == 1 { "1 year".to_owned() } else { format!("{years} years") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_and_no_zero_is_negative() {
        assert_eq!([number(-1_234_567.89, 1), number(999.6, 0), number(-0.04, 1)], ["−1,234,567.9", "1,000", "0.0"]);
        assert_eq!([123_456.0, 45.4, 0.34, 0.0].map(rounded), ["123,000", "45", "0.3", "0"]);
    }
}

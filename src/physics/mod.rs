//! Pure formulas for water, heat exchangers and exergy. Each refuses impossible input.
//!
//! Temperatures are in °C, their differences in K, and every other unit stands in the name.

pub mod exchange;
pub mod exergy;
pub mod water;

/// 0 °C in kelvin.
pub(crate) const ZERO_CELSIUS_K: f64 = 273.15;

/// The input of a formula describes nothing that can exist.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Impossible(&'static str);

fn require(holds: bool, otherwise: &'static str) -> Result<(), Impossible> {
    if holds { Ok(()) } else { Err(Impossible(otherwise)) }
}

fn positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

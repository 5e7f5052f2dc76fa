//! Pure formulas for water, heat exchangers and exergy. Each refuses impossible input.
//!
//! Temperatures are in °C, their differences in K, and every other unit stands in the name.

pub(crate) mod air;
pub(crate) mod arrangement;
pub(crate) mod convection;
pub mod exchange;
pub mod exergy;
pub(crate) mod graph;
pub(crate) mod sokolov;
pub(crate) mod tube_wall;
pub mod water;

/// 0 °C in kelvin.
pub(crate) const ZERO_CELSIUS_K: f64 = 273.15;

/// The input of a formula describes nothing that can exist.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Impossible(&'static str);

fn require(holds: bool, message: &'static str) -> Result<(), Impossible> {
    if holds { Ok(()) } else { Err(Impossible(message)) }
}

/// Whether `value` is above zero and finite.
fn positive(value: f64) -> bool {
    value > 0.0 && value <= f64::MAX
}

/// The zero of a rising function between `low` and `high`, by bisection to 2⁻⁴⁴ of that range. Without a zero there,
/// the bound that is nearer to one.
pub(crate) fn root(mut low: f64, mut high: f64, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..44 {
        let middle = (low + high) / 2.0;
        if rising(middle) < 0.0 { low = middle } else { high = middle }
    }
    (low + high) / 2.0
}

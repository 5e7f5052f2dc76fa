//! Liquid water from 0 to 200 °C, by IAPWS-IF97.
//!
//! The pressure is 1.6 MPa, the usual rating of a network, which keeps water liquid over the whole range.
//! Down to saturation the properties differ from these by under 0.2 %.

use std::sync::LazyLock;

use super::{Impossible, convection::Fluid, require};

const PRESSURE_MPA: f64 = 1.6;
const MAX_C: usize = 200;

/// One property at every whole degree. IF97 itself is too slow to evaluate for each reading.
struct PropertyTable([f64; MAX_C + 1]);

impl PropertyTable {
    fn of(property: i32) -> Self {
        Self(std::array::from_fn(|degrees| seuif97::pt(PRESSURE_MPA, degrees as f64, property)))
    }

    fn at(&self, temperature_c: f64) -> Result<f64, Impossible> {
        require((0.0..=MAX_C as f64).contains(&temperature_c), "water must be between 0 and 200 °C")?;
        let below = (temperature_c as usize).min(MAX_C - 1);
        let (low, high) = (self.0[below], self.0[below + 1]);
        Ok(low + (high - low) * (temperature_c - below as f64))
    }
}

/// Specific heat at constant pressure, from 0 to 200 °C.
///
/// ```
/// let cp = foulwatch::physics::water::specific_heat_kj_kg_k(90.0)?;
/// assert!((cp - 4.2017).abs() < 1e-4);
/// # Ok::<(), foulwatch::physics::Impossible>(())
/// ```
pub fn specific_heat_kj_kg_k(temperature_c: f64) -> Result<f64, Impossible> {
    static TABLE: LazyLock<PropertyTable> = LazyLock::new(|| PropertyTable::of(seuif97::OCP));
    TABLE.at(temperature_c)
}

/// Density, from 0 to 200 °C.
pub fn density_kg_m3(temperature_c: f64) -> Result<f64, Impossible> {
    static TABLE: LazyLock<PropertyTable> = LazyLock::new(|| PropertyTable::of(seuif97::OD));
    TABLE.at(temperature_c)
}

/// Dynamic viscosity, by the IAPWS 2008 formulation.
pub(crate) fn viscosity_pa_s(temperature_c: f64) -> Result<f64, Impossible> {
    static TABLE: LazyLock<PropertyTable> = LazyLock::new(|| PropertyTable::of(seuif97::ODV));
    TABLE.at(temperature_c)
}

/// The properties that water's film coefficient depends on.
pub(crate) fn fluid(temperature_c: f64) -> Result<Fluid, Impossible> {
    static CONDUCTIVITY: LazyLock<PropertyTable> = LazyLock::new(|| PropertyTable::of(seuif97::OTC));
    Ok(Fluid {
        density_kg_m3: density_kg_m3(temperature_c)?,
        viscosity_pa_s: viscosity_pa_s(temperature_c)?,
        conductivity_w_m_k: CONDUCTIVITY.at(temperature_c)?,
        cp_j_kg_k: 1000.0 * specific_heat_kj_kg_k(temperature_c)?,
    })
}

/// The heat that a kilogram gives up between supply and return: cp·(Ts − Tr), with cp at their mean.
pub(crate) fn heat_kj_kg(supply_c: f64, return_c: f64) -> Result<f64, Impossible> {
    Ok(specific_heat_kj_kg_k((supply_c + return_c) / 2.0)? * (supply_c - return_c))
}

/// The heat that a cubic metre gives up, measured in the return pipe, where heat meters sit.
pub(crate) fn heat_kwh_m3(supply_c: f64, return_c: f64) -> Result<f64, Impossible> {
    Ok(heat_kj_kg(supply_c, return_c)? * density_kg_m3(return_c)? / 3600.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// °C, cp, density and viscosity from the Python package iapws 1.5.5: `IAPWS97(P=1.6, T=…)`.
    const IAPWS: [(f64, f64, f64, f64); 6] = [
        (1.0, 4.208813, 1000.6585, 1.727965e-3),
        (20.0, 4.180154, 998.8906, 1.001141e-3),
        (55.0, 4.177510, 986.3579, 5.039670e-4),
        (120.0, 4.242802, 943.8053, 2.324039e-4),
        (150.0, 4.306634, 917.6443, 1.828975e-4),
        (180.0, 4.402867, 887.4050, 1.505346e-4),
    ];

    #[test]
    fn agrees_with_an_independent_if97() {
        for (celsius, cp, density, viscosity) in IAPWS {
            assert!((specific_heat_kj_kg_k(celsius).unwrap() - cp).abs() < 1e-5);
            assert!((density_kg_m3(celsius).unwrap() - density).abs() < 1e-3);
            assert!((viscosity_pa_s(celsius).unwrap() / viscosity - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn heat_is_the_difference_of_enthalpies() {
        // iapws 1.5.5: h(120 °C) − h(55 °C).
        assert!((heat_kj_kg(120.0, 55.0).unwrap() / (504.7699 - 231.5890) - 1.0).abs() < 1e-3);
    }

    /// seuif97 reports an error as a negative number, and steam would show as a low density.
    #[test]
    fn the_whole_range_is_liquid() {
        for tenths in 0..=2000 {
            let celsius = f64::from(tenths) / 10.0;
            assert!((4.1..4.5).contains(&specific_heat_kj_kg_k(celsius).unwrap()));
            assert!((860.0..1001.0).contains(&density_kg_m3(celsius).unwrap()));
            assert!((1e-4..2e-3).contains(&viscosity_pa_s(celsius).unwrap()));
        }
    }

    #[test]
    fn refuses_what_is_not_liquid() {
        for celsius in [-0.1, 200.1, f64::NAN, f64::INFINITY] {
            assert!(density_kg_m3(celsius).is_err());
        }
    }
}

//! Dry air at one atmosphere, from −60 to 1000 °C. It also stands in for flue gas.

use super::{Impossible, ZERO_CELSIUS_K, convection::Fluid, require};

/// Air's properties, within 1 % of CoolProp's from −20 to 800 °C.
///
/// The density is the ideal gas's. Viscosity and conductivity follow Sutherland's law, (T/300)ᵖ·(300 + S)/(T + S) times
/// the value at 300 K, with p fitted and not 1.5 so that it holds at high temperatures. cp is a fitted cubic above 25 °C.
pub fn fluid(temperature_c: f64) -> Result<Fluid, Impossible> {
    require((-60.0..=1000.0).contains(&temperature_c), "air must be between -60 and 1000 °C")?;
    let kelvin = temperature_c + ZERO_CELSIUS_K;
    let (ratio, excess_kilokelvin) = (kelvin / 300.0, (temperature_c - 25.0).max(0.0) / 1000.0);
    let sutherland = |constant: f64, power: f64| ratio.powf(power) * (300.0 + constant) / (kelvin + constant);
    Ok(Fluid {
        density_kg_m3: 101_325.0 / (287.05 * kelvin),
        viscosity_pa_s: 1.8537e-5 * sutherland(72.85, 1.5825),
        conductivity_w_m_k: 0.026384 * sutherland(50.51, 1.6946),
        cp_j_kg_k: 1006.0 + excess_kilokelvin * (65.2 + excess_kilokelvin * (352.1 - 240.6 * excess_kilokelvin)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_coolprop_within_one_percent() {
        // CoolProp: PropsSI of "Air" at 101325 Pa, for D, V, L and C.
        let table = [
            (-20.0, [1.395645, 1.620124e-5, 0.0228117, 1005.54]),
            (29.85, [1.165312, 1.868159e-5, 0.0266069, 1006.49]),
            (200.0, [0.745810, 2.604612e-5, 0.0382486, 1024.97]),
            (500.0, [0.456395, 3.653054e-5, 0.0557953, 1092.43]),
            (800.0, [0.328829, 4.531739e-5, 0.0713484, 1154.25]),
        ];
        for (celsius, expected) in table {
            let air = fluid(celsius).unwrap();
            let found = [air.density_kg_m3, air.viscosity_pa_s, air.conductivity_w_m_k, air.cp_j_kg_k];
            for (found, expected) in found.into_iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 0.01, "{found} against {expected} at {celsius} °C");
            }
        }
    }
}

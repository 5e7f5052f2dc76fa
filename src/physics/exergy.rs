//! The exergy of heat, and the fuel that making it takes (Guelpa and Verda 2020, section 5.4).

use super::{Impossible, ZERO_CELSIUS_K, exchange::per_lmtd_k, positive, require};

/// Exergy per unit of heat for water that cools from supply to return: 1 − T0·ln(Ts/Tr)/(Ts − Tr), in kelvin.
///
/// ```
/// let ratio = foulwatch::physics::exergy::ratio(120.0, 65.0, 0.0)?;
/// assert!((ratio - 0.25156).abs() < 1e-5);
/// # Ok::<(), foulwatch::physics::Impossible>(())
/// ```
#[inline]
pub fn ratio(supply_c: f64, return_c: f64, ambient_c: f64) -> Result<f64, Impossible> {
    let [supply_k, return_k, ambient_k] = [supply_c, return_c, ambient_c].map(|celsius| celsius + ZERO_CELSIUS_K);
    require([supply_k, return_k, ambient_k].into_iter().all(positive), "a temperature is below absolute zero")?;
    Ok(1.0 - ambient_k * per_lmtd_k(supply_k, return_k)?)
}

/// The fuel that a plant burns for `exergy`, in the same unit: exergy · cogeneration share / exergetic efficiency.
///
/// Only the cogenerated share of the heat counts: a boiler burns the same whatever the return temperature.
pub fn fuel(exergy: f64, cogeneration_share: f64, exergetic_efficiency: f64) -> Result<f64, Impossible> {
    require(exergy.is_finite(), "the exergy must be a number")?;
    require((0.0..=1.0).contains(&cogeneration_share), "a share lies between 0 and 1")?;
    require(positive(exergetic_efficiency) && exergetic_efficiency <= 1.0, "an efficiency lies between 0 and 1")?;
    Ok(exergy * cogeneration_share / exergetic_efficiency)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's year in Turin. It prints 975 and 991 GWh from rounded steps; unrounded they are 973 and 989.
    #[test]
    fn fouling_costs_turin_1_6_percent_of_its_fuel() {
        let (cogenerated_gwh, boilers_gwh) = (2070.0, 86.0);
        let heat_gwh = cogenerated_gwh + boilers_gwh;
        let total = |ratio: f64| fuel(heat_gwh * ratio, cogenerated_gwh / heat_gwh, 0.59).unwrap() + boilers_gwh / 0.9;
        let (clean, fouled) = (total(0.25), total(0.25 * (1.0 + 0.13 * 0.14)));
        assert_eq!((clean.round(), fouled.round()), (973.0, 989.0));
        assert!((fouled / clean - 1.0164).abs() < 5e-5);
    }

    #[test]
    fn without_cooling_the_ratio_is_carnots() {
        assert!((ratio(80.0, 80.0, 0.0).unwrap() - (1.0 - 273.15 / 353.15)).abs() < 1e-12);
    }

    #[test]
    fn refuses_the_impossible() {
        assert!(ratio(80.0, 40.0, -300.0).is_err());
        assert!(ratio(f64::NAN, 40.0, 0.0).is_err());
        assert!(fuel(1.0, 1.1, 0.59).is_err());
        assert!(fuel(1.0, 1.0, 0.0).is_err());
    }
}

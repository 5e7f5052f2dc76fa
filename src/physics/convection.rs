//! Film coefficients: in tubes, and around a cylinder in crossflow.

use super::{Impossible, positive, require};

/// The properties of a fluid at one temperature that its film coefficient depends on.
#[derive(Debug, Clone, Copy)]
pub struct Fluid {
    pub density_kg_m3: f64,
    pub viscosity_pa_s: f64,
    pub conductivity_w_m_k: f64,
    pub cp_j_kg_k: f64,
}

impl Fluid {
    fn prandtl(&self) -> f64 {
        self.viscosity_pa_s * self.cp_j_kg_k / self.conductivity_w_m_k
    }
}

/// A correlation for the Nusselt number: Nu = C·Reᵐ·Prⁿ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Nusselt {
    pub c: f64,
    pub m: f64,
    pub n: f64,
}

impl Nusselt {
    /// Turbulent flow in a tube, before the factor for the surface's viscosity.
    pub const SIEDER_TATE: Self = Self { c: 0.027, m: 0.8, n: 1.0 / 3.0 };
    /// Air across a bank of finned tubes. Only the exponents are of use.
    pub const FINNED_BANK: Self = Self { c: 0.134, m: 0.681, n: 1.0 / 3.0 };

    /// The film coefficient h = Nu·λ/D, with Re = G·D/μ for the mass flux G.
    pub fn film_w_m2_k(self, fluid: &Fluid, mass_flux_kg_m2_s: f64, diameter_m: f64) -> Result<f64, Impossible> {
        require(positive(mass_flux_kg_m2_s) && positive(diameter_m), "a film needs a flow and a diameter")?;
        let reynolds = mass_flux_kg_m2_s * diameter_m / fluid.viscosity_pa_s;
        Ok(self.c * reynolds.powf(self.m) * fluid.prandtl().powf(self.n) * fluid.conductivity_w_m_k / diameter_m)
    }
}

/// The mean film coefficient of a cylinder in crossflow, by Churchill and Bernstein, for Re·Pr > 0.2:
///
/// Nu = 0.3 + 0.62·Re^(1/2)·Pr^(1/3) / (1 + (0.4/Pr)^(2/3))^(1/4) · (1 + (Re/282000)^(5/8))^(4/5).
///
/// `fluid` has the properties at the film temperature.
pub fn cylinder_film_w_m2_k(fluid: &Fluid, velocity_m_s: f64, diameter_m: f64) -> Result<f64, Impossible> {
    let (reynolds, prandtl) = (fluid.density_kg_m3 * velocity_m_s * diameter_m / fluid.viscosity_pa_s, fluid.prandtl());
    require(positive(diameter_m) && reynolds * prandtl > 0.2, "Churchill and Bernstein need Re·Pr above 0.2")?;
    let laminar = 0.62 * reynolds.sqrt() * prandtl.cbrt() / (1.0 + (0.4 / prandtl).powf(2.0 / 3.0)).powf(0.25);
    let nusselt = 0.3 + laminar * (1.0 + (reynolds / 282_000.0).powf(0.625)).powf(0.8);
    Ok(nusselt * fluid.conductivity_w_m_k / diameter_m)
}

#[cfg(test)]
mod tests {
    use super::{
        super::{air, water},
        *,
    };

    #[test]
    fn the_films_agree_with_ht() {
        // ht 1.2.0: Nu_cylinder_Churchill_Bernstein(6071, 0.7), and turbulent_Sieder_Tate with iapws 1.5.5's water.
        let unit = Fluid { density_kg_m3: 1.0, viscosity_pa_s: 1.0, conductivity_w_m_k: 1.0, cp_j_kg_k: 0.7 };
        assert!((cylinder_film_w_m2_k(&unit, 6071.0, 1.0).unwrap() - 40.63708594124974).abs() < 1e-9);
        let flux = 0.3 / (std::f64::consts::FRAC_PI_4 * 0.016 * 0.016);
        let film = Nusselt::SIEDER_TATE.film_w_m2_k(&water::fluid(9.5).unwrap(), flux, 0.016).unwrap();
        assert!((film / 5270.22 - 1.0).abs() < 0.005, "{film}");
    }

    /// Table 2 of Perez and others: normal cubic metres an hour through 80 × 80 mm, with the film at 303 K.
    #[test]
    fn churchill_and_bernstein_give_the_papers_column() {
        for (flow, printed) in [(50.0, 35.8), (60.0, 39.5), (70.0, 42.8), (80.0, 46.0), (90.0, 49.0), (100.0, 51.9)] {
            let velocity = flow / 3600.0 / 0.0064 * 303.0 / 273.15;
            let film = cylinder_film_w_m2_k(&air::fluid(29.85).unwrap(), velocity, 0.022).unwrap();
            assert!((film / printed - 1.0).abs() < 0.01, "{film} against {printed}");
        }
    }
}

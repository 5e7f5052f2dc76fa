//! Sokolov's effectiveness, Rafalskaya's NTU in a variable mode, and the two-stage hot-water scheme.
//!
//! Their "NTU" is Φ = UA/√(Wp·Wh), where Wp and Wh are the capacity rates of the network's and the heated water, in kW/K.
//! A pair of rates has Wp first. Equation numbers are Rafalskaya's.

use super::{Impossible, positive, require, root};

/// ε = 1/(0.35·r + 0.65 + √r/Φ), at most 1, where r is the smaller capacity rate over the larger.
pub fn effectiveness(phi: f64, rates: [f64; 2]) -> Result<f64, Impossible> {
    require(positive(phi) && rates.into_iter().all(positive), "Φ and both capacity rates must be above 0")?;
    let ratio = rates[0].min(rates[1]) / rates[0].max(rates[1]);
    Ok((0.35 * ratio + 0.65 + ratio.sqrt() / phi).recip().min(1.0))
}

/// An exchanger's operating point: its heat, and the capacity rates Wp and Wh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mode {
    pub heat_kw: f64,
    pub rates: [f64; 2],
}

/// A heater of the two-stage hot-water scheme. The tap water passes the first, then the second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    First,
    Second,
}

/// Φ away from the design point. This is equation 3, read as Φ0 ± its correction, with Φ0 as the inner NTU. The first
/// stage takes the minus sign, because its cold water has a constant temperature. J is the constant fitted to each
/// stage, and that fit is not trusted beyond half and twice Φ0.
pub fn variable_phi(stage: Stage, design_phi: f64, design: &Mode, now: &Mode) -> f64 {
    let signed_j = if stage == Stage::First { -8.996 } else { 19.923 };
    let per_flow = |mode: &Mode| mode.heat_kw / (mode.rates[0] * mode.rates[1]).sqrt();
    let correction = per_flow(now) / per_flow(design) * (now.rates[1] / now.rates[0] - 1.0) * design_phi / signed_j;
    design_phi * (1.0 + correction).clamp(0.5, 2.0)
}

/// The network's water after it has given up its heat.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outflow {
    pub rate_kw_k: f64,
    pub celsius: f64,
}

/// The network's flow and return that heat a stream from `entering_c` to `leaving_c`. Equation 4 gives the supply that
/// a flow needs, and is solved for the flow. The return is the supply less Q/Wp.
pub fn outflow(
    heat_kw: f64,
    supply_c: f64,
    [entering_c, leaving_c]: [f64; 2],
    phi: impl Fn(&Mode) -> f64,
) -> Result<Outflow, Impossible> {
    require(positive(heat_kw) && entering_c < leaving_c && leaving_c < supply_c, "the supply is too cool for that")?;
    let heated = heat_kw / (leaving_c - entering_c);
    let surplus_k = |ln_ratio: f64| {
        let mode = Mode { heat_kw, rates: [heated * ln_ratio.exp(), heated] };
        let effectiveness = effectiveness(phi(&mode), mode.rates).unwrap_or(0.0);
        supply_c - (heat_kw / (effectiveness * mode.rates[0].min(heated)) + entering_c)
    };
    require(surplus_k(7.0) > 0.0, "no flow is enough")?;
    let rate_kw_k = heated * root(-12.0, 7.0, surplus_k).exp();
    Ok(Outflow { rate_kw_k, celsius: supply_c - heat_kw / rate_kw_k })
}

/// The two-stage hot-water scheme. Stage II takes supply water. Stage I takes the mix of stage II's outflow and the
/// heating's return.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TwoStage {
    /// Φ0 of stages I and II.
    pub phis: [f64; 2],
    /// The tap water before stage I.
    pub cold_c: f64,
    /// The tap water after stage II.
    pub hot_c: f64,
    /// The operating points at which `phis` hold. Without them Φ is constant.
    pub design: Option<[Mode; 2]>,
}

impl TwoStage {
    fn phi(&self, stage: Stage, now: &Mode) -> f64 {
        let (phi, design) = (self.phis[stage as usize], self.design.map(|modes| modes[stage as usize]));
        design.filter(|design| design.heat_kw > 1e-6).map_or(phi, |design| variable_phi(stage, phi, &design, now))
    }

    /// The common return, and the modes of both stages.
    pub fn solve(
        &self,
        supply_c: f64,
        heating: Outflow,
        hot_water_kw: f64,
    ) -> Result<(Outflow, [Mode; 2]), Impossible> {
        require(positive(hot_water_kw) && self.cold_c < self.hot_c, "there is no hot water to heat")?;
        let tap = hot_water_kw / (self.hot_c - self.cold_c);
        let balance_at = |between_c: f64| {
            let heat_kw = [tap * (between_c - self.cold_c), tap * (self.hot_c - between_c)];
            let second = outflow(heat_kw[1], supply_c, [between_c, self.hot_c], |now| self.phi(Stage::Second, now))?;
            let rate_kw_k = second.rate_kw_k + heating.rate_kw_k;
            let mixed_c = (second.rate_kw_k * second.celsius + heating.rate_kw_k * heating.celsius) / rate_kw_k;
            let modes = [
                Mode { heat_kw: heat_kw[0], rates: [rate_kw_k, tap] },
                Mode { heat_kw: heat_kw[1], rates: [second.rate_kw_k, tap] },
            ];
            let effectiveness = effectiveness(self.phi(Stage::First, &modes[0]), modes[0].rates)?;
            let unmet_kw = heat_kw[0] - effectiveness * rate_kw_k.min(tap) * (mixed_c - self.cold_c);
            Ok((unmet_kw, Outflow { rate_kw_k, celsius: mixed_c - heat_kw[0] / rate_kw_k }, modes))
        };
        let unmet = |between_c| balance_at(between_c).map_or(-1.0, |(unmet_kw, ..)| unmet_kw);
        balance_at(root(self.cold_c, self.hot_c - 1e-3, unmet)).map(|(_, outflow, modes)| (outflow, modes))
    }
}

#[cfg(test)]
mod tests {
    use super::{super::exchange::counterflow_effectiveness, *};

    #[test]
    fn the_effectiveness_is_counterflows_at_equal_rates_near_it_elsewhere_and_never_above_one() {
        for phi in [0.3, 1.0, 2.5, 6.0] {
            assert!((effectiveness(phi, [2.0, 2.0]).unwrap() - phi / (1.0 + phi)).abs() < 1e-12);
            for ratio in [0.05_f64, 0.2, 0.5, 0.8] {
                let (found, exact) =
                    (effectiveness(phi, [1.0, ratio]), counterflow_effectiveness(phi / ratio.sqrt(), ratio));
                assert!((found.unwrap() / exact.unwrap() - 1.0).abs() < 0.065 && found.unwrap() <= 1.0);
            }
        }
    }

    #[test]
    fn the_variable_phi_is_the_design_value_at_equal_flows() {
        let design = Mode { heat_kw: 100.0, rates: [4.0, 4.0] };
        assert_eq!(variable_phi(Stage::First, 2.0, &design, &Mode { heat_kw: 30.0, rates: [1.0, 1.0] }), 2.0);
        // Δt_c = 100/(2·4) = 12.5, so equation 3's first term is 50/(12.5·2) · (4/1 − 1) · 2/J = 12/J.
        let now = Mode { heat_kw: 50.0, rates: [1.0, 4.0] };
        assert!((variable_phi(Stage::Second, 2.0, &design, &now) - (2.0 + 12.0 / 19.923)).abs() < 1e-12);
        let now = Mode { heat_kw: 25.0, ..now };
        assert!((variable_phi(Stage::First, 2.0, &design, &now) - (2.0 - 6.0 / 8.996)).abs() < 1e-12);
    }

    #[test]
    fn the_return_is_the_inlet_less_the_heat_over_the_flow() {
        // At equal rates of 5 kW/K and Φ = 3, ε is 3/4: 150 kW need 40 K between the inlets.
        let found = outflow(150.0, 80.0, [40.0, 70.0], |_| 3.0).unwrap();
        assert!((found.rate_kw_k - 5.0).abs() < 1e-9 && (found.celsius - 50.0).abs() < 1e-9);
        assert!(outflow(150.0, 69.0, [40.0, 70.0], |_| 3.0).is_err());
    }

    /// Built backwards from 2 kW/K of tap water that leaves stage I at 35 °C. Stage II has equal rates and ε = 25/35,
    /// and returns 45 °C. With 6 kW/K of heating return at 45 °C, stage I has r = 1/4 and ε = 30/40.
    #[test]
    fn two_stages_give_the_worked_case() {
        let phis = [0.5 / (40.0 / 30.0 - 0.7375), 2.5];
        let scheme = TwoStage { phis, cold_c: 5.0, hot_c: 60.0, design: None };
        let (found, modes) = scheme.solve(70.0, Outflow { rate_kw_k: 6.0, celsius: 45.0 }, 110.0).unwrap();
        assert!((found.rate_kw_k - 8.0).abs() < 1e-6 && (found.celsius - 37.5).abs() < 1e-6, "{found:?}");
        assert!((modes[0].heat_kw - 60.0).abs() < 1e-6);
        let varying = TwoStage { design: Some(modes), ..scheme };
        let (colder, _) = varying.solve(110.0, Outflow { rate_kw_k: 6.0, celsius: 60.0 }, 80.0).unwrap();
        assert!((colder.rate_kw_k * (110.0 - colder.celsius) - (6.0 * 50.0 + 80.0)).abs() < 1e-6);
    }
}

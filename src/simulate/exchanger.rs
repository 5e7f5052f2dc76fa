//! A plate exchanger whose films follow the flow and the water's viscosity, with a wall between them.

use crate::physics::{exchange::counterflow_effectiveness, water};

/// The power of the Prandtl number in Nu = C·Reᵐ·Prⁿ.
const PRANDTL_EXPONENT: f64 = 0.35;

/// The water on one side of the exchanger at one moment: its capacity rate and mean temperature.
#[derive(Debug, Clone, Copy)]
pub struct WaterStream {
    pub capacity_kw_k: f64,
    pub mean_c: f64,
}

/// The thermal resistances of a clean plate exchanger.
#[derive(Debug, Clone)]
pub struct PlateExchanger {
    /// The power m of the Reynolds number in Nu = C·Reᵐ·Prⁿ.
    exponent: f64,
    /// For each side at design: the film's resistance in K/kW, the stream, and the viscosity in Pa·s.
    films: [(f64, WaterStream, f64); 2],
    wall_k_kw: f64,
}

fn viscosity(celsius: f64) -> f64 {
    water::viscosity_pa_s(celsius.clamp(1.0, 199.0)).unwrap_or(f64::NAN)
}

impl PlateExchanger {
    /// An exchanger with `ua_kw_k` at the `design` streams. `wall_share` is the wall's share of that resistance, and
    /// `primary_weight` is the primary film's resistance over the secondary's at equal flows.
    pub fn new(ua_kw_k: f64, design: [WaterStream; 2], exponent: f64, wall_share: f64, primary_weight: f64) -> Self {
        let weights =
            [primary_weight * design[0].capacity_kw_k.powf(-exponent), design[1].capacity_kw_k.powf(-exponent)];
        let per_weight = (1.0 - wall_share) / ua_kw_k / (weights[0] + weights[1]);
        let films = [0, 1].map(|side| (weights[side] * per_weight, design[side], viscosity(design[side].mean_c)));
        Self { exponent, films, wall_k_kw: wall_share / ua_kw_k }
    }

    fn film_k_kw(&self, side: usize, stream: WaterStream) -> f64 {
        let (resistance, design, design_viscosity) = self.films[side];
        let flow = (stream.capacity_kw_k / design.capacity_kw_k).ln();
        let ln_viscosity_ratio = (viscosity(stream.mean_c) / design_viscosity).ln();
        resistance * ((self.exponent - PRANDTL_EXPONENT) * ln_viscosity_ratio - self.exponent * flow).exp()
    }

    /// The clean resistance 1/UA at these streams.
    pub fn clean_k_kw(&self, primary: WaterStream, secondary: WaterStream) -> f64 {
        self.film_k_kw(0, primary) + self.film_k_kw(1, secondary) + self.wall_k_kw
    }

    /// The primary's temperature drop over the difference of the inlets.
    pub fn effectiveness(
        &self,
        primary: WaterStream,
        secondary: WaterStream,
        fouling_k_kw: f64,
        co_current: bool,
    ) -> f64 {
        let ntu = 1.0 / ((self.clean_k_kw(primary, secondary) + fouling_k_kw) * primary.capacity_kw_k);
        let ratio = primary.capacity_kw_k / secondary.capacity_kw_k;
        if co_current {
            return -(-ntu * (1.0 + ratio)).exp_m1() / (1.0 + ratio);
        }
        counterflow_effectiveness(ntu, ratio).unwrap_or(0.0)
    }
}

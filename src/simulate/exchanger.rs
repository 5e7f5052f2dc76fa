//! A plate exchanger whose films follow the flow and the water's viscosity, with a wall between them.

use crate::physics::{exchange::counterflow_effectiveness, water};

/// The power of the Prandtl number in Nu = C·Reᵐ·Prⁿ.
const PRANDTL_EXPONENT: f64 = 0.35;

/// One side at one moment.
#[derive(Debug, Clone, Copy)]
pub struct Stream {
    pub capacity_kw_k: f64,
    pub mean_c: f64,
}

#[derive(Debug, Clone)]
pub struct Plates {
    exponent: f64,
    /// For each side: its film's resistance in K/kW at design, and the stream and viscosity there.
    films: [(f64, Stream, f64); 2],
    wall_k_kw: f64,
}

fn viscosity(celsius: f64) -> f64 {
    water::viscosity_pa_s(celsius.clamp(1.0, 199.0)).unwrap_or(f64::NAN)
}

impl Plates {
    /// `primary_weight` is the primary film's resistance over the secondary's at equal flows.
    pub fn new(ua_kw_k: f64, design: [Stream; 2], exponent: f64, wall_share: f64, primary_weight: f64) -> Self {
        let weights =
            [primary_weight * design[0].capacity_kw_k.powf(-exponent), design[1].capacity_kw_k.powf(-exponent)];
        let per_weight = (1.0 - wall_share) / ua_kw_k / (weights[0] + weights[1]);
        let films = [0, 1].map(|side| (weights[side] * per_weight, design[side], viscosity(design[side].mean_c)));
        Self { exponent, films, wall_k_kw: wall_share / ua_kw_k }
    }

    fn film_k_kw(&self, side: usize, stream: Stream) -> f64 {
        let (resistance, design, design_viscosity) = self.films[side];
        let flow = (stream.capacity_kw_k / design.capacity_kw_k).ln();
        let thickness = (viscosity(stream.mean_c) / design_viscosity).ln();
        resistance * ((self.exponent - PRANDTL_EXPONENT) * thickness - self.exponent * flow).exp()
    }

    pub fn clean_k_kw(&self, primary: Stream, secondary: Stream) -> f64 {
        self.film_k_kw(0, primary) + self.film_k_kw(1, secondary) + self.wall_k_kw
    }

    /// The primary's temperature drop over the difference of the inlets.
    pub fn effectiveness(&self, primary: Stream, secondary: Stream, fouling_k_kw: f64, co_current: bool) -> f64 {
        let ntu = 1.0 / ((self.clean_k_kw(primary, secondary) + fouling_k_kw) * primary.capacity_kw_k);
        let ratio = primary.capacity_kw_k / secondary.capacity_kw_k;
        if co_current {
            return -(-ntu * (1.0 + ratio)).exp_m1() / (1.0 + ratio);
        }
        counterflow_effectiveness(ntu, ratio).unwrap_or(0.0)
    }
}

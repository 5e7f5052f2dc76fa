//! Hot water that is made beside the heating, and metered with it: taps, a circulation, and their heater.

use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::Poisson;

use super::{
    SeededRng,
    disturbance::Disturbance,
    exchanger::{PlateExchanger, WaterStream},
    fouling::FoulingCurve,
};
use crate::{
    model::{DAY, Time},
    physics::exchange::lmtd_k,
};

/// The draws in each hour of the day, over those of the mean hour.
const DRAWS_BY_HOUR: [f64; 24] = [
    0.4, 0.2, 0.1, 0.1, 0.15, 0.4, 1.2, 1.9, 1.6, 1.2, 1.1, 1.0, 1.0, 0.95, 0.9, 0.9, 1.05, 1.3, 1.6, 1.8, 1.8, 1.6,
    1.1, 0.65,
];
/// The cold water's yearly mean and swing, and the day of the year on which it is warmest.
const COLD_WATER: (f64, f64, f64) = (10.0, 4.0, 225.0);
/// The primary supply at which the heater is designed.
const DESIGN_SUPPLY_C: f64 = 65.0;
/// The effectiveness of a clean first stage, which preheats the cold water with the heating's return.
const PREHEATER_EFFECTIVENESS: f64 = 0.65;

/// A building's hot water.
#[derive(Debug, Clone)]
pub struct HotWaterSystem {
    /// The day from which it is on the meter.
    pub from_day: f64,
    pub has_preheater: bool,
    pub fouling: FoulingCurve,
    mean_tap_kw: f64,
    /// How many taps run at once, on average.
    mean_open_taps: f64,
    circulation_kw: f64,
    /// The cooling of the circulating water.
    circulation_drop_k: f64,
    set_point_c: f64,
    plates: PlateExchanger,
    max_primary_kw_k: f64,
    /// The clean resistance at a usual draw.
    usual_k_kw: f64,
}

impl HotWaterSystem {
    /// A system of random design, for a building whose heating is designed for `design_kw`.
    pub fn draw(design_kw: f64, from_day: f64, random: &mut SeededRng) -> Self {
        let mean_tap_kw = design_kw * random.random_range(0.03..0.12);
        let mean_open_taps = (mean_tap_kw / 12.0).max(0.3);
        let peak_kw = mean_tap_kw * (2.0 + 4.0 / mean_open_taps.sqrt());
        let (set_point_c, return_c) = (random.random_range(52.0..57.0), random.random_range(17.0..27.0));
        let primary = WaterStream {
            capacity_kw_k: peak_kw / (DESIGN_SUPPLY_C - return_c),
            mean_c: (DESIGN_SUPPLY_C + return_c) / 2.0,
        };
        let secondary = WaterStream { capacity_kw_k: peak_kw / (set_point_c - COLD_WATER.0), mean_c: 32.0 };
        let ua_kw_k = peak_kw / lmtd_k(DESIGN_SUPPLY_C - set_point_c, return_c - COLD_WATER.0).unwrap_or(f64::NAN);
        let plates = PlateExchanger::new(ua_kw_k, [primary, secondary], random.random_range(0.6..0.8), 0.1, 1.0);
        let usual = |stream: WaterStream| WaterStream { capacity_kw_k: 0.4 * stream.capacity_kw_k, ..stream };
        Self {
            from_day,
            has_preheater: random.random(),
            fouling: FoulingCurve::None,
            mean_tap_kw,
            mean_open_taps,
            circulation_kw: design_kw * random.random_range(0.01..0.05),
            circulation_drop_k: random.random_range(4.0..7.0),
            set_point_c,
            usual_k_kw: plates.clean_k_kw(usual(primary), usual(secondary)),
            plates,
            max_primary_kw_k: 2.0 * primary.capacity_kw_k,
        }
    }

    /// The capacity rate in kW/K and the return in °C at the meter: those of the `heating`, mixed with the heater's.
    /// `day` counts from the start of the simulation.
    pub fn mix(
        &self,
        (heating_kw_k, mut heating_c): (f64, f64),
        supply_c: f64,
        (time, day): (Time, f64),
        disturbance: Option<Disturbance>,
        random: &mut SeededRng,
    ) -> (f64, f64) {
        let (tenants, set_point_c) = match disturbance {
            Some(Disturbance::Tenants(factor)) => (factor, self.set_point_c),
            Some(Disturbance::HotWaterSetPoint(kelvin)) => (1.0, self.set_point_c + kelvin),
            _ => (1.0, self.set_point_c),
        };
        let expected_taps = tenants * self.mean_open_taps * DRAWS_BY_HOUR[(24.0 * day.fract()) as usize];
        let open_taps = Poisson::new(expected_taps).map_or(0.0, |taps| random.sample(taps));
        let tap_kw_k = open_taps / self.mean_open_taps * self.mean_tap_kw / (self.set_point_c - COLD_WATER.0)
            * random.random_range(0.5..1.5);
        let fouling = self.fouling.share(day, None);
        let mut tap_c =
            COLD_WATER.0 + COLD_WATER.1 * (TAU * (time as f64 / DAY as f64 - COLD_WATER.2) / 365.2425).cos();
        if self.has_preheater && tap_kw_k.min(heating_kw_k) > 0.0 {
            let ntu = PREHEATER_EFFECTIVENESS / (1.0 - PREHEATER_EFFECTIVENESS) / (1.0 + fouling);
            let preheat_kw = ntu / (1.0 + ntu) * tap_kw_k.min(heating_kw_k) * (heating_c.min(set_point_c) - tap_c);
            (tap_c, heating_c) = (tap_c + preheat_kw / tap_kw_k, heating_c - preheat_kw / heating_kw_k);
        }
        let circulation_kw_k = self.circulation_kw / self.circulation_drop_k;
        let drop_k = self.circulation_drop_k * (set_point_c - 20.0) / (self.set_point_c - 20.0);
        let load_kw = circulation_kw_k * drop_k + tap_kw_k * (set_point_c - tap_c);
        let inlet_c = set_point_c - load_kw / (circulation_kw_k + tap_kw_k);
        let secondary =
            WaterStream { capacity_kw_k: circulation_kw_k + tap_kw_k, mean_c: (inlet_c + set_point_c) / 2.0 };
        let (mut primary, mut cooling_k) = (secondary, (supply_c - inlet_c).max(1.0));
        // The valve opens until the set point is reached, or as far as it can.
        for _ in 0..4 {
            let capacity_kw_k = (load_kw / cooling_k).min(self.max_primary_kw_k);
            primary = WaterStream { capacity_kw_k, mean_c: supply_c - cooling_k / 2.0 };
            let effectiveness = self.plates.effectiveness(primary, secondary, fouling * self.usual_k_kw, false);
            cooling_k = (effectiveness * (supply_c - inlet_c)).max(1.0);
        }
        let total_kw_k = heating_kw_k + primary.capacity_kw_k;
        (total_kw_k, (heating_kw_k * heating_c + primary.capacity_kw_k * (supply_c - cooling_k)) / total_kw_k)
    }
}

//! What a substation is like, and what will happen to it. Days count from the start of the simulation.

use rand::Rng;

use super::{
    SeededRng,
    disturbance::Disturbance,
    exchanger::{Plates, Stream},
};
use crate::{model::AlertCode, physics::exchange::lmtd_k};

pub const ROOM_C: f64 = 20.0;
const DESIGN_OUTDOOR_C: f64 = -8.0;
/// Radiators give heat by this power of their excess temperature.
pub const RADIATOR_EXPONENT: f64 = 1.3;

/// The share of the design load that the weather calls for.
pub fn demand(outdoor_c: f64) -> f64 {
    ((ROOM_C - outdoor_c) / (ROOM_C - DESIGN_OUTDOOR_C)).clamp(0.1, 1.15)
}

/// A network's supply temperature, from no load to the design load.
#[derive(Debug, Clone, Copy)]
pub struct Supply {
    pub mild_c: f64,
    pub design_c: f64,
}

/// The fouling resistance, as a share of the clean resistance at a usual load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FoulingCurve {
    None,
    /// Grows evenly from `start`, and reaches `share` after `days`.
    Linear {
        start: f64,
        days: f64,
        share: f64,
    },
    /// Kern and Seaton's law: levels off at `share`, with the time constant `days`.
    Asymptotic {
        start: f64,
        days: f64,
        share: f64,
    },
    Sudden {
        start: f64,
        share: f64,
    },
}

impl FoulingCurve {
    /// One of the three kinds, starting after a baseline of 60 days.
    pub fn draw(random: &mut SeededRng) -> Self {
        let (start, share) = (random.random_range(60.0..100.0), random.random_range(0.15..0.65));
        match random.random_range(0..5) {
            0..2 => Self::Linear { start, days: 100.0, share },
            2..4 => Self::Asymptotic { start, days: random.random_range(20.0..60.0), share },
            _ => Self::Sudden { start: start + 20.0, share },
        }
    }

    /// After a cleaning a deposit grows again by the same law, but what came suddenly stays away.
    pub fn share(self, day: f64, cleaned: Option<f64>) -> f64 {
        let cleaned = cleaned.filter(|cleaned| *cleaned <= day);
        let age = |start: f64| (day - cleaned.map_or(start, |cleaned| cleaned.max(start))).max(0.0);
        match self {
            Self::Linear { start, days, share } => share * age(start) / days,
            Self::Asymptotic { start, days, share } => -share * (-age(start) / days).exp_m1(),
            Self::Sudden { start, share } if day >= start && cleaned.is_none_or(|cleaned| cleaned < start) => share,
            _ => 0.0,
        }
    }
}

#[derive(Debug, Clone)]
pub struct SubstationScenario {
    pub supply: Supply,
    pub design_kw: f64,
    pub design_supply_c: f64,
    pub design_rise_k: f64,
    pub plates: Plates,
    /// The most that the valve lets through.
    pub max_primary_kw_k: f64,
    /// The clean resistance at half the design load.
    pub usual_k_kw: f64,
    /// How much the secondary flow follows the demand: 0 for a fixed pump, more with thermostatic valves.
    pub flow_follows: f64,
    /// The time constant of the water and steel in the building's circuit.
    pub circuit_hours: f64,
    /// The hours of the day in which it heats.
    pub schedule: Vec<(f64, f64)>,
    pub fouling: FoulingCurve,
    /// From this day on.
    pub upset: Option<(f64, Disturbance)>,
    pub cleaned: Option<f64>,
    pub cleaning_recorded: bool,
    /// No readings arrive between these days.
    pub outage: Option<(f64, f64)>,
    pub switched_off: Option<f64>,
}

impl SubstationScenario {
    /// A healthy substation.
    pub fn draw(supply: Supply, random: &mut SeededRng) -> Self {
        let design_kw = 40.0 * 15.0_f64.powf(random.random());
        let design_supply_c = random.random_range(52.0..(supply.design_c - 22.0).min(75.0));
        let design_rise_k = random.random_range(8.0..22.0);
        let (t4, approach_k) = (design_supply_c - design_rise_k, 1.5 * 10.0_f64.powf(random.random()));
        let (t1, t2) = (supply.design_c, t4 + approach_k);
        let primary = Stream { capacity_kw_k: design_kw / (t1 - t2), mean_c: (t1 + t2) / 2.0 };
        let secondary = Stream { capacity_kw_k: design_kw / design_rise_k, mean_c: t4 + design_rise_k / 2.0 };
        let ua_kw_k = design_kw / lmtd_k(t1 - design_supply_c, approach_k).unwrap_or(f64::NAN);
        let (exponent, wall_share, weight) =
            (random.random_range(0.6..0.8), random.random_range(0.03..0.15), random.random_range(0.7..1.2));
        let plates = Plates::new(ua_kw_k, [primary, secondary], exponent, wall_share, weight);
        let half = Stream { capacity_kw_k: 0.5 * primary.capacity_kw_k, mean_c: primary.mean_c - 12.0 };
        Self {
            supply,
            design_kw,
            design_supply_c,
            design_rise_k,
            usual_k_kw: plates.clean_k_kw(half, Stream { mean_c: secondary.mean_c - 14.0, ..secondary }),
            plates,
            max_primary_kw_k: primary.capacity_kw_k * random.random_range(1.4..2.2),
            flow_follows: if random.random_bool(0.6) { 0.0 } else { random.random_range(0.2..0.6) },
            circuit_hours: random.random_range(0.7..1.6),
            schedule: schedule(random),
            fouling: FoulingCurve::None,
            upset: None,
            cleaned: None,
            cleaning_recorded: true,
            outage: None,
            switched_off: None,
        }
    }

    /// Gives it a fault from `day` on. A fault of installation is there from the start in half the cases.
    pub fn break_down(&mut self, code: AlertCode, day: f64, random: &mut SeededRng) {
        let installed = if random.random() { 0.0 } else { day };
        self.upset = Some(match code {
            AlertCode::SensorStuck => (day, Disturbance::Stuck { sensor: random.random_range(0..4) }),
            AlertCode::SensorsSwapped => (installed, Disturbance::Swapped { side: random.random_range(0..2) }),
            AlertCode::ValveLeak => {
                // A valve that is never asked to shut shows no leak.
                self.schedule.last_mut().into_iter().for_each(|(_, off)| *off = off.min(23.0));
                self.schedule[0].0 = self.schedule[0].0.max(5.0);
                (day, Disturbance::Leak { share: random.random_range(0.02..0.1), pump_runs: random.random() })
            }
            AlertCode::SecondaryBypass => (day, Disturbance::Bypass(random.random_range(0.42..0.7))),
            AlertCode::CoCurrent => (installed, Disturbance::CoCurrent),
            AlertCode::SharedMeter => (installed, Disturbance::SharedMeter(random.random_range(0.3..1.0))),
            _ => (day, Disturbance::offset(random)),
        });
    }

    /// The secondary supply at which the radiators give this share of the design load.
    pub fn heating_curve_c(&self, demand: f64, flow_share: f64) -> f64 {
        ROOM_C
            + self.design_excess_k() * demand.powf(RADIATOR_EXPONENT.recip())
            + self.design_rise_k * demand / flow_share / 2.0
    }

    /// The radiators' mean temperature above the room's, at design.
    pub fn design_excess_k(&self) -> f64 {
        self.design_supply_c - self.design_rise_k / 2.0 - ROOM_C
    }
}

/// Most stop at night, and some at midday too.
fn schedule(random: &mut SeededRng) -> Vec<(f64, f64)> {
    let (on, off) = (random.random_range(5.0..6.5), random.random_range(21.0..23.0));
    match random.random_range(0..10) {
        0..3 => vec![(0.0, 24.0)],
        3..8 => vec![(on, off)],
        _ => vec![(on, 11.5), (13.0, off)],
    }
}

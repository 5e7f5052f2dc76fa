//! A simulated substation's design, and what will happen to it. Days count from the start of the simulation.

use std::ops::Range;

use rand::Rng;

use super::{
    SeededRng,
    disturbance::Disturbance,
    exchanger::{PlateExchanger, WaterStream},
    fouling::FoulingCurve,
    glitch::Glitch,
    hot_water::HotWaterSystem,
    logger::Logging,
};
use crate::{
    model::{AlertCode, DesignData, DesignKey, Field},
    physics::exchange::{lmtd_k, other_end_k},
};

pub const ROOM_C: f64 = 20.0;
const DESIGN_OUTDOOR_C: f64 = -8.0;
/// A radiator's heat goes with its excess over the room's temperature, to this power.
pub const RADIATOR_EXPONENT: f64 = 1.3;

/// The share of the design load that the weather calls for.
pub fn demand(outdoor_c: f64) -> f64 {
    ((ROOM_C - outdoor_c) / (ROOM_C - DESIGN_OUTDOOR_C)).clamp(0.1, 1.15)
}

/// A network's supply temperature, which is linear from no load (`mild_c`) to the design load.
#[derive(Debug, Clone, Copy)]
pub struct SupplyCurve {
    pub mild_c: f64,
    pub design_c: f64,
}

/// The ranges from which a substation's design is drawn.
pub(super) struct DesignRanges {
    /// T3 − T4 at the design load.
    pub rise_k: Range<f64>,
    /// T2 − T4 at the design load. Its logarithm is drawn evenly.
    pub approach_k: Range<f64>,
    /// The flow of the fully open valve over the design flow.
    pub valve_margin: Range<f64>,
    /// For a pump that follows the demand: see [`SubstationScenario::flow_follows`].
    pub flow_follows: Range<f64>,
}

const USUAL_RANGES: DesignRanges =
    DesignRanges { rise_k: 8.0..22.0, approach_k: 1.5..15.0, valve_margin: 1.4..2.2, flow_follows: 0.2..0.6 };

/// Everything that decides a simulated substation's readings, apart from the weather and the noise.
#[derive(Debug, Clone)]
pub struct SubstationScenario {
    pub supply: SupplyCurve,
    pub design_kw: f64,
    /// The secondary supply at the design load.
    pub design_supply_c: f64,
    /// The secondary supply less return at the design load.
    pub design_rise_k: f64,
    /// The primary return less the secondary return at the design load.
    pub design_approach_k: f64,
    pub plates: PlateExchanger,
    /// The primary capacity rate with the valve fully open.
    pub max_primary_kw_k: f64,
    /// The clean resistance at half the design load.
    pub usual_k_kw: f64,
    /// How much the secondary flow follows the demand: 0 for a fixed pump, more with thermostatic valves.
    pub flow_follows: f64,
    /// The time constant of the water and steel in the building's circuit.
    pub circuit_hours: f64,
    /// The ranges of hours in which the building is heated each day.
    pub schedule: Vec<(f64, f64)>,
    pub fouling: FoulingCurve,
    /// The day on which a disturbance starts, and the disturbance.
    pub disturbance: Option<(f64, Disturbance)>,
    /// The day of a cleaning.
    pub cleaned: Option<f64>,
    pub cleaning_recorded: bool,
    /// No readings arrive between these days.
    pub outage: Option<(f64, f64)>,
    /// The day from which the building is not heated.
    pub switched_off: Option<f64>,
    /// The building is not heated between these days.
    pub shutdown: Option<(f64, f64)>,
    /// The heating curve is this much lower from 22:00 to 06:00.
    pub night_setback_k: f64,
    /// The standard deviation of the drift of T3 and T4 over months.
    pub seasonal_drift_k: f64,
    pub glitches: Vec<Glitch>,
    /// Hot water on the same meter.
    pub hot_water: Option<HotWaterSystem>,
    pub logging: Logging,
    /// The fields that are not measured.
    pub missing: Vec<Field>,
    /// Each reading is sent this long after the full interval, and up to `jitter_seconds` later still.
    pub delay_seconds: i64,
    pub jitter_seconds: i64,
    /// If the registry has the exchanger's rating plate: the share by which its UA exceeds what the plate's duty needs.
    pub rating_margin: Option<f64>,
}

impl SubstationScenario {
    /// A healthy substation of random design.
    pub fn draw(supply: SupplyCurve, random: &mut SeededRng) -> Self {
        Self::draw_within(&USUAL_RANGES, supply, random)
    }

    pub(super) fn draw_within(ranges: &DesignRanges, supply: SupplyCurve, random: &mut SeededRng) -> Self {
        let design_kw = 40.0 * 15.0_f64.powf(random.random());
        let design_supply_c = random.random_range(52.0..(supply.design_c - 22.0).min(75.0));
        let design_rise_k = random.random_range(ranges.rise_k.clone());
        let Range { start: least_k, end: most_k } = ranges.approach_k;
        let (t4, approach_k) = (design_supply_c - design_rise_k, least_k * (most_k / least_k).powf(random.random()));
        let (t1, t2) = (supply.design_c, t4 + approach_k);
        let primary = WaterStream { capacity_kw_k: design_kw / (t1 - t2), mean_c: (t1 + t2) / 2.0 };
        let secondary = WaterStream { capacity_kw_k: design_kw / design_rise_k, mean_c: t4 + design_rise_k / 2.0 };
        let ua_kw_k = design_kw / lmtd_k(t1 - design_supply_c, approach_k).unwrap_or(f64::NAN);
        let (exponent, wall_share, weight) =
            (random.random_range(0.6..0.8), random.random_range(0.03..0.15), random.random_range(0.7..1.2));
        let plates = PlateExchanger::new(ua_kw_k, [primary, secondary], exponent, wall_share, weight);
        let half = WaterStream { capacity_kw_k: 0.5 * primary.capacity_kw_k, mean_c: primary.mean_c - 12.0 };
        Self {
            supply,
            design_kw,
            design_supply_c,
            design_rise_k,
            design_approach_k: approach_k,
            usual_k_kw: plates.clean_k_kw(half, WaterStream { mean_c: secondary.mean_c - 14.0, ..secondary }),
            plates,
            max_primary_kw_k: primary.capacity_kw_k * random.random_range(ranges.valve_margin.clone()),
            flow_follows: if random.random_bool(0.6) { 0.0 } else { random.random_range(ranges.flow_follows.clone()) },
            circuit_hours: random.random_range(0.7..1.6),
            schedule: schedule(random),
            fouling: FoulingCurve::None,
            disturbance: None,
            cleaned: None,
            cleaning_recorded: true,
            outage: None,
            switched_off: None,
            shutdown: None,
            night_setback_k: 0.0,
            seasonal_drift_k: 0.0,
            glitches: Vec::new(),
            hot_water: None,
            logging: Logging::Momentary,
            missing: Vec::new(),
            delay_seconds: 0,
            jitter_seconds: 0,
            rating_margin: None,
        }
    }

    /// Adds the fault that should raise `code`, from `day` on. A fault of installation is there from the start in half
    /// the cases.
    pub fn add_fault(&mut self, code: AlertCode, day: f64, random: &mut SeededRng) {
        const _: () = assert!(AlertCode::FAULTS.len() == 7, "simulate the new fault in the match below");
        let installed = if random.random() { 0.0 } else { day };
        self.disturbance = Some(match code {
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
            AlertCode::SharedMeter => {
                self.hot_water = Some(HotWaterSystem::draw(self.design_kw, installed, random));
                (installed, Disturbance::SharedMeter)
            }
            _ => (day, Disturbance::offset(random)),
        });
    }

    /// The registry's design data: the rating plate, if there is one. Its duty has the design load and a warmer return.
    pub fn design_data(&self) -> DesignData {
        let (t1, t3, t4) = (self.supply.design_c, self.design_supply_c, self.design_supply_c - self.design_rise_k);
        let duty = self.rating_margin.and_then(|margin| {
            let approach_k =
                other_end_k((1.0 + margin) * lmtd_k(t1 - t3, self.design_approach_k).ok()?, t1 - t3).ok()?;
            Some([self.design_kw, t1, t4 + approach_k, t3, t4].map(|value| (10.0 * value).round() / 10.0))
        });
        DesignKey::RATED.into_iter().zip(duty.into_iter().flatten()).collect()
    }

    /// The secondary supply at which the radiators give the share `demand` of the design load, at the share
    /// `flow_share` of the design flow.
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

/// Heating hours. Most buildings stop at night, and some at midday too.
fn schedule(random: &mut SeededRng) -> Vec<(f64, f64)> {
    let (on, off) = (random.random_range(5.0..6.5), random.random_range(21.0..23.0));
    match random.random_range(0..10) {
        0..3 => vec![(0.0, 24.0)],
        3..8 => vec![(on, off)],
        _ => vec![(on, 11.5), (13.0, off)],
    }
}

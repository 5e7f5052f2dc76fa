//! One substation through time: the controller, the exchanger and the building's circuit.

use rand::Rng;

use super::{
    DayTruth, ExchangerSimulator, SeededRng,
    disturbance::Disturbance,
    environment::SimulationEnvironment,
    exchanger::WaterStream,
    logger::{Logger, Logging},
    normal,
    scenario::{RADIATOR_EXPONENT, ROOM_C, SubstationScenario, demand},
    sensors::SensorModel,
};
use crate::{
    model::{DAY, HOUR, Sample, Time},
    physics::water,
};

/// The longest time step of the physics in seconds, whatever the readings' interval.
const MAX_STEP_SECONDS: i64 = 300;
/// From this daily mean outdoor temperature up there is no heating.
const HEATING_LIMIT_C: f64 = 16.0;
/// The true loss is stated against the median clean resistance of the first this many days of operation.
const REFERENCE_DAYS: usize = 60;

/// The share of the secondary flow that gravity keeps up while the pump is off.
const GRAVITY_SHARE: f64 = 0.02;

/// Steps a [`SubstationScenario`] through time.
pub struct SubstationSimulator {
    pub scenario: SubstationScenario,
    environment: SimulationEnvironment,
    sensors: SensorModel,
    logger: Logger,
    random: SeededRng,
    /// T1 to T4.
    celsius: [f64; 4],
    /// The temperature of the water that comes back from the radiators.
    circuit_c: f64,
    /// The outdoor temperature as the controller damps it.
    damped_outdoor_c: f64,
    /// The primary side's effectiveness in the last step, which is the next step's first guess.
    effectiveness: f64,
    /// Slow random drift of the network's supply, in kelvin, and of the building's heat demand, as a share.
    drift: [f64; 2],
    /// For each day so far: the fouling resistance at noon, and whether it was heating.
    days: Vec<(f64, bool)>,
    /// The clean resistance in each hour of operation of the reference days.
    clean_k_kw: Vec<f32>,
}

impl SubstationSimulator {
    pub(super) fn new(scenario: SubstationScenario, environment: SimulationEnvironment, mut random: SeededRng) -> Self {
        Self {
            celsius: [scenario.supply.mild_c, 30.0, 30.0, 28.0],
            circuit_c: 30.0,
            damped_outdoor_c: environment.weather.outdoor_c(environment.start),
            effectiveness: 0.9,
            drift: [0.0; 2],
            days: Vec::new(),
            clean_k_kw: Vec::new(),
            sensors: SensorModel::draw(scenario.seasonal_drift_k, &mut random),
            logger: Logger::default(),
            scenario,
            environment,
            random,
        }
    }
}

impl ExchangerSimulator for SubstationSimulator {
    fn recorded_cleaning(&self) -> Option<Time> {
        let day = self.scenario.cleaned.filter(|_| self.scenario.cleaning_recorded)?;
        Some(self.environment.start + (day * 24.0).round() as i64 * HOUR)
    }

    fn clean(&mut self) {
        self.scenario.cleaned = Some(self.days.len() as f64);
    }

    fn next_day(&mut self, each: &mut dyn FnMut(Sample)) {
        let SimulationEnvironment { start, interval, .. } = self.environment;
        let day = self.days.len() as u32;
        let heating = self.environment.weather.daily_mean_c(day) < HEATING_LIMIT_C
            && self.scenario.switched_off.is_none_or(|off| f64::from(day) < off);
        let (mut elapsed, end, mut operating) = (i64::from(day) * DAY, i64::from(day + 1) * DAY, false);
        let operating_days = self.days.iter().filter(|(_, operating)| *operating).count();
        while elapsed < end {
            let step = MAX_STEP_SECONDS
                .min(interval - (elapsed - self.scenario.delay_seconds).rem_euclid(interval))
                .min(end - elapsed);
            let (days, outdoor_c) = (elapsed as f64 / DAY as f64, self.environment.weather.outdoor_c(start + elapsed));
            let hour = days.fract() * 24.0;
            let is_shut_down = self.scenario.shutdown.is_some_and(|(from, to)| (from..to).contains(&days));
            let on = heating
                && !is_shut_down
                && self.scenario.schedule.iter().any(|(from, to)| (*from..*to).contains(&hour));
            let disturbance =
                self.scenario.disturbance.filter(|(from, _)| days >= *from).map(|(_, disturbance)| disturbance);
            let streams = self.step(days, outdoor_c, on, disturbance, step as f64);
            operating |= on;
            if let Some([primary, secondary]) =
                streams.filter(|_| on && elapsed % HOUR == 0 && operating_days < REFERENCE_DAYS)
            {
                self.clean_k_kw.push(self.scenario.plates.clean_k_kw(primary, secondary) as f32);
            }
            let flow_kg_s = self.meter(streams, (start + elapsed, days), disturbance, step as f64);
            self.log((elapsed, step), (flow_kg_s, outdoor_c), disturbance).map(&mut *each);
            elapsed += step;
        }
        self.days.push((self.fouling_k_kw(f64::from(day) + 0.5), operating));
        // Rescaled, so that fouling which starts later has its stated share at the reference flows.
        if self.days.len() == REFERENCE_DAYS && self.fouling_k_kw(f64::from(day)) == 0.0 {
            self.scenario.usual_k_kw = self.reference_k_kw();
        }
    }

    fn truth(&self) -> Vec<DayTruth> {
        let reference_k_kw = self.reference_k_kw();
        let truth = |(day, (fouling_k_kw, operating)): (i64, &(f64, bool))| DayTruth {
            start: self.environment.start + day * DAY,
            ua_loss: fouling_k_kw / (reference_k_kw + fouling_k_kw),
            operating: *operating,
            cleaned: self.scenario.cleaned.is_some_and(|cleaned| cleaned as i64 == day),
            figure: None,
        };
        (0..).zip(&self.days).map(truth).collect()
    }
}

impl SubstationSimulator {
    fn reference_k_kw(&self) -> f64 {
        let mut clean = self.clean_k_kw.clone();
        clean.sort_by(f32::total_cmp);
        clean.get(clean.len() / 2).map_or(self.scenario.usual_k_kw, |median| f64::from(*median))
    }

    fn fouling_k_kw(&self, day: f64) -> f64 {
        self.scenario.usual_k_kw * self.scenario.fouling.share(day, self.scenario.cleaned)
    }

    /// Reads the sensors `elapsed` seconds after the start, in a step of `seconds`. Returns a reading if one is sent.
    fn log(
        &mut self,
        (elapsed, seconds): (i64, i64),
        (flow_kg_s, outdoor_c): (f64, f64),
        disturbance: Option<Disturbance>,
    ) -> Option<Sample> {
        let (scenario, days) = (&self.scenario, elapsed as f64 / DAY as f64);
        let is_due = (elapsed - scenario.delay_seconds).rem_euclid(self.environment.interval) == 0;
        let is_sent = scenario.outage.is_none_or(|(from, to)| !(from..to).contains(&days));
        if scenario.logging == Logging::Momentary && !(is_due && is_sent) {
            return None;
        }
        let glitch = scenario.glitches.iter().find(|glitch| glitch.days.contains(&days));
        let values = self.sensors.read(flow_kg_s, outdoor_c, (disturbance, glitch), &mut self.random);
        let now = Sample { time: self.environment.start + elapsed, values: values.clone().unwrap_or_default() };
        let sent = is_due.then(|| self.logger.send(now.clone(), scenario.logging)).flatten();
        if scenario.logging != Logging::Momentary {
            self.logger.add(&now, seconds, scenario.logging);
        }
        let mut sample = sent.filter(|_| is_sent && values.is_some())?;
        scenario.missing.iter().for_each(|field| sample.values.set(*field, f64::NAN));
        if scenario.jitter_seconds > 0 {
            sample.time += self.random.random_range(0..scenario.jitter_seconds);
        }
        Some(sample)
    }

    /// Advances the sensors by `seconds`, and returns the mass flow through the meter in kg/s.
    fn meter(
        &mut self,
        streams: Option<[WaterStream; 2]>,
        (time, day): (Time, f64),
        disturbance: Option<Disturbance>,
        seconds: f64,
    ) -> f64 {
        let (mut celsius, mut primary_kw_k) = (self.celsius, streams.map_or(0.0, |[primary, _]| primary.capacity_kw_k));
        if let Some(hot_water) = self.scenario.hot_water.as_ref().filter(|hot_water| day >= hot_water.from_day) {
            celsius[0] = self.supply_c(disturbance);
            (primary_kw_k, celsius[1]) =
                hot_water.mix((primary_kw_k, celsius[1]), celsius[0], (time, day), disturbance, &mut self.random);
        }
        self.sensors.follow(celsius, seconds);
        water::specific_heat_kj_kg_k((celsius[0] + celsius[1]) / 2.0).map_or(0.0, |cp| primary_kw_k / cp)
    }

    /// Advances the physics by `seconds`. Returns the primary and the secondary stream, if water flows.
    fn step(
        &mut self,
        day: f64,
        outdoor_c: f64,
        on: bool,
        disturbance: Option<Disturbance>,
        seconds: f64,
    ) -> Option<[WaterStream; 2]> {
        let hours = seconds / HOUR as f64;
        self.damped_outdoor_c += (outdoor_c - self.damped_outdoor_c) * hours / 3.0;
        for (drift, size) in self.drift.iter_mut().zip([1.0, 0.04]) {
            *drift += size * (hours / 3.0).sqrt() * normal(&mut self.random) - *drift * hours / 6.0;
        }
        let streams =
            (on || matches!(disturbance, Some(Disturbance::Leak { .. }))).then(|| self.exchange(day, on, disturbance));
        if streams.is_none() {
            // Standing water cools.
            self.celsius.iter_mut().for_each(|celsius| *celsius += (ROOM_C + 3.0 - *celsius) * hours / 3.0);
        }
        let heat_kw = streams.map_or(0.0, |[primary, _]| primary.capacity_kw_k * (self.celsius[0] - self.celsius[1]));
        let half_rise_k = if on { (self.celsius[2] - self.circuit_c) / 2.0 } else { 0.0 };
        let (scenario, design_excess_k) = (&self.scenario, self.scenario.design_excess_k());
        let excess = (self.circuit_c + half_rise_k - ROOM_C).max(0.0) / design_excess_k;
        let radiated = excess.powf(RADIATOR_EXPONENT) * (1.0 + self.drift[1]);
        self.circuit_c += (heat_kw / scenario.design_kw - radiated) * design_excess_k * hours / scenario.circuit_hours;
        streams
    }

    fn supply_c(&self, disturbance: Option<Disturbance>) -> f64 {
        let (supply, shift_k) =
            (self.scenario.supply, if let Some(Disturbance::Supply(kelvin)) = disturbance { kelvin } else { 0.0 });
        supply.mild_c + (supply.design_c - supply.mild_c) * demand(self.damped_outdoor_c) + self.drift[0] + shift_k
    }

    /// The secondary stream, its inlet temperature T4, and the set point of its supply.
    fn secondary(&self, on: bool, disturbance: Option<Disturbance>) -> (WaterStream, f64, f64) {
        let (scenario, demand) = (&self.scenario, demand(self.damped_outdoor_c));
        let flow_share = 1.0 - scenario.flow_follows * (1.0 - demand);
        let (mut t4, mut set_point_c) = (self.circuit_c, scenario.heating_curve_c(demand, flow_share));
        let mut capacity_kw_k = flow_share * scenario.design_kw / scenario.design_rise_k;
        match disturbance {
            Some(Disturbance::SetPoint(kelvin)) => set_point_c += kelvin,
            Some(Disturbance::Pump(factor)) => capacity_kw_k *= factor,
            Some(Disturbance::Leak { pump_runs: false, .. }) if !on => capacity_kw_k *= GRAVITY_SHARE,
            Some(Disturbance::Bypass(share)) => {
                capacity_kw_k /= 1.0 - share;
                t4 += share * (self.celsius[2].min(set_point_c) - t4).max(0.0);
            }
            _ => {}
        }
        (WaterStream { capacity_kw_k, mean_c: (set_point_c + t4) / 2.0 }, t4, set_point_c)
    }

    /// The valve opens until the secondary supply reaches the heating curve, or as far as it can.
    fn exchange(&mut self, day: f64, on: bool, disturbance: Option<Disturbance>) -> [WaterStream; 2] {
        let (scenario, t1, (secondary, t4, set_point_c)) =
            (&self.scenario, self.supply_c(disturbance), self.secondary(on, disturbance));
        let setback_k = if (6.0..22.0).contains(&(24.0 * day.fract())) { 0.0 } else { scenario.night_setback_k };
        let wanted_kw = if on { secondary.capacity_kw_k * (set_point_c - setback_k - t4) } else { 0.0 };
        let least_share = if let Some(Disturbance::Leak { share, .. }) = disturbance { share } else { 0.01 };
        let (fouling_k_kw, co_current) = (self.fouling_k_kw(day), disturbance == Some(Disturbance::CoCurrent));
        let mut primary = WaterStream { capacity_kw_k: 0.0, mean_c: 0.0 };
        // Starting from the last step's effectiveness, two iterations come close to the set point. The temperatures are
        // exact for the flow that results.
        for _ in 0..2 {
            let cooling_k = self.effectiveness * (t1 - t4);
            primary.capacity_kw_k =
                (wanted_kw / cooling_k).clamp(least_share * scenario.max_primary_kw_k, scenario.max_primary_kw_k);
            primary.mean_c = t1 - cooling_k / 2.0;
            self.effectiveness = scenario.plates.effectiveness(primary, secondary, fouling_k_kw, co_current);
        }
        let cooling_k = self.effectiveness * (t1 - t4);
        self.celsius = [t1, t1 - cooling_k, t4 + cooling_k * primary.capacity_kw_k / secondary.capacity_kw_k, t4];
        [primary, secondary]
    }
}

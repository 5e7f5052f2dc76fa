//! One substation through time: the controller, the exchanger and the building's circuit.

use super::{
    DayTruth, ExchangerSimulator, SeededRng,
    disturbance::Disturbance,
    environment::Setting,
    exchanger::Stream,
    hot_water, normal,
    scenario::{RADIATOR_EXPONENT, ROOM_C, SubstationScenario, demand},
    sensors::Sensors,
};
use crate::{
    model::{DAY, HOUR, Sample, Time},
    physics::water,
};

/// The longest step of the physics, whatever the readings' interval.
const MAX_STEP: i64 = 300;
/// Above this daily mean there is no heating.
const HEATING_LIMIT_C: f64 = 16.0;
/// The reference flows of the truth are the median of so many first days of operation.
const REFERENCE_DAYS: usize = 60;

/// With its pump off, this share of the secondary flow is left, by gravity.
const GRAVITY_SHARE: f64 = 0.02;

pub struct Substation {
    pub plan: SubstationScenario,
    setting: Setting,
    sensors: Sensors,
    random: SeededRng,
    /// T1 to T4.
    celsius: [f64; 4],
    /// The water that comes back from the radiators.
    circuit_c: f64,
    /// The outdoor temperature as the controller damps it.
    felt_c: f64,
    effectiveness: f64,
    /// Slow wander of the network's supply, in kelvin, and of the building's need, as a share.
    wander: [f64; 2],
    /// For each day so far: the fouling resistance at noon, and whether it was heating.
    days: Vec<(f64, bool)>,
    /// The clean resistance in each hour of operation of the reference days.
    clean_k_kw: Vec<f32>,
}

impl Substation {
    pub(super) fn new(plan: SubstationScenario, setting: Setting, mut random: SeededRng) -> Self {
        Self {
            celsius: [plan.supply.mild_c, 30.0, 30.0, 28.0],
            circuit_c: 30.0,
            felt_c: setting.weather.outdoor_c(setting.start),
            effectiveness: 0.9,
            wander: [0.0; 2],
            days: Vec::new(),
            clean_k_kw: Vec::new(),
            sensors: Sensors::draw(&mut random),
            plan,
            setting,
            random,
        }
    }
}

impl ExchangerSimulator for Substation {
    fn recorded_cleaning(&self) -> Option<Time> {
        let day = self.plan.cleaned.filter(|_| self.plan.cleaning_recorded)?;
        Some(self.setting.start + (day * 24.0).round() as i64 * HOUR)
    }

    fn clean(&mut self) {
        self.plan.cleaned = Some(self.days.len() as f64);
    }

    fn next_day(&mut self, each: &mut dyn FnMut(Sample)) {
        let Setting { start, interval, .. } = self.setting;
        let day = self.days.len() as u32;
        let heating = self.setting.weather.daily_mean_c(day) < HEATING_LIMIT_C
            && self.plan.switched_off.is_none_or(|off| f64::from(day) < off);
        let (mut elapsed, end, mut operating) = (i64::from(day) * DAY, i64::from(day + 1) * DAY, false);
        let operating_days = self.days.iter().filter(|(_, operating)| *operating).count();
        while elapsed < end {
            let step = MAX_STEP.min(interval - elapsed % interval).min(end - elapsed);
            let (days, outdoor_c) = (elapsed as f64 / DAY as f64, self.setting.weather.outdoor_c(start + elapsed));
            let hour = days.fract() * 24.0;
            let on = heating && self.plan.schedule.iter().any(|(from, to)| (*from..*to).contains(&hour));
            let upset = self.plan.upset.filter(|(from, _)| days >= *from).map(|(_, upset)| upset);
            let streams = self.step(days, outdoor_c, on, upset, step as f64);
            operating |= on;
            if let Some([primary, secondary]) =
                streams.filter(|_| on && elapsed % HOUR == 0 && operating_days < REFERENCE_DAYS)
            {
                self.clean_k_kw.push(self.plan.plates.clean_k_kw(primary, secondary) as f32);
            }
            let flow_kg_s = self.meter(streams, hour, upset, step as f64);
            let heard =
                elapsed % interval == 0 && self.plan.outage.is_none_or(|(from, to)| !(from..to).contains(&days));
            if heard && let Some(values) = self.sensors.read(flow_kg_s, outdoor_c, upset, &mut self.random) {
                each(Sample { time: start + elapsed, values });
            }
            elapsed += step;
        }
        self.days.push((self.fouling_k_kw(f64::from(day) + 0.5), operating));
        // So a fouling that starts later has the stated share at the reference flows.
        if self.days.len() == REFERENCE_DAYS && self.fouling_k_kw(f64::from(day)) == 0.0 {
            self.plan.usual_k_kw = self.reference_k_kw();
        }
    }

    fn truth(&self) -> Vec<DayTruth> {
        let reference_k_kw = self.reference_k_kw();
        let truth = |(day, (fouling_k_kw, operating)): (i64, &(f64, bool))| DayTruth {
            start: self.setting.start + day * DAY,
            ua_loss: fouling_k_kw / (reference_k_kw + fouling_k_kw),
            operating: *operating,
            cleaned: self.plan.cleaned.is_some_and(|cleaned| cleaned as i64 == day),
            figure: None,
        };
        (0..).zip(&self.days).map(truth).collect()
    }
}

impl Substation {
    fn reference_k_kw(&self) -> f64 {
        let mut clean = self.clean_k_kw.clone();
        clean.sort_by(f32::total_cmp);
        clean.get(clean.len() / 2).map_or(self.plan.usual_k_kw, |median| f64::from(*median))
    }

    fn fouling_k_kw(&self, day: f64) -> f64 {
        self.plan.usual_k_kw * self.plan.fouling.share(day, self.plan.cleaned)
    }

    /// Lets the sensors follow, and returns the flow through the meter.
    fn meter(&mut self, streams: Option<[Stream; 2]>, hour: f64, upset: Option<Disturbance>, seconds: f64) -> f64 {
        let (mut celsius, mut primary_kw_k) = (self.celsius, streams.map_or(0.0, |[primary, _]| primary.capacity_kw_k));
        if let Some(Disturbance::SharedMeter(share)) = upset {
            celsius[0] = self.supply_c(upset);
            (primary_kw_k, celsius[1]) = hot_water::mix(
                (primary_kw_k, celsius[1]),
                celsius[0],
                share * self.plan.design_kw,
                hour,
                &mut self.random,
            );
        }
        self.sensors.follow(celsius, seconds);
        water::specific_heat_kj_kg_k((celsius[0] + celsius[1]) / 2.0).map_or(0.0, |cp| primary_kw_k / cp)
    }

    /// Returns both streams, if they flow.
    fn step(
        &mut self,
        day: f64,
        outdoor_c: f64,
        on: bool,
        upset: Option<Disturbance>,
        seconds: f64,
    ) -> Option<[Stream; 2]> {
        let hours = seconds / HOUR as f64;
        self.felt_c += (outdoor_c - self.felt_c) * hours / 3.0;
        for (wander, size) in self.wander.iter_mut().zip([1.0, 0.04]) {
            *wander += size * (hours / 3.0).sqrt() * normal(&mut self.random) - *wander * hours / 6.0;
        }
        let streams = (on || matches!(upset, Some(Disturbance::Leak { .. }))).then(|| self.exchange(day, on, upset));
        if streams.is_none() {
            // Standing water cools.
            self.celsius.iter_mut().for_each(|celsius| *celsius += (ROOM_C + 3.0 - *celsius) * hours / 3.0);
        }
        let heat_kw = streams.map_or(0.0, |[primary, _]| primary.capacity_kw_k * (self.celsius[0] - self.celsius[1]));
        let half_rise_k = if on { (self.celsius[2] - self.circuit_c) / 2.0 } else { 0.0 };
        let (plan, design_excess_k) = (&self.plan, self.plan.design_excess_k());
        let excess = (self.circuit_c + half_rise_k - ROOM_C).max(0.0) / design_excess_k;
        let radiated = excess.powf(RADIATOR_EXPONENT) * (1.0 + self.wander[1]);
        self.circuit_c += (heat_kw / plan.design_kw - radiated) * design_excess_k * hours / plan.circuit_hours;
        streams
    }

    fn supply_c(&self, upset: Option<Disturbance>) -> f64 {
        let (supply, shift_k) =
            (self.plan.supply, if let Some(Disturbance::Supply(kelvin)) = upset { kelvin } else { 0.0 });
        supply.mild_c + (supply.design_c - supply.mild_c) * demand(self.felt_c) + self.wander[0] + shift_k
    }

    /// The secondary stream with its inlet temperature, and its set point.
    fn secondary(&self, on: bool, upset: Option<Disturbance>) -> (Stream, f64, f64) {
        let (plan, demand) = (&self.plan, demand(self.felt_c));
        let flow_share = 1.0 - plan.flow_follows * (1.0 - demand);
        let (mut t4, mut set_point_c) = (self.circuit_c, plan.heating_curve_c(demand, flow_share));
        let mut capacity_kw_k = flow_share * plan.design_kw / plan.design_rise_k;
        match upset {
            Some(Disturbance::SetPoint(kelvin)) => set_point_c += kelvin,
            Some(Disturbance::Pump(factor)) => capacity_kw_k *= factor,
            Some(Disturbance::Leak { pump_runs: false, .. }) if !on => capacity_kw_k *= GRAVITY_SHARE,
            Some(Disturbance::Bypass(share)) => {
                capacity_kw_k /= 1.0 - share;
                t4 += share * (self.celsius[2].min(set_point_c) - t4).max(0.0);
            }
            _ => {}
        }
        (Stream { capacity_kw_k, mean_c: (set_point_c + t4) / 2.0 }, t4, set_point_c)
    }

    /// The valve opens until the secondary supply reaches the heating curve, or as far as it can.
    fn exchange(&mut self, day: f64, on: bool, upset: Option<Disturbance>) -> [Stream; 2] {
        let (plan, t1, (secondary, t4, set_point_c)) = (&self.plan, self.supply_c(upset), self.secondary(on, upset));
        let wanted_kw = if on { secondary.capacity_kw_k * (set_point_c - t4) } else { 0.0 };
        let least_share = if let Some(Disturbance::Leak { share, .. }) = upset { share } else { 0.01 };
        let (fouling_k_kw, co_current) = (self.fouling_k_kw(day), upset == Some(Disturbance::CoCurrent));
        let mut primary = Stream { capacity_kw_k: 0.0, mean_c: 0.0 };
        // From the last step's effectiveness two rounds come close to the set point, and the result is exact for the flow.
        for _ in 0..2 {
            let cooling_k = self.effectiveness * (t1 - t4);
            primary.capacity_kw_k =
                (wanted_kw / cooling_k).clamp(least_share * plan.max_primary_kw_k, plan.max_primary_kw_k);
            primary.mean_c = t1 - cooling_k / 2.0;
            self.effectiveness = plan.plates.effectiveness(primary, secondary, fouling_k_kw, co_current);
        }
        let cooling_k = self.effectiveness * (t1 - t4);
        self.celsius = [t1, t1 - cooling_k, t4 + cooling_k * primary.capacity_kw_k / secondary.capacity_kw_k, t4];
        [primary, secondary]
    }
}

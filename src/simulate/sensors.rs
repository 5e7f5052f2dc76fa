//! A substation's instruments: lag, offsets, noise, rounding, and the occasional lost or zeroed reading.

use rand::Rng;

use super::{
    SeededRng,
    disturbance::Disturbance,
    glitch::{FLOW_CHANNEL, Glitch},
    normal,
    scenario::ROOM_C,
};
use crate::{
    model::{Field, Values},
    physics::water,
};

/// The share of readings that never arrive.
const LOST_SHARE: f64 = 0.004;
/// The share of readings in which all temperatures are 0.
const DROPOUT_SHARE: f64 = 0.0002;
/// The time constant of the controller's sensors' drift.
const DRIFT_SECONDS: f64 = 3.0 * 86_400.0;

/// The time constant of their drift over months.
const SEASONAL_DRIFT_SECONDS: f64 = 60.0 * 86_400.0;

/// The errors of one substation's four temperature sensors and its flow meter. Arrays of four are for T1 to T4.
pub struct SensorModel {
    /// Each sensor's constant error.
    offsets_k: [f64; 4],
    /// The share of its excess over the room that a sensor misses, because its pocket loses heat.
    immersion: [f64; 4],
    /// The present drift of T3 and T4. The controller's sensors follow the plant room's air a little.
    drift_k: [f64; 2],
    /// The standard deviation of that drift.
    drift_sd_k: f64,
    /// The present drift of T3 and T4 over months.
    seasonal_drift_k: [f64; 2],
    /// The standard deviation of that drift.
    seasonal_drift_sd_k: f64,
    /// T1 to T4 and the flow of the last reading without a glitch.
    last_good: [f64; 5],
    /// The time since the drift was last advanced.
    unread_seconds: f64,
    stuck_c: Option<f64>,
    lag_seconds: [f64; 4],
    /// The temperatures of the sensors themselves, which lag the water's.
    sensed_c: [f64; 4],
    noise_k: f64,
    flow_gain: f64,
    flow_noise: f64,
}

impl SensorModel {
    /// The heat meter's T1 and T2 are a matched pair. The controller's T3 and T4 are not, and are slower.
    pub fn draw(seasonal_drift_sd_k: f64, random: &mut SeededRng) -> Self {
        let pair_k = 0.15 * normal(random);
        let offsets_k = [pair_k, pair_k + 0.05 * normal(random), 0.5 * normal(random), 0.5 * normal(random)];
        let (meter, controller) = (random.random_range(10.0..60.0), random.random_range(60.0..300.0));
        Self {
            offsets_k,
            immersion: [0.002, 0.002, 0.015, 0.015].map(|most| most * random.random::<f64>()),
            drift_k: [0.0; 2],
            drift_sd_k: random.random_range(0.0..0.1),
            seasonal_drift_k: [0.0; 2],
            seasonal_drift_sd_k,
            last_good: [20.0, 20.0, 20.0, 20.0, 0.0],
            unread_seconds: 0.0,
            stuck_c: None,
            lag_seconds: [meter, meter, controller, controller],
            sensed_c: [20.0; 4],
            noise_k: random.random_range(0.03..0.15),
            flow_gain: 1.0 + 0.015 * normal(random),
            flow_noise: random.random_range(0.005..0.015),
        }
    }

    /// Lets the sensors approach the water's temperatures for `seconds`, as a first-order lag.
    pub fn follow(&mut self, true_c: [f64; 4], seconds: f64) {
        self.unread_seconds += seconds;
        for ((sensed, lag), celsius) in self.sensed_c.iter_mut().zip(self.lag_seconds).zip(true_c) {
            *sensed += (celsius - *sensed) * seconds / (seconds + lag);
        }
    }

    /// One reading, or `None` if it is lost. The meter computes its power from the flow and its own two temperatures.
    pub fn read(
        &mut self,
        flow_kg_s: f64,
        outdoor_c: f64,
        (disturbance, glitch): (Option<Disturbance>, Option<&Glitch>),
        random: &mut SeededRng,
    ) -> Option<Values> {
        let chance: f64 = random.random();
        let [t1, t2, t3, t4] = match chance {
            ..LOST_SHARE => return None,
            _ if chance < LOST_SHARE + DROPOUT_SHARE => [0.0; 4],
            _ => self.temperatures(disturbance, random),
        };
        let good = [t1, t2, t3, t4, flow_kg_s * self.flow_gain * (1.0 + self.flow_noise * normal(random))];
        let logged = match glitch {
            Some(glitch) => glitch.applied_to(good, self.last_good, random),
            None => {
                self.last_good = good;
                good
            }
        };
        // A meter's power always follows its own flow.
        let metered = if glitch.is_some_and(|glitch| glitch.is_in_meter) { logged } else { good };
        let flow_kg_s = logged[FLOW_CHANNEL];
        let power_kw = flow_kg_s * water::heat_kj_kg(metered[0], metered[1]).unwrap_or(0.0).max(0.0);
        let rest = [
            (Field::PrimaryMassFlow, rounded(flow_kg_s, 1e4)),
            (Field::Power, rounded(power_kw, 100.0)),
            (Field::Outdoor, rounded(outdoor_c, 10.0)),
        ];
        Some(Field::TEMPERATURES.into_iter().zip(logged).chain(rest).collect())
    }

    fn temperatures(&mut self, disturbance: Option<Disturbance>, random: &mut SeededRng) -> [f64; 4] {
        let seconds = std::mem::take(&mut self.unread_seconds);
        let mut advance = |drift_k: &mut [f64; 2], sd_k: f64, time_constant_seconds: f64| {
            let kept = (-seconds / time_constant_seconds).exp();
            *drift_k = drift_k.map(|error_k| kept * error_k + sd_k * (1.0 - kept * kept).sqrt() * normal(random));
        };
        advance(&mut self.drift_k, self.drift_sd_k, DRIFT_SECONDS);
        if self.seasonal_drift_sd_k > 0.0 {
            advance(&mut self.seasonal_drift_k, self.seasonal_drift_sd_k, SEASONAL_DRIFT_SECONDS);
        }
        let drift_k =
            [0.0, 0.0, self.drift_k[0] + self.seasonal_drift_k[0], self.drift_k[1] + self.seasonal_drift_k[1]];
        let mut celsius = [0, 1, 2, 3].map(|n| {
            let error_k = self.offsets_k[n] + drift_k[n] - self.immersion[n] * (self.sensed_c[n] - ROOM_C);
            self.sensed_c[n] + error_k + self.noise_k * normal(random)
        });
        match disturbance {
            Some(Disturbance::Offset { sensor, kelvin }) => celsius[sensor] += kelvin,
            Some(Disturbance::Stuck { sensor }) => celsius[sensor] = *self.stuck_c.get_or_insert(celsius[sensor]),
            Some(Disturbance::Swapped { side }) => celsius.swap(2 * side, 2 * side + 1),
            _ => {}
        }
        [0, 1, 2, 3].map(|n| rounded(celsius[n], if n < 2 { 100.0 } else { 10.0 }))
    }
}

fn rounded(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit + 0.0
}

//! What the instruments make of the truth: lag, offsets, noise, rounding, and the odd lost or empty reading.

use rand::Rng;

use super::{Random, normal};
use crate::{
    model::{Field, Values},
    physics::water,
};

const LOST_SHARE: f64 = 0.004;
const DROPOUT_SHARE: f64 = 0.0002;

pub struct Sensors {
    /// For T1 to T4.
    pub offsets_k: [f64; 4],
    lag_seconds: [f64; 4],
    sensed_c: [f64; 4],
    noise_k: f64,
    flow_gain: f64,
    flow_noise: f64,
}

impl Sensors {
    /// The heat meter's two sensors are a matched pair. The controller's are not, and are slower.
    pub fn draw(random: &mut Random) -> Self {
        let pair_k = 0.15 * normal(random);
        let offsets_k = [pair_k, pair_k + 0.05 * normal(random), 0.5 * normal(random), 0.5 * normal(random)];
        let (meter, controller) = (random.random_range(10.0..60.0), random.random_range(60.0..300.0));
        Self {
            offsets_k,
            lag_seconds: [meter, meter, controller, controller],
            sensed_c: [20.0; 4],
            noise_k: random.random_range(0.03..0.15),
            flow_gain: 1.0 + 0.015 * normal(random),
            flow_noise: random.random_range(0.005..0.015),
        }
    }

    pub fn follow(&mut self, true_c: [f64; 4], seconds: f64) {
        for ((sensed, lag), celsius) in self.sensed_c.iter_mut().zip(self.lag_seconds).zip(true_c) {
            *sensed += (celsius - *sensed) * seconds / (seconds + lag);
        }
    }

    /// The meter works its power out from the flow and its own two temperatures.
    pub fn read(&self, flow_kg_s: f64, outdoor_c: f64, random: &mut Random) -> Option<Values> {
        let luck: f64 = random.random();
        let celsius = match luck {
            ..LOST_SHARE => return None,
            _ if luck < LOST_SHARE + DROPOUT_SHARE => [0.0; 4],
            _ => [0, 1, 2, 3].map(|n| {
                rounded(
                    self.sensed_c[n] + self.offsets_k[n] + self.noise_k * normal(random),
                    if n < 2 { 100.0 } else { 10.0 },
                )
            }),
        };
        let flow_kg_s = flow_kg_s * self.flow_gain * (1.0 + self.flow_noise * normal(random));
        let power_kw = flow_kg_s * water::heat_kj_kg(celsius[0], celsius[1]).unwrap_or(0.0).max(0.0);
        let rest = [
            (Field::PrimaryMassFlow, rounded(flow_kg_s, 1e4)),
            (Field::Power, rounded(power_kw, 100.0)),
            (Field::Outdoor, rounded(outdoor_c, 10.0)),
        ];
        Some(Field::TEMPERATURES.into_iter().zip(celsius).chain(rest).collect())
    }
}

fn rounded(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit + 0.0
}

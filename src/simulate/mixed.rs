//! The types of substation that a utility's fleet is a mix of, and the ordinary changes that each must put up with.

use rand::Rng;

use super::{
    SeededRng, disturbance::Disturbance, hot_water::HotWaterSystem, logger::Logging, scenario::SubstationScenario,
};
use crate::model::{Field, HOUR};

/// What a substation measures, and what is known of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SubstationType {
    /// Four temperatures, and hot water on the meter.
    SharedMeter,
    /// Hot water on the meter, and no other sensor.
    SharedMeterAlone,
    /// Four temperatures, a meter of its own, and a rating plate.
    RatingPlate,
    /// No secondary return. Half have hot water on the meter.
    ThreeTemperatures,
    /// No secondary temperature. Half have hot water on the meter.
    MeterAlone,
    /// Four temperatures and a meter of its own, logged for readings that are many hours apart.
    SparseReadings,
}

impl SubstationType {
    pub const ALL: [Self; 6] = [
        Self::SharedMeter,
        Self::SharedMeterAlone,
        Self::RatingPlate,
        Self::ThreeTemperatures,
        Self::MeterAlone,
        Self::SparseReadings,
    ];
}

impl SubstationScenario {
    /// Gives a healthy substation the signals of its type. `interval` is the seconds between its readings.
    pub fn equip(&mut self, substation_type: SubstationType, interval: i64, random: &mut SeededRng) {
        use SubstationType::*;
        // Buildings with hot water are mostly homes, which are heated through the night.
        if matches!(substation_type, SharedMeter | SharedMeterAlone)
            || (matches!(substation_type, ThreeTemperatures | MeterAlone) && random.random())
        {
            self.hot_water = Some(HotWaterSystem::draw(self.design_kw, 0.0, random));
            if random.random() {
                self.schedule = vec![(0.0, 24.0)];
            }
        }
        self.night_setback_k = if random.random_bool(0.3) { random.random_range(2.0..6.0) } else { 0.0 };
        self.logging = if random.random() { Logging::Means } else { Logging::Momentary };
        match substation_type {
            // One moment in a day would say nothing of the heat that the taps take.
            SharedMeter if interval > HOUR => self.logging = Logging::Means,
            SharedMeter => {}
            RatingPlate => self.rating_margin = Some(random.random_range(0.0..0.2)),
            ThreeTemperatures => self.missing = vec![Field::SecondaryReturn],
            MeterAlone | SharedMeterAlone => {
                self.missing = vec![Field::SecondarySupply, Field::SecondaryReturn, Field::Outdoor]
            }
            SparseReadings => {
                self.logging = [Logging::Means, Logging::TimeMeans, Logging::Counters][random.random_range(0..3)];
                self.jitter_seconds = interval.min(HOUR) / 6;
                // Temperatures of a moment without heating would say nothing.
                self.delay_seconds =
                    if self.logging == Logging::Counters { random.random_range(14..21) * HOUR } else { 0 };
            }
        }
    }

    /// A change of operation that should raise no flag: a new heating curve, supply or pump speed, and with hot water also
    /// more tenants or a new set point.
    pub fn ordinary_change(&self, random: &mut SeededRng) -> Disturbance {
        let sign = if random.random() { 1.0 } else { -1.0 };
        match random.random_range(0..if self.hot_water.is_some() { 6 } else { 4 }) {
            0 => Disturbance::SetPoint(sign * random.random_range(3.0..8.0)),
            1 => Disturbance::Supply(sign * random.random_range(3.0..8.0)),
            2 => Disturbance::Pump(1.0 - random.random_range(0.15..0.35)),
            3 => Disturbance::Pump(1.0 + sign * random.random_range(0.15..0.35)),
            4 => Disturbance::Tenants(random.random_range(1.3..1.7)),
            _ => Disturbance::HotWaterSetPoint(sign * random.random_range(3.0..5.0)),
        }
    }
}

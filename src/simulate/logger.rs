//! What a utility gets of a substation's readings: perhaps not every sensor, and means or counters in place of moments.

use crate::{
    model::{Field, HOUR, Sample, Time, Values},
    physics::water,
};

/// What a reading says about the interval since the reading before.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Logging {
    /// Nothing: its values are those of its moment.
    #[default]
    Momentary,
    /// Its values are means, stamped with the interval's start. The meter weights its temperatures by the flow.
    Means,
    /// As `Means`, but all temperatures are plain means over time.
    TimeMeans,
    /// It has the meter's totals of energy and volume in place of a load, and the temperatures of its moment.
    Counters,
}

/// Turns the sensors' readings of every time step into the readings that are sent.
#[derive(Default)]
pub struct Logger {
    /// The time of the interval's first step.
    start: Option<Time>,
    /// For each field of a substation: the sum of its weighted values, and the sum of the weights.
    sums: [(f64, f64); Field::SUBSTATION_COUNT],
    /// The energy in kWh and the volume in m³ since the meter was installed.
    totals: [f64; 2],
}

impl Logger {
    /// Adds the values of a step that lasts for `seconds`.
    pub fn add(&mut self, Sample { time, values }: &Sample, seconds: i64, logging: Logging) {
        let flow_kg_s = values.get(Field::PrimaryMassFlow).unwrap_or(0.0);
        self.start.get_or_insert(*time);
        for (field, value) in values.iter() {
            let is_metered = logging == Logging::Means && matches!(field, Field::PrimarySupply | Field::PrimaryReturn);
            let (weight, sum) =
                (if is_metered { flow_kg_s.max(0.0) + 1e-9 } else { 1.0 }, &mut self.sums[field as usize]);
            *sum = (sum.0 + weight * value, sum.1 + weight);
        }
        let density = values.get(Field::PrimaryReturn).and_then(|celsius| water::density_kg_m3(celsius).ok());
        self.totals[0] += values.get(Field::Power).unwrap_or(0.0) * seconds as f64 / HOUR as f64;
        self.totals[1] += density.map_or(0.0, |kg_m3| flow_kg_s * seconds as f64 / kg_m3);
    }

    /// The reading that is sent at the moment of `now`, which begins the next interval.
    pub fn send(&mut self, mut now: Sample, logging: Logging) -> Option<Sample> {
        let (start, sums) = (self.start.take(), std::mem::take(&mut self.sums));
        match logging {
            Logging::Momentary => Some(now),
            Logging::Means | Logging::TimeMeans => {
                let means = sums.map(|(sum, weight)| (1e3 * sum / weight).round() / 1e3);
                Some(Sample { time: start?, values: Values::from_substation(means) })
            }
            Logging::Counters => {
                let totals = [(1000.0 + self.totals[0]).floor(), (1e4 + 100.0 * self.totals[1]).floor() / 100.0];
                let fields = [Field::Energy, Field::Volume, Field::Power, Field::PrimaryMassFlow];
                fields
                    .into_iter()
                    .zip([totals[0], totals[1], f64::NAN, f64::NAN])
                    .for_each(|(field, value)| now.values.set(field, value));
                Some(now)
            }
        }
    }
}

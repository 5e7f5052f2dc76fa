//! Finds the load in a reading, from whichever of power, flow or a counter it has.

use super::counter::{CounterIncrement, MeterCounter};
use crate::{
    config::Config,
    model::{Field, HOUR, RejectReason, RejectionCounts, Sample, Values, timestamp},
    physics::water,
};

/// A power this many times the highest so far is a glitch, unless the next reading bears it out.
const SPIKE_FACTOR: f64 = 20.0;
/// Turns the limit on power into one on volume: a cubic metre that cools by 10 K.
const LEAST_HEAT_KWH_M3: f64 = 11.6;

pub enum MeasuredLoad {
    /// The power in kW at the reading's moment.
    Power(f64),
    /// The kWh since the reading before.
    Counted(CounterIncrement),
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct LoadMeter {
    pub energy: Option<MeterCounter>,
    pub volume: Option<MeterCounter>,
    /// The sum of the amounts of intervals, which makes a counter of them.
    pub summed_kwh: Option<f64>,
    pub peak_kw: f32,
    pub after_spike: bool,
}

impl LoadMeter {
    /// The counters are followed only while they are the one source, which keeps the usual state small.
    #[inline]
    pub fn load(&mut self, sample: &Sample, config: &Config, rejected: &mut RejectionCounts) -> Option<MeasuredLoad> {
        let (load, power_kw) = match power_kw(&sample.values) {
            Some(power_kw) => {
                (self.energy, self.volume) = (None, None);
                (MeasuredLoad::Power(power_kw), power_kw)
            }
            None => {
                let heat = self.counted(sample, config)?;
                (MeasuredLoad::Counted(heat), heat.amount * HOUR as f64 / heat.seconds as f64)
            }
        };
        if self.is_spike(power_kw, config) {
            let example = || format!("{power_kw} kW at {}, far above any load before", timestamp(sample.time));
            rejected.add(RejectReason::ImplausibleValue, example);
            return None;
        }
        Some(load)
    }

    #[inline]
    fn is_spike(&mut self, power_kw: f64, config: &Config) -> bool {
        let peak_kw = f64::from(self.peak_kw);
        let high = peak_kw > SPIKE_FACTOR * config.steady.min_power_kw && power_kw > SPIKE_FACTOR * peak_kw;
        self.after_spike = power_kw > config.limits.max_power_kw || (high && !self.after_spike);
        if !self.after_spike {
            self.peak_kw = self.peak_kw.max(power_kw as f32);
        }
        self.after_spike
    }

    fn counted(&mut self, sample: &Sample, config: &Config) -> Option<CounterIncrement> {
        let (max_kw, max_gap) = (config.limits.max_power_kw, config.time.max_gap.seconds());
        let summed = |amount: f64| *self.summed_kwh.insert(self.summed_kwh.unwrap_or(1.0) + amount.min(max_kw * 24.0));
        match sample.values.get(Field::Energy).or_else(|| sample.values.get(Field::IntervalEnergy).map(summed)) {
            Some(total) => self.energy.get_or_insert_default().advance(sample.time, total, max_kw, max_gap),
            None => {
                let total = sample.values.get(Field::Volume)?;
                let counter = self.volume.get_or_insert_default();
                let volume = counter.advance(sample.time, total, max_kw / LEAST_HEAT_KWH_M3, max_gap)?;
                let kwh_m3 = heat(&sample.values, water::heat_kwh_m3)?;
                let per_hour = volume.per_hour.map(|m3_h| m3_h * kwh_m3);
                Some(CounterIncrement { amount: volume.amount * kwh_m3, per_hour, ..volume })
            }
        }
    }
}

/// Φ = G·cp·(T1 − T2), where the meter does not give Φ itself.
#[inline]
fn power_kw(values: &Values) -> Option<f64> {
    let from_flow = |field, per_unit| match values.get(field)? {
        flow if flow <= 0.0 => Some(0.0),
        flow => Some(flow * heat(values, per_unit)?),
    };
    let power =
        values.get(Field::Power).filter(|_| !super::units::is_power_in_watts(values)).map(|power| power.max(0.0));
    power
        .or_else(|| from_flow(Field::PrimaryMassFlow, water::heat_kj_kg as PerUnit))
        .or_else(|| from_flow(Field::PrimaryVolumeFlow, water::heat_kwh_m3))
}

type PerUnit = fn(f64, f64) -> Result<f64, crate::physics::Impossible>;

fn heat(values: &Values, per_unit: PerUnit) -> Option<f64> {
    Some(per_unit(values.get(Field::PrimarySupply)?, values.get(Field::PrimaryReturn)?).ok()?.max(0.0))
}

//! Finds the load in a reading, from whichever of power, flow or a counter it has.

use super::counter::{CounterIncrement, MeterCounter};
use crate::{
    config::Config,
    model::{Field, HOUR, RejectReason, RejectionCounts, Sample, SampleOrigin, Values, timestamp},
    physics::water,
};

/// A power this many times the highest so far is rejected as a spike, unless the reading before was a spike too.
const SPIKE_FACTOR: f64 = 20.0;
/// The heat of a cubic metre that cools by 10 K. Turns the limit on power into a limit on volume flow.
const MIN_HEAT_KWH_M3: f64 = 11.6;

/// The load that one reading gives.
pub enum MeasuredLoad {
    /// The power in kW at the reading's moment.
    Power(f64),
    /// The kWh since the reading before, and the m³ if those were counted beside them.
    Counted(CounterIncrement, Option<f64>),
}

/// Turns readings into loads. Keeps the state of the meter's counters and of the spike filter.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct LoadCalculator {
    /// The energy counter, in kWh.
    pub energy: Option<MeterCounter>,
    /// The volume counter, in m³.
    pub volume: Option<MeterCounter>,
    /// The running sum of interval energies, which lets them be read as an energy counter.
    pub summed_kwh: Option<f64>,
    /// The highest load that was ever accepted.
    pub peak_kw: f32,
    /// Whether the last load was rejected as a spike.
    pub after_spike: bool,
}

impl LoadCalculator {
    /// The reading's load, or `None` if it has none or is a spike. The counters are tracked only while the readings
    /// have neither power nor flow, which keeps the usual state small, or are sparse: a moment's power says little
    /// about the heat of many hours.
    #[inline]
    pub fn load(
        &mut self,
        (sample, origin): (&Sample, SampleOrigin),
        config: &Config,
        rejected: &mut RejectionCounts,
    ) -> Option<MeasuredLoad> {
        let (load, power_kw) = match power_kw(&sample.values) {
            Some(power_kw) if origin == SampleOrigin::Frequent || !has_counted_energy(&sample.values) => {
                (self.energy, self.volume) = (None, None);
                (MeasuredLoad::Power(power_kw), power_kw)
            }
            stated_kw => {
                let is_volume_needed =
                    origin != SampleOrigin::Frequent || sample.values.get(Field::PrimaryReturn).is_none();
                let volume = (is_volume_needed && has_counted_energy(&sample.values))
                    .then(|| self.counted_volume(sample, config))
                    .flatten();
                let heat = self.counted_heat(sample, config)?;
                let volume_m3 = volume.filter(|volume| volume.seconds == heat.seconds).map(|volume| volume.amount);
                let load = MeasuredLoad::Counted(
                    CounterIncrement { per_hour: stated_kw.or(heat.per_hour), ..heat },
                    volume_m3,
                );
                (load, heat.amount * HOUR as f64 / heat.seconds as f64)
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
        let is_far_above_peak =
            peak_kw > SPIKE_FACTOR * config.steady.min_power_kw && power_kw > SPIKE_FACTOR * peak_kw;
        self.after_spike = power_kw > config.limits.max_power_kw || (is_far_above_peak && !self.after_spike);
        if !self.after_spike {
            self.peak_kw = self.peak_kw.max(power_kw as f32);
        }
        self.after_spike
    }

    /// The kWh since the reading before, from the energy counter, the interval energy or else the volume counter.
    fn counted_heat(&mut self, sample: &Sample, config: &Config) -> Option<CounterIncrement> {
        let (max_kw, max_gap) = (config.limits.max_power_kw, config.time.max_gap.seconds());
        let add_to_total =
            |amount: f64| *self.summed_kwh.insert(self.summed_kwh.unwrap_or(1.0) + amount.min(max_kw * 24.0));
        match sample.values.get(Field::Energy).or_else(|| sample.values.get(Field::IntervalEnergy).map(add_to_total)) {
            Some(total) => self.energy.get_or_insert_default().advance(sample.time, total, max_kw, max_gap),
            None => {
                let volume = self.counted_volume(sample, config)?;
                let kwh_m3 = heat_per_unit(&sample.values, water::heat_kwh_m3)?;
                let per_hour = volume.per_hour.map(|m3_h| m3_h * kwh_m3);
                Some(CounterIncrement { amount: volume.amount * kwh_m3, per_hour, ..volume })
            }
        }
    }

    fn counted_volume(&mut self, sample: &Sample, config: &Config) -> Option<CounterIncrement> {
        let (total, max_m3_h) = (sample.values.get(Field::Volume)?, config.limits.max_power_kw / MIN_HEAT_KWH_M3);
        self.volume.get_or_insert_default().advance(sample.time, total, max_m3_h, config.time.max_gap.seconds())
    }
}

fn has_counted_energy(values: &Values) -> bool {
    values.get(Field::Energy).is_some_and(|total| total > 0.0) || values.get(Field::IntervalEnergy).is_some()
}

/// The stated power, or Φ = G·cp·(T1 − T2) where the meter gives no power or gives it in watts.
#[inline]
fn power_kw(values: &Values) -> Option<f64> {
    let from_flow = |field, per_unit| match values.get(field)? {
        flow if flow <= 0.0 => Some(0.0),
        flow => Some(flow * heat_per_unit(values, per_unit)?),
    };
    let power =
        values.get(Field::Power).filter(|_| !super::units::is_power_in_watts(values)).map(|power| power.max(0.0));
    power
        .or_else(|| from_flow(Field::PrimaryMassFlow, water::heat_kj_kg as HeatPerUnit))
        .or_else(|| from_flow(Field::PrimaryVolumeFlow, water::heat_kwh_m3))
}

/// The heat that a unit of mass or volume gives off between a supply and a return temperature.
type HeatPerUnit = fn(f64, f64) -> Result<f64, crate::physics::Impossible>;

fn heat_per_unit(values: &Values, per_unit: HeatPerUnit) -> Option<f64> {
    Some(per_unit(values.get(Field::PrimarySupply)?, values.get(Field::PrimaryReturn)?).ok()?.max(0.0))
}

//! The open day: running sums into which each reading is folded, in time order.

use serde::{Deserialize, Serialize};

use super::{
    meter::{Load, Meter},
    point::{Clusters, Point},
    returns::Outdoors,
    steady::{Steady, SteadyDetector},
    symptoms::{Symptoms, Watcher},
    units::{UnitCheck, UnitSums},
};
use crate::{
    config::{AmbientSource, Config},
    model::{Asset, Field, HOUR, LoadProfile, RejectionCounts, Sample, Time, Values},
    physics::exergy,
};

/// Below these differences the sensors' errors are most of the value, and a capacity rate means nothing.
const MIN_COOLING_K: f64 = 2.0;
const MIN_RISE_K: f64 = 0.5;

/// The primary supply, the primary return and the ambient temperature of the exergy.
type Primary = [f32; 3];

/// Sums over the heat whose primary temperatures are known, each weighted by that heat.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct ByHeat {
    pub heat_kwh: f64,
    pub exergy_kwh: f64,
    pub supply: f64,
    pub back: f64,
    pub ambient: f64,
}

impl ByHeat {
    /// The primary supply, the primary return and the ambient.
    pub fn means(&self) -> Option<(f64, f64, f64)> {
        (self.heat_kwh > 0.0)
            .then(|| (self.supply / self.heat_kwh, self.back / self.heat_kwh, self.ambient / self.heat_kwh))
    }
}

/// All that remains of a day's readings.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct DaySums {
    pub readings: u32,
    /// Readings in operation that had all four temperatures.
    pub complete_readings: u32,
    /// The time for which the load is known.
    pub covered_seconds: i64,
    pub operating_seconds: i64,
    pub peak_kw: f32,
    pub heat_kwh: f64,
    pub by_heat: ByHeat,
    pub steady: Clusters,
    pub symptoms: Symptoms,
    pub units: UnitSums,
    pub outdoors: Outdoors,
    pub trace: LoadProfile,
}

impl DaySums {
    pub fn is_operating(&self, trickle_kw: f64) -> bool {
        self.operating_seconds >= HOUR / 2 && f64::from(self.peak_kw) >= trickle_kw
    }

    /// The primary's capacity rate, or 0.
    pub fn mean_kw_k(&self) -> f64 {
        let power_kw = self.heat_kwh * HOUR as f64 / self.covered_seconds.max(1) as f64;
        self.by_heat.means().map_or(0.0, |(supply_c, return_c, _)| power_kw / (supply_c - return_c).max(1.0))
    }

    #[inline]
    fn book(&mut self, seconds: i64, heat_kwh: f64, operating: bool, primary: Option<Primary>) {
        self.covered_seconds += seconds;
        self.operating_seconds += if operating { seconds } else { 0 };
        self.heat_kwh += heat_kwh;
        if let Some([supply, back, ambient]) = primary.filter(|_| heat_kwh > 0.0).map(|all| all.map(f64::from))
            && let Ok(ratio) = exergy::ratio(supply, back, ambient)
        {
            self.by_heat.heat_kwh += heat_kwh;
            self.by_heat.exergy_kwh += heat_kwh * ratio;
            self.by_heat.supply += heat_kwh * supply;
            self.by_heat.back += heat_kwh * back;
            self.by_heat.ambient += heat_kwh * ambient;
        }
    }

    #[inline]
    fn add_stretch(&mut self, stretch: Option<Steady>) {
        if let Some(Steady { mean, from, to }) = stretch {
            self.steady.add(&mean.point(), mean.weight.into());
            self.trace.note_steady(from, to);
        }
    }
}

/// A power that holds until the next one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Held {
    time: Time,
    /// How long it holds when a gap follows: the interval before it.
    usual_seconds: i64,
    booked_seconds: i64,
    power_kw: f64,
    primary: Option<Primary>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Today {
    meter: Meter,
    held: Option<Held>,
    detector: SteadyDetector,
    watcher: Watcher,
    units: UnitCheck,
    sums: DaySums,
}

impl Today {
    /// Times must rise from call to call.
    pub fn observe(&mut self, sample: &Sample, asset: &Asset, config: &Config, rejected: &mut RejectionCounts) {
        self.sums.readings += 1;
        if let Some(outdoor_c) = sample.values.get(Field::Outdoor) {
            self.sums.outdoors.add(outdoor_c, config.graph_of(asset).map(|network| &network.graph));
        }
        self.units.observe(sample, &mut self.sums.units);
        let power_kw = self.book_load(sample, config, rejected);
        let leaking = self.watcher.observe(&sample.values, power_kw, &mut self.sums.symptoms);
        if let Some(power_kw) = power_kw {
            self.sums.peak_kw = self.sums.peak_kw.max(power_kw as f32);
            self.sums.trace.note_load(sample.time, power_kw);
            self.watch_load(sample, power_kw, leaking, config);
        }
    }

    /// Returns the power, where the reading gives it.
    #[inline]
    fn book_load(&mut self, sample: &Sample, config: &Config, rejected: &mut RejectionCounts) -> Option<f64> {
        let primary = primary(&sample.values, config);
        Some(match self.meter.load(sample, config, rejected)? {
            Load::Power(power_kw) => {
                let usual_seconds = self.book_held(sample.time, config);
                self.held = Some(Held { time: sample.time, usual_seconds, booked_seconds: 0, power_kw, primary });
                power_kw
            }
            Load::Counted(heat) => {
                self.book_held(sample.time - heat.seconds, config);
                self.held = None;
                let operating = heat.per_hour.map_or(heat.amount > 0.0, |kw| kw >= config.steady.min_power_kw);
                self.sums.book(heat.seconds, heat.amount, operating, primary);
                heat.per_hour.unwrap_or(0.0)
            }
        })
    }

    pub fn has_readings(&self) -> bool {
        self.sums.readings > 0
    }

    #[inline]
    fn watch_load(&mut self, sample: &Sample, power_kw: f64, leaking: bool, config: &Config) {
        let mut point = None;
        if power_kw >= config.steady.min_power_kw {
            // A reading that lacks a temperature is passed over, as if it had not come.
            let Some(complete) = Point::of(power_kw, &sample.values) else { return };
            self.sums.complete_readings += 1;
            point = Some(complete).filter(|p| !leaking && p.cooling_k() >= MIN_COOLING_K && p.rise_k() >= MIN_RISE_K);
        }
        let stretch = match point {
            Some(point) => self.detector.observe(sample.time, &point, config),
            None => self.detector.interrupt(config),
        };
        self.sums.add_stretch(stretch);
    }

    /// Books the held power up to `until`, and returns for how long it has held.
    #[inline]
    fn book_held(&mut self, until: Time, config: &Config) -> i64 {
        let Some(held) = &mut self.held else { return 0 };
        let elapsed = until - held.time;
        let lasted = if elapsed <= config.time.max_gap.seconds() { elapsed } else { held.usual_seconds };
        let seconds = (lasted - held.booked_seconds).max(0);
        held.booked_seconds += seconds;
        let heat_kwh = held.power_kw * (seconds as f64 / HOUR as f64);
        self.sums.book(seconds, heat_kwh, held.power_kw >= config.steady.min_power_kw, held.primary);
        lasted
    }

    /// Hands over the day that ends at `end`, and starts the next.
    pub fn close(&mut self, end: Time, config: &Config) -> DaySums {
        self.book_held(end, config);
        // What a gap leaves of the hold must not spill into a day without readings.
        self.held.take_if(|held| end - held.time > config.time.max_gap.seconds());
        if let Some(held) = &mut self.held {
            held.usual_seconds = held.usual_seconds.min(held.booked_seconds);
        }
        let stretch = self.detector.interrupt(config);
        self.sums.add_stretch(stretch);
        self.watcher.close(&self.sums.steady);
        std::mem::take(&mut self.sums)
    }
}

#[inline]
fn primary(values: &Values, config: &Config) -> Option<Primary> {
    let outdoor = values.get(Field::Outdoor).filter(|_| config.exergy.ambient == AmbientSource::Outdoor);
    let (supply, back) = (values.get(Field::PrimarySupply)?, values.get(Field::PrimaryReturn)?);
    Some([supply, back, outdoor.unwrap_or(config.exergy.ambient_c)].map(|celsius| celsius as f32))
}

//! The open day: running sums into which each reading is folded, in time order.

use super::{
    meter::{LoadCalculator, MeasuredLoad},
    steady::SteadyDetector,
    sums::{DaySums, PrimaryTemperatures},
    symptoms::SymptomDetector,
    units::UnitCheck,
};
use crate::{
    config::{AmbientSource, Config},
    methods::{
        common::hold::SampleAndHold,
        substation::point::{MIN_COOLING_K, MIN_RISE_K, OperatingPoint},
    },
    model::{Asset, Field, HOUR, RejectionCounts, Sample, SampleOrigin, Time, Values},
};

/// A reading's power and primary temperatures, which count until the next reading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HeldPower {
    pub power_kw: f64,
    pub primary: Option<PrimaryTemperatures>,
}

impl HeldPower {
    #[inline]
    fn add_to_sums(&self, seconds: i64, sums: &mut DaySums, config: &Config) {
        let heat_kwh = self.power_kw * (seconds as f64 / HOUR as f64);
        sums.add_heat(seconds, heat_kwh, self.power_kw >= config.steady.min_power_kw, self.primary);
    }
}

/// A substation's open day: its sums, and the detectors whose state carries over from reading to reading.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SubstationDay {
    pub meter: LoadCalculator,
    pub held: SampleAndHold<HeldPower>,
    pub steady_detector: SteadyDetector,
    pub symptom_detector: SymptomDetector,
    pub units: UnitCheck,
    pub sums: DaySums,
    /// Steady stretches tell all that is needed of this substation, so its hourly means are not kept.
    pub skips_hours: bool,
}

impl SubstationDay {
    /// Folds a reading into the day's sums. Times must rise from call to call.
    pub fn add_reading(
        &mut self,
        (sample, origin): (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    ) {
        self.sums.readings += 1;
        self.sums.filled_readings += u32::from(origin == SampleOrigin::Filled);
        if let Some(outdoor_c) = sample.values.get(Field::Outdoor) {
            self.sums.outdoors.add(outdoor_c, config.graph_of(asset).map(|network| &network.graph));
        }
        self.units.observe(sample, &mut self.sums.units);
        let power_kw = self.integrate_load((sample, origin), config, rejected);
        let is_leaking_or_impossible = self.symptom_detector.observe(&sample.values, power_kw, &mut self.sums.symptoms);
        if let Some(power_kw) = power_kw {
            self.sums.peak_kw = self.sums.peak_kw.max(power_kw as f32);
            self.sums.load_profile.note_load(sample.time, power_kw);
            if !self.skips_hours {
                self.sums.hours.add(sample, power_kw);
            }
            self.detect_steady_load(sample, power_kw, is_leaking_or_impossible, config);
        }
    }

    /// Adds the heat up to this reading to the sums. Returns the power in kW, if the reading gives a load.
    #[inline]
    fn integrate_load(
        &mut self,
        (sample, origin): (&Sample, SampleOrigin),
        config: &Config,
        rejected: &mut RejectionCounts,
    ) -> Option<f64> {
        let (primary, max_gap) = (primary_temperatures(&sample.values, config), config.time.max_gap.seconds());
        let add_held = |held: &HeldPower, seconds| held.add_to_sums(seconds, &mut self.sums, config);
        Some(match self.meter.load((sample, origin), config, rejected)? {
            MeasuredLoad::Power(power_kw) => {
                self.held.replace(sample.time, HeldPower { power_kw, primary }, 0, max_gap, add_held);
                power_kw
            }
            MeasuredLoad::Counted(heat, volume_m3) => {
                self.held.release(sample.time - heat.seconds, max_gap, add_held);
                if let Some(volume_m3) = volume_m3 {
                    self.sums.counted = [self.sums.counted[0] + heat.amount, self.sums.counted[1] + volume_m3];
                }
                let operating = heat.per_hour.map_or(heat.amount > 0.0, |kw| kw >= config.steady.min_power_kw);
                self.sums.add_heat(heat.seconds, heat.amount, operating, primary);
                heat.per_hour.unwrap_or(0.0)
            }
        })
    }

    /// Passes the reading to the steady detector. A stop, a leak, an impossible reading or too small a temperature
    /// difference ends the stretch.
    #[inline]
    fn detect_steady_load(&mut self, sample: &Sample, power_kw: f64, is_leaking_or_impossible: bool, config: &Config) {
        let mut point = None;
        if power_kw >= config.steady.min_power_kw {
            // A reading that lacks a temperature neither extends nor ends the stretch.
            let Some(complete) = OperatingPoint::of(power_kw, &sample.values) else { return };
            self.sums.complete_readings += 1;
            point = Some(complete)
                .filter(|p| !is_leaking_or_impossible && p.cooling_k() >= MIN_COOLING_K && p.rise_k() >= MIN_RISE_K);
        }
        if let Some(point) = point.filter(|_| self.sums.steady_points.0.is_empty()) {
            self.sums.mean_point.get_or_insert_default().add(&point, power_kw);
        }
        let stretch = match point {
            Some(point) => self.steady_detector.observe(sample.time, &point, config),
            None => self.steady_detector.interrupt(config),
        };
        self.sums.add_stretch(stretch);
    }

    /// Returns the sums of the day that ends at `end`, and starts the next day.
    pub fn take_sums(&mut self, end: Time, config: &Config) -> DaySums {
        self.held.close_day(end, config.time.max_gap.seconds(), |held, seconds| {
            held.add_to_sums(seconds, &mut self.sums, config)
        });
        let stretch = self.steady_detector.interrupt(config);
        self.sums.add_stretch(stretch);

        std::mem::take(&mut self.sums)
    }
}

#[inline]
fn primary_temperatures(values: &Values, config: &Config) -> Option<PrimaryTemperatures> {
    let outdoor_c = values.get(Field::Outdoor).filter(|_| config.exergy.ambient == AmbientSource::Outdoor);
    let (supply_c, return_c) = (values.get(Field::PrimarySupply)?, values.get(Field::PrimaryReturn)?);
    Some([supply_c, return_c, outdoor_c.unwrap_or(config.exergy.ambient_c)].map(|celsius| celsius as f32))
}

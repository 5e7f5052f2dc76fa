//! The sums that remain of a substation's readings when its day closes.

use super::{
    clusters::PointClusters, outdoor::OutdoorSums, steady::SteadyStretch, symptoms::Symptoms, units::UnitSums,
};
use crate::model::{HOUR, LoadProfile};
use crate::physics::exergy;

/// The primary supply, the primary return and the ambient temperature of the exergy.
pub type PrimaryTemperatures = [f32; 3];

/// Sums over the heat whose primary temperatures are known, each weighted by that heat.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct HeatWeightedSums {
    pub heat_kwh: f64,
    pub exergy_kwh: f64,
    pub supply: f64,
    pub return_c: f64,
    pub ambient: f64,
}

impl HeatWeightedSums {
    /// The primary supply, the primary return and the ambient.
    pub fn means(&self) -> Option<(f64, f64, f64)> {
        (self.heat_kwh > 0.0)
            .then(|| (self.supply / self.heat_kwh, self.return_c / self.heat_kwh, self.ambient / self.heat_kwh))
    }
}

/// All that remains of a day's readings.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DaySums {
    pub readings: u32,
    /// Readings in operation that had all four temperatures.
    pub complete_readings: u32,
    /// The time for which the load is known.
    pub covered_seconds: i64,
    pub operating_seconds: i64,
    pub peak_kw: f32,
    pub heat_kwh: f64,
    pub by_heat: HeatWeightedSums,
    pub steady: PointClusters,
    pub symptoms: Symptoms,
    pub units: UnitSums,
    pub outdoors: OutdoorSums,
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
    pub fn book(&mut self, seconds: i64, heat_kwh: f64, operating: bool, primary: Option<PrimaryTemperatures>) {
        self.covered_seconds += seconds;
        self.operating_seconds += if operating { seconds } else { 0 };
        self.heat_kwh += heat_kwh;
        if let Some([supply, return_c, ambient]) = primary.filter(|_| heat_kwh > 0.0).map(|all| all.map(f64::from))
            && let Ok(ratio) = exergy::ratio(supply, return_c, ambient)
        {
            self.by_heat.heat_kwh += heat_kwh;
            self.by_heat.exergy_kwh += heat_kwh * ratio;
            self.by_heat.supply += heat_kwh * supply;
            self.by_heat.return_c += heat_kwh * return_c;
            self.by_heat.ambient += heat_kwh * ambient;
        }
    }

    #[inline]
    pub fn add_stretch(&mut self, stretch: Option<SteadyStretch>) {
        if let Some(SteadyStretch { mean, from, to }) = stretch {
            self.steady.add(&mean.point(), mean.weight.into());
            self.trace.note_steady(from, to);
        }
    }
}

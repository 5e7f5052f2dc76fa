//! The sums that remain of a substation's readings when its day closes.

use super::{
    clusters::PointClusters,
    hours::HourlyPoints,
    outdoor::OutdoorSums,
    steady::SteadyStretch,
    symptoms::{DaySymptoms, HEAT_KWH_M3_K},
    units::StatedAndComputedHeat,
};
use crate::{
    methods::substation::point::MeanOperatingPoint,
    model::{HOUR, LoadProfile},
    physics::exergy,
};

/// No substation cools its water by more, so the counters are then in other units.
const MAX_COOLING_K: f64 = 150.0;

/// The primary supply, the primary return and the ambient temperature for the exergy, in °C.
pub type PrimaryTemperatures = [f32; 3];

/// Sums over the heat whose primary temperatures are known. Each temperature is weighted by that heat.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct HeatWeightedSums {
    pub heat_kwh: f64,
    pub exergy_kwh: f64,
    /// Σ heat × primary supply temperature.
    pub supply_c_kwh: f64,
    /// Σ heat × primary return temperature.
    pub return_c_kwh: f64,
    /// Σ heat × ambient temperature.
    pub ambient_c_kwh: f64,
}

impl HeatWeightedSums {
    /// The heat-weighted means of the primary supply, the primary return and the ambient temperature, in °C.
    pub fn means(&self) -> Option<(f64, f64, f64)> {
        (self.heat_kwh > 0.0).then(|| {
            (self.supply_c_kwh / self.heat_kwh, self.return_c_kwh / self.heat_kwh, self.ambient_c_kwh / self.heat_kwh)
        })
    }
}

/// The running sums of one day. The readings themselves are not kept.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DaySums {
    pub readings: u32,
    /// Those of `readings` that only fill the hours between sparse readings.
    pub filled_readings: u32,
    /// Readings in operation that had all four temperatures.
    pub complete_readings: u32,
    /// The time for which the load is known.
    pub covered_seconds: i64,
    /// The time with a load of at least `steady_points.min_power_kw`.
    pub operating_seconds: i64,
    pub peak_kw: f32,
    pub heat_kwh: f64,
    pub heat_weighted: HeatWeightedSums,
    /// The day's steady stretches, merged into a few operating points.
    pub steady_points: PointClusters,
    /// Until the first steady stretch, the mean of the readings in operation, weighted by their load.
    pub mean_point: Option<MeanOperatingPoint>,
    pub symptoms: DaySymptoms,
    pub units: StatedAndComputedHeat,
    pub outdoors: OutdoorSums,
    /// The load through the day and its steady stretches, for plotting.
    pub load_profile: LoadProfile,
    /// Empty on a day of a substation that is known to need none.
    pub hours: HourlyPoints,
    /// The kWh and the m³ of the intervals that both of the meter's counters have counted.
    pub counted: [f64; 2],
    /// The hours in which the heating ran, once its quiet hours have taken the place of `steady_points`.
    pub heating_hours: u8,
}

impl DaySums {
    /// The readings that were really measured.
    pub fn measured_readings(&self) -> u32 {
        self.readings - self.filled_readings
    }

    pub fn is_sparse(&self) -> bool {
        self.filled_readings > self.measured_readings()
    }

    /// The cooling of the primary water by the energy and volume counters, which need no temperature.
    pub fn counted_cooling_k(&self) -> Option<f64> {
        let [kwh, m3] = self.counted;
        Some(kwh / (m3 * HEAT_KWH_M3_K)).filter(|cooling_k| (f64::MIN_POSITIVE..MAX_COOLING_K).contains(cooling_k))
    }

    /// Whether the substation ran for at least half an hour, and its peak load reached `trickle_kw`.
    pub fn is_operating(&self, trickle_kw: f64) -> bool {
        self.operating_seconds >= HOUR / 2 && f64::from(self.peak_kw) >= trickle_kw
    }

    /// The day's mean primary capacity rate, or 0 without primary temperatures.
    pub fn mean_kw_k(&self) -> f64 {
        let power_kw = self.heat_kwh * HOUR as f64 / self.covered_seconds.max(1) as f64;
        self.heat_weighted.means().map_or(0.0, |(supply_c, return_c, _)| power_kw / (supply_c - return_c).max(1.0))
    }

    /// Adds the heat of an interval of `seconds`, and its exergy if the `primary` temperatures are known.
    #[inline]
    pub fn add_heat(&mut self, seconds: i64, heat_kwh: f64, operating: bool, primary: Option<PrimaryTemperatures>) {
        self.covered_seconds += seconds;
        self.operating_seconds += if operating { seconds } else { 0 };
        self.heat_kwh += heat_kwh;
        if let Some([supply_c, return_c, ambient_c]) =
            primary.filter(|_| heat_kwh > 0.0).map(|celsius| celsius.map(f64::from))
            && let Ok(exergy_ratio) = exergy::ratio(supply_c, return_c, ambient_c)
        {
            self.heat_weighted.heat_kwh += heat_kwh;
            self.heat_weighted.exergy_kwh += heat_kwh * exergy_ratio;
            self.heat_weighted.supply_c_kwh += heat_kwh * supply_c;
            self.heat_weighted.return_c_kwh += heat_kwh * return_c;
            self.heat_weighted.ambient_c_kwh += heat_kwh * ambient_c;
        }
    }

    #[inline]
    pub fn add_stretch(&mut self, stretch: Option<SteadyStretch>) {
        if let Some(SteadyStretch { mean, from, to }) = stretch {
            self.steady_points.add(&mean.point(), mean.weight.into());
            self.load_profile.note_steady(from, to);
            self.mean_point = None;
        }
    }
}

//! A day's outdoor temperature, and the day's compliance with its network's temperature graph.

use crate::{
    config::ReturnTemperatureSettings,
    model::{GraphCompliance, round_for_event},
    physics::graph::{Graph, HEATING_LIMIT_C},
};

/// Sums over the readings of a day that had an outdoor temperature.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct OutdoorSums {
    pub readings: u32,
    pub sum_c: f32,
    /// Readings at or below [`HEATING_LIMIT_C`].
    pub heating_readings: u32,
    /// Readings in the range in which the graph makes the supply follow the weather.
    pub regulated_readings: u32,
}

impl OutdoorSums {
    #[inline]
    pub fn add(&mut self, outdoor_c: f64, graph: Option<&Graph>) {
        self.readings += 1;
        self.sum_c += outdoor_c as f32;
        self.heating_readings += u32::from(outdoor_c <= HEATING_LIMIT_C);
        self.regulated_readings += u32::from(graph.is_some_and(|graph| graph.regulates(outdoor_c)));
    }

    pub fn mean_c(&self) -> Option<f64> {
        (self.readings > 0).then(|| f64::from(self.sum_c) / f64::from(self.readings))
    }

    /// Compares `measured_c`, the day's primary supply and return, with the graph at the mean outdoor temperature.
    /// `covered_hours` is the time for which the load is known.
    pub fn compliance(
        &self,
        graph: &Graph,
        measured_c: [f64; 2],
        covered_hours: f64,
        settings: &ReturnTemperatureSettings,
    ) -> Option<GraphCompliance> {
        let (outdoor_c, hours_of) =
            (self.mean_c()?, |count: u32| round_for_event(covered_hours * f64::from(count) / f64::from(self.readings)));
        let [supply_c, return_c] = graph.at(outdoor_c);
        Some(GraphCompliance {
            outdoor_c: round_for_event(outdoor_c)?,
            supply_c: round_for_event(supply_c)?,
            return_c: round_for_event(return_c)?,
            supply_deviation_k: round_for_event(measured_c[0] - supply_c)?,
            return_excess_k: round_for_event(measured_c[1] - return_c)?,
            supply_complies: (measured_c[0] - supply_c).abs() <= settings.supply_tolerance_k,
            return_complies: measured_c[1] - return_c <= settings.return_tolerance_k,
            heating_hours: hours_of(self.heating_readings)?,
            regulated_hours: hours_of(self.regulated_readings)?,
        })
    }
}

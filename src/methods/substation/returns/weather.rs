//! A substation against the outdoor temperature: its day against the network's graph, and its usual state by weather.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::super::point::{MeanPoint, Point};
use crate::{
    config::ReturnSettings,
    model::{GraphCompliance, tidy},
    physics::graph::{Graph, HEATING_LIMIT_C},
};

const BIN_K: f64 = 3.0;
const MILDEST_C: f64 = 18.0;
/// A bin is a mean over at most so many days, so that it follows a new heating curve.
const BIN_DAYS: f32 = 15.0;

/// The readings of a day that had an outdoor temperature.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Outdoors {
    readings: u32,
    sum_c: f32,
    heating: u32,
    regulated: u32,
}

impl Outdoors {
    #[inline]
    pub fn add(&mut self, outdoor_c: f64, graph: Option<&Graph>) {
        self.readings += 1;
        self.sum_c += outdoor_c as f32;
        self.heating += u32::from(outdoor_c <= HEATING_LIMIT_C);
        self.regulated += u32::from(graph.is_some_and(|graph| graph.regulates(outdoor_c)));
    }

    pub fn mean_c(&self) -> Option<f64> {
        (self.readings > 0).then(|| f64::from(self.sum_c) / f64::from(self.readings))
    }

    /// `measured` are the day's supply and return.
    pub fn compliance(
        &self,
        graph: &Graph,
        measured_c: [f64; 2],
        hours: f64,
        settings: &ReturnSettings,
    ) -> Option<GraphCompliance> {
        let (outdoor_c, share) =
            (self.mean_c()?, |count: u32| tidy(hours * f64::from(count) / f64::from(self.readings)));
        let [supply_c, return_c] = graph.at(outdoor_c);
        Some(GraphCompliance {
            outdoor_c: tidy(outdoor_c)?,
            supply_c: tidy(supply_c)?,
            return_c: tidy(return_c)?,
            supply_deviation_k: tidy(measured_c[0] - supply_c)?,
            return_excess_k: tidy(measured_c[1] - return_c)?,
            supply_complies: (measured_c[0] - supply_c).abs() <= settings.supply_tolerance_k,
            return_complies: measured_c[1] - return_c <= settings.return_tolerance_k,
            heating_hours: share(self.heating)?,
            regulated_hours: share(self.regulated)?,
        })
    }
}

/// The mean outdoor temperature and operating point in each band of weather. Without a secondary side its two
/// temperatures are 0.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Bins(BTreeMap<i8, (f32, MeanPoint)>);

impl Bins {
    pub fn add(&mut self, outdoor_c: f64, point: &Point) {
        if outdoor_c >= MILDEST_C {
            return;
        }
        let (mean_c, mean) = self.0.entry((outdoor_c / BIN_K).floor() as i8).or_default();
        match (mean.point().t3 > 0.0, point.t3 > 0.0) {
            (true, false) => return,
            (false, true) => *mean = MeanPoint::default(),
            _ => mean.weight = mean.weight.min(BIN_DAYS - 1.0),
        }
        mean.add(point, 1.0);
        *mean_c += (outdoor_c as f32 - *mean_c) / mean.weight;
    }

    /// From cold to mild, with each one's days.
    pub fn iter(&self) -> impl Iterator<Item = (f64, Point, f64)> {
        self.0.values().map(|(outdoor_c, mean)| (f64::from(*outdoor_c), mean.point(), f64::from(mean.weight)))
    }
}

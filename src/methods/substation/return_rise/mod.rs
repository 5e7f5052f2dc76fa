//! Finds fouling from the primary return alone, where no loss of UA can be measured: in the [`heating`] of a substation
//! without a secondary return, and in any [`hot_water`] heater. Both compare recent days with a [`regression`] on clean ones.

pub mod heating;
pub mod hot_water;
mod regression;

use super::point::{MeanOperatingPoint, OperatingPoint, PackedOperatingPoint};
use crate::model::Day;

/// A few means of one day's hours. A temperature that was not measured is 0.
#[derive(Debug, Clone, PartialEq)]
pub struct DayMeans {
    pub day: Day,
    pub points: Vec<PackedOperatingPoint>,
}

impl DayMeans {
    fn point(&self, index: usize) -> Option<OperatingPoint> {
        self.points.get(index).map(PackedOperatingPoint::point)
    }
}

/// The mean of `hours` with load, whose return is weighted by the flow. `None` without any.
fn mean_of(hours: &[OperatingPoint]) -> Option<PackedOperatingPoint> {
    let (mut plain, mut mean) = (MeanOperatingPoint::default(), MeanOperatingPoint::default());
    hours.iter().for_each(|hour| plain.add(hour, 1.0));
    let cooling_k = hours.iter().map(|hour| hour.power_kw).sum::<f64>()
        / hours.iter().map(OperatingPoint::primary_kw_k).sum::<f64>();
    mean.add(&OperatingPoint { t2: plain.point().t1 - cooling_k, ..plain.point() }, plain.weight.into());
    cooling_k.is_finite().then(|| PackedOperatingPoint::of(&mean))
}

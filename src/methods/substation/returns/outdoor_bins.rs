//! A substation's usual operating point in each band of outdoor temperature.

use std::collections::BTreeMap;

use crate::methods::substation::point::{MeanPoint, Point};

const BIN_K: f64 = 3.0;
const MILDEST_C: f64 = 18.0;
/// A bin is a mean over at most so many days, so that it follows a new heating curve.
const BIN_DAYS: f32 = 15.0;

/// The mean outdoor temperature and operating point in each band of weather. Without a secondary side its two
/// temperatures are 0.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OutdoorBins(pub BTreeMap<i8, (f32, MeanPoint)>);

impl OutdoorBins {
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

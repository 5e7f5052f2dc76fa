//! A substation's usual operating point in each band of outdoor temperature.

use std::collections::BTreeMap;

use crate::methods::substation::point::{MeanOperatingPoint, OperatingPoint};

/// The width of a bin of outdoor temperature.
const BIN_WIDTH_K: f64 = 3.0;
/// Days with this mean outdoor temperature or more are left out.
const MAX_OUTDOOR_C: f64 = 18.0;
/// The most days of weight that a bin's mean holds, so that the mean follows a new heating curve.
const MAX_BIN_DAYS: f32 = 15.0;

/// The mean outdoor temperature and operating point of each bin, keyed by ⌊outdoor °C / `BIN_WIDTH_K`⌋. Without
/// secondary sensors, T3 and T4 are 0.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OutdoorBins(pub BTreeMap<i8, (f32, MeanOperatingPoint)>);

impl OutdoorBins {
    /// Adds a day. In each bin, days with secondary temperatures displace days without.
    pub fn add(&mut self, outdoor_c: f64, point: &OperatingPoint) {
        if outdoor_c >= MAX_OUTDOOR_C {
            return;
        }
        let (mean_c, mean) = self.0.entry((outdoor_c / BIN_WIDTH_K).floor() as i8).or_default();
        match (mean.point().t3 > 0.0, point.t3 > 0.0) {
            (true, false) => return,
            (false, true) => *mean = MeanOperatingPoint::default(),
            _ => mean.weight = mean.weight.min(MAX_BIN_DAYS - 1.0),
        }
        mean.add(point, 1.0);
        *mean_c += (outdoor_c as f32 - *mean_c) / mean.weight;
    }

    /// Each bin's mean outdoor temperature, operating point and weight in days, from cold to mild.
    pub fn iter(&self) -> impl Iterator<Item = (f64, OperatingPoint, f64)> {
        self.0.values().map(|(outdoor_c, mean)| (f64::from(*outdoor_c), mean.point(), f64::from(mean.weight)))
    }
}

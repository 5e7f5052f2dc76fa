//! The mean of each hour of the open day. They show what steady stretches cannot: the hours without a draw of hot water,
//! and those with the most.

use crate::{
    methods::substation::point::{MIN_COOLING_K, MeanOperatingPoint, OperatingPoint, PackedOperatingPoint},
    model::{Field, HOUR, Sample},
};

/// A day has no more hours than this, whatever the clocks do.
const MAX_HOURS: usize = 26;

/// The hourly means of a day, in time order. A secondary temperature that was not measured is 0.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct HourlyPoints {
    pub closed: Vec<PackedOperatingPoint>,
    /// The open hour since 1970, and its readings' mean. That holds the primary capacity rate in place of T2, so that
    /// the return is weighted by the flow.
    pub open: Option<(i64, MeanOperatingPoint)>,
}

impl HourlyPoints {
    /// Adds a reading that has both primary temperatures. One without any cooling counts as one without load.
    pub fn add(&mut self, Sample { time, values }: &Sample, power_kw: f64) {
        let Some((t1, t2)) = values.get(Field::PrimarySupply).zip(values.get(Field::PrimaryReturn)) else { return };
        let [t3, t4] = [Field::SecondarySupply, Field::SecondaryReturn].map(|field| values.get(field).unwrap_or(0.0));
        let (power_kw, flow_kw_k) =
            if t1 - t2 >= MIN_COOLING_K { (power_kw, power_kw / (t1 - t2)) } else { (0.0, 0.0) };
        let hour = time.div_euclid(HOUR);
        // A mean must not mix a missing temperature with measured ones.
        let is_other_hour = |(open_hour, mean): &(i64, MeanOperatingPoint)| {
            *open_hour != hour || [mean.point().t3, mean.point().t4].map(|known| known > 0.0) != [t3 > 0.0, t4 > 0.0]
        };
        if self.open.as_ref().is_some_and(is_other_hour) {
            self.close_hour();
        }
        let point = OperatingPoint { power_kw, t1, t2: flow_kw_k, t3, t4 };
        self.open.get_or_insert((hour, MeanOperatingPoint::default())).1.add(&point, 1.0);
    }

    fn close_hour(&mut self) {
        if let Some((_, mean)) = self.open.take().filter(|_| self.closed.len() < MAX_HOURS) {
            let (point, mut hour) = (mean.point(), MeanOperatingPoint::default());
            let cooling_k = if point.t2 > 0.0 { point.power_kw / point.t2 } else { 0.0 };
            hour.add(&OperatingPoint { t2: point.t1 - cooling_k, ..point }, 1.0);
            self.closed.push(PackedOperatingPoint::of(&hour));
        }
    }

    /// The means of all the day's hours, the open one included.
    pub fn points(&self) -> Vec<OperatingPoint> {
        let mut all = self.clone();
        all.close_hour();
        all.closed.iter().map(PackedOperatingPoint::point).collect()
    }
}

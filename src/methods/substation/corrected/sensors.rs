//! Steps of the sensors' errors that have been recognised, and are taken out of every later day.

use serde::{Deserialize, Serialize};

use crate::model::Day;

/// Beyond so many, the two closest in time become one.
const MAX_STEPS: usize = 8;
/// A step that leaves less than this share of a known error is its repair, and what is left is the error of our estimates.
const REPAIRED: f64 = 0.4;

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct SensorCorrections {
    /// In time order: from which day T2, T3 and T4 read how much more.
    pub steps: Vec<(Day, [f64; 3])>,
    /// Of the steps since the baseline, in K².
    pub variance_k2: f64,
}

impl SensorCorrections {
    pub fn add(&mut self, day: Day, errors_k: [f64; 3], variance_k2: f64) {
        let before_k = self.on(day);
        let is_repair = |sensor: usize| (before_k[sensor] + errors_k[sensor]).abs() < REPAIRED * before_k[sensor].abs();
        let errors_k = [0, 1, 2].map(|sensor| if is_repair(sensor) { -before_k[sensor] } else { errors_k[sensor] });
        self.steps.insert(self.steps.partition_point(|(earlier, _)| *earlier <= day), (day, errors_k));
        self.variance_k2 += variance_k2;
        let closest = (1..self.steps.len()).min_by_key(|later| self.steps[*later].0 - self.steps[later - 1].0);
        if let Some(later) = closest.filter(|_| self.steps.len() > MAX_STEPS) {
            let (_, merged) = self.steps.remove(later);
            self.steps[later - 1].1 = sum(self.steps[later - 1].1, merged);
        }
    }

    /// A cleaning explains a step on its day better than any sensor does.
    pub fn forget_near(&mut self, day: Day) {
        self.steps.retain(|(first, _)| first.abs_diff(day) > 2);
    }

    /// The step fell on its first day, or on the day before.
    pub fn is_near_step(&self, day: Day) -> bool {
        self.steps.iter().any(|(first, _)| (0..=1).contains(&(first - day)))
    }

    pub fn on(&self, day: Day) -> [f64; 3] {
        self.steps.iter().take_while(|(from, _)| *from <= day).fold([0.0; 3], |total, (_, step)| sum(total, *step))
    }
}

pub fn sum(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

//! Steps in the sensors' errors that have been recognised, and are taken out of every later day.

use crate::model::Day;

/// The most steps that are kept. With one more, the two that are closest in time are merged.
const MAX_KEPT_STEPS: usize = 8;
/// A step that leaves less than this share of a known error is a repair. The remainder is put down to the error of the
/// two estimates, and is dropped.
const REPAIR_REMAINDER_SHARE: f64 = 0.4;
/// A sensor's step within this many calendar days of a recorded cleaning is put down to the cleaning.
const CLEANING_MARGIN_DAYS: u32 = 2;

/// The known changes of the errors of T2, T3 and T4.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SensorOffsetSteps {
    /// In time order: a step's first day, and how much higher T2, T3 and T4 read from that day on, in K.
    pub steps: Vec<(Day, [f64; 3])>,
    /// The summed variance of the estimates of the steps since the baseline began, in K².
    pub variance_k2: f64,
}

impl SensorOffsetSteps {
    pub fn add(&mut self, first_day: Day, step_k: [f64; 3], variance_k2: f64) {
        let before_k = self.errors_k_on(first_day);
        let is_repair =
            |sensor: usize| (before_k[sensor] + step_k[sensor]).abs() < REPAIR_REMAINDER_SHARE * before_k[sensor].abs();
        let step_k = [0, 1, 2].map(|sensor| if is_repair(sensor) { -before_k[sensor] } else { step_k[sensor] });
        self.steps.insert(self.steps.partition_point(|(earlier, _)| *earlier <= first_day), (first_day, step_k));
        self.variance_k2 += variance_k2;
        let closest = (1..self.steps.len()).min_by_key(|later| self.steps[*later].0 - self.steps[later - 1].0);
        if let Some(later) = closest.filter(|_| self.steps.len() > MAX_KEPT_STEPS) {
            let (_, merged_k) = self.steps.remove(later);
            self.steps[later - 1].1 = add_each(self.steps[later - 1].1, merged_k);
        }
    }

    /// Drops the steps near a cleaning, which explains them better than any sensor does.
    pub fn forget_near(&mut self, cleaning_day: Day) {
        self.steps.retain(|(first_day, _)| first_day.abs_diff(cleaning_day) > CLEANING_MARGIN_DAYS);
    }

    /// The corrections without the steps after `day`. `None` if those add up to nothing.
    pub fn up_to(&self, day: Day) -> Option<Self> {
        let steps = || self.steps.iter().copied().filter(|(first_day, _)| *first_day <= day).collect();
        (self.errors_k_on(day) != self.errors_k_on(Day::MAX)).then(|| Self { steps: steps(), variance_k2: 0.0 })
    }

    /// Whether a step may have happened during `day`: that is the step's first day, or the day before.
    pub fn may_step_on(&self, day: Day) -> bool {
        self.steps.iter().any(|(first_day, _)| (0..=1).contains(&(first_day - day)))
    }

    /// The sum of the steps of T2, T3 and T4 up to and including `day`.
    pub fn errors_k_on(&self, day: Day) -> [f64; 3] {
        let earlier = self.steps.iter().take_while(|(first_day, _)| *first_day <= day);
        earlier.fold([0.0; 3], |total_k, (_, step_k)| add_each(total_k, *step_k))
    }
}

/// The element-wise sum.
pub fn add_each(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

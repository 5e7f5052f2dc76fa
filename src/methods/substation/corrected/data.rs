//! The days of one fit: clean ones as the reference, and a window whose fouling is sought.

use std::ops::Range;

use super::{
    super::{
        history::OperatingDay,
        point::Point,
        statistics::{median, weighted_median},
    },
    model::ReferenceFlows,
    sensors::SensorCorrections,
};
use crate::model::Day;

/// Trends are stated for so many operating days.
pub const TREND_DAYS: f64 = 30.0;

pub struct Observation {
    pub point: Point,
    /// The index of its day.
    pub day: usize,
    /// How much larger than at the reference flow an error of the model is here.
    pub loading: f64,
    /// Its variance, as a multiple of that of a usual point.
    pub spread: f64,
    /// Below 1 for an outlier.
    pub weight: f64,
}

pub struct DayData {
    pub day: Day,
    pub observations: Range<usize>,
    /// In [`TREND_DAYS`]: in the reference since its first day, and in the window, negative, before its last.
    pub time: f64,
    /// The known errors of T2, T3 and T4.
    pub errors_k: [f64; 3],
    /// A step may have fallen within it, so it has no say.
    pub mixed: bool,
}

pub struct Data {
    pub reference: ReferenceFlows,
    pub observations: Vec<Observation>,
    /// The reference days, then the window's.
    pub days: Vec<DayData>,
    pub window_start: usize,
}

impl Data {
    pub fn new(
        clean: &[OperatingDay],
        window: &[OperatingDay],
        reference: ReferenceFlows,
        corrections: &SensorCorrections,
    ) -> Self {
        let count = clean.len() + window.len();
        let (mut observations, mut days) = (Vec::with_capacity(4 * count), Vec::with_capacity(count));
        for (index, day) in clean.iter().chain(window).enumerate() {
            let first = observations.len();
            observations
                .extend(day.points.iter().map(|kept| Observation::new(kept.point(), kept.hours(), index, &reference)));
            let time = if index < clean.len() { index as f64 } else { (index + 1) as f64 - count as f64 };
            days.push(DayData {
                day: day.day,
                observations: first..observations.len(),
                time: time / TREND_DAYS,
                errors_k: corrections.on(day.day),
                mixed: corrections.is_near_step(day.day),
            });
        }
        Self { reference, observations, days, window_start: clean.len() }
    }

    pub fn window(&self) -> Range<usize> {
        self.window_start..self.days.len()
    }

    /// The window's mean of T2 − T4.
    pub fn approach_k(&self) -> f64 {
        self.points(self.window()).map(Point::approach_k).sum::<f64>() / self.points(self.window()).count() as f64
    }

    /// The logarithm of the last days' secondary flow over the reference.
    pub fn pump(&self) -> f64 {
        let mut flows: Vec<_> =
            self.points(self.days.len().saturating_sub(3)..self.days.len()).map(Point::secondary_kw_k).collect();
        median(&mut flows).map_or(0.0, |kw_k| (kw_k / self.reference.secondary_kw_k).ln())
    }

    pub fn points(&self, days: Range<usize>) -> impl Iterator<Item = &Point> {
        self.observations_of(days).iter().map(|one| &one.point)
    }

    pub fn observations_of(&self, days: Range<usize>) -> &[Observation] {
        let ends = self.days[days.clone()].first().zip(self.days[days].last());
        ends.map_or(&[], |(first, last)| &self.observations[first.observations.start..last.observations.end])
    }
}

impl Observation {
    pub fn new(point: Point, hours: f64, day: usize, reference: &ReferenceFlows) -> Self {
        let loading = (point.power_kw / (point.cooling_k() * reference.primary_kw_k)).clamp(0.3, 3.0);
        // Averaging takes out the noise, but not what a building that is still warming up adds.
        let spread = (0.5 + 0.5 * loading * loading) * (0.5 + 1.5 / hours.max(0.25));
        Self { point, day, loading, spread, weight: 1.0 }
    }
}

/// `None` without any day.
pub fn reference(days: &[OperatingDay]) -> Option<ReferenceFlows> {
    let median = |of: fn(&Point) -> f64| {
        weighted_median(days.iter().flat_map(|day| &day.points).map(|kept| (of(&kept.point()), kept.hours())))
    };
    Some(ReferenceFlows {
        primary_kw_k: median(Point::primary_kw_k)?,
        secondary_kw_k: median(Point::secondary_kw_k)?,
        primary_c: median(|point| (point.t1 + point.t2) / 2.0)?,
        secondary_c: median(|point| (point.t3 + point.t4) / 2.0)?,
    })
}

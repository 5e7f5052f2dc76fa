//! The data of one fit: reference days that count as clean, and a window of days whose fouling is sought.

use std::ops::Range;

use super::{
    super::{history::OperatingDay, point::OperatingPoint},
    corrections::SensorOffsetSteps,
    model::ReferenceFlows,
};
use crate::{
    methods::common::statistics::{median, weighted_median},
    model::Day,
};

/// The unit of time of the fitted trends, in operating days.
const TREND_UNIT_DAYS: f64 = 30.0;
/// The limits of [`FitObservation::relative_flow`].
const MIN_RELATIVE_FLOW: f64 = 0.3;
const MAX_RELATIVE_FLOW: f64 = 3.0;
/// A point's variance has a part that is this many hours over the point's duration, because averaging removes noise.
const AVERAGING_HOURS: f64 = 1.5;
/// The part of a point's variance that no averaging removes, such as the error from a building that is warming up.
const UNAVERAGED_VARIANCE: f64 = 0.5;
/// A shorter point has the variance of one that lasted this long.
const MIN_POINT_HOURS: f64 = 0.25;
/// The present secondary flow is the median over this many last operating days.
const PRESENT_FLOW_DAYS: usize = 3;

/// The index of the reference days in a pair of values for the two periods of a fit.
pub const REFERENCE: usize = 0;
/// The index of the window in a pair of values for the two periods of a fit.
pub const WINDOW: usize = 1;

/// A steady point, with what sets its weight in the fit.
pub struct FitObservation {
    pub point: OperatingPoint,
    /// The index of the point's day in [`FitData::days`].
    pub day_index: usize,
    /// The primary flow over the reference's, within limits. An error in the modelled UA grows with this ratio.
    pub relative_flow: f64,
    /// The point's variance over that of a point of 3 hours at the reference flow.
    pub relative_variance: f64,
    /// 1, or less for an outlier. It divides the variance.
    pub robust_weight: f64,
}

/// One operating day of a fit.
pub struct FitDay {
    pub day: Day,
    /// The indices of the day's points in [`FitData::observations`].
    pub observations: Range<usize>,
    /// In units of [`TREND_UNIT_DAYS`]. Reference days count up from 0, and the window's days count up to 0.
    pub time: f64,
    /// The errors of T2, T3 and T4 that are known from settled steps.
    pub known_errors_k: [f64; 3],
    /// A step may have happened during the day, so its points get next to no weight.
    pub straddles_step: bool,
}

/// All the points of one fit, in time order within each period.
pub struct FitData {
    pub reference: ReferenceFlows,
    pub observations: Vec<FitObservation>,
    /// The reference days, then the window's.
    pub days: Vec<FitDay>,
    /// The index in `days` of the window's first day.
    pub window_start: usize,
    /// The points may have hot water in them.
    pub is_mixed: bool,
}

impl FitData {
    pub fn new(
        clean: &[OperatingDay],
        window: &[OperatingDay],
        reference: ReferenceFlows,
        corrections: &SensorOffsetSteps,
    ) -> Self {
        let count = clean.len() + window.len();
        let (mut observations, mut days) = (Vec::with_capacity(4 * count), Vec::with_capacity(count));
        for (index, day) in clean.iter().chain(window).enumerate() {
            let first = observations.len();
            observations.extend(
                day.points.iter().map(|kept| FitObservation::new(kept.point(), kept.hours(), index, &reference)),
            );
            let time = if index < clean.len() { index as f64 } else { (index + 1) as f64 - count as f64 };
            days.push(FitDay {
                day: day.day,
                observations: first..observations.len(),
                time: time / TREND_UNIT_DAYS,
                known_errors_k: corrections.errors_k_on(day.day),
                straddles_step: corrections.may_step_on(day.day),
            });
        }
        Self { reference, observations, days, window_start: clean.len(), is_mixed: false }
    }

    /// The data with the errors of a mixed return, if it `is_mixed`. The hot water's part in them grows as the flow falls.
    pub fn with_mixed_return(mut self, is_mixed: bool) -> Self {
        self.is_mixed = is_mixed;
        for observation in self.observations.iter_mut().filter(|_| is_mixed) {
            let scale = observation.relative_flow.recip().max(1.0);
            observation.relative_variance *=
                flow_variance_factor(scale) / flow_variance_factor(observation.relative_flow);
            observation.relative_flow = scale;
        }
        self
    }

    /// The indices of the window's days.
    pub fn window(&self) -> Range<usize> {
        self.window_start..self.days.len()
    }

    /// The window's mean of T2 − T4.
    pub fn approach_k(&self) -> f64 {
        self.points(self.window()).map(OperatingPoint::approach_k).sum::<f64>()
            / self.points(self.window()).count() as f64
    }

    /// ln of the present secondary flow over the reference's.
    pub fn ln_secondary_flow_ratio(&self) -> f64 {
        let last_days = self.days.len().saturating_sub(PRESENT_FLOW_DAYS)..self.days.len();
        let mut flows_kw_k: Vec<_> = self.points(last_days).map(OperatingPoint::secondary_kw_k).collect();
        median(&mut flows_kw_k).map_or(0.0, |kw_k| (kw_k / self.reference.secondary_kw_k).ln())
    }

    pub fn points(&self, days: Range<usize>) -> impl Iterator<Item = &OperatingPoint> {
        self.observations_of(days).iter().map(|observation| &observation.point)
    }

    pub fn observations_of(&self, days: Range<usize>) -> &[FitObservation] {
        let ends = self.days[days.clone()].first().zip(self.days[days].last());
        ends.map_or(&[], |(first, last)| &self.observations[first.observations.start..last.observations.end])
    }
}

impl FitObservation {
    pub fn new(point: OperatingPoint, hours: f64, day_index: usize, reference: &ReferenceFlows) -> Self {
        let relative_flow =
            (point.power_kw / (point.cooling_k() * reference.primary_kw_k)).clamp(MIN_RELATIVE_FLOW, MAX_RELATIVE_FLOW);
        let duration_factor = UNAVERAGED_VARIANCE + AVERAGING_HOURS / hours.max(MIN_POINT_HOURS);
        let relative_variance = flow_variance_factor(relative_flow) * duration_factor;
        Self { point, day_index, relative_flow, relative_variance, robust_weight: 1.0 }
    }
}

/// How a variance grows with the primary flow: at the reference flow half is constant, and half goes with flow².
#[inline(always)]
pub fn flow_variance_factor(relative_flow: f64) -> f64 {
    0.5 + 0.5 * relative_flow * relative_flow
}

/// The medians of the days' flows and mean temperatures, weighted by hours. `None` without any day.
pub fn reference_flows(days: &[OperatingDay]) -> Option<ReferenceFlows> {
    let median = |quantity: fn(&OperatingPoint) -> f64| {
        weighted_median(days.iter().flat_map(|day| &day.points).map(|kept| (quantity(&kept.point()), kept.hours())))
    };
    Some(ReferenceFlows {
        primary_kw_k: median(OperatingPoint::primary_kw_k)?,
        secondary_kw_k: median(OperatingPoint::secondary_kw_k)?,
        primary_c: median(|point| (point.t1 + point.t2) / 2.0)?,
        secondary_c: median(|point| (point.t3 + point.t4) / 2.0)?,
    })
}

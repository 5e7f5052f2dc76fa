//! What the last cleaning brought: the paper's equation 7, and the same at equal load and temperatures.

use super::{
    balance::{ReturnExcess, measured_returns_c},
    corrected::FoulingTracker,
    history::OperatingDay,
};
use crate::{
    config::Config,
    methods::{
        common::cleaning::{is_same_cleaning, unmeasured_gain},
        forecast::curve::fouling,
    },
    model::{CleaningGain, Day, tidy},
    physics::exergy,
};

/// The report is made anew with each so many operating days after the cleaning, up to the second number.
const DAYS_AFTER: (usize, usize) = (5, 30);
/// The fouling that was removed is that of the last so many operating days.
const FOULED_DAYS: usize = 10;

#[derive(Debug, Clone, PartialEq)]
pub struct LastCleaning {
    /// The first whole day after it.
    pub first_day: Day,
    /// The days before this one belong to an earlier cleaning.
    pub not_before: Option<Day>,
    pub report: CleaningGain,
}

impl LastCleaning {
    /// A record of a cleaning that had been recognised takes its place.
    pub fn new(first_day: Day, recorded: bool, last: Option<&Self>) -> Self {
        let not_before = last.and_then(|last| {
            if is_same_cleaning((first_day - last.first_day).max(0)) { last.not_before } else { Some(last.first_day) }
        });
        Self { first_day, not_before, report: unmeasured_gain(first_day, recorded) }
    }

    pub fn update(&mut self, days: &[OperatingDay], tracker: &FoulingTracker, config: &Config) {
        let after = &days[days.partition_point(|day| day.day < self.first_day)..];
        let after = &after[..after.len().min(DAYS_AFTER.1) / DAYS_AFTER.0 * DAYS_AFTER.0];
        if after.len() <= self.report.days_after as usize {
            return;
        }
        // The day before the first may hold both states.
        let before = &days[..days.partition_point(|day| day.day < self.first_day - 1)];
        let before = &before[before.partition_point(|day| Some(day.day) < self.not_before)..];
        let last = |count: usize| &before[before.len().saturating_sub(count)..];
        let ambient_c = config.exergy.ambient_c;
        let ratios = [last(DAYS_AFTER.1), after].map(|days| mean_exergy_ratio(days, ambient_c));
        self.report = CleaningGain {
            first_day: self.report.first_day,
            recorded: self.report.recorded,
            days_after: after.len() as u32,
            exergy_ratio_before: tidy(ratios[0]),
            exergy_ratio_after: tidy(ratios[1]),
            exergy_ratio_change: tidy(ratios[1] - ratios[0]),
            ..CleaningGain::default()
        };
        if !before.is_empty()
            && let Some((removed, fitted)) = tracker.compare(last(FOULED_DAYS), after)
        {
            let returns =
                |points: &[_]| [fitted.returns_c(points, 0.0, fouling(removed.estimate)), measured_returns_c(points)];
            let excess = ReturnExcess::over(after.iter().flat_map(|day| &day.points), ambient_c, returns);
            self.report.ua_loss_removed = Some(removed.estimate);
            self.report.exergy_saved = excess.and_then(|excess| tidy(excess.exergy / (ratios[1] + excess.exergy)));
            self.report.saved_per_mwh = excess.and_then(|excess| tidy(1000.0 * excess.cost_per_kwh(config)?));
        }
    }
}

/// Each day counts the same, as in the paper. Not a number without any day.
fn mean_exergy_ratio(days: &[OperatingDay], ambient_c: f64) -> f64 {
    let of_day = |day: &OperatingDay| {
        let (exergy_kwh, heat_kwh) = day.points.iter().fold((0.0, 0.0), |(exergy_kwh, heat_kwh), kept| {
            let (point, kwh) = (kept.point(), kept.hours() * kept.point().power_kw);
            (exergy_kwh + kwh * exergy::ratio(point.t1, point.t2, ambient_c).unwrap_or(f64::NAN), heat_kwh + kwh)
        });
        exergy_kwh / heat_kwh
    };
    days.iter().map(of_day).sum::<f64>() / days.len() as f64
}

//! The gain from the last cleaning: equation 7 of Guelpa and Verda, and the gain at equal load and temperatures.

use super::{
    balance::{ReturnExcess, measured_returns_c},
    corrected::FoulingTracker,
    history::OperatingDay,
};
use crate::{
    config::Config,
    methods::{
        common::cleaning::{is_same_cleaning, unmeasured_gain},
        forecast::curve::resistance_ratio,
    },
    model::{CleaningGain, Day, round_for_event},
    physics::exergy,
};

/// The operating days before a cleaning from which the removed fouling is estimated.
const FOULED_DAYS: usize = 10;
/// The report is recomputed each time this many more operating days have followed the cleaning.
const REPORT_INTERVAL_DAYS: usize = 5;
/// The most operating days that are compared on either side of the cleaning.
const MAX_COMPARED_DAYS: usize = 30;

/// The most recent cleaning, recorded or recognised, and the report of its gain.
#[derive(Debug, Clone, PartialEq)]
pub struct LastCleaning {
    /// The first whole day after the cleaning.
    pub first_day: Day,
    /// The first day after the previous cleaning. Earlier days are left out of the comparison.
    pub not_before: Option<Day>,
    pub report: CleaningGain,
}

impl LastCleaning {
    /// `last` is the cleaning known so far. If the new cleaning is the same event, such as the record of a cleaning
    /// that had been recognised, it takes the place of `last`.
    pub fn new(first_day: Day, recorded: bool, last: Option<&Self>) -> Self {
        let not_before = last.and_then(|last| {
            if is_same_cleaning((first_day - last.first_day).max(0)) { last.not_before } else { Some(last.first_day) }
        });
        Self { first_day, not_before, report: unmeasured_gain(first_day, recorded) }
    }

    /// Recomputes the report if another [`REPORT_INTERVAL_DAYS`] operating days have followed the cleaning.
    pub fn update(&mut self, days: &[OperatingDay], tracker: &FoulingTracker, config: &Config) {
        let after = &days[days.partition_point(|day| day.day < self.first_day)..];
        let after = &after[..after.len().min(MAX_COMPARED_DAYS) / REPORT_INTERVAL_DAYS * REPORT_INTERVAL_DAYS];
        if after.len() <= self.report.days_after as usize {
            return;
        }
        // The day of the cleaning, just before `first_day`, may hold both fouled and clean readings.
        let before = &days[..days.partition_point(|day| day.day < self.first_day - 1)];
        let before = &before[before.partition_point(|day| Some(day.day) < self.not_before)..];
        let last_before = |count: usize| &before[before.len().saturating_sub(count)..];
        let ambient_c = config.exergy.ambient_c;
        let ratios = [last_before(MAX_COMPARED_DAYS), after].map(|days| mean_exergy_ratio(days, ambient_c));
        self.report = CleaningGain {
            first_day: self.report.first_day,
            recorded: self.report.recorded,
            days_after: after.len() as u32,
            exergy_ratio_before: round_for_event(ratios[0]),
            exergy_ratio_after: round_for_event(ratios[1]),
            exergy_ratio_change: round_for_event(ratios[1] - ratios[0]),
            ..CleaningGain::default()
        };
        if !before.is_empty()
            && let Some((removed_loss, fitted)) = tracker.compare(last_before(FOULED_DAYS), after)
        {
            let returns = |points: &[_]| {
                [fitted.returns_c(points, 0.0, resistance_ratio(removed_loss.estimate)), measured_returns_c(points)]
            };
            let excess = ReturnExcess::over(after.iter().flat_map(|day| &day.points), ambient_c, returns);
            self.report.ua_loss_removed = Some(removed_loss.estimate);
            self.report.exergy_saved =
                excess.and_then(|excess| round_for_event(excess.exergy / (ratios[1] + excess.exergy)));
            self.report.saved_per_mwh =
                excess.and_then(|excess| round_for_event(1000.0 * excess.cost_per_kwh(config)?));
        }
    }
}

/// The mean of the days' ratios of exergy to heat. Each day has equal weight, as in the paper. NaN without any day.
fn mean_exergy_ratio(days: &[OperatingDay], ambient_c: f64) -> f64 {
    let of_day = |day: &OperatingDay| {
        let (exergy_kwh, heat_kwh) = day.points.iter().fold((0.0, 0.0), |(exergy_kwh, heat_kwh), packed| {
            let (point, kwh) = (packed.point(), packed.hours() * packed.point().power_kw);
            (exergy_kwh + kwh * exergy::ratio(point.t1, point.t2, ambient_c).unwrap_or(f64::NAN), heat_kwh + kwh)
        });
        exergy_kwh / heat_kwh
    };
    days.iter().map(of_day).sum::<f64>() / days.len() as f64
}

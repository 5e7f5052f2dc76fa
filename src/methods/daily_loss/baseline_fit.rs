//! The clean resistance that a run of days shows. An exchanger may foul while its baseline is learnt, so the reference is
//! the state at the start of the run, and days that a glitch has moved are left out.

use super::{
    resistance::{CleanResistance, DesignResistance, OverallResistance},
    shares::{ShareFit, TermCovariances},
};
use crate::methods::common::statistics::{robust_deviation, robust_line};

/// A day is a glitch if it is further from the run's line than this many robust standard deviations, and than
/// [`MIN_OUTLIER_RATIO`].
const OUTLIER_SDS: f64 = 3.5;
const MIN_OUTLIER_RATIO: f64 = 0.05;
/// The run has fouled if its line rises by this share of the resistance, and by [`GROWTH_SDS`] times the days' scatter.
const MIN_GROWTH: f64 = 0.04;
const GROWTH_SDS: f64 = 3.0;
/// Fouling need not grow evenly, so its start is taken from the first third of the run, or at least this many days.
const MIN_START_DAYS: usize = 7;

/// The clean exchanger at the start of a run of days.
#[derive(Debug, Clone, Copy)]
pub struct BaselineFit {
    pub fit: ShareFit,
    /// The standard deviation of the days about their line, as a share of R0.
    pub scatter: f64,
    /// r on the run's last day, by that line. 0 unless the run has fouled.
    pub growth: f64,
}

/// A run's days beside the robust line through their r.
struct DayTrend {
    /// The days that are no glitch, each with its place in the run.
    kept: Vec<(f64, OverallResistance)>,
    start: f64,
    slope: f64,
    scatter: f64,
}

impl DayTrend {
    fn of(days: &[(f64, OverallResistance)], clean: &CleanResistance) -> Option<Self> {
        let (start, slope) =
            robust_line(&Vec::from_iter(days.iter().map(|(place, day)| (*place, clean.excess_ratio(day)))))?;
        let distance =
            |(place, day): &(f64, OverallResistance)| (clean.excess_ratio(day) - start - slope * place).abs();
        let scatter = robust_deviation(days.iter().map(distance))?;
        let kept = days.iter().copied().filter(|day| distance(day) <= MIN_OUTLIER_RATIO.max(OUTLIER_SDS * scatter));
        Some(Self { kept: kept.collect(), start, slope, scatter })
    }

    fn samples(&self) -> Vec<OverallResistance> {
        self.kept.iter().map(|(_, day)| *day).collect()
    }
}

impl BaselineFit {
    /// `within_day` are the covariances from hour to hour. `None` without any day.
    pub fn of(days: &[OverallResistance], within_day: TermCovariances, design: &DesignResistance) -> Option<Self> {
        let fit = |days: &[OverallResistance], between_days| {
            let mean = OverallResistance::mean(days, |_| 1.0);
            let covariances = if design.learns_shares {
                within_day.weighted_sum(1.0, between_days, 1.0)
            } else {
                TermCovariances::default()
            };
            covariances.fit(mean.k_w, mean.terms(), design)
        };
        // The median day gives the first scale, since a glitch can move the mean by any amount.
        let (mut by_resistance, placed) =
            (days.to_vec(), Vec::from_iter((0..).map(f64::from).zip(days.iter().copied())));
        by_resistance.sort_by(|a, b| a.k_w.total_cmp(&b.k_w));
        let rough =
            DayTrend::of(&placed, &fit(&[*by_resistance.get(days.len() / 2)?], TermCovariances::default()).clean)?
                .samples();
        let shape = fit(&rough, TermCovariances::of_changes(&rough)).clean;
        let trend = DayTrend::of(&placed, &shape)?;

        let last_place = days.len() as f64 - 1.0;
        let has_fouled = trend.slope * last_place > MIN_GROWTH.max(GROWTH_SDS * trend.scatter);
        let mut clean_days = trend.samples();
        let mut growth = 0.0;
        if has_fouled {
            let first_days = &trend.kept[..(trend.kept.len() / 3).max(MIN_START_DAYS).min(trend.kept.len())];
            let start = DayTrend::of(first_days, &shape)?.start;
            let deposit_k_w = |place: f64| (trend.start + trend.slope * place - start) * shape.k_w;
            clean_days.iter_mut().zip(&trend.kept).for_each(|(day, (place, _))| day.k_w -= deposit_k_w(*place));
            growth = deposit_k_w(last_place);
        }
        let fit = fit(
            &clean_days,
            if has_fouled { TermCovariances::of_changes(&clean_days) } else { TermCovariances::of(&clean_days) },
        );
        let scatter = trend.scatter * shape.k_w / fit.clean.k_w;
        (fit.clean.k_w > 0.0).then_some(Self { fit, scatter, growth: growth / fit.clean.k_w })
    }
}

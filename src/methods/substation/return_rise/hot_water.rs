//! Finds limescale in a hot-water heater, from summer days without heating. It needs the meter alone.
//!
//! Scale warms the return most in the hours of high draw. A new set point warms it as much while only the circulation runs.

use std::f64::consts::TAU;

use super::{DayMeans, mean_of, regression::Regression};
use crate::{
    config::Config,
    methods::{
        common::{findings::FindingSign, statistics::median},
        substation::{balance::ReturnExcess, point::OperatingPoint, quiet_hours::MIN_HEATING_SUPPLY_C},
    },
    model::{Day, ExcessReturn, HotWaterHeater},
};

// The positions in a day's means: of its hours of most draw, of those of least, and of all.
const BUSY: usize = 0;
const QUIET: usize = 1;
const WHOLE: usize = 2;
/// The hours in each of the first two.
const EXTREME_HOURS: usize = 3;
/// A day needs this many hours without heating, and heat in half as many.
const MIN_IDLE_HOURS: usize = 12;
/// In a warm plant room, the heating is off in an hour whose T3 and T3 − T4 are below these.
const MAX_IDLE_SUPPLY_C: f64 = 35.0;
const MAX_IDLE_RISE_K: f64 = 0.7;
/// A day is not compared if its load is above this many times the reference's mean: its heating may have run.
const MAX_LOAD_FACTOR: f64 = 2.5;
/// The reference has every other day of the first summer, up to the second number. It needs the first.
const REFERENCE_DAYS: [usize; 2] = [10, 40];
/// The first summer has ended this many days after its first day.
const SUMMER_DAYS: Day = 180;
/// The sign is drawn from this many last days of one summer.
const COMPARED_DAYS: usize = 9;
/// The least rise of the return in the busy hours that shows scale, and what each kelvin of the regression's error adds.
const MIN_RISE_K: f64 = 3.0;
const RISE_PER_ERROR: f64 = 2.5;
/// The least rise where no quiet hours can rule out a new set point.
const MIN_UNCHECKED_RISE_K: f64 = 5.5;
/// The quiet hours can do so if they have less than this share of the busy hours' load.
const MAX_QUIET_LOAD_SHARE: f64 = 0.7;
/// With scale, their return rises by less than this share of the busy hours'.
const MAX_QUIET_RISE_SHARE: f64 = 0.45;
/// The error of the excess return that no number of days removes, such as from a warmer summer.
const MIN_ERROR_K: f64 = 0.7;
/// The priors of the coefficients of [`terms`].
const PRIORS: [(f64, f64); 4] = [(35.0, 100.0), (-3.0, 6.0), (-0.2, 0.25), (2.0, 2.0)];
/// The day of the year on which the cold water is warmest, north of the equator.
const WARMEST_WATER_DAY: f64 = 225.0;
const YEAR_DAYS: f64 = 365.2425;

/// The summer days of a substation with hot water.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct HotWaterReturns {
    pub reference: Vec<DayMeans>,
    pub recent: Vec<DayMeans>,
    /// The last comparison. It outlasts the winter.
    pub report: Option<HotWaterHeater>,
}

/// What the return depends on: the load, the primary supply, and the cold water's season. That is the same half a year
/// later south of the equator.
fn terms(day: Day, point: &OperatingPoint, usual: &OperatingPoint) -> [f64; 4] {
    let season = (TAU * (f64::from(day) - WARMEST_WATER_DAY) / YEAR_DAYS).cos().abs();
    [1.0, (point.power_kw / usual.power_kw).ln(), point.t1 - usual.t1, season]
}

/// The means of those `hours` of a summer day in which the heating was off, as far as a secondary supply shows.
fn idle_means(day: Day, hours: &[OperatingPoint], min_power_kw: f64) -> Option<DayMeans> {
    let idle = Vec::from_iter(hours.iter().copied().filter(|hour| {
        hour.t3 < MIN_HEATING_SUPPLY_C || (hour.t3 < MAX_IDLE_SUPPLY_C && hour.rise_k() < MAX_IDLE_RISE_K)
    }));
    let mut drawing = Vec::from_iter(idle.iter().copied().filter(|hour| hour.power_kw >= min_power_kw));
    if idle.len() < MIN_IDLE_HOURS || drawing.len() < MIN_IDLE_HOURS / 2 {
        return None;
    }
    drawing.sort_by(|a, b| b.power_kw.total_cmp(&a.power_kw));
    let mut whole = mean_of(&drawing)?;
    whole.power_kw *= drawing.len() as f32 / idle.len() as f32;
    let [busy, quiet] = [&drawing[..EXTREME_HOURS], &drawing[drawing.len() - EXTREME_HOURS..]].map(mean_of);
    Some(DayMeans { day, points: vec![busy?, quiet?, whole] })
}

impl HotWaterReturns {
    /// Forgets what the days before `first_day` showed. The first summer still counts as clean.
    pub fn cleaned(&mut self, first_day: Day) -> bool {
        let is_older = self.recent.first().is_some_and(|first| first.day < first_day);
        if is_older {
            self.recent.retain(|day| day.day >= first_day);
            self.report = None;
        }
        is_older
    }

    /// Adds a summer day by its `hours`, and returns its sign of scale.
    pub fn add_day(&mut self, day: Day, hours: &[OperatingPoint], config: &Config) -> FindingSign {
        let Some(today) = idle_means(day, hours, config.steady.min_power_kw) else { return FindingSign::Unknown };
        let is_first_summer = self.reference.first().is_none_or(|first| day - first.day < SUMMER_DAYS);
        if is_first_summer || self.reference.len() < REFERENCE_DAYS[0] {
            if self.reference.len() < REFERENCE_DAYS[1] && self.reference.last().is_none_or(|last| day - last.day > 1) {
                self.reference.push(today);
            }
            return FindingSign::Unknown;
        }
        let usual_kw = mean_of(&Vec::from_iter(self.reference.iter().filter_map(|day| day.point(WHOLE))))
            .map(|mean| mean.power_kw());
        if today.point(WHOLE).zip(usual_kw).is_some_and(|(whole, usual_kw)| whole.power_kw > MAX_LOAD_FACTOR * usual_kw)
        {
            return FindingSign::Unknown;
        }
        self.recent.retain(|earlier| day - earlier.day < SUMMER_DAYS);
        self.recent.push(today);
        self.recent.drain(..self.recent.len().saturating_sub(COMPARED_DAYS));
        self.compare(config).unwrap_or(FindingSign::Unknown)
    }

    /// For the mean at `position`: the recent days' excess returns in rising order, and the regression's error.
    fn excesses_k(&self, position: usize) -> Option<([f64; COMPARED_DAYS], f64)> {
        let usual = mean_of(&Vec::from_iter(self.reference.iter().filter_map(|day| day.point(position))))?.point();
        let row = |day: &DayMeans| day.point(position).map(|point| (terms(day.day, &point, &usual), point.t2));
        let fit = Regression::fit(&Vec::from_iter(self.reference.iter().filter_map(row)), PRIORS)?;
        let (mut excesses_k, mut errors_k): (Vec<_>, Vec<_>) =
            self.recent.iter().filter_map(row).map(|row| fit.excess_k(row)).unzip();
        excesses_k.sort_by(f64::total_cmp);
        let error_k = median(&mut errors_k)?.hypot(fit.scatter_k / (COMPARED_DAYS as f64).sqrt());
        Some((excesses_k.try_into().ok()?, error_k))
    }

    fn compare(&mut self, config: &Config) -> Option<FindingSign> {
        let [busy, quiet, whole] = [BUSY, QUIET, WHOLE].map(|position| self.excesses_k(position));
        let ((busy_k, busy_error_k), (quiet_k, _), (whole_k, whole_error_k)) = (busy?, quiet?, whole?);
        let [rise_k, quiet_rise_k, excess_k] = [busy_k, quiet_k, whole_k].map(|sorted| sorted[COMPARED_DAYS / 2]);
        let mean = |position| {
            mean_of(&Vec::from_iter(self.recent.iter().filter_map(|day| day.point(position)))).map(|mean| mean.point())
        };
        let (usual, has_quiet_hours) =
            (mean(WHOLE)?, mean(QUIET)?.power_kw < MAX_QUIET_LOAD_SHARE * mean(BUSY)?.power_kw);
        let yearly_cost = ReturnExcess::at(usual.t1, usual.t2, usual.t2 - excess_k, config.exergy.ambient_c)
            .and_then(|excess| excess.cost_per_kwh(config))
            .map(|per_kwh| (per_kwh * usual.power_kw * 24.0 * YEAR_DAYS).round());
        let error_k = 1.645 * whole_error_k.hypot(MIN_ERROR_K);
        self.report = Some(HotWaterHeater {
            excess_return_k: ExcessReturn::rounded(excess_k - error_k, excess_k, excess_k + error_k)?,
            yearly_cost,
        });

        let limit_k =
            if has_quiet_hours { MIN_RISE_K } else { MIN_UNCHECKED_RISE_K }.hypot(RISE_PER_ERROR * busy_error_k);
        let is_set_point = has_quiet_hours && quiet_rise_k > MAX_QUIET_RISE_SHARE * rise_k;
        // A glitch leaves some of the days as they were.
        Some(if rise_k >= limit_k && busy_k[1] >= limit_k / 2.0 && !is_set_point {
            let cost = yearly_cost
                .map_or(String::new(), |cost| format!(", which costs about {cost} {} a year", config.costs.currency));
            FindingSign::Present(format!(
                "The hot-water heater returns its water {rise_k:.1} K warmer at a high draw than in its first summer, and {excess_k:.1} K over the day{cost}; unless its set point has been raised, check it for limescale."
            ))
        } else if rise_k < limit_k / 2.0 {
            FindingSign::Absent
        } else {
            FindingSign::Unknown
        })
    }
}

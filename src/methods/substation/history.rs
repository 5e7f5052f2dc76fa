//! The operating days that an exchanger remembers: its baseline, and the most recent ones.

use std::ops::RangeBounds;

use arrayvec::ArrayVec;

use super::{
    day::{clusters::MAX_POINTS_PER_DAY, sums::DaySums},
    point::{MeanOperatingPoint, OperatingPoint, PackedOperatingPoint},
    slope::SlopeSums,
};
use crate::{
    config::{SlopeBaseline, VerdictSettings},
    methods::common::{baseline::BaselinePeriod, cleaning::CleaningRecordEffect},
    model::Day,
};

/// Recent operating days that are kept. A cleaning can be reported this many operating days late, and still get the
/// days right after it as its baseline.
const RECENT_DAYS: usize = 90;

/// A verdict needs this many operating days: as many reference days as days in the window, and enough of both to tell a
/// glitch.
pub const FIRST_VERDICT_DAYS: usize = 20;

/// A day's load is new to the baseline if it is this many times the third highest there.
const NEW_LOAD_FACTOR: f64 = 1.08;
/// The most days that are added to a complete baseline.
const MAX_ADDED_DAYS: usize = 12;

/// A load below this share of the exchanger's highest is a trickle, not operation.
const TRICKLE_SHARE: f64 = 0.1;

/// A day on a shared meter needs this share of the usual hours of heating.
const MIN_SHARE_OF_HEATING_HOURS: f64 = 0.85;
/// A load below this share of the highest is light.
const LIGHT_LOAD_SHARE: f64 = 0.25;

/// A day with at least one steady stretch.
#[derive(Debug, Clone, PartialEq)]
pub struct OperatingDay {
    pub day: Day,
    /// The slope sums of all the day's points.
    pub slope: SlopeSums,
    pub points: ArrayVec<PackedOperatingPoint, MAX_POINTS_PER_DAY>,
    /// On a shared meter, the hours in which the heating ran. Otherwise 0.
    pub heating_hours: u8,
}

impl OperatingDay {
    /// A day whose only point is `mean`.
    pub(super) fn of_mean(day: Day, mean: Option<MeanOperatingPoint>) -> Option<Self> {
        let point = PackedOperatingPoint::of(&MeanOperatingPoint { weight: 1.0, ..mean? });
        Some(Self { day, slope: SlopeSums::default(), points: [point].into_iter().collect(), heating_hours: 0 })
    }

    pub fn operating_points(&self) -> impl Iterator<Item = OperatingPoint> {
        self.points.iter().map(PackedOperatingPoint::point)
    }

    /// The mean of a quantity of each point, given in the points' order, weighted by the points' heat.
    pub fn heat_weighted_mean(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        let heats_kwh = || self.points.iter().map(|packed| packed.hours() * packed.power_kw());
        heats_kwh().zip(values).map(|(kwh, value)| kwh * value).sum::<f64>() / heats_kwh().sum::<f64>()
    }

    /// The point with the most heat.
    pub fn main_point(&self) -> Option<OperatingPoint> {
        let heat_kwh = |packed: &&PackedOperatingPoint| packed.hours() * packed.power_kw();
        self.points.iter().max_by(|a, b| heat_kwh(a).total_cmp(&heat_kwh(b))).map(PackedOperatingPoint::point)
    }

    fn peak_kw(&self) -> f64 {
        self.points.iter().map(PackedOperatingPoint::power_kw).fold(0.0, |peak, kw| if kw > peak { kw } else { peak })
    }
}

/// The operating days that are kept, and the place of the last cleaning and of the baseline among them.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OperatingHistory {
    /// The baseline and the recent days, in time order.
    pub days: Vec<OperatingDay>,
    /// The first day after the last cleaning.
    pub clean_since: Option<Day>,
    /// Whether the last cleaning was not recorded, but recognised because the exchanger beat its baseline.
    pub recognised: bool,
    pub baseline_period: BaselinePeriod,
    /// The slope sums of the days between the baseline and the recent days, which are no longer kept.
    pub dropped_days_slope: SlopeSums,
    /// The last day that was added to the complete baseline for its high load.
    pub last_added_day: Option<Day>,
    /// Days of a light load are not kept, since hot water or stops would decide their return.
    pub needs_high_load: bool,
}

impl OperatingHistory {
    /// Starts a new baseline on `first_day`, from the days since then that are still known.
    /// Returns false for a cleaning that changes nothing, because no known day precedes it.
    pub fn cleaned(&mut self, first_day: Day, settings: &VerdictSettings) -> bool {
        let (recognised, cycle_start) =
            (self.clean_since.filter(|_| self.recognised), self.since_cleaning().first().map(|first| first.day));
        match CleaningRecordEffect::classify(first_day, recognised, cycle_start) {
            // The record dates a recognised cleaning better than the readings did.
            CleaningRecordEffect::New | CleaningRecordEffect::AlreadyKnown => {
                self.restart(first_day, false, settings);
                true
            }
            CleaningRecordEffect::TooEarly => {
                self.clean_since = self.clean_since.max(Some(first_day));
                false
            }
        }
    }

    /// Starts a new baseline on `first_day`.
    pub(super) fn restart(&mut self, first_day: Day, recognised: bool, settings: &VerdictSettings) {
        (self.clean_since, self.recognised) = (Some(first_day), recognised);
        self.reopen_baseline(settings);
    }

    /// The day with its steady points, apart from trickles. `None` if no point is left.
    pub(super) fn operating_day(
        &self,
        day: Day,
        &DaySums { ref steady_points, heating_hours, .. }: &DaySums,
    ) -> Option<OperatingDay> {
        let loads = steady_points.0.iter().map(|cluster| cluster.mean.point().power_kw);
        let trickle_kw = self.least_kept_kw().max(TRICKLE_SHARE * loads.fold(0.0, f64::max));
        let kept = || steady_points.0.iter().filter(|cluster| cluster.mean.point().power_kw >= trickle_kw);
        let points: ArrayVec<_, _> = kept().map(|cluster| PackedOperatingPoint::of(&cluster.mean)).collect();
        let is_short = heating_hours > 0 && heating_hours < self.least_heating_hours();
        (!points.is_empty() && !is_short).then(|| OperatingDay {
            day,
            slope: kept().map(|cluster| cluster.slope).sum(),
            points,
            heating_hours,
        })
    }

    /// Keeps a day that is later than all others.
    pub(super) fn record(&mut self, day: OperatingDay, settings: &VerdictSettings) {
        // Doubling would waste more memory than the days take.
        self.days.reserve_exact(1);
        self.days.push(day);
        self.drop_trickles(settings);
        self.advance_baseline(settings);
        self.drop_old_days(settings);
    }

    /// Forgets the days in `range`, as if they had never been recorded.
    pub(super) fn forget(&mut self, range: impl RangeBounds<Day>, settings: &VerdictSettings) {
        let touches_baseline = self.baseline().iter().any(|day| range.contains(&day.day));
        self.days.retain(|day| !range.contains(&day.day));
        if touches_baseline {
            self.reopen_baseline(settings);
        }
    }

    /// Adds the oldest recent day to the baseline if its load is new there. The next day would drop it.
    pub(super) fn extend_baseline(&mut self, settings: &VerdictSettings) {
        let (cycle, known) = (self.since_cleaning(), self.extended_baseline());
        let is_due = cycle.len() - known.len() >= RECENT_DAYS.max(settings.window_days);
        if is_due
            && known.len() < self.baseline().len() + MAX_ADDED_DAYS
            && cycle[known.len()].peak_kw() > NEW_LOAD_FACTOR * high_load_kw(known)
        {
            self.last_added_day = Some(cycle[known.len()].day);
        }
    }

    /// The load below which a point is a trickle.
    pub(super) fn trickle_kw(&self) -> f64 {
        TRICKLE_SHARE * high_load_kw(&self.days)
    }

    /// The fewest hours of heating in a day that is kept. A day with fewer has lost its quietest ones, and its points have
    /// more draws in them than those of other days.
    fn least_heating_hours(&self) -> u8 {
        self.usual_heating_hours().map_or(0, |usual| (MIN_SHARE_OF_HEATING_HOURS * f64::from(usual)).ceil() as u8)
    }

    /// The upper quartile of the days' hours of heating. `None` except on a shared meter.
    pub(super) fn usual_heating_hours(&self) -> Option<u8> {
        let mut hours = Vec::from_iter(self.days.iter().map(|day| day.heating_hours).filter(|hours| *hours > 0));
        hours.sort_unstable();
        hours.get(3 * hours.len() / 4).copied()
    }

    fn least_kept_kw(&self) -> f64 {
        high_load_kw(&self.days) * if self.needs_high_load { LIGHT_LOAD_SHARE } else { TRICKLE_SHARE }
    }

    /// Drops the days of trickles while the baseline is incomplete, or if they are over a quarter of the baseline. Data
    /// that starts in summer has days that only autumn shows to have been trickles.
    fn drop_trickles(&mut self, settings: &VerdictSettings) {
        let trickle_kw = if self.baseline_period.is_complete() { self.trickle_kw() } else { self.least_kept_kw() };
        let least_hours = if self.baseline_period.is_complete() { 0 } else { self.least_heating_hours() };
        let is_trickle =
            |day: &OperatingDay| day.peak_kw() < trickle_kw || (1..least_hours).contains(&day.heating_hours);
        let baseline_has_many_trickles =
            self.baseline().iter().filter(|day| is_trickle(day)).count() * 4 > self.baseline().len();
        if baseline_has_many_trickles || !self.baseline_period.is_complete() {
            self.days.retain(|day| !is_trickle(day));
            self.reopen_baseline(settings);
        }
    }

    fn reopen_baseline(&mut self, settings: &VerdictSettings) {
        (self.baseline_period, self.dropped_days_slope, self.last_added_day) = Default::default();
        self.advance_baseline(settings);
    }

    fn advance_baseline(&mut self, settings: &VerdictSettings) {
        self.baseline_period.advance(self.since_cleaning().len(), settings.baseline_days);
    }

    /// Drops the days that are neither recent nor in the baseline.
    fn drop_old_days(&mut self, settings: &VerdictSettings) {
        let first_recent = self.days.len().saturating_sub(RECENT_DAYS.max(settings.window_days));
        let baseline_start = self.days.len() - self.since_cleaning().len();
        let baseline_end = baseline_start + self.extended_baseline().len();
        if baseline_end < first_recent {
            self.dropped_days_slope += self.days.drain(baseline_end..first_recent).map(|day| day.slope).sum();
        }
        self.days.drain(..baseline_start.min(first_recent));
    }

    /// All days that are kept, including days before the last cleaning.
    pub(super) fn days(&self) -> &[OperatingDay] {
        &self.days
    }

    /// The known days since the last cleaning.
    pub(super) fn since_cleaning(&self) -> &[OperatingDay] {
        &self.days[self.days.partition_point(|day| Some(day.day) < self.clean_since)..]
    }

    pub(super) fn baseline(&self) -> &[OperatingDay] {
        self.baseline_period.days_of(self.since_cleaning())
    }

    /// The baseline, and the days that were added to it later.
    pub(super) fn extended_baseline(&self) -> &[OperatingDay] {
        let cycle = self.since_cleaning();
        &cycle[..cycle.partition_point(|day| Some(day.day) <= self.last_added_day).max(self.baseline().len())]
    }

    /// The last `window_days` operating days since the cleaning, which are compared with the baseline.
    pub(super) fn window(&self, settings: &VerdictSettings) -> &[OperatingDay] {
        let cycle = self.since_cleaning();
        &cycle[cycle.len().saturating_sub(settings.window_days)..]
    }

    /// Whether every day since the cleaning is in the baseline. A verdict needs a day that is not.
    pub(super) fn is_learning(&self) -> bool {
        self.baseline().len() == self.since_cleaning().len()
    }

    /// Whether a loss can be given, even if the baseline is still growing.
    pub(super) fn can_judge(&self) -> bool {
        self.can_compare() || self.since_cleaning().len() >= FIRST_VERDICT_DAYS
    }

    /// Whether the clean exchanger is known. One that has beaten its old baseline is known to be clean, and need not wait
    /// for the new baseline.
    pub(super) fn can_compare(&self) -> bool {
        self.recognised || !self.is_learning()
    }

    /// The slope sums that stand for the clean exchanger: of the baseline, or of all days before the window.
    pub(super) fn clean_sums(&self, settings: &VerdictSettings) -> SlopeSums {
        let (cycle, mut days) = (self.since_cleaning(), self.baseline().len());
        let mut sums = SlopeSums::default();
        if settings.baseline == SlopeBaseline::AllButWindow {
            days = days.max(cycle.len().saturating_sub(settings.window_days));
            sums = self.dropped_days_slope;
        }
        sums += cycle[..days].iter().map(|day| day.slope).sum();
        sums
    }
}

/// The third highest daily peak of `days`, which one or two outliers do not move. 0 with fewer days.
fn high_load_kw(days: &[OperatingDay]) -> f64 {
    let mut highest_kw = [0.0; 3];
    for mut peak_kw in days.iter().map(OperatingDay::peak_kw) {
        if peak_kw <= highest_kw[2] {
            continue;
        }
        for rank in &mut highest_kw {
            (*rank, peak_kw) = (peak_kw.max(*rank), peak_kw.min(*rank));
        }
    }
    highest_kw[2]
}

/// The last `count` of `days`, or all if they are fewer.
pub fn last_days(days: &[OperatingDay], count: usize) -> &[OperatingDay] {
    &days[days.len().saturating_sub(count)..]
}

//! The operating days that an exchanger remembers: its baseline, and the most recent ones.

use arrayvec::ArrayVec;

use super::{
    day::clusters::{POINTS_A_DAY, PointClusters},
    point::{PackedPoint, Point},
    slope::SlopeSums,
};
use crate::{
    config::{SlopeBaseline, VerdictSettings},
    methods::common::{baseline::BaselinePeriod, cleaning::RecordedCleaning},
    model::Day,
};

/// So many operating days late a cleaning can be reported, and still get the days right after it as its baseline.
const RECENT_DAYS: usize = 90;

/// A load below this share of the exchanger's highest is a trickle, not operation.
const TRICKLE_SHARE: f64 = 0.1;

/// A day with at least one steady stretch.
#[derive(Debug, Clone, PartialEq)]
pub struct OperatingDay {
    pub day: Day,
    pub slope: SlopeSums,
    pub points: ArrayVec<PackedPoint, POINTS_A_DAY>,
}

impl OperatingDay {
    pub fn steady(&self) -> impl Iterator<Item = Point> {
        self.points.iter().map(PackedPoint::point)
    }

    fn peak_kw(&self) -> f64 {
        self.points.iter().map(PackedPoint::power_kw).fold(0.0, |most, kw| if kw > most { kw } else { most })
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct OperatingHistory {
    /// In time order.
    pub days: Vec<OperatingDay>,
    /// The first day after the last cleaning.
    pub since: Option<Day>,
    /// Nobody recorded that cleaning: the exchanger was seen to beat its baseline.
    pub recognised: bool,
    pub baseline_period: BaselinePeriod,
    /// The days between the baseline and the recent ones.
    pub forgotten: SlopeSums,
}

impl OperatingHistory {
    /// Starts a new baseline on `first_day`, from the days since then that are still known.
    /// Returns false for a cleaning that changes nothing, because no known day precedes it.
    pub fn cleaned(&mut self, first_day: Day, settings: &VerdictSettings) -> bool {
        let (recognised, cycle_start) =
            (self.since.filter(|_| self.recognised), self.since_cleaning().first().map(|first| first.day));
        match RecordedCleaning::classify(first_day, recognised, cycle_start) {
            // The record dates a recognised cleaning better than the readings did.
            RecordedCleaning::New | RecordedCleaning::AlreadyKnown => {
                self.restart(first_day, false, settings);
                true
            }
            RecordedCleaning::TooEarly => {
                self.since = self.since.max(Some(first_day));
                false
            }
        }
    }

    pub(super) fn restart(&mut self, first_day: Day, recognised: bool, settings: &VerdictSettings) {
        (self.since, self.recognised) = (Some(first_day), recognised);
        self.reopen_baseline(settings);
    }

    /// Keeps the day's steady points, apart from trickles. Returns what was kept.
    pub(super) fn record(&mut self, day: Day, steady: &PointClusters, settings: &VerdictSettings) -> SlopeSums {
        let loads = steady.0.iter().map(|cluster| cluster.mean.point().power_kw);
        let trickle_kw = self.trickle_kw().max(TRICKLE_SHARE * loads.fold(0.0, f64::max));
        let kept = || steady.0.iter().filter(|cluster| cluster.mean.point().power_kw >= trickle_kw);
        let points: ArrayVec<_, _> = kept().map(|cluster| PackedPoint::of(&cluster.mean)).collect();
        let slope = kept().map(|cluster| cluster.slope).sum();
        if !points.is_empty() {
            // Doubling would waste more memory than the days take.
            self.days.reserve_exact(1);
            self.days.push(OperatingDay { day, slope, points });
            self.drop_trickles(settings);
            self.complete_baseline(settings);
            self.forget(settings);
        }
        slope
    }

    /// Measured against the third highest day, which one or two wild days do not move.
    pub(super) fn trickle_kw(&self) -> f64 {
        let mut highest = [0.0; 3];
        for mut peak_kw in self.days.iter().map(OperatingDay::peak_kw) {
            if peak_kw <= highest[2] {
                continue;
            }
            for rank in &mut highest {
                (*rank, peak_kw) = (peak_kw.max(*rank), peak_kw.min(*rank));
            }
        }
        TRICKLE_SHARE * highest[2]
    }

    /// Data that starts in summer has days that only autumn shows to have been trickles.
    fn drop_trickles(&mut self, settings: &VerdictSettings) {
        let trickle_kw = self.trickle_kw();
        let is_trickle = |day: &OperatingDay| day.peak_kw() < trickle_kw;
        let spoilt = self.baseline().iter().filter(|day| is_trickle(day)).count() * 4 > self.baseline().len();
        if spoilt || !self.baseline_period.is_complete() {
            self.days.retain(|day| !is_trickle(day));
            self.reopen_baseline(settings);
        }
    }

    fn reopen_baseline(&mut self, settings: &VerdictSettings) {
        (self.baseline_period, self.forgotten) = Default::default();
        self.complete_baseline(settings);
    }

    fn complete_baseline(&mut self, settings: &VerdictSettings) {
        self.baseline_period.advance(self.since_cleaning().len(), settings.baseline_days);
    }

    fn forget(&mut self, settings: &VerdictSettings) {
        let old = self.days.len().saturating_sub(RECENT_DAYS.max(settings.window_days));
        let start = self.days.len() - self.since_cleaning().len();
        let end = start + self.baseline().len();
        if end < old {
            self.forgotten += self.days.drain(end..old).map(|day| day.slope).sum();
        }
        self.days.drain(..start.min(old));
    }

    /// All that are known, also those before the last cleaning.
    pub(super) fn days(&self) -> &[OperatingDay] {
        &self.days
    }

    /// The known days since the last cleaning.
    pub(super) fn since_cleaning(&self) -> &[OperatingDay] {
        &self.days[self.days.partition_point(|day| Some(day.day) < self.since)..]
    }

    pub(super) fn baseline(&self) -> &[OperatingDay] {
        self.baseline_period.days_of(self.since_cleaning())
    }

    pub(super) fn window(&self, settings: &VerdictSettings) -> &[OperatingDay] {
        let cycle = self.since_cleaning();
        &cycle[cycle.len().saturating_sub(settings.window_days)..]
    }

    /// A verdict needs a day that the baseline has not seen.
    pub(super) fn is_learning(&self) -> bool {
        self.baseline().len() == self.since_cleaning().len()
    }

    /// An exchanger that has beaten its old baseline is known to be clean, and need not wait for the new one.
    pub(super) fn can_compare(&self) -> bool {
        self.recognised || !self.is_learning()
    }

    pub(super) fn clean_sums(&self, settings: &VerdictSettings) -> SlopeSums {
        let (cycle, mut days) = (self.since_cleaning(), self.baseline().len());
        let mut sums = SlopeSums::default();
        if settings.baseline == SlopeBaseline::AllButWindow {
            days = days.max(cycle.len().saturating_sub(settings.window_days));
            sums = self.forgotten;
        }
        sums += cycle[..days].iter().map(|day| day.slope).sum();
        sums
    }
}

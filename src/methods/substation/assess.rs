//! Turns a closed day and the history into a status, its reason and the day's balance.

use super::{
    balance::{Excess, balance},
    history::History,
    point::Point,
    slope::SlopeSums,
    today::DaySums,
};
use crate::{
    config::{Config, VerdictSettings},
    model::{Asset, Balance, DataQuality, Day, HOUR, Slope, Status, tidy},
    physics::exchange::other_end_k,
};

/// With less of a day covered, the lack of load proves nothing.
const MIN_COVERED_SECONDS: i64 = 6 * HOUR;
/// For so many days in operation without a steady stretch, the last verdict stands.
const MAX_EVIDENCE_AGE_DAYS: Day = 7;

pub struct Assessment {
    pub status: Status,
    pub reason: String,
    /// The figure that decides the status. It outlasts days without a verdict.
    pub loss: Option<f64>,
    pub slope: Slope,
    pub fouling_resistance_m2_k_w: Option<f64>,
    pub data: DataQuality,
    /// On a day of operation.
    pub balance: Option<Balance>,
}

pub fn assess(history: &mut History, day: Day, sums: &DaySums, asset: &Asset, config: &Config) -> Assessment {
    let settings = &config.verdict;
    let steady = history.record(day, &sums.steady, settings);
    let operating = sums.operating_seconds >= HOUR / 2 && f64::from(sums.peak_kw) >= history.trickle_kw();
    let slopes = Slopes::of(history, settings);
    let (status, reason) = obstacle(history, day, sums, operating).unwrap_or_else(|| slopes.verdict(history, settings));
    let reduction = slopes.reduction();
    let excess = reduction.filter(|_| status.is_verdict()).and_then(|reduction| {
        Excess::over(&history.since_cleaning().last()?.points, sums, |point| clean_return_c(point, reduction))
    });
    Assessment {
        status,
        reason,
        loss: reduction.and_then(tidy),
        slope: Slope {
            clean_per_k: slopes.clean_per_k().and_then(tidy),
            current_per_k: slopes.current.slope_per_k().and_then(tidy),
            reduction: reduction.and_then(tidy),
            status,
        },
        fouling_resistance_m2_k_w: asset.area_m2.and_then(|area_m2| slopes.resistance(history, area_m2, settings)),
        data: quality(sums, &steady, history),
        balance: operating.then(|| balance(sums, excess, config)),
    }
}

/// What keeps any method from a verdict on this day.
fn obstacle(history: &History, day: Day, sums: &DaySums, operating: bool) -> Option<(Status, String)> {
    let fresh = history.since_cleaning().last().is_some_and(|last| day - last.day <= MAX_EVIDENCE_AGE_DAYS);
    let (status, reason) = if sums.readings == 0 {
        (Status::InsufficientData, "No readings arrived for this day; check the meter and its link.")
    } else if sums.covered_seconds == 0 {
        (
            Status::InsufficientData,
            "The load is unknown: the readings are too far apart, or lack power, flow and counters.",
        )
    } else if !operating && sums.covered_seconds < MIN_COVERED_SECONDS {
        (Status::InsufficientData, "The readings cover too little of this day to tell whether it was in operation.")
    } else if !operating {
        (Status::NotOperating, "It delivered little or no heat on this day.")
    } else if sums.complete_readings == 0 {
        (Status::NotAssessable, "Fouling cannot be judged, because the readings lack one of the four temperatures.")
    } else if !fresh {
        (Status::InsufficientData, "The load has not been steady for long enough to compare on any recent day.")
    } else {
        return None;
    };
    Some((status, reason.to_owned()))
}

struct Slopes {
    clean: SlopeSums,
    current: SlopeSums,
    learning: bool,
}

impl Slopes {
    fn of(history: &History, settings: &VerdictSettings) -> Self {
        let current = history.window(settings).iter().map(|day| day.slope).sum();
        Self { clean: history.clean_sums(settings), current, learning: history.is_learning() }
    }

    fn clean_per_k(&self) -> Option<f64> {
        self.clean.slope_per_k().filter(|_| !self.learning)
    }

    fn reduction(&self) -> Option<f64> {
        Some(1.0 - self.current.slope_per_k()? / self.clean_per_k()?)
    }

    fn verdict(&self, history: &History, settings: &VerdictSettings) -> (Status, String) {
        if let Some(reduction) = self.reduction() {
            let (status, percent) = (settings.band(reduction), 100.0 * reduction.abs());
            let side = if reduction < 0.0 { "above" } else { "below" };
            let advice = match status {
                Status::HighlyFouled => "inspect and clean it",
                Status::PartiallyFouled => "plan a cleaning if its cost justifies one",
                _ => "no action is needed",
            };
            return (status, format!("The UAF slope is {percent:.0} % {side} its clean value; {advice}."));
        }
        if self.learning {
            let (days, needed) = (history.baseline().len(), settings.baseline_days);
            return (Status::Learning, format!("Learning its clean performance: {days} of {needed} operating days."));
        }
        let (sums, period) =
            if self.current.is_crossed() { (self.current, "recent") } else { (self.clean, "the baseline's") };
        let percent = 100.0 * sums.crossed_share();
        let reason = format!(
            "Its temperatures cross in {percent:.0} % of {period} steady hours, so there is no LMTD; \
             check the two return sensors for an offset."
        );
        (Status::NotAssessable, reason)
    }

    /// A·(1/UAF − 1/UAF when clean), at the window's mean load.
    fn resistance(&self, history: &History, area_m2: f64, settings: &VerdictSettings) -> Option<f64> {
        let points = history.window(settings).iter().flat_map(|day| &day.points);
        let heat_kwh: f64 = points.map(|kept| kept.hours() * kept.point().power_kw).sum();
        let load_w = 1000.0 * heat_kwh / f64::from(self.current.steady_hours);
        Some(area_m2 / load_w * (self.current.slope_per_k()?.recip() - self.clean_per_k()?.recip()))
    }
}

/// The return at which the same load would pass with the clean slope, the other three temperatures unchanged.
fn clean_return_c(point: &Point, reduction: f64) -> Option<f64> {
    let clean_lmtd_k = point.lmtd_k().ok()? * (1.0 - reduction.max(0.0));
    Some(point.t4 + other_end_k(clean_lmtd_k, point.t1 - point.t3).ok()?)
}

fn quality(sums: &DaySums, steady: &SlopeSums, history: &History) -> DataQuality {
    let rounded = |hours: f64| (hours * 100.0).round() / 100.0;
    DataQuality {
        readings: sums.readings,
        covered_hours: rounded(sums.covered_seconds as f64 / HOUR as f64),
        steady_hours: rounded(steady.steady_hours.into()),
        crossed_hours: rounded(steady.crossed_hours.into()),
        baseline_days: history.baseline().len() as u32,
    }
}

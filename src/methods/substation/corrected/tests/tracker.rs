//! Follows an exchanger day by day through a known step.

use super::{
    super::{
        estimate::LossEstimate,
        tracker::{FoulingTracker, SettledStep},
    },
    synthetic::{CLEAN, Truth, operating_days},
};
use crate::model::Day;

const BASELINE_DAYS: usize = 60;
const WINDOW_DAYS: usize = 30;
const FIRST_FIT_DAY: Day = 5;
const STEP_DAY: Day = 100;
const LAST_DAY: Day = 130;

/// All that a tracker reported up to [`LAST_DAY`].
struct TrackedSeason {
    tracker: FoulingTracker,
    /// From [`FIRST_FIT_DAY`] on.
    estimates: Vec<LossEstimate>,
    /// Each with the day on which it was settled.
    settled: Vec<(Day, SettledStep)>,
}

impl TrackedSeason {
    fn of(truth_on: impl Fn(Day) -> Truth) -> Self {
        let days = operating_days(LAST_DAY + 1, 1, truth_on);
        let (mut tracker, mut estimates, mut settled) = (FoulingTracker::default(), Vec::new(), Vec::new());
        for today in FIRST_FIT_DAY..=LAST_DAY {
            let known = &days[..=today as usize];
            let fit = tracker.update(known, known.len().min(BASELINE_DAYS).into(), WINDOW_DAYS).unwrap();
            estimates.push(fit.estimate);
            settled.extend(fit.settled.map(|step| (today, step)));
        }
        Self { tracker, estimates, settled }
    }

    fn stepping_to(after: Truth) -> Self {
        Self::of(|day| if day < STEP_DAY { CLEAN } else { after })
    }

    fn on(&self, day: Day) -> &LossEstimate {
        &self.estimates[(day - FIRST_FIT_DAY) as usize]
    }

    /// On each of `days` the estimate is within 3 points of `loss`, and the model fits.
    #[track_caller]
    fn assert_loss(&self, days: std::ops::RangeInclusive<Day>, loss: f64) {
        for (day, estimate) in days.map(|day| (day, self.on(day))) {
            assert!((estimate.ua_loss.estimate - loss).abs() < 0.03 && estimate.fits(), "day {day}: {estimate:?}");
        }
    }

    /// The only settled step is one of the level by `expected` on [`STEP_DAY`], and was settled on its seventh day.
    #[track_caller]
    fn assert_level_step(&self, expected: f64) {
        let [(settled_on, SettledStep::Level { first_day, level_change, same_pump })] = self.settled[..] else {
            panic!("{:?}", self.settled)
        };
        assert_eq!((first_day, settled_on, same_pump), (STEP_DAY, STEP_DAY + 6, true));
        assert!((level_change - expected).abs() < 0.03, "{level_change}");
        assert_eq!((self.tracker.window_from, self.tracker.corrections.steps.len()), (Some(STEP_DAY + 1), 0));
    }
}

#[test]
fn a_clean_exchanger_has_no_loss_and_no_step() {
    let season = TrackedSeason::of(|_| CLEAN);
    season.assert_loss(FIRST_FIT_DAY..=LAST_DAY, 0.0);
    assert!(season.settled.is_empty() && season.tracker.corrections.steps.is_empty());
}

#[test]
fn slow_fouling_is_followed_without_a_step() {
    let loss_on = |day: Day| 0.003 * f64::from((day - 60).max(0));
    let season = TrackedSeason::of(|day| Truth { loss: loss_on(day), ..CLEAN });
    (60..=LAST_DAY).for_each(|day| season.assert_loss(day..=day, loss_on(day)));
    assert!(season.settled.is_empty() && season.tracker.corrections.steps.is_empty());
    let interval = season.on(LAST_DAY).ua_loss;
    assert!((interval.low..interval.high).contains(&loss_on(LAST_DAY)), "{interval:?}");
}

#[test]
fn sudden_fouling_counts_from_its_fourth_day_and_is_settled_on_its_seventh() {
    let season = TrackedSeason::stepping_to(Truth { loss: 0.3, ..CLEAN });
    season.assert_loss(60..=STEP_DAY + 2, 0.0);
    season.assert_loss(STEP_DAY + 3..=LAST_DAY, 0.3);
    season.assert_level_step(-(0.7_f64.ln()));
    assert_eq!(season.tracker.fouled_from, Some(STEP_DAY - 1));
}

#[test]
fn a_cleaning_is_a_step_of_the_level_back_to_zero() {
    let loss_on = |day: Day| if day < STEP_DAY { 0.005 * f64::from((day - 59).max(0)) } else { 0.0 };
    let season = TrackedSeason::of(|day| Truth { loss: loss_on(day), ..CLEAN });
    season.assert_level_step(0.8_f64.ln());
    season.assert_loss(STEP_DAY + 7..=LAST_DAY, 0.0);
    assert_eq!(season.tracker.fouled_from, None);
}

#[test]
fn a_step_of_any_sensor_is_corrected_and_is_no_fouling() {
    for errors_k in [[1.5, 0.0, 0.0], [0.0, 1.5, 0.0], [0.0, 0.0, -1.5]] {
        let season = TrackedSeason::stepping_to(Truth { errors_k, ..CLEAN });
        season.assert_loss(60..=LAST_DAY, 0.0);
        let [(first_day, step_k)] = season.tracker.corrections.steps[..] else { panic!("{:?}", season.tracker) };
        assert_eq!((first_day, season.settled.len()), (STEP_DAY, 0));
        for found_k in [step_k, season.on(LAST_DAY).changed_errors_k] {
            assert!((0..3).all(|sensor| (found_k[sensor] - errors_k[sensor]).abs() < 0.2), "{found_k:?}");
        }
    }
}

#[test]
fn a_new_pump_speed_is_neither_fouling_nor_a_sensors_step() {
    let season = TrackedSeason::stepping_to(Truth { secondary_kw_k: 7.0, ..CLEAN });
    season.assert_loss(60..=LAST_DAY, 0.0);
    assert!(matches!(season.settled[..], [(_, SettledStep::Level { same_pump: false, .. })]), "{:?}", season.settled);
    assert!(season.tracker.corrections.steps.is_empty());
}

#[test]
fn new_co_current_piping_is_settled_as_soon_as_it_counts() {
    let season = TrackedSeason::stepping_to(Truth { co_current: true, ..CLEAN });
    assert_eq!(season.settled.first(), Some(&(STEP_DAY + 3, SettledStep::CoCurrent)));
}

#[test]
fn the_days_after_a_cleaning_show_the_loss_before_it() {
    let days = operating_days(40, 2, |day| Truth { loss: if day < 20 { 0.25 } else { 0.0 }, ..CLEAN });
    let (loss, _) = FoulingTracker::default().compare(&days[..20], &days[20..]).unwrap();
    assert!((loss.estimate - 0.25).abs() < 0.03 && (loss.low..loss.high).contains(&0.25), "{loss:?}");
}

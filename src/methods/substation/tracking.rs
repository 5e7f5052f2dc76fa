//! The day's fit, and what follows from it for the baseline: a recognised cleaning, or a baseline that must be replaced.

use super::{
    corrected::{BaselineLength, DailyFit, LossEstimate, SettledStep},
    cross_check::TemperatureCheck,
    findings::from_points,
    history::last_days,
    memory::{AddDayOutcome, SubstationMemory},
};
use crate::{
    config::{Config, VerdictMethod},
    methods::common::{baseline::beats_reference, cleaning::CLEANING_STEP, fit_failure::FitFailure},
    model::{Day, FindingCode},
};

/// The operating days that the first fit needs. Until the baseline is complete, the fit only looks for steps.
pub(super) const FIRST_FIT_DAYS: usize = 6;

/// An exchanger that beats its baseline by this share after a step, or by twice this share without a step, was fouled
/// during the baseline.
pub(super) const FOULED_BASELINE_GAIN: f64 = 0.07;

/// Once the window has almost surely lost this much, its days no longer join the reference days.
const MIN_LOSS_TO_END_BASELINE: f64 = 0.05;
/// Days of higher loads join a complete baseline only while the loss and the end of its interval are below these.
const MAX_LOSS_TO_EXTEND_BASELINE: [f64; 2] = [0.03, 0.1];

/// A mixed return must be this much colder than in the baseline to replace it.
const MIN_MIXED_GAIN_K: f64 = 1.5;

/// Calendar days between checks of whether a misfit comes from the baseline alone.
const BASELINE_CHECK_INTERVAL_DAYS: Day = 5;

impl SubstationMemory {
    /// Refits the exchanger and acts on the result: opens the co-current finding, recognises a cleaning, or replaces a
    /// baseline that was fouled or does not fit.
    pub(super) fn track_fouling(&mut self, outcome: &mut AddDayOutcome, config: &Config) {
        let settings = &config.verdict;
        let fit = self.refit(outcome, config);
        if outcome.fit_failure.is_some()
            && settings.method == VerdictMethod::Corrected
            && self.only_baseline_misfits(config)
        {
            let first_day = self.history.window(settings)[0].day;
            self.history.restart(first_day, false, settings);
            return self.reset_fit();
        }
        let Some(DailyFit { estimate, settled, .. }) = fit else { return };
        let loss = estimate.ua_loss;
        let is_fouling = estimate.is_believable() && estimate.loss_lower_bound >= MIN_LOSS_TO_END_BASELINE;
        if is_fouling && self.history.can_judge() && !self.tracker.has_unsettled_step() {
            self.tracker.end_reference_days(
                self.history.since_cleaning(),
                self.baseline_length(),
                settings.window_days,
            );
        }
        let new_baseline_start = match settled {
            Some(SettledStep::CoCurrent) => {
                self.findings.open(FindingCode::CoCurrent, from_points::CO_CURRENT_DETAIL.to_owned());
                None
            }
            _ if !estimate.is_believable() || (estimate.is_mixed && !self.is_gain_plain(&estimate)) => None,
            // A new pump speed on the same day could explain a smaller fall.
            Some(SettledStep::Level { first_day, level_change, same_pump })
                if -level_change >= CLEANING_STEP * if same_pump { 1.0 } else { 2.0 } =>
            {
                self.note_cleaning(first_day, false);
                outcome.cleaned = true;
                beats_reference(loss, FOULED_BASELINE_GAIN, 0.0).then_some(first_day + 1)
            }
            _ if beats_reference(loss, 2.0 * FOULED_BASELINE_GAIN, 1.5 * FOULED_BASELINE_GAIN)
                && !self.tracker.has_unsettled_step() =>
            {
                last_days(self.history.since_cleaning(), 2 * FIRST_FIT_DAYS).first().map(|first| first.day)
            }
            _ => None,
        };
        // The paper's method knows of recorded cleanings only.
        if let Some(first_day) = new_baseline_start
            .filter(|_| settings.method == VerdictMethod::Corrected && !self.is_warmer_than_baseline())
        {
            self.history.restart(first_day, true, settings);
            self.reset_fit();
            self.refit(outcome, config);
        }
    }

    fn baseline_length(&self) -> BaselineLength {
        BaselineLength { first_days: self.history.baseline().len(), all_days: self.history.extended_baseline().len() }
    }

    /// Whether the exchanger is surely as clean as in its baseline, and so must have been on all the days between.
    pub(super) fn has_stayed_clean(&self) -> bool {
        let is_clean = self.estimate.is_some_and(|estimate| {
            estimate.is_believable()
                && estimate.ua_loss.estimate.abs() < MAX_LOSS_TO_EXTEND_BASELINE[0]
                && estimate.ua_loss.high < MAX_LOSS_TO_EXTEND_BASELINE[1]
        });
        is_clean
            && self.tracker.last_step().or(self.tracker.fouled_from).is_none()
            && self.tracker.previous.as_ref().is_some_and(|fit| !fit.drifted)
    }

    /// Whether the fit finds a gain, and the return itself is plainly colder than at the loss before. Hot water moves a
    /// mixed return by enough for a large exchanger to seem much improved.
    fn is_gain_plain(&self, estimate: &LossEstimate) -> bool {
        let check = || TemperatureCheck::uncorrected(&self.history, self.tracker.last_fitted());
        estimate.ua_loss.estimate > -FOULED_BASELINE_GAIN
            || check().excess_approach_k().is_some_and(|excess_k| excess_k < -MIN_MIXED_GAIN_K)
    }

    /// Whether the readings as they stand show a worse exchanger than the baseline's. Such days never replace it as the
    /// cleaner ones, whatever errors of the sensors the fit has found.
    fn is_warmer_than_baseline(&self) -> bool {
        let check = TemperatureCheck::uncorrected(&self.history, self.tracker.last_fitted());
        check.shows_more_than(FOULED_BASELINE_GAIN) == Some(true)
    }

    /// Whether the baseline fits no exchanger while the window does. The two fits are costly, so they are made only
    /// every [`BASELINE_CHECK_INTERVAL_DAYS`] days.
    fn only_baseline_misfits(&self, config: &Config) -> bool {
        let (baseline, window) = (self.history.baseline(), self.history.window(&config.verdict));
        let are_disjoint = baseline.last().zip(window.first()).is_some_and(|(last, first)| last.day < first.day);
        let is_due = window.last().is_some_and(|today| today.day % BASELINE_CHECK_INTERVAL_DAYS == 0);
        are_disjoint && is_due && self.tracker.fits_alone(window) && !self.tracker.fits_alone(baseline)
    }

    /// Fits the days since the cleaning, if they are enough. The estimate is that fit's, or else `None`.
    fn refit(&mut self, outcome: &mut AddDayOutcome, config: &Config) -> Option<DailyFit> {
        let (days, settings) = (self.history.since_cleaning(), &config.verdict);
        (self.estimate, outcome.fitted, outcome.fit_failure) = (None, None, None);
        if days.len() < FIRST_FIT_DAYS.min(settings.baseline_days + 1) {
            return None;
        }
        let fit = self.tracker.update(days, self.baseline_length(), settings.window_days);
        let fit = fit.inspect_err(|failure| outcome.fit_failure = Some(*failure)).ok()?;
        (self.estimate, outcome.fitted) = (Some(fit.estimate), Some(fit.fitted));
        outcome.fit_failure = (!fit.estimate.fits()).then_some(FitFailure::Misfit);
        outcome.steps_with_heat_balance = fit.steps_with_heat_balance;
        Some(fit)
    }
}

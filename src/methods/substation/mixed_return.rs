//! What changes for a substation whose return has hot water in it, or whose readings are too sparse to tell.

use super::{
    corrected::{FoulingTracker, HotWaterPrior},
    day::sums::DaySums,
    memory::SubstationMemory,
    quiet_hours::{HeatingPart, QuietHours, circulation_alone, is_heating},
};
use crate::{
    config::{Config, VerdictMethod},
    model::{AlertCode, Day, FindingCode},
};

/// A substation's readings count as sparse after this many such days in a row.
const SPARSE_DAYS: u8 = 4;
/// A heating that runs for this many hours a day runs through the quiet of the night.
const MIN_HOURS_WITH_NIGHTS: u8 = 21;
/// A baseline of fewer days is begun anew, since its points are unlike those to come.
const MIN_KEPT_BASELINE_DAYS: usize = 20;
/// A fitted circulation with less load than this, over the reference's C1, may be none.
const MIN_CIRCULATION_LOAD_K: f64 = 0.3;

impl SubstationMemory {
    /// Whether the exchanger is fitted through a mixed return.
    pub(super) fn is_mixed(&self) -> bool {
        self.tracker.hot_water.is_some()
    }

    pub(super) fn may_have_hot_water(&self) -> bool {
        self.is_mixed() || self.findings.is_suspected(AlertCode::SharedMeter)
    }

    /// Whether hot water has been found, and no fit has shown it to be gone.
    pub(super) fn still_has_hot_water(&self) -> bool {
        let circulation = self.tracker.last_fitted().and_then(|fitted| fitted.condition.circulation);
        self.is_shared && circulation.is_none_or(|circulation| circulation.load_k.abs() >= MIN_CIRCULATION_LOAD_K)
    }

    /// Chooses the day's points: on a shared meter its quiet hours, and of sparse readings one for each. Returns the
    /// heating's part of the day's heat.
    pub(super) fn choose_points(&mut self, day: Day, sums: &mut DaySums, config: &Config) -> HeatingPart {
        let mut heating = HeatingPart { share: 1.0, ..HeatingPart::default() };
        if sums.complete_readings == 0 {
            return heating;
        }
        self.sparse_days = if sums.is_sparse() { (self.sparse_days + 1).min(SPARSE_DAYS) } else { 0 };
        if config.verdict.method == VerdictMethod::Corrected {
            self.choose_model(day, sums, config);
        }
        if sums.is_sparse() {
            sums.steady_points.reduce_to(sums.measured_readings() as usize);
            heating.share = f64::from(!self.is_shared || sums.hours.points().iter().any(is_heating));
        } else if self.is_shared {
            let (hours, prior) = (sums.hours.points(), self.tracker.hot_water.unwrap_or_default());
            let quiet = QuietHours::of(&hours, prior.fitted_load_k * prior.reference_kw_k);
            if let Some(prior) = &mut self.tracker.hot_water {
                circulation_alone(&hours).inspect(|(load_kw, return_c)| prior.measure(*load_kw, *return_c));
                prior.has_daytime_points =
                    self.history.usual_heating_hours().is_none_or(|hours| hours < MIN_HOURS_WITH_NIGHTS);
            }
            QuietHours { points: sums.steady_points, heating, heating_hours: sums.heating_hours } =
                quiet.unwrap_or_default();
        }
        if heating.share == 0.0 {
            (sums.steady_points, sums.mean_point) = Default::default();
        } else if self.is_mixed() {
            // A day that is too light to be kept can still bear out the last fit.
            sums.mean_point = sums.steady_points.mean().or(sums.mean_point);
        }
        heating
    }

    fn choose_model(&mut self, day: Day, sums: &DaySums, config: &Config) {
        let is_found = self.findings.get(AlertCode::SharedMeter).is_some();
        let is_sparse = self.sparse_days == SPARSE_DAYS || (sums.is_sparse() && self.history.days().is_empty());
        let was_unconfirmed = self.tracker.hot_water.is_some_and(|prior| prior.is_unconfirmed);
        self.is_shared |= is_found;
        if (is_sparse && !self.is_mixed())
            || (self.is_shared && !sums.is_sparse() && (was_unconfirmed || !self.is_mixed()))
        {
            self.start_mixed_fit(
                day,
                HotWaterPrior { is_unconfirmed: sums.is_sparse(), ..HotWaterPrior::default() },
                config,
            );
        } else if was_unconfirmed && !sums.is_sparse() && self.history.since_cleaning().is_empty() {
            (self.tracker.hot_water, self.history.needs_high_load) = (None, false);
        }
    }

    /// Drops all that was fitted so far. A long history stays, with each day's quietest point alone.
    fn start_mixed_fit(&mut self, today: Day, mut prior: HotWaterPrior, config: &Config) {
        if self.history.since_cleaning().len() >= MIN_KEPT_BASELINE_DAYS {
            prior = prior.with_unknown_change();
        } else {
            self.history.forget(..today, &config.verdict);
        }
        self.history.needs_high_load = true;
        for day in &mut self.history.days {
            let heating = day.points.iter().filter(|packed| is_heating(&packed.point()));
            let quietest = heating.min_by(|a, b| a.point().secondary_kw_k().total_cmp(&b.point().secondary_kw_k()));
            if let Some(&quietest) = quietest {
                day.points = [quietest].into_iter().collect();
            }
        }
        self.held_days.clear();
        self.reset_fit();
        (self.tracker, self.piping_undecided) =
            (FoulingTracker { hot_water: Some(prior), ..FoulingTracker::default() }, false);
        let mistaken = [FindingCode::SensorOffset, FindingCode::SecondaryBypass, FindingCode::CoCurrent];
        mistaken.into_iter().for_each(|code| self.findings.close(code));
    }
}

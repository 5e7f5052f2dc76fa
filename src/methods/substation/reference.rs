//! Chooses what "clean" is measured against: the baseline, or the rating plate where there is no baseline yet or the
//! baseline is clearly worse than the plate. Without a plate, the network's other substations are the only check on it.

use super::{
    corrected::{FittedExchanger, RatedLoss},
    memory::{RatedBaseline, SubstationMemory},
    point::OperatingPoint,
    verdict::RULED_OUT_PER_BAND,
};
use crate::{
    config::{Config, VerdictMethod, VerdictSettings},
    methods::common::{
        assessment::WindowTemperatures,
        cleaning::is_same_cleaning,
        verdict::{advice, loss_range, percent},
    },
    model::{Asset, Day, ReferenceSource, Status, UaLoss},
};

/// The operating days that a comparison with the plate needs. A glitch fills no more than half of them.
const MIN_RATED_DAYS: usize = 10;
/// A growing baseline is compared with the plate anew once in this many operating days.
const RATING_INTERVAL_DAYS: usize = 2;

/// A loss of UA, and what it is measured against.
#[derive(Debug, Clone, Copy)]
pub struct ReferencedLoss {
    pub source: ReferenceSource,
    pub ua_loss: UaLoss,
    /// The exchanger whose fouling is 0 when it is as clean as the reference.
    pub fitted: FittedExchanger,
}

impl SubstationMemory {
    /// Compares the baseline with the plate, if either has changed.
    pub(super) fn update_rating(&mut self, asset: &Asset, config: &Config) {
        let days = self.tracker.before_fouling(self.history.extended_baseline());
        let duty = asset.design.rated_duty().filter(|_| config.verdict.method == VerdictMethod::Corrected);
        let Some((duty, last)) =
            duty.zip(days.last()).filter(|_| days.len() >= MIN_RATED_DAYS.min(config.verdict.baseline_days))
        else {
            return self.rating = None;
        };
        let is_due = !self.history.is_learning() || days.len().is_multiple_of(RATING_INTERVAL_DAYS);
        if self.rating.as_ref().is_some_and(|known| known.duty == duty && (known.last_day == last.day || !is_due)) {
            return;
        }
        let ([power_kw, t1, t2, t3, t4], was_dirty) = (duty, self.dirty_baseline(&config.verdict).is_some());
        let loss = self.tracker.compare_with_rating(days, &OperatingPoint { power_kw, t1, t2, t3, t4 });
        self.rating = Some(Box::new(RatedBaseline { duty, last_day: last.day, loss }));
        if was_dirty != self.dirty_baseline(&config.verdict).is_some() {
            // Losses against two references would pass for a growth.
            self.trend.growth.forget_samples();
        }
    }

    fn rated_loss(&self) -> Option<RatedLoss> {
        self.rating.as_ref()?.loss
    }

    /// The baseline's loss against the plate, if it is clearly worse than the plate.
    fn dirty_baseline(&self, settings: &VerdictSettings) -> Option<RatedLoss> {
        self.rated_loss().filter(|loss| {
            loss.ua_loss.estimate >= settings.partially_fouled
                && loss.loss_lower_bound >= settings.partially_fouled / 2.0
        })
    }

    /// The baseline is `cleaning` if one began it.
    pub(super) fn baseline_source(&self, first_day: Option<Day>) -> ReferenceSource {
        match self.cleaning.as_ref().zip(first_day) {
            Some((cleaning, first_day)) if is_same_cleaning(first_day - cleaning.first_day) => {
                ReferenceSource::Cleaning
            }
            _ => ReferenceSource::Baseline,
        }
    }

    /// The loss by the last fit, if the piping is counterflow, there is a reference, and the model fits with working sensors.
    pub(super) fn referenced_loss(&self, settings: &VerdictSettings) -> Option<ReferencedLoss> {
        let estimate = self.estimate.filter(|estimate| estimate.is_believable() && self.piping_fault().is_none())?;
        let since_baseline = self.history.can_judge().then_some(estimate.ua_loss);
        match self.dirty_baseline(settings).or(self.rated_loss().filter(|_| since_baseline.is_none())) {
            Some(RatedLoss { ua_loss, fitted, .. }) => {
                let ua_loss = since_baseline.map_or(ua_loss, |later| in_series(ua_loss, later));
                Some(ReferencedLoss {
                    source: ReferenceSource::Rating,
                    ua_loss,
                    fitted: fitted.with_loss(ua_loss.estimate),
                })
            }
            None => Some(ReferencedLoss {
                source: self.baseline_source(self.history.clean_since),
                ua_loss: since_baseline?,
                fitted: self.tracker.last_fitted()?,
            }),
        }
    }

    /// The heating's temperatures on the window's day of median approach since any step, less the sensors' new errors.
    /// `None` without a fit to believe, or with too few days.
    pub(super) fn window_temperatures(&self, settings: &VerdictSettings) -> Option<WindowTemperatures> {
        let (fitted, window) = (self.tracker.last_fitted()?, self.history.window(settings));
        let estimate = self.estimate.filter(|estimate| {
            estimate.is_believable() && self.piping_fault().is_none() && window.len() >= MIN_RATED_DAYS
        })?;
        let [e2, e3, e4] = estimate.changed_errors_k;
        let days = window.iter().filter(|day| Some(day.day) >= self.tracker.last_step());
        let mut points = Vec::from_iter(days.filter_map(|day| Some(fitted.heating_point(&day.main_point()?))));
        points.sort_unstable_by(|a, b| a.approach_k().total_cmp(&b.approach_k()));
        let OperatingPoint { t1, t2, t3, t4, .. } = *points.get(points.len() / 2)?;
        let is_judged = self.rating.is_some() || estimate.ua_loss.low >= settings.partially_fouled;
        Some(WindowTemperatures { celsius: [t1, t2 - e2, t3 - e3, t4 - e4], is_judged })
    }

    /// The verdict in view of the plate. `by_baseline` is the one without it, and `loss` is today's.
    pub(super) fn with_rating(
        &self,
        by_baseline: (Status, String),
        loss: Option<ReferencedLoss>,
        settings: &VerdictSettings,
    ) -> (Status, String) {
        let Some((rated, ReferencedLoss { source, ua_loss, .. })) = self.rated_loss().zip(loss) else {
            return by_baseline;
        };
        let (status, range) = (settings.band(ua_loss.estimate), loss_range(ua_loss));
        let is_dirty = self.dirty_baseline(settings).is_some();
        match source {
            ReferenceSource::Rating
                if is_dirty && status.is_fouled() && ua_loss.low >= settings.partially_fouled / 2.0 =>
            {
                let (lost, advice) = (percent(ua_loss.estimate), advice(status));
                (
                    status,
                    format!(
                        "It transfers {lost} % less heat than its rating plate promises ({range}); check the plate's figures in the registry, and {advice}."
                    ),
                )
            }
            ReferenceSource::Rating if is_dirty => (
                Status::NotAssessable,
                "It was worse than its rating plate, and seems to have improved; more days will tell.".to_owned(),
            ),
            ReferenceSource::Rating
                if status == Status::Clean && ua_loss.high < RULED_OUT_PER_BAND * settings.highly_fouled =>
            {
                (
                    status,
                    format!(
                        "Its heat transfer is about what its rating plate promises (a loss of {range}); {}.",
                        advice(status)
                    ),
                )
            }
            ReferenceSource::Rating => {
                (by_baseline.0, format!("{} Its rating plate cannot settle the loss ({range}).", by_baseline.1))
            }
            _ if by_baseline.0 == Status::Clean && rated.ua_loss.estimate > settings.highly_fouled => {
                let range = loss_range(rated.ua_loss);
                (
                    Status::NotAssessable,
                    format!(
                        "It has not changed since its baseline, but that may have been fouled: its rating plate suggests a loss of {range}. Compare the two return sensors to settle it."
                    ),
                )
            }
            _ => by_baseline,
        }
    }
}

/// The loss of an exchanger that had lost `first`, and has lost `later` of the rest. Their errors are independent.
fn in_series(first: UaLoss, later: UaLoss) -> UaLoss {
    let [first, later] =
        [first, later].map(|loss| [loss.low, loss.estimate, loss.high].map(|share| -(-share.min(0.9999)).ln_1p()));
    let (level, width) = (first[1] + later[1], |end: usize| (first[end] - first[1]).hypot(later[end] - later[1]));
    let [low, estimate, high] =
        [level - width(0), level, level + width(2)].map(|level| (-1e4 * (-level).exp_m1()).round() / 1e4 + 0.0);
    UaLoss { estimate, low, high }
}

//! What is learnt about one exchanger's clean resistance, and a day's comparison with it.

use nalgebra::Vector4;

use super::{
    baseline_fit::BaselineFit,
    resistance::{CleanResistance, DesignResistance, LOAD_TERM, OverallResistance, ResistanceTerms},
    shares::{DayHours, TermCovariances},
};
use crate::methods::common::{
    baseline::{BaselinePeriod, CleanReference},
    statistics::robust_deviation,
};

/// A day needs this many hours to teach the shares.
const MIN_SHARE_HOURS: usize = 8;
/// A day whose own fit leaves this relative residual has a quarter of the weight: the fouling may have stepped within
/// it.
const ROUGH_DAY_RESIDUAL: f64 = 0.02;
/// A day whose [`DayHours::load_persistence`] is below this teaches no shares, if one of them is the load's.
const MIN_LOAD_PERSISTENCE: f64 = 0.4;
/// The covariances are a mean over about this many informative days.
const SHARE_MEMORY_DAYS: f64 = 60.0;
/// The relative standard deviation of a maker's U, including the flow meter's error.
const DESIGN_ERROR: f64 = 0.02;
/// The relative standard deviation of the load's term: 1/heat is only the first order of how the load acts.
const LOAD_TERM_ERROR: f64 = 0.15;
/// The standard deviation of the start of a baseline that has fouled, per unit of its growth.
const GROWTH_ERROR: f64 = 0.03;
/// A run of this many days outlasts a glitch. It can be a baseline by itself, if a cleaning ends it or it beats the old.
pub const MIN_RUN_DAYS: usize = 7;
/// A run replaces the baseline if it starts this much cleaner, as a share of the resistance.
const CLEANER_MARGIN: f64 = 0.06;
/// To that margin is added what this error of the temperature sensors could do.
const SENSOR_WANDER_K: f64 = 0.15;
/// A run of cleaner days ends if r rises by this much from one day to the next, as it does when a glitch ends.
const MAX_DAILY_GROWTH: f64 = 0.06;
/// A fall of r ends the baseline early if r had grown by this much in it, and by [`CYCLE_GROWTH_SDS`] times its scatter.
const MIN_CYCLE_GROWTH: f64 = 0.18;
const CYCLE_GROWTH_SDS: f64 = 8.0;
/// The usual heat is the median of this many last working days, so that a flow meter which reads high for two weeks
/// cannot make all later days a standstill. While there are fewer, it is their [`MIN_RUN_DAYS`]th highest, since the
/// data may have begun in a standstill.
const USUAL_HEAT_DAYS: usize = 30;
/// Less than this share of the usual heat is a standstill.
const STANDSTILL_SHARE: f64 = 0.15;

/// One day's resistance compared with the clean exchanger's. Resistances are in K/W.
#[derive(Debug, Clone, Copy)]
pub struct ResistanceComparison {
    pub clean: CleanResistance,
    /// The day's mean terms.
    pub terms: ResistanceTerms,
    /// The clean resistance at the day's mean terms.
    pub nominal_k_w: f64,
    /// Rf: the excess of the day's mean over the clean resistance.
    pub fouling_k_w: f64,
    /// Standard deviations of `fouling_k_w` downwards and upwards, without the temperature sensors' errors.
    deviations_k_w: [f64; 2],
    /// Standard deviation of `fouling_k_w` for each kelvin of sensor error.
    deviation_k_w_per_k: f64,
}

impl ResistanceComparison {
    /// r = Rf/R0 and its standard deviations downwards and upwards, for sensors with this error.
    pub fn ratio(&self, temperature_error_k: f64) -> (f64, [f64; 2]) {
        let with_sensors = |k_w: f64| k_w.hypot(self.deviation_k_w_per_k * temperature_error_k) / self.clean.k_w;
        (self.fouling_k_w / self.clean.k_w, self.deviations_k_w.map(with_sensors))
    }
}

/// What has been learnt about one exchanger's clean resistance.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ResistanceModel {
    /// The design fingerprint under which the rest was learnt.
    pub fingerprint: u32,
    /// The covariances within a day, as a weighted mean over recent days.
    pub within_day: TermCovariances,
    /// The total weight of the days in `within_day`.
    pub within_day_weight: f64,
    /// The mean sample of each baseline day.
    pub baseline: Vec<OverallResistance>,
    pub baseline_period: BaselinePeriod,
    /// The days since one that beat the baseline. They replace it if they last.
    pub cleaner_days: Vec<OverallResistance>,
    /// The mean heat of each of the last working days.
    pub recent_heats_w: Vec<f32>,
    /// The highest hourly heat so far, leaving out each day's top hour.
    pub peak_heat_w: f64,
    /// The resistance of the second film in the hour of `peak_heat_w`.
    pub film_at_peak: f64,
}

/// What a day has changed in the baseline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BaselineChange {
    None,
    /// The day has joined the incomplete baseline.
    Joined,
    /// A run of cleaner days, which ends with this one, has become the baseline.
    Replaced,
}

impl ResistanceModel {
    pub fn baseline_days(&self) -> usize {
        self.baseline.len()
    }

    /// Applies a recorded replacement. The new exchanger may be of another size, so its usual heat is learnt anew too.
    pub fn replaced(&mut self) {
        self.forget_baseline();
        self.recent_heats_w.clear();
    }

    fn forget_baseline(&mut self) {
        (self.baseline, self.baseline_period, self.cleaner_days) = Default::default();
    }

    /// Applies a recorded cleaning. The baseline outlasts it, unless it is too short to be one.
    pub fn cleaned(&mut self) {
        self.cleaner_days.clear();
        if self.baseline.len() < MIN_RUN_DAYS && !self.baseline_period.is_complete() {
            self.forget_baseline();
        }
    }

    pub fn reset_if_design_changed(&mut self, design: &DesignResistance) {
        if self.fingerprint != design.fingerprint {
            *self = Self { fingerprint: design.fingerprint, ..Self::default() };
        }
    }

    /// The heat below which the exchanger stands still. 0 until enough days have shown its usual heat.
    pub fn standstill_heat_w(&self) -> f64 {
        let mut heats_w = self.recent_heats_w.clone();
        heats_w.sort_by(|a, b| b.total_cmp(a));
        let rank = if heats_w.len() < USUAL_HEAT_DAYS { MIN_RUN_DAYS } else { USUAL_HEAT_DAYS / 2 };
        heats_w.get(rank - 1).map_or(0.0, |usual_w| STANDSTILL_SHARE * f64::from(*usual_w))
    }

    /// Learns from a day that is fit for a verdict.
    pub fn learn(&mut self, day: &DayHours, design: &DesignResistance) -> BaselineChange {
        self.note_heat(day);
        self.learn_shares(day, design);
        if design.k_w.is_some() {
            return BaselineChange::None;
        }
        if self.baseline.len() >= MIN_RUN_DAYS.min(design.baseline_days)
            && let Some(baseline) = self.fit_baseline(&self.baseline, design)
        {
            let ratio = baseline.fit.clean.excess_ratio(&day.mean);
            if self.has_cleaner_run(day.mean, ratio, &baseline, design) {
                self.baseline = std::mem::take(&mut self.cleaner_days);
                self.baseline_period = BaselinePeriod::after(self.baseline.len(), self.baseline.len());
                return BaselineChange::Replaced;
            }
            // A cleaning ends the cycle that the baseline belongs to.
            let is_fast_fouler = baseline.growth >= MIN_CYCLE_GROWTH.max(CYCLE_GROWTH_SDS * baseline.scatter);
            if is_fast_fouler && ratio < baseline.growth / 2.0 {
                self.baseline_period.advance(self.baseline.len(), self.baseline.len());
            }
        }
        if self.baseline_period.is_complete() {
            return BaselineChange::None;
        }
        self.baseline.push(day.mean);
        // If the setting was lowered meanwhile, the days learnt so far all stay.
        self.baseline_period.advance(self.baseline.len(), design.baseline_days.max(self.baseline.len()));
        BaselineChange::Joined
    }

    /// Follows the usual and the highest heat. Data that starts in a standstill has days that only later ones show to
    /// have been idle, and all that was learnt from those is dropped.
    fn note_heat(&mut self, day: &DayHours) {
        self.recent_heats_w.drain(..(self.recent_heats_w.len() + 1).saturating_sub(USUAL_HEAT_DAYS));
        self.recent_heats_w.push(day.mean.heat_w as f32);
        let standstill_w = self.standstill_heat_w();
        let idle_days = self.baseline.iter().filter(|day| day.heat_w < standstill_w).count();
        // A few light days in a complete baseline are a mild season's, and do no harm.
        if idle_days > if self.baseline_period.is_complete() { self.baseline.len() / 4 } else { 0 } {
            self.baseline.retain(|day| day.heat_w >= standstill_w);
            (self.baseline_period, self.within_day, self.within_day_weight) = Default::default();
        }
        let mut by_heat = day.hours.clone();
        by_heat.sort_by(|a, b| b.heat_w.total_cmp(&a.heat_w));
        // The highest hour may hold a glitch.
        if let Some(high) = by_heat.get(1).filter(|high| high.heat_w > self.peak_heat_w) {
            (self.peak_heat_w, self.film_at_peak) = (high.heat_w, high.films[1]);
        }
    }

    fn learn_shares(&mut self, day: &DayHours, design: &DesignResistance) {
        let covariances = TermCovariances::of(&day.hours);
        if day.hours.len() >= MIN_SHARE_HOURS && covariances.is_informative(&day.mean.terms(), design) {
            // Noise in a water temperature moves the resistance with 1/heat, just as a share of the load would.
            let is_noise = design.share_deviations[LOAD_TERM] > 0.0 && day.load_persistence() < MIN_LOAD_PERSISTENCE;
            if is_noise {
                return;
            }
            let weight = (1.0 + day.residual_variance / ROUGH_DAY_RESIDUAL.powi(2)).powi(-2);
            let past_weight = self.within_day_weight.min(SHARE_MEMORY_DAYS);
            self.within_day_weight = past_weight + weight;
            self.within_day = self.within_day.weighted_sum(
                past_weight / self.within_day_weight,
                covariances,
                weight / self.within_day_weight,
            );
        }
    }

    /// Adds a day whose r is `ratio` to the run of cleaner days. Returns true once that run should replace the baseline.
    fn has_cleaner_run(
        &mut self,
        day: OverallResistance,
        ratio: f64,
        baseline: &BaselineFit,
        design: &DesignResistance,
    ) -> bool {
        let clean = &baseline.fit.clean;
        if self
            .cleaner_days
            .last()
            .is_some_and(|last| (ratio - clean.excess_ratio(last)).abs() > MAX_DAILY_GROWTH + 2.0 * baseline.scatter)
        {
            self.cleaner_days.clear();
        }
        let is_cleaner =
            |ratio: f64| -ratio > CLEANER_MARGIN + 2.0 * baseline.scatter + SENSOR_WANDER_K * day.error_per_k;
        if !self.cleaner_days.is_empty() || is_cleaner(ratio) {
            self.cleaner_days.push(day);
        }
        if self.cleaner_days.len() < MIN_RUN_DAYS {
            return false;
        }
        let run = self.fit_baseline(&self.cleaner_days, design).map(|run| run.fit.clean);
        let has_beaten = run.is_some_and(|run| is_cleaner((run.k_w - clean.k_w_at(&run.reference)) / clean.k_w));
        if !has_beaten {
            self.cleaner_days.clear();
        }
        has_beaten
    }

    fn weighted_within_day(&self) -> TermCovariances {
        self.within_day.weighted_sum(self.within_day_weight.min(1.0), TermCovariances::default(), 0.0)
    }

    fn fit_baseline(&self, days: &[OverallResistance], design: &DesignResistance) -> Option<BaselineFit> {
        BaselineFit::of(days, self.weighted_within_day(), design)
    }

    /// The clean exchanger. `None` while the baseline is incomplete. `today` stands in for the highest load until one has
    /// been learnt.
    pub fn clean(&self, design: &DesignResistance, today: Option<&OverallResistance>) -> Option<BaselineFit> {
        let k_w = match self.baseline_period.reference(design.k_w) {
            CleanReference::Design(k_w) => k_w,
            CleanReference::Baseline => return self.fit_baseline(&self.baseline, design),
            CleanReference::Learning => return None,
        };
        let seen = Some((self.peak_heat_w, self.film_at_peak)).filter(|_| self.peak_heat_w > 0.0);
        let (peak_heat_w, film_at_peak) =
            seen.or(today.map(|today| (today.heat_w, today.films[1]))).unwrap_or((1.0, 1.0));
        let reference = [
            1.0,
            if design.is_rated_at_peak { film_at_peak } else { 1.0 },
            1.0,
            design.heat_w.unwrap_or(peak_heat_w).recip(),
        ];
        let covariances = if design.learns_shares { self.weighted_within_day() } else { TermCovariances::default() };
        Some(BaselineFit { fit: covariances.fit(k_w, reference, design), scatter: 0.0, growth: 0.0 })
    }

    /// Compares a day with the clean exchanger. `None` while the baseline is incomplete.
    pub fn compare(
        &self,
        DayHours { hours, mean, .. }: &DayHours,
        design: &DesignResistance,
    ) -> Option<ResistanceComparison> {
        let BaselineFit { fit, scatter, growth } = self.clean(design, Some(mean))?;
        let (clean, terms) = (fit.clean, mean.terms());
        let (nominal_k_w, ratio) = (clean.k_w_at(&terms), clean.excess_ratio(mean));
        // The errors of neighbouring hours are correlated, so four hours count as one independent sample.
        let hours_error = robust_deviation(hours.iter().map(|hour| clean.excess_ratio(hour) - ratio))?
            / (hours.len() as f64 / 4.0).max(1.0).sqrt();
        let offsets = Vector4::from_fn(|term, _| terms[term] / clean.reference[term] - 1.0);
        // Against a baseline, about half of an instrument's constant error cancels.
        let bias_share = if design.k_w.is_some() { 1.0 } else { 0.5 };
        let errors = [
            hours_error.max(scatter),
            bias_share * DESIGN_ERROR,
            GROWTH_ERROR * growth,
            LOAD_TERM_ERROR * clean.shares[LOAD_TERM] * offsets[LOAD_TERM],
        ];
        let deviation_k_w = |offsets: Vector4<f64>| {
            (offsets.dot(&(fit.covariance * offsets)) + errors.iter().map(|error| error * error).sum::<f64>()).sqrt()
                * clean.k_w
        };
        // Only a sensor's offset, which is counted apart, takes the load's share below zero. So at a light load the
        // doubt about that share can hide no more fouling than the share itself takes away.
        let mut upwards = offsets;
        if offsets[LOAD_TERM] > 0.0 {
            upwards[LOAD_TERM] *=
                (clean.shares[LOAD_TERM].abs() / fit.covariance[(LOAD_TERM, LOAD_TERM)].sqrt()).min(1.0);
        }
        Some(ResistanceComparison {
            clean,
            terms,
            nominal_k_w,
            fouling_k_w: ratio * clean.k_w,
            deviations_k_w: [offsets, upwards].map(deviation_k_w),
            deviation_k_w_per_k: bias_share * mean.error_per_k * mean.k_w,
        })
    }
}

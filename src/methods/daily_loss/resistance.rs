//! Fouling as a resistance in series with films that follow the flow. Process exchangers and chillers share it.
//!
//! ```text
//! R = R0 · [ 1 + Σ share · (film/reference − 1) ] + Rf
//! ```
//!
//! R0 comes from design data or from a baseline. Fouling hardly moves within a day, so the way R follows the films
//! from hour to hour shows their shares of R0, whatever the fouling is. This is a Wilson plot.

use nalgebra::{Matrix3, Vector3};

use crate::{
    methods::common::{
        baseline::{BaselinePeriod, CleanReference},
        statistics::{robust_deviation, weighted_median},
    },
    model::{HOUR, Time},
};

/// The relative standard deviation that noise gives a constant film. A day with less says nothing about the shares.
const MIN_FILM_SPREAD: f64 = 0.02;
/// The relative error of the model's resistance, which sets the weight of the prior shares against the data.
const MODEL_ERROR: f64 = 0.005;
/// A day whose own fit leaves this relative residual has a quarter of the weight: the fouling may have stepped within
/// it.
const ROUGH_DAY_RESIDUAL: f64 = 0.02;
/// The covariances are a mean over about this many informative days.
const SHARE_MEMORY_DAYS: f64 = 60.0;
/// The relative standard deviation of a maker's U, including the flow meter's error.
const DESIGN_ERROR: f64 = 0.02;

/// Each film's resistance, on any scale of its own.
pub type FilmResistances = [f64; 3];

/// The measured thermal resistance of one reading, or a mean over an hour or a day.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OverallResistance {
    /// The overall resistance 1/UA, in K/W.
    pub k_w: f64,
    pub films: FilmResistances,
    pub heat_w: f64,
    /// The relative error of the resistance that an error of 1 K in each sensor causes.
    pub error_per_k: f64,
}

impl OverallResistance {
    fn values(&self) -> [f64; 6] {
        [self.k_w, self.films[0], self.films[1], self.films[2], self.heat_w, self.error_per_k]
    }

    fn of([k_w, first, second, third, heat_w, error_per_k]: [f64; 6]) -> Self {
        Self { k_w, films: [first, second, third], heat_w, error_per_k }
    }

    /// The inverse variance, so that hours with a more precise resistance count more.
    fn weight(&self) -> f64 {
        self.error_per_k.max(0.01).powi(-2)
    }

    fn mean(samples: &[Self], weight: impl Fn(&Self) -> f64) -> Self {
        let total: f64 = samples.iter().map(&weight).sum();
        Self::of(std::array::from_fn(|index| {
            samples.iter().map(|sample| sample.values()[index] * weight(sample) / total).sum()
        }))
    }
}

/// The mean sample of each hour of the open day. The model is linear in all values, so averaging loses nothing.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct HourlyMeans {
    /// The hour of the last mean, in hours since 1970.
    pub last_hour: i64,
    /// The number of readings in the last mean.
    pub last_count: u32,
    /// Each hour's resistance, three films, heat and `error_per_k`.
    pub means: Vec<[f32; 6]>,
}

impl HourlyMeans {
    pub fn add(&mut self, time: Time, observed: &OverallResistance) {
        let values = observed.values().map(|value| value as f32);
        if !values.iter().all(|value| value.is_normal() && *value > 0.0) {
            return;
        }
        match self.means.last_mut().filter(|_| self.last_hour == time / HOUR) {
            Some(means) => {
                self.last_count += 1;
                means
                    .iter_mut()
                    .zip(values)
                    .for_each(|(mean, value)| *mean += (value - *mean) / self.last_count as f32);
            }
            None => {
                (self.last_hour, self.last_count) = (time / HOUR, 1);
                self.means.push(values);
            }
        }
    }

    pub fn take(&mut self) -> Vec<OverallResistance> {
        std::mem::take(self).means.into_iter().map(|means| OverallResistance::of(means.map(f64::from))).collect()
    }
}

/// The model of the clean exchanger's resistance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CleanResistance {
    /// R0: the clean resistance at the reference films, in K/W.
    pub k_w: f64,
    /// Each film's share of R0.
    pub shares: [f64; 3],
    /// The films at which R0 holds.
    pub reference: FilmResistances,
}

impl CleanResistance {
    /// The resistance of the film with index `film`, in K/W.
    pub fn film_k_w(&self, film: usize, films: &FilmResistances) -> f64 {
        self.k_w * self.shares[film] * films[film] / self.reference[film]
    }

    /// The clean resistance at `films`, in K/W. At least 5 % of R0.
    pub fn k_w_at(&self, films: &FilmResistances) -> f64 {
        let film_change_k_w: f64 = (0..3).map(|film| self.film_k_w(film, films) - self.k_w * self.shares[film]).sum();
        (self.k_w + film_change_k_w).max(0.05 * self.k_w)
    }
}

/// What the registry and the settings say about the clean resistance.
#[derive(Debug, Clone, Copy)]
pub struct DesignResistance {
    /// R0 in K/W, which holds where each film is 1. Without it a baseline is learnt.
    pub k_w: Option<f64>,
    /// The prior of each film's share of R0.
    pub shares: [f64; 3],
    /// The standard deviation of each prior share. A share with 0 is fixed.
    pub share_deviations: [f64; 3],
    pub learns_shares: bool,
    /// The load at which R0 holds is unknown, so the second film's reference is taken at the highest load seen.
    pub is_rated_at_peak: bool,
    pub baseline_days: usize,
    /// The checksum of all that gives the resistance and the films their scale. A change voids what was learnt.
    pub fingerprint: u32,
}

/// The covariances of the resistance and the three films.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct FilmCovariances(pub [[f64; 4]; 4]);

impl FilmCovariances {
    fn of(samples: &[OverallResistance]) -> Self {
        let mean = OverallResistance::mean(samples, |_| 1.0).values();
        let product = |a: usize, b: usize| {
            samples.iter().map(|sample| (sample.values()[a] - mean[a]) * (sample.values()[b] - mean[b])).sum::<f64>()
        };
        Self(std::array::from_fn(|a| std::array::from_fn(|b| product(a, b) / samples.len() as f64)))
    }

    fn weighted_sum(self, own_weight: f64, other: Self, other_weight: f64) -> Self {
        Self(std::array::from_fn(|a| std::array::from_fn(|b| own_weight * self.0[a][b] + other_weight * other.0[a][b])))
    }

    /// Fits the shares by least squares with the design's prior. Returns the shares, their covariance, and the residual
    /// variance of the resistance relative to `k_w`.
    fn fit(
        &self,
        k_w: f64,
        reference: &FilmResistances,
        design: &DesignResistance,
    ) -> (Vector3<f64>, Matrix3<f64>, f64) {
        let films = Matrix3::from_fn(|a, b| self.0[a + 1][b + 1] / reference[a] / reference[b]);
        let cross = Vector3::from_fn(|a, _| self.0[0][a + 1] / k_w / reference[a]);
        let (mut prior, mut share_deviations) = (Vector3::from(design.shares), design.share_deviations);
        // A share that leaves its range is fixed at the bound, and the others are fitted again.
        let (shares, inverse) = loop {
            let prior_weight =
                Matrix3::from_diagonal(&Vector3::from(share_deviations.map(|sd| (MODEL_ERROR / sd.max(1e-7)).powi(2))));
            let inverse = (films + prior_weight).try_inverse().unwrap_or_default();
            let shares = prior + inverse * (cross - films * prior);
            match (0..3).find(|film| share_deviations[*film] > 0.0 && !(0.0..=1.0).contains(&shares[*film])) {
                Some(film) => (prior[film], share_deviations[film]) = (shares[film].clamp(0.0, 1.0), 0.0),
                None => break (shares.map(|share| share.clamp(0.0, 1.0)), inverse),
            }
        };
        let residual_variance = self.0[0][0] / (k_w * k_w) - 2.0 * shares.dot(&cross) + shares.dot(&(films * shares));
        (shares, inverse * MODEL_ERROR.powi(2), residual_variance.max(0.0))
    }
}

/// One day's resistance compared with the clean exchanger's. Resistances are in K/W.
#[derive(Debug, Clone, Copy)]
pub struct ResistanceComparison {
    pub clean: CleanResistance,
    /// The day's mean films.
    pub films: FilmResistances,
    /// The clean resistance at the day's mean films.
    pub nominal_k_w: f64,
    /// Rf: the weighted median of the hours' excess over the clean resistance.
    pub fouling_k_w: f64,
    /// Standard deviation of `fouling_k_w`, without the temperature sensors' errors.
    deviation_k_w: f64,
    /// Standard deviation of `fouling_k_w` for each kelvin of sensor error.
    deviation_k_w_per_k: f64,
}

impl ResistanceComparison {
    /// r = Rf/R0 and its standard deviation, for sensors with this error.
    pub fn ratio(&self, temperature_error_k: f64) -> (f64, f64) {
        (
            self.fouling_k_w / self.clean.k_w,
            self.deviation_k_w.hypot(self.deviation_k_w_per_k * temperature_error_k) / self.clean.k_w,
        )
    }
}

/// What has been learnt about one exchanger's clean resistance.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ResistanceModel {
    /// The design fingerprint under which the rest was learnt.
    pub fingerprint: u32,
    /// The covariances within a day, as a weighted mean over recent days.
    pub within_day: FilmCovariances,
    /// The total weight of the days in `within_day`.
    pub within_day_weight: f64,
    /// The typical sample of each baseline day.
    pub baseline: Vec<OverallResistance>,
    pub baseline_period: BaselinePeriod,
    /// The highest hourly heat so far, leaving out each day's top hour.
    pub peak_heat_w: f64,
    /// The resistance of the second film in the hour of `peak_heat_w`.
    pub film_at_peak: f64,
}

impl ResistanceModel {
    pub fn baseline_days(&self) -> usize {
        self.baseline.len()
    }

    pub fn forget_baseline(&mut self) {
        (self.baseline, self.baseline_period) = Default::default();
    }

    /// Learns from a day that is fit for a verdict. Returns true if the day went into the baseline.
    pub fn learn(&mut self, hours: &[OverallResistance], design: &DesignResistance) -> bool {
        let mean = typical_sample(hours);
        let (k_w, reference) = (design.k_w.unwrap_or(mean.k_w), mean.films);
        let covariances = FilmCovariances::of(hours);
        let is_informative = |film: usize| {
            design.share_deviations[film] > 0.0
                && covariances.0[film + 1][film + 1].sqrt() > MIN_FILM_SPREAD * reference[film]
        };
        if hours.len() >= 8 && (0..3).any(is_informative) {
            let wide_prior =
                DesignResistance { share_deviations: design.share_deviations.map(|sd| 3.0 * sd), ..*design };
            let weight = (1.0 + covariances.fit(k_w, &reference, &wide_prior).2 / ROUGH_DAY_RESIDUAL.powi(2)).powi(-2);
            let past_weight = self.within_day_weight.min(SHARE_MEMORY_DAYS);
            (self.within_day, self.within_day_weight) = (
                self.within_day.weighted_sum(
                    past_weight / (past_weight + weight),
                    covariances,
                    weight / (past_weight + weight),
                ),
                past_weight + weight,
            );
        }
        let mut by_heat = hours.to_vec();
        by_heat.sort_by(|a, b| b.heat_w.total_cmp(&a.heat_w));
        // The highest hour may hold a glitch.
        if let Some(high) = by_heat.get(1).filter(|high| high.heat_w > self.peak_heat_w) {
            (self.peak_heat_w, self.film_at_peak) = (high.heat_w, high.films[1]);
        }
        let is_learning = self.baseline_period.reference(design.k_w) == CleanReference::Learning;
        if is_learning {
            self.baseline.push(mean);
            // If the setting was lowered meanwhile, the days learnt so far all stay.
            self.baseline_period.advance(self.baseline.len(), design.baseline_days.max(self.baseline.len()));
        }
        is_learning
    }

    pub fn reset_if_design_changed(&mut self, design: &DesignResistance) {
        if self.fingerprint != design.fingerprint {
            *self = Self { fingerprint: design.fingerprint, ..Self::default() };
        }
    }

    /// The clean resistance, and the covariance of its shares. `None` while the baseline is incomplete.
    pub fn clean(
        &self,
        design: &DesignResistance,
        films: Option<&FilmResistances>,
    ) -> Option<(CleanResistance, Matrix3<f64>)> {
        let within = self.within_day.weighted_sum(self.within_day_weight.min(1.0), FilmCovariances::default(), 0.0);
        let (k_w, reference, covariances) = match self.baseline_period.reference(design.k_w) {
            CleanReference::Design(k_w) if design.is_rated_at_peak => (
                k_w,
                [
                    1.0,
                    if self.peak_heat_w > 0.0 { self.film_at_peak } else { films.map_or(1.0, |films| films[1]) },
                    1.0,
                ],
                within,
            ),
            CleanReference::Design(k_w) => (k_w, [1.0; 3], within),
            CleanReference::Baseline => {
                let mean = OverallResistance::mean(&self.baseline, |_| 1.0);
                (mean.k_w, mean.films, within.weighted_sum(1.0, FilmCovariances::of(&self.baseline), 1.0))
            }
            CleanReference::Learning => return None,
        };
        let (shares, covariance, _) =
            if design.learns_shares { covariances } else { FilmCovariances::default() }.fit(k_w, &reference, design);
        Some((CleanResistance { k_w, shares: shares.into(), reference }, covariance))
    }

    /// Compares a day's hours with the clean exchanger. `None` while the baseline is incomplete.
    pub fn compare(&self, hours: &[OverallResistance], design: &DesignResistance) -> Option<ResistanceComparison> {
        let mean = OverallResistance::mean(hours, OverallResistance::weight);
        let (clean, covariance) = self.clean(design, Some(&mean.films))?;
        let excess = |hour: &OverallResistance| hour.k_w - clean.k_w_at(&hour.films);
        let fouling_k_w = weighted_median(hours.iter().map(|hour| (excess(hour), hour.weight())))?;
        // The errors of neighbouring hours are correlated, so four hours count as one independent sample.
        let scatter_k_w = robust_deviation(hours.iter().map(|hour| excess(hour) - fouling_k_w))?
            / (hours.len() as f64 / 4.0).max(1.0).sqrt();
        let (nominal_k_w, film_offsets) =
            (clean.k_w_at(&mean.films), Vector3::from_fn(|film, _| mean.films[film] / clean.reference[film] - 1.0));
        // Against a baseline, about half of an instrument's constant error cancels.
        let bias_share = if design.k_w.is_some() { 1.0 } else { 0.5 };
        let model_error = (film_offsets.dot(&(covariance * film_offsets)) + (bias_share * DESIGN_ERROR).powi(2)).sqrt();
        let deviation_k_w = scatter_k_w.hypot(model_error * clean.k_w);
        let deviation_k_w_per_k = bias_share * mean.error_per_k * (nominal_k_w + fouling_k_w).abs();
        Some(ResistanceComparison {
            clean,
            films: mean.films,
            nominal_k_w,
            fouling_k_w,
            deviation_k_w,
            deviation_k_w_per_k,
        })
    }
}

/// The weighted mean of the hours whose resistance is between 0.6 and 1.6 times the median.
pub fn typical_sample(hours: &[OverallResistance]) -> OverallResistance {
    let median_k_w = weighted_median(hours.iter().map(|hour| (hour.k_w, hour.weight()))).unwrap_or_default();
    OverallResistance::mean(
        hours,
        |hour| if (0.6..1.6).contains(&(hour.k_w / median_k_w)) { hour.weight() } else { 0.0 },
    )
}

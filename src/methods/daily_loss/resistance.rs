//! Fouling as a resistance in series with films that follow the flow. Process exchangers and chillers share it.
//!
//! ```text
//! R = R0 · [ 1 + Σ share · (film/reference − 1) ] + Rf
//! ```
//!
//! R0 is from design data or from a baseline. Fouling hardly moves within a day, so how R follows the films from
//! hour to hour shows their shares, whatever the fouling is: a Wilson plot.

use nalgebra::{Matrix3, Vector3};

use crate::{
    methods::common::{
        baseline::{BaselinePeriod, CleanReference},
        statistics::{robust_size, weighted_median},
    },
    model::{HOUR, Time},
};

/// What noise makes of a film that does not move. A day with less says nothing about the shares.
const LEAST_SPREAD: f64 = 0.02;
/// The shares that are known beforehand weigh as much as data with this error.
const MODEL_ERROR: f64 = 0.005;
/// A day that misses its own fit by this much counts half: the fouling may have stepped within it.
const ROUGH_DAY: f64 = 0.02;
/// About so many telling days are remembered.
const SHARE_DAYS: f64 = 60.0;
/// Of a maker's U, with the flow meter's error.
const DESIGN_ERROR: f64 = 0.02;

/// Each film's resistance, on any scale of its own.
pub type FilmResistances = [f64; 3];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ResistanceSample {
    pub k_w: f64,
    pub films: FilmResistances,
    pub heat_w: f64,
    /// The share of the resistance that an error of 1 K in each sensor amounts to.
    pub error_per_k: f64,
}

impl ResistanceSample {
    fn numbers(&self) -> [f64; 6] {
        [self.k_w, self.films[0], self.films[1], self.films[2], self.heat_w, self.error_per_k]
    }

    fn of([k_w, first, second, third, heat_w, error_per_k]: [f64; 6]) -> Self {
        Self { k_w, films: [first, second, third], heat_w, error_per_k }
    }

    /// Hours whose temperatures tell more count more.
    fn weight(&self) -> f64 {
        self.error_per_k.max(0.01).powi(-2)
    }

    fn mean(all: &[Self], weight: impl Fn(&Self) -> f64) -> Self {
        let total: f64 = all.iter().map(&weight).sum();
        Self::of(std::array::from_fn(|index| all.iter().map(|one| one.numbers()[index] * weight(one) / total).sum()))
    }
}

/// The means of each hour. All in the formula is linear, so nothing is lost by them.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct HourlyMeans {
    /// The hour of the last mean, in hours since 1970.
    pub last_hour: i64,
    /// The readings in the last mean.
    pub last_count: u32,
    pub means: Vec<[f32; 6]>,
}

impl HourlyMeans {
    pub fn add(&mut self, time: Time, observed: &ResistanceSample) {
        let numbers = observed.numbers().map(|number| number as f32);
        if !numbers.iter().all(|number| number.is_normal() && *number > 0.0) {
            return;
        }
        match self.means.last_mut().filter(|_| self.last_hour == time / HOUR) {
            Some(means) => {
                self.last_count += 1;
                means
                    .iter_mut()
                    .zip(numbers)
                    .for_each(|(mean, number)| *mean += (number - *mean) / self.last_count as f32);
            }
            None => {
                (self.last_hour, self.last_count) = (time / HOUR, 1);
                self.means.push(numbers);
            }
        }
    }

    pub fn take(&mut self) -> Vec<ResistanceSample> {
        std::mem::take(self).means.into_iter().map(|means| ResistanceSample::of(means.map(f64::from))).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CleanResistance {
    pub k_w: f64,
    pub shares: [f64; 3],
    pub reference: FilmResistances,
}

impl CleanResistance {
    pub fn film_k_w(&self, film: usize, films: &FilmResistances) -> f64 {
        self.k_w * self.shares[film] * films[film] / self.reference[film]
    }

    pub fn k_w_at(&self, films: &FilmResistances) -> f64 {
        let moved: f64 = (0..3).map(|film| self.film_k_w(film, films) - self.k_w * self.shares[film]).sum();
        (self.k_w + moved).max(0.05 * self.k_w)
    }
}

/// What the registry and the settings say.
#[derive(Debug, Clone, Copy)]
pub struct DesignResistance {
    /// R0, where each film is 1. Without it a baseline is learnt.
    pub k_w: Option<f64>,
    pub shares: [f64; 3],
    /// How far each share may be off. At 0 it is fixed.
    pub deviations: [f64; 3],
    pub learns_shares: bool,
    /// Nobody has said at which load R0 holds, so the second film's reference is at the highest load seen.
    pub is_rated_at_peak: bool,
    pub baseline_days: usize,
    /// Of all that gives the resistance and the films their scale. What was learnt under another is void.
    pub fingerprint: u32,
}

/// The covariances of the resistance and the three films.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Covariances(pub [[f64; 4]; 4]);

impl Covariances {
    fn of(all: &[ResistanceSample]) -> Self {
        let mean = ResistanceSample::mean(all, |_| 1.0).numbers();
        let product = |a: usize, b: usize| {
            all.iter().map(|one| (one.numbers()[a] - mean[a]) * (one.numbers()[b] - mean[b])).sum::<f64>()
        };
        Self(std::array::from_fn(|a| std::array::from_fn(|b| product(a, b) / all.len() as f64)))
    }

    fn mixed(self, own: f64, other: Self, theirs: f64) -> Self {
        Self(std::array::from_fn(|a| std::array::from_fn(|b| own * self.0[a][b] + theirs * other.0[a][b])))
    }

    /// The shares, their covariance, and the variance of the resistance that they leave.
    fn fit(
        &self,
        k_w: f64,
        reference: &FilmResistances,
        design: &DesignResistance,
    ) -> (Vector3<f64>, Matrix3<f64>, f64) {
        let films = Matrix3::from_fn(|a, b| self.0[a + 1][b + 1] / reference[a] / reference[b]);
        let along = Vector3::from_fn(|a, _| self.0[0][a + 1] / k_w / reference[a]);
        let (mut known, mut deviations) = (Vector3::from(design.shares), design.deviations);
        // A share that leaves its range is fixed at the bound, and the others are fitted again.
        let (shares, inverse) = loop {
            let pull =
                Matrix3::from_diagonal(&Vector3::from(deviations.map(|sd| (MODEL_ERROR / sd.max(1e-7)).powi(2))));
            let inverse = (films + pull).try_inverse().unwrap_or_default();
            let shares = known + inverse * (along - films * known);
            match (0..3).find(|film| deviations[*film] > 0.0 && !(0.0..=1.0).contains(&shares[*film])) {
                Some(film) => (known[film], deviations[film]) = (shares[film].clamp(0.0, 1.0), 0.0),
                None => break (shares.map(|share| share.clamp(0.0, 1.0)), inverse),
            }
        };
        let left = self.0[0][0] / (k_w * k_w) - 2.0 * shares.dot(&along) + shares.dot(&(films * shares));
        (shares, inverse * MODEL_ERROR.powi(2), left.max(0.0))
    }
}

/// One day against the clean exchanger, in K/W.
#[derive(Debug, Clone, Copy)]
pub struct ResistanceComparison {
    pub clean: CleanResistance,
    /// The day's means.
    pub films: FilmResistances,
    pub nominal_k_w: f64,
    pub fouling_k_w: f64,
    /// One standard deviation of that, without the sensors' errors, and for each kelvin of them.
    deviation_k_w: (f64, f64),
}

impl ResistanceComparison {
    /// r and its standard deviation.
    pub fn ratio(&self, temperature_error_k: f64) -> (f64, f64) {
        (
            self.fouling_k_w / self.clean.k_w,
            self.deviation_k_w.0.hypot(self.deviation_k_w.1 * temperature_error_k) / self.clean.k_w,
        )
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ResistanceModel {
    pub fingerprint: u32,
    /// The covariances within a day, as a weighted mean over recent days.
    pub within_day: Covariances,
    /// The weight of those days.
    pub within_day_weight: f64,
    pub baseline: Vec<ResistanceSample>,
    pub baseline_period: BaselinePeriod,
    /// The highest heat of an hour.
    pub peak_heat_w: f64,
    /// The resistance of the second film in that hour.
    pub film_at_peak: f64,
}

impl ResistanceModel {
    pub fn baseline_days(&self) -> usize {
        self.baseline.len()
    }

    pub fn forget_baseline(&mut self) {
        (self.baseline, self.baseline_period) = Default::default();
    }

    /// For a day that is fit to learn from. Returns true if it went into the baseline.
    pub fn learn(&mut self, hours: &[ResistanceSample], design: &DesignResistance) -> bool {
        let mean = typical(hours);
        let (k_w, reference) = (design.k_w.unwrap_or(mean.k_w), mean.films);
        let spread = Covariances::of(hours);
        let tells = |film: usize| {
            design.deviations[film] > 0.0 && spread.0[film + 1][film + 1].sqrt() > LEAST_SPREAD * reference[film]
        };
        if hours.len() >= 8 && (0..3).any(tells) {
            let loose = DesignResistance { deviations: design.deviations.map(|sd| 3.0 * sd), ..*design };
            let weight = (1.0 + spread.fit(k_w, &reference, &loose).2 / ROUGH_DAY.powi(2)).powi(-2);
            let kept = self.within_day_weight.min(SHARE_DAYS);
            (self.within_day, self.within_day_weight) =
                (self.within_day.mixed(kept / (kept + weight), spread, weight / (kept + weight)), kept + weight);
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

    pub fn check(&mut self, design: &DesignResistance) {
        if self.fingerprint != design.fingerprint {
            *self = Self { fingerprint: design.fingerprint, ..Self::default() };
        }
    }

    /// With the covariance of its shares. `None` while it is learning.
    pub fn clean(
        &self,
        design: &DesignResistance,
        films: Option<&FilmResistances>,
    ) -> Option<(CleanResistance, Matrix3<f64>)> {
        let within = self.within_day.mixed(self.within_day_weight.min(1.0), Covariances::default(), 0.0);
        let (k_w, reference, spread) = match self.baseline_period.reference(design.k_w) {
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
                let mean = ResistanceSample::mean(&self.baseline, |_| 1.0);
                (mean.k_w, mean.films, within.mixed(1.0, Covariances::of(&self.baseline), 1.0))
            }
            CleanReference::Learning => return None,
        };
        let (shares, covariance, _) =
            if design.learns_shares { spread } else { Covariances::default() }.fit(k_w, &reference, design);
        Some((CleanResistance { k_w, shares: shares.into(), reference }, covariance))
    }

    pub fn compare(&self, hours: &[ResistanceSample], design: &DesignResistance) -> Option<ResistanceComparison> {
        let mean = ResistanceSample::mean(hours, ResistanceSample::weight);
        let (clean, covariance) = self.clean(design, Some(&mean.films))?;
        let excess = |hour: &ResistanceSample| hour.k_w - clean.k_w_at(&hour.films);
        let fouling_k_w = weighted_median(hours.iter().map(|hour| (excess(hour), hour.weight())))?;
        // Neighbouring hours err alike.
        let scatter_k_w = robust_size(hours.iter().map(|hour| excess(hour) - fouling_k_w))?
            / (hours.len() as f64 / 4.0).max(1.0).sqrt();
        let (nominal_k_w, away) =
            (clean.k_w_at(&mean.films), Vector3::from_fn(|film, _| mean.films[film] / clean.reference[film] - 1.0));
        // Against a baseline, most of an instrument's lasting error cancels.
        let lasting = if design.k_w.is_some() { 1.0 } else { 0.5 };
        let model = (away.dot(&(covariance * away)) + (lasting * DESIGN_ERROR).powi(2)).sqrt();
        let deviation_k_w =
            (scatter_k_w.hypot(model * clean.k_w), lasting * mean.error_per_k * (nominal_k_w + fouling_k_w).abs());
        Some(ResistanceComparison { clean, films: mean.films, nominal_k_w, fouling_k_w, deviation_k_w })
    }
}

/// The weighted mean of the hours, without those that are wild.
pub fn typical(hours: &[ResistanceSample]) -> ResistanceSample {
    let middle = weighted_median(hours.iter().map(|hour| (hour.k_w, hour.weight()))).unwrap_or_default();
    ResistanceSample::mean(hours, |hour| if (0.6..1.6).contains(&(hour.k_w / middle)) { hour.weight() } else { 0.0 })
}

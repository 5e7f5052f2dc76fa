//! Fouling as a resistance in series with films that follow the flow. Process exchangers and chillers share it.
//!
//! ```text
//! R = R0 · [ 1 + Σ share · (film/reference − 1) ] + Rf
//! ```
//!
//! R0 is from design data or from a baseline. Fouling hardly moves within a day, so how R follows the films from
//! hour to hour shows their shares, whatever the fouling is: a Wilson plot.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use super::statistics::{robust_size, weighted_median};
use crate::model::{HOUR, Time};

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
pub type Films = [f64; 3];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Observed {
    pub k_w: f64,
    pub films: Films,
    pub heat_w: f64,
    /// The share of the resistance that an error of 1 K in each sensor amounts to.
    pub doubt_per_k: f64,
}

impl Observed {
    fn numbers(&self) -> [f64; 6] {
        [self.k_w, self.films[0], self.films[1], self.films[2], self.heat_w, self.doubt_per_k]
    }

    fn of([k_w, first, second, third, heat_w, doubt_per_k]: [f64; 6]) -> Self {
        Self { k_w, films: [first, second, third], heat_w, doubt_per_k }
    }

    /// Hours whose temperatures tell more count more.
    fn weight(&self) -> f64 {
        self.doubt_per_k.max(0.01).powi(-2)
    }

    fn mean(all: &[Self], weight: impl Fn(&Self) -> f64) -> Self {
        let total: f64 = all.iter().map(&weight).sum();
        Self::of(std::array::from_fn(|index| all.iter().map(|one| one.numbers()[index] * weight(one) / total).sum()))
    }
}

/// The means of each hour. All in the formula is linear, so nothing is lost by them.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Hours {
    last: (i64, u32),
    means: Vec<[f32; 6]>,
}

impl Hours {
    pub fn add(&mut self, time: Time, observed: &Observed) {
        let numbers = observed.numbers().map(|number| number as f32);
        if !numbers.iter().all(|number| number.is_normal() && *number > 0.0) {
            return;
        }
        match self.means.last_mut().filter(|_| self.last.0 == time / HOUR) {
            Some(means) => {
                self.last.1 += 1;
                means.iter_mut().zip(numbers).for_each(|(mean, number)| *mean += (number - *mean) / self.last.1 as f32);
            }
            None => {
                self.last = (time / HOUR, 1);
                self.means.push(numbers);
            }
        }
    }

    pub fn take(&mut self) -> Vec<Observed> {
        std::mem::take(self).means.into_iter().map(|means| Observed::of(means.map(f64::from))).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Clean {
    pub k_w: f64,
    pub shares: [f64; 3],
    pub reference: Films,
}

impl Clean {
    pub fn film_k_w(&self, film: usize, films: &Films) -> f64 {
        self.k_w * self.shares[film] * films[film] / self.reference[film]
    }

    pub fn k_w_at(&self, films: &Films) -> f64 {
        let moved: f64 = (0..3).map(|film| self.film_k_w(film, films) - self.k_w * self.shares[film]).sum();
        (self.k_w + moved).max(0.05 * self.k_w)
    }
}

/// What the registry and the settings say.
#[derive(Debug, Clone, Copy)]
pub struct Given {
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
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
struct Spread([[f64; 4]; 4]);

impl Spread {
    fn of(all: &[Observed]) -> Self {
        let mean = Observed::mean(all, |_| 1.0).numbers();
        let product = |a: usize, b: usize| {
            all.iter().map(|one| (one.numbers()[a] - mean[a]) * (one.numbers()[b] - mean[b])).sum::<f64>()
        };
        Self(std::array::from_fn(|a| std::array::from_fn(|b| product(a, b) / all.len() as f64)))
    }

    fn mixed(self, own: f64, other: Self, theirs: f64) -> Self {
        Self(std::array::from_fn(|a| std::array::from_fn(|b| own * self.0[a][b] + theirs * other.0[a][b])))
    }

    /// The shares, their covariance, and the variance of the resistance that they leave.
    fn fit(&self, k_w: f64, reference: &Films, given: &Given) -> (Vector3<f64>, Matrix3<f64>, f64) {
        let films = Matrix3::from_fn(|a, b| self.0[a + 1][b + 1] / reference[a] / reference[b]);
        let along = Vector3::from_fn(|a, _| self.0[0][a + 1] / k_w / reference[a]);
        let (mut known, mut deviations) = (Vector3::from(given.shares), given.deviations);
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
pub struct Compared {
    pub clean: Clean,
    /// The day's means.
    pub films: Films,
    pub nominal_k_w: f64,
    pub fouling_k_w: f64,
    /// One standard deviation of that, without the sensors' errors, and for each kelvin of them.
    doubt_k_w: (f64, f64),
}

impl Compared {
    /// r and its standard deviation.
    pub fn ratio(&self, temperature_error_k: f64) -> (f64, f64) {
        (
            self.fouling_k_w / self.clean.k_w,
            self.doubt_k_w.0.hypot(self.doubt_k_w.1 * temperature_error_k) / self.clean.k_w,
        )
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Track {
    fingerprint: u32,
    /// Within days, with the weight of those days.
    within: (Spread, f64),
    baseline: Vec<Observed>,
    is_complete: bool,
    /// The highest heat of an hour, and the second film then.
    peak: (f64, f64),
}

impl Track {
    pub fn baseline_days(&self) -> usize {
        self.baseline.len()
    }

    pub fn forget_baseline(&mut self) {
        (self.baseline, self.is_complete) = (Vec::new(), false);
    }

    /// For a day that is fit to learn from. Returns true if it went into the baseline.
    pub fn learn(&mut self, hours: &[Observed], given: &Given) -> bool {
        let mean = typical(hours);
        let (k_w, reference) = (given.k_w.unwrap_or(mean.k_w), mean.films);
        let spread = Spread::of(hours);
        let tells = |film: usize| {
            given.deviations[film] > 0.0 && spread.0[film + 1][film + 1].sqrt() > LEAST_SPREAD * reference[film]
        };
        if hours.len() >= 8 && (0..3).any(tells) {
            let loose = Given { deviations: given.deviations.map(|sd| 3.0 * sd), ..*given };
            let weight = (1.0 + spread.fit(k_w, &reference, &loose).2 / ROUGH_DAY.powi(2)).powi(-2);
            let kept = self.within.1.min(SHARE_DAYS);
            self.within =
                (self.within.0.mixed(kept / (kept + weight), spread, weight / (kept + weight)), kept + weight);
        }
        let mut by_heat = hours.to_vec();
        by_heat.sort_by(|a, b| b.heat_w.total_cmp(&a.heat_w));
        // The highest hour may hold a glitch.
        if let Some(high) = by_heat.get(1).filter(|high| high.heat_w > self.peak.0) {
            self.peak = (high.heat_w, high.films[1]);
        }
        let is_learning = given.k_w.is_none() && !self.is_complete;
        if is_learning {
            self.baseline.push(mean);
            self.is_complete = self.baseline.len() >= given.baseline_days;
        }
        is_learning
    }

    pub fn check(&mut self, given: &Given) {
        if self.fingerprint != given.fingerprint {
            *self = Self { fingerprint: given.fingerprint, ..Self::default() };
        }
    }

    /// With the covariance of its shares. `None` while it is learning.
    pub fn clean(&self, given: &Given, films: Option<&Films>) -> Option<(Clean, Matrix3<f64>)> {
        let within = self.within.0.mixed(self.within.1.min(1.0), Spread::default(), 0.0);
        let (k_w, reference, spread) = match given.k_w {
            Some(k_w) if given.is_rated_at_peak => (
                k_w,
                [1.0, if self.peak.0 > 0.0 { self.peak.1 } else { films.map_or(1.0, |films| films[1]) }, 1.0],
                within,
            ),
            Some(k_w) => (k_w, [1.0; 3], within),
            None if self.is_complete => {
                let mean = Observed::mean(&self.baseline, |_| 1.0);
                (mean.k_w, mean.films, within.mixed(1.0, Spread::of(&self.baseline), 1.0))
            }
            None => return None,
        };
        let (shares, covariance, _) =
            if given.learns_shares { spread } else { Spread::default() }.fit(k_w, &reference, given);
        Some((Clean { k_w, shares: shares.into(), reference }, covariance))
    }

    pub fn compare(&self, hours: &[Observed], given: &Given) -> Option<Compared> {
        let mean = Observed::mean(hours, Observed::weight);
        let (clean, covariance) = self.clean(given, Some(&mean.films))?;
        let excess = |hour: &Observed| hour.k_w - clean.k_w_at(&hour.films);
        let fouling_k_w = weighted_median(hours.iter().map(|hour| (excess(hour), hour.weight())))?;
        // Neighbouring hours err alike.
        let scatter_k_w = robust_size(hours.iter().map(|hour| excess(hour) - fouling_k_w))?
            / (hours.len() as f64 / 4.0).max(1.0).sqrt();
        let (nominal_k_w, away) =
            (clean.k_w_at(&mean.films), Vector3::from_fn(|film, _| mean.films[film] / clean.reference[film] - 1.0));
        // Against a baseline, most of an instrument's lasting error cancels.
        let lasting = if given.k_w.is_some() { 1.0 } else { 0.5 };
        let model = (away.dot(&(covariance * away)) + (lasting * DESIGN_ERROR).powi(2)).sqrt();
        let doubt_k_w =
            (scatter_k_w.hypot(model * clean.k_w), lasting * mean.doubt_per_k * (nominal_k_w + fouling_k_w).abs());
        Some(Compared { clean, films: mean.films, nominal_k_w, fouling_k_w, doubt_k_w })
    }
}

/// The weighted mean of the hours, without those that are wild.
pub fn typical(hours: &[Observed]) -> Observed {
    let middle = weighted_median(hours.iter().map(|hour| (hour.k_w, hour.weight()))).unwrap_or_default();
    Observed::mean(hours, |hour| if (0.6..1.6).contains(&(hour.k_w / middle)) { hour.weight() } else { 0.0 })
}

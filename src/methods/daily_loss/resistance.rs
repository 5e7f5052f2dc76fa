//! Fouling as a resistance in series with films that follow the flow. Process exchangers and chillers share it.
//!
//! ```text
//! R = R0 · [ 1 + Σ share · (term/reference − 1) ] + Rf
//! ```
//!
//! The terms are the three films, and 1/heat. The last stands for a temperature difference that does not shrink with the
//! load, such as a condenser's subcooling or a sensor's offset.
//!
//! R0 comes from design data or from a baseline. Fouling hardly moves within a day, so the way R follows the films
//! from hour to hour shows their shares of R0, whatever the fouling is. This is a Wilson plot.

use crate::model::{HOUR, Time};

/// Each film's resistance, on any scale of its own.
pub type FilmResistances = [f64; 3];

/// The number of terms that the clean resistance follows.
pub const TERM_COUNT: usize = 4;
/// The index among them of 1/heat, after the films.
pub const LOAD_TERM: usize = 3;
pub type ResistanceTerms = [f64; TERM_COUNT];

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
    pub fn weight(&self) -> f64 {
        self.error_per_k.max(0.01).powi(-2)
    }

    pub fn terms(&self) -> ResistanceTerms {
        terms(&self.films, self.heat_w)
    }

    /// The weighted mean. That of the heat is harmonic, so that each term of the mean is the mean of that term.
    pub fn mean(samples: &[Self], weight: impl Fn(&Self) -> f64) -> Self {
        let total: f64 = samples.iter().map(&weight).sum();
        let mean = |value: &dyn Fn(&Self) -> f64| {
            samples.iter().map(|sample| value(sample) * weight(sample) / total).sum::<f64>()
        };
        let heat_w = mean(&|sample| sample.heat_w.recip()).recip();
        Self { heat_w, ..Self::of(std::array::from_fn(|index| mean(&|sample| sample.values()[index]))) }
    }
}

pub fn terms(&[first, second, third]: &FilmResistances, heat_w: f64) -> ResistanceTerms {
    [first, second, third, heat_w.recip()]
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
    /// R0: the clean resistance at the reference terms, in K/W.
    pub k_w: f64,
    /// Each term's share of R0.
    pub shares: ResistanceTerms,
    /// The terms at which R0 holds.
    pub reference: ResistanceTerms,
}

impl CleanResistance {
    /// The part of the resistance that the term with this index stands for, in K/W.
    pub fn term_k_w(&self, index: usize, terms: &ResistanceTerms) -> f64 {
        if self.shares[index] == 0.0 {
            0.0
        } else {
            self.k_w * self.shares[index] * terms[index] / self.reference[index]
        }
    }

    /// The clean resistance at `terms`, in K/W. At least 5 % of R0.
    pub fn k_w_at(&self, terms: &ResistanceTerms) -> f64 {
        let change_k_w: f64 =
            (0..TERM_COUNT).map(|index| self.term_k_w(index, terms) - self.k_w * self.shares[index]).sum();
        (self.k_w + change_k_w).max(0.05 * self.k_w)
    }

    /// r: the excess of a sample's resistance over the clean one at its terms, as a share of R0.
    pub fn excess_ratio(&self, sample: &OverallResistance) -> f64 {
        (sample.k_w - self.k_w_at(&sample.terms())) / self.k_w
    }
}

/// What the registry and the settings say about the clean resistance.
#[derive(Debug, Clone, Copy)]
pub struct DesignResistance {
    /// R0 in K/W, which holds where each film is 1. Without it a baseline is learnt.
    pub k_w: Option<f64>,
    /// The prior of each term's share of R0.
    pub shares: ResistanceTerms,
    /// The standard deviation of each prior share. A share with 0 is fixed.
    pub share_deviations: ResistanceTerms,
    pub learns_shares: bool,
    /// The load at which R0 holds is unknown, so the second film's reference is taken at the highest load seen.
    pub is_rated_at_peak: bool,
    /// The heat at which R0 holds, if the registry gives it.
    pub heat_w: Option<f64>,
    pub baseline_days: usize,
    /// The checksum of all that gives the resistance and the films their scale. A change voids what was learnt.
    pub fingerprint: u32,
}

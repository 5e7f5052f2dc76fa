//! What is assumed of the hot water on a shared meter, and of its changes. `mixing.rs` has its model.

use super::{
    hypothesis::Hypothesis,
    parameters::{FitParameter::*, FitParameters},
};

/// The prior of the circulation's load, over the reference's C1: its mean and its standard deviation.
const CIRCULATION_LOAD_K: f64 = 4.0;
const CIRCULATION_LOAD_SD_K: f64 = 6.0;
/// The prior of its primary return. It is below a pure circulation's, since even a quiet hour has some draws.
const CIRCULATION_RETURN_C: f64 = 46.0;
const CIRCULATION_RETURN_SD_K: f64 = 7.0;
/// The same four where the hot water is unconfirmed. Most such meters have none, and the others' has all its draws.
const UNCONFIRMED_LOAD_K: f64 = 0.5;
const UNCONFIRMED_LOAD_SD_K: f64 = 2.0;
const UNCONFIRMED_RETURN_C: f64 = 38.0;
const UNCONFIRMED_RETURN_SD_K: f64 = 10.0;
/// The means of the load and the return where the heating stops at night.
const DAYTIME_LOAD_K: f64 = 7.0;
const DAYTIME_RETURN_C: f64 = 35.0;
/// Narrower priors of the fouling's trend and curvature, which would otherwise follow the noise of the last days.
const MIXED_TREND_SD: f64 = 0.04;
const MIXED_CURVATURE_SD: f64 = 0.008;
/// The standard deviations of the changes of the load and the return with the season.
const USUAL_LOAD_CHANGE_K: f64 = 0.3;
const USUAL_RETURN_CHANGE_K: f64 = 1.0;
/// What each kelvin of the load adds to the first.
const USUAL_LOAD_CHANGE_SHARE: f64 = 0.1;
/// Hours without heating show the circulation alone. Their mean takes the place of the prior once it is of the first number
/// of days, and stands still from the second.
const MIN_MEASURED_DAYS: u8 = 3;
const MAX_MEASURED_DAYS: u8 = 15;
/// The error of that mean as a measure of the reference days: of the load as a share, and of the return.
const MEASURED_LOAD_ERROR: f64 = 0.2;
const MEASURED_RETURN_SD_K: f64 = 3.0;
/// The standard deviations of their changes with new tenants, a new set point or a new circulation pump.
const LARGE_LOAD_CHANGE_K: f64 = 1.5;
const LARGE_RETURN_CHANGE_K: f64 = 5.0;
/// The share of a settled change that stays uncertain, since a load and a return can stand in for each other.
const SETTLED_CHANGE_ERROR: f64 = 0.3;

/// What is known of the hot water before a fit.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct HotWaterPrior {
    /// How its load and its return in the window differ from those on the reference days.
    pub means_k: [f64; 2],
    /// The standard deviations of those differences, beyond the usual ones.
    pub sds_k: [f64; 2],
    /// The readings are too sparse to show whether there is any, or to tell its draws from its circulation.
    pub is_unconfirmed: bool,
    /// The heating mostly stops at night, so even its quietest hours have draws.
    pub has_daytime_points: bool,
    /// Its mean load in kW and its mean return, in the quiet hours of the first `measured_days` that had no heating.
    pub measured: [f64; 2],
    pub measured_days: u8,
    /// The reference's C1 and the circulation's load, in the last fit.
    pub reference_kw_k: f64,
    pub fitted_load_k: f64,
}

impl HotWaterPrior {
    /// The prior for a new baseline.
    pub fn unchanged(self) -> Self {
        Self { means_k: [0.0; 2], sds_k: [0.0; 2], ..self }
    }

    /// Adds a day's mean load and return of quiet hours without heating.
    pub fn measure(&mut self, load_kw: f64, return_c: f64) {
        if self.measured_days < MAX_MEASURED_DAYS {
            self.measured_days += 1;
            let share = f64::from(self.measured_days).recip();
            self.measured
                .iter_mut()
                .zip([load_kw, return_c])
                .for_each(|(mean, value)| *mean += share * (value - *mean));
        }
    }

    /// The mean and the standard deviation of the load, and of the return, on the reference days.
    fn level(&self) -> [(f64, f64); 2] {
        if self.is_unconfirmed {
            [(UNCONFIRMED_LOAD_K, UNCONFIRMED_LOAD_SD_K), (UNCONFIRMED_RETURN_C, UNCONFIRMED_RETURN_SD_K)]
        } else if self.has_daytime_points {
            [(DAYTIME_LOAD_K, CIRCULATION_LOAD_SD_K), (DAYTIME_RETURN_C, UNCONFIRMED_RETURN_SD_K)]
        } else if self.measured_days >= MIN_MEASURED_DAYS && self.reference_kw_k > 0.0 {
            let load_k = self.measured[0] / self.reference_kw_k;
            [(load_k, USUAL_LOAD_CHANGE_K + MEASURED_LOAD_ERROR * load_k), (self.measured[1], MEASURED_RETURN_SD_K)]
        } else {
            [(CIRCULATION_LOAD_K, CIRCULATION_LOAD_SD_K), (CIRCULATION_RETURN_C, CIRCULATION_RETURN_SD_K)]
        }
    }

    /// The prior for reference days whose points were chosen in another way, and so have more draws in them, or fewer.
    pub fn with_unknown_change(self) -> Self {
        Self { sds_k: [LARGE_LOAD_CHANGE_K / 2.0, LARGE_RETURN_CHANGE_K / 2.0], ..self.unchanged() }
    }

    /// The prior once the step in `parameters` is taken as known.
    pub(super) fn after_step(self, parameters: &FitParameters) -> Self {
        let means_k = [
            parameters[DriftCirculationLoad] + parameters[StepCirculationLoad],
            parameters[DriftCirculationReturn] + parameters[StepCirculationReturn],
        ];
        Self { means_k, sds_k: means_k.map(|mean_k| SETTLED_CHANGE_ERROR * mean_k.abs()), ..self }
    }
}

impl Hypothesis {
    /// Adds the hot water of a shared meter, if there is one.
    pub fn with_hot_water(self, prior: Option<HotWaterPrior>) -> Self {
        let Some(prior @ HotWaterPrior { means_k, sds_k, .. }) = prior else { return self };
        let [load, warmth] = prior.level();
        let usual_load_change_k = USUAL_LOAD_CHANGE_K + USUAL_LOAD_CHANGE_SHARE * prior.fitted_load_k.abs();
        self.with_prior(CirculationLoad, load.0, load.1)
            .with_prior(CirculationReturn, warmth.0, warmth.1)
            .with_prior(FoulingTrend, 0.0, MIXED_TREND_SD)
            .with_prior(FoulingCurvature, 0.0, MIXED_CURVATURE_SD)
            .with_prior(DriftCirculationLoad, means_k[0], usual_load_change_k.hypot(sds_k[0]))
            .with_prior(DriftCirculationReturn, means_k[1], USUAL_RETURN_CHANGE_K.hypot(sds_k[1]))
    }

    pub fn has_hot_water(&self) -> bool {
        self.is_free(CirculationLoad)
    }

    /// Lets the hot water have changed much since the reference days. `None` without hot water.
    pub fn with_changed_hot_water(self) -> Option<Self> {
        let widened = |hypothesis: Self, (unknown, sd)| {
            hypothesis.with_prior(unknown, self.prior_means[unknown], f64::hypot(self.prior_sds[unknown], sd))
        };
        let changes = [(DriftCirculationLoad, LARGE_LOAD_CHANGE_K), (DriftCirculationReturn, LARGE_RETURN_CHANGE_K)];
        self.has_hot_water().then(|| changes.into_iter().fold(self, widened))
    }

    /// Lets the hot water change at the step. `None` without hot water.
    pub fn with_hot_water_step(self) -> Option<Self> {
        let stepped = self.with_prior(StepCirculationLoad, 0.0, LARGE_LOAD_CHANGE_K);
        self.has_hot_water().then(|| stepped.with_prior(StepCirculationReturn, 0.0, LARGE_RETURN_CHANGE_K))
    }
}

//! The results of a day's fit: the loss of UA, and an exchanger whose returns can be predicted.

use super::{
    super::point::OperatingPoint,
    corrections::add_each,
    fit::{FittedHypothesis, HypothesisFitter},
    linearisation::condition_on_day,
    model::{ExchangerCondition, ExchangerModel, ReferenceFlows},
    observations::FitData,
    parameters::{FitParameter, FitParameters},
    posterior::HypothesisComparison,
    simd::LANES,
};
use crate::model::{Day, UaLoss};

/// The model fits if its misfit is at most this plus [`MISFIT_PER_APPROACH`] times T2 − T4. Measured substations follow
/// the model within 0.5 K. A much larger misfit would be read as fouling.
const MAX_MISFIT_K: f64 = 1.0;
/// Takes the place of [`MAX_MISFIT_K`] for a return that may have hot water in it.
const MAX_MIXED_MISFIT_K: f64 = 2.0;
const MISFIT_PER_APPROACH: f64 = 0.1;
/// A sensor that is further off than this has failed. Its error is neither quoted nor taken out of the estimate.
const MAX_SENSOR_ERROR_K: f64 = 8.0;
/// The probability that the true loss is below [`LossEstimate::loss_lower_bound`].
pub const LOWER_BOUND_PROBABILITY: f64 = 0.01;

/// The fitted model of an exchanger, with its fouling and its sensors' errors on one day.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FittedExchanger {
    pub parameters: FitParameters,
    pub reference: ReferenceFlows,
    pub condition: ExchangerCondition,
}

impl FittedExchanger {
    pub(super) fn on_day(data: &FitData, day_index: usize, solution: &FittedHypothesis) -> Self {
        let condition = condition_on_day(data, day_index, &solution.hypothesis, &solution.parameters);
        Self { parameters: solution.parameters, reference: data.reference, condition }
    }

    fn model(&self) -> ExchangerModel<'_> {
        ExchangerModel::new(&self.parameters, &self.reference)
    }

    /// T2 at each point's load and other temperatures, if the relative fouling resistance r were `to` instead of `from`.
    pub fn returns_c(&self, points: &[OperatingPoint], from: f64, to: f64) -> Vec<f64> {
        self.model().returns_with_fouling_c(points, &ExchangerCondition { fouling: from, ..self.condition }, to)
    }

    /// The heating exchanger's own part of a metered `point`, which is all of it without hot water.
    pub fn heating_point(&self, point: &OperatingPoint) -> OperatingPoint {
        self.condition
            .circulation
            .map_or(*point, |hot_water| hot_water.heating_point(point, self.reference.primary_kw_k))
    }

    /// This exchanger with the share `loss` of its clean UA lost.
    pub fn with_loss(mut self, loss: f64) -> Self {
        self.condition.fouling = loss / (1.0 - loss);
        self
    }

    /// The measured less the predicted T2 of each point.
    pub fn residuals_k(&self, points: &[OperatingPoint]) -> Vec<f64> {
        let model = self.model();
        points
            .chunks(LANES)
            .flat_map(|batch| model.residuals_k(batch, &self.condition).into_iter().take(batch.len()))
            .collect()
    }

    /// What T2 would read without fouling, from each point's load and other three temperatures alone.
    pub fn predicted_returns_c(&self, points: &[OperatingPoint]) -> Vec<f64> {
        self.model().consistent_returns_c(points, &ExchangerCondition { fouling: 0.0, ..self.condition })
    }

    /// This exchanger, read through T3 and T4 sensors whose errors have grown by `t3_k` and `t4_k` since the baseline.
    pub fn with_moved_secondary(mut self, [t3_k, t4_k]: [f64; 2]) -> Self {
        self.condition.errors_k[1] = self.parameters[FitParameter::ErrorT3] + t3_k;
        self.condition.errors_k[2] = self.parameters[FitParameter::ErrorT4] + t4_k;
        self
    }

    /// 1/UA of the clean exchanger at the reference flows.
    pub fn clean_resistance_k_kw(&self) -> f64 {
        self.model().clean_resistance_k_kw()
    }
}

/// The loss of UA on the window's last day, with the fit's quality and the sensors' errors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LossEstimate {
    pub ua_loss: UaLoss,
    /// The loss is at least this, with a probability of 99 %.
    pub loss_lower_bound: f64,
    /// The standard deviation of the residuals of T2, on the reference days and in the window.
    pub misfit_k: [f64; 2],
    /// The window's mean of T2 − T4.
    pub approach_k: f64,
    /// The first day of a recent step whose cause is still uncertain.
    pub open_step: Option<Day>,
    /// How much T2, T3 and T4 read too high in the baseline.
    pub baseline_errors_k: [f64; 3],
    /// How much the errors of T2, T3 and T4 have grown since the baseline.
    pub changed_errors_k: [f64; 3],
    /// The standard deviation of the estimate of T4's error in the baseline.
    pub baseline_t4_error_sd_k: f64,
    /// 1/UA of the clean exchanger at the reference flows.
    pub clean_resistance_k_kw: f64,
    /// The return may have hot water in it.
    pub is_mixed: bool,
}

impl LossEstimate {
    pub(super) fn new(
        fitter: &HypothesisFitter,
        inference: &HypothesisComparison,
        fitted: &FittedExchanger,
        open_step: Option<Day>,
    ) -> Self {
        let baseline_errors_k =
            [0.0, fitted.parameters[FitParameter::ErrorT3], fitted.parameters[FitParameter::ErrorT4]];
        Self {
            ua_loss: inference.posterior.loss_interval(),
            loss_lower_bound: inference.posterior.loss_quantile(LOWER_BOUND_PROBABILITY),
            misfit_k: fitter.misfit_k(),
            approach_k: fitter.data.approach_k(),
            open_step,
            baseline_errors_k,
            changed_errors_k: add_each(fitted.condition.errors_k, baseline_errors_k.map(|error_k| -error_k)),
            baseline_t4_error_sd_k: inference.best.variances.error_t4_k2.sqrt(),
            clean_resistance_k_kw: fitted.clean_resistance_k_kw(),
            is_mixed: fitter.data.is_mixed,
        }
    }

    /// Whether only a sensor that has failed since the baseline can explain the readings.
    pub fn needs_failed_sensor(&self) -> bool {
        let [t2_k, t3_k, t4_k] = self.changed_errors_k;
        [t2_k, t3_k, t4_k, t2_k - t4_k].iter().any(|error_k| error_k.abs() > MAX_SENSOR_ERROR_K)
    }

    /// Whether the model fits, with sensors that work.
    pub fn is_believable(&self) -> bool {
        self.fits() && !self.needs_failed_sensor()
    }

    /// Whether the model follows the data closely enough for the loss to be believed.
    pub fn fits(&self) -> bool {
        is_misfit_acceptable(&self.misfit_k, self.approach_k, self.is_mixed)
    }
}

pub fn is_misfit_acceptable(misfits_k: &[f64], approach_k: f64, is_mixed: bool) -> bool {
    let least_k = if is_mixed { MAX_MIXED_MISFIT_K } else { MAX_MISFIT_K };
    misfits_k.iter().all(|misfit_k| *misfit_k <= least_k + MISFIT_PER_APPROACH * approach_k.max(0.0))
}

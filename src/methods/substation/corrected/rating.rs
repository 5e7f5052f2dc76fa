//! Sets operating days against the duty on the exchanger's rating plate, which needs no clean days.
//!
//! A large exchanger returns its water as cold at a small loss as at none, so the level's distribution is far from normal.
//! It is therefore fitted at each step of a ladder of levels, and the fits are mixed by their evidence.

use super::{
    super::{history::OperatingDay, point::OperatingPoint},
    estimate::{FittedExchanger, LOWER_BOUND_PROBABILITY, is_misfit_acceptable},
    fit::HypothesisFitter,
    hypothesis::Hypothesis,
    model::{ExchangerCondition, ExchangerModel, ReferenceFlows},
    observations::{WINDOW, reference_flows},
    parameters::FitParameter::*,
    posterior::{Posterior, most_probable},
    tracker::FoulingTracker,
};
use crate::model::UaLoss;

/// ln of the usual factor by which an exchanger's UA exceeds what its plate's duty needs, and the standard deviation.
const LN_MARGIN: f64 = 0.1;
const LN_MARGIN_SD: f64 = 0.08;
/// What each unit of |ln(flow / rated flow)| adds to that deviation, on either side: the films' exponent is not known.
const LN_UA_SD_PER_LN_FLOW: f64 = 0.05;
/// The distance between the ladder's levels, which is twice the prior standard deviation about each.
const LEVEL_SPACING: f64 = 0.15;
/// The ladder's steps below and above a clean exchanger.
const STEPS_BELOW_CLEAN: i32 = 2;
const STEPS_ABOVE_CLEAN: i32 = 13;
/// The prior odds of each other step against the clean one.
const OTHER_LEVEL_ODDS: f64 = 0.06;
/// The prior odds of a clean exchanger whose T4 is far off, and the standard deviation of that error.
const WRONG_SENSOR_ODDS: f64 = 0.02;
const WRONG_SENSOR_SD_K: f64 = 2.5;
/// The halvings of the range of ln NTU in the search for the plate's.
const NTU_BISECTIONS: usize = 20;

/// The loss of UA of some days, against the rating plate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RatedLoss {
    pub ua_loss: UaLoss,
    /// The loss is at least this, with a probability of 99 %.
    pub loss_lower_bound: f64,
    /// The exchanger of the plate, with the fouling of those days.
    pub fitted: FittedExchanger,
}

impl FoulingTracker {
    /// The loss of `days` against the `duty` on the plate. `None` if no exchanger fits them.
    pub fn compare_with_rating(&self, days: &[OperatingDay], duty: &OperatingPoint) -> Option<RatedLoss> {
        let reference = reference_flows(days)?;
        let unfouled = Hypothesis::smooth_fouling(0.0).with_hot_water(self.hot_water);
        let ln_flows = [duty.primary_kw_k() / reference.primary_kw_k, duty.secondary_kw_k() / reference.secondary_kw_k]
            .map(f64::ln);
        let ln_ntu_sd = LN_MARGIN_SD.hypot(LN_UA_SD_PER_LN_FLOW * ln_flows[0].hypot(ln_flows[1]));
        let any_level = unfouled.with_prior(LnCleanNtu, rated_ln_ntu(duty, &reference) + LN_MARGIN, ln_ntu_sd);
        let mut fitter = HypothesisFitter::new(self.fit_data(&[], days, reference));
        let (rough, _) = fitter.fit_from_scratch(&any_level)?;
        if !is_misfit_acceptable(&[fitter.misfit_k()[WINDOW]], fitter.data.approach_k(), fitter.data.is_mixed) {
            return None;
        }
        let at_step = |step: i32| {
            let hypothesis = any_level.with_prior(FoulingLevel, LEVEL_SPACING * f64::from(step), LEVEL_SPACING / 2.0);
            hypothesis.with_ln_odds_factor(if step == 0 { 0.0 } else { OTHER_LEVEL_ODDS.ln() })
        };
        let wrong_sensor =
            at_step(0).with_prior(ErrorT4, 0.0, WRONG_SENSOR_SD_K).with_ln_odds_factor(WRONG_SENSOR_ODDS.ln());
        let solutions = Vec::from_iter(
            (-STEPS_BELOW_CLEAN..=STEPS_ABOVE_CLEAN).map(at_step).chain([wrong_sensor]).filter_map(|hypothesis| {
                let mut start = rough.parameters;
                start[FoulingLevel] = hypothesis.prior_means[FoulingLevel];
                fitter.fit(&hypothesis, start)
            }),
        );
        let fitted = FittedExchanger::on_day(&fitter.data, days.len() - 1, &most_probable(&solutions)?);
        let posterior = Posterior::new(&solutions, 0.0);
        let (ua_loss, loss_lower_bound) = (posterior.loss_interval(), posterior.loss_quantile(LOWER_BOUND_PROBABILITY));
        Some(RatedLoss { ua_loss, loss_lower_bound, fitted })
    }
}

/// ln(UA/C1) at the `reference` flows, of the exchanger that just does the `duty`.
fn rated_ln_ntu(duty: &OperatingPoint, reference: &ReferenceFlows) -> f64 {
    let (mut parameters, mut low, mut high) = (Hypothesis::smooth_fouling(0.0).prior_means, -4.0, 4.0);
    parameters[ImmersionError] = 0.0;
    for _ in 0..NTU_BISECTIONS {
        parameters[LnCleanNtu] = (low + high) / 2.0;
        let residual_k =
            ExchangerModel::new(&parameters, reference).residuals_k(&[*duty], &ExchangerCondition::default())[0];
        *(if residual_k < 0.0 { &mut low } else { &mut high }) = parameters[LnCleanNtu];
    }
    parameters[LnCleanNtu]
}

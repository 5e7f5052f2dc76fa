//! Tests whether the sensors' settled steps still hold. A step that was put down to the wrong cause, or whose end was
//! missed, would otherwise be taken out of every later day, and show as fouling.

use super::{
    super::history::OperatingDay, circulation::HotWaterPrior, corrections::SensorOffsetSteps, drift,
    fit::HypothesisFitter, hypothesis::Hypothesis, model::ReferenceFlows, noise::ResidualNoise, observations::FitData,
    parameters::FitParameters,
};
use crate::methods::common::statistics::{ln_normal_density, median};

/// The test is on this many last operating days, and is made once in as many.
pub const RECOVERY_DAYS: usize = 5;
/// The steps are taken back if the days are more probable without them by this ln of a Bayes factor.
const RECOVERY_LN_ODDS: f64 = 2.5;
/// The standard deviation of ln of the secondary flow over the baseline's. A wrong T3 or T4 implies an odd flow.
const LN_FLOW_RATIO_SD: f64 = 0.3;

/// Whether `recent` days follow the `clean` ones better with the corrections `without` the later steps than `with` them.
/// The third argument is from the last fit.
pub fn has_recovered(
    clean: &[OperatingDay],
    recent: &[OperatingDay],
    (reference, noise, start): (ReferenceFlows, [ResidualNoise; 2], FitParameters),
    [with, without]: [&SensorOffsetSteps; 2],
    hot_water: Option<HotWaterPrior>,
) -> Option<bool> {
    let hypothesis = drift::with_faulty_drift(Hypothesis::smooth_fouling(0.0).with_hot_water(hot_water));
    let ln_evidence = |corrections: &SensorOffsetSteps| {
        let data = FitData::new(clean, recent, reference, corrections).with_mixed_return(hot_water.is_some());
        let [_, e3, e4] = corrections.errors_k_on(recent.last()?.day);
        let flows_kw_k = data.points(data.window()).map(|point| point.power_kw / (point.rise_k() - e3 + e4).max(0.1));
        let ln_flow_ratio = (median(&mut Vec::from_iter(flows_kw_k))? / reference.secondary_kw_k).ln();
        let solution = HypothesisFitter { data, noise }.fit(&hypothesis, start)?;
        Some(solution.ln_evidence + ln_normal_density(ln_flow_ratio, LN_FLOW_RATIO_SD))
    };
    Some(ln_evidence(without)? - ln_evidence(with)? > RECOVERY_LN_ODDS)
}

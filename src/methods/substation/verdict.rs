//! The verdict of the corrected estimate, which is given only where the estimate's interval supports it.

use super::{
    corrected::LossEstimate, findings::from_points::NOT_SINGLE_COUNTERFLOW, history::OperatingHistory,
    memory::SubstationMemory,
};
use crate::{
    config::VerdictSettings,
    methods::common::verdict::{LossEvidence, advice, decide_verdict, learning, no_fit, percent, ruled_out_by},
    model::{AlertCode, Status, date},
};

/// The status and the reason while the baseline is incomplete.
pub fn still_learning(history: &OperatingHistory, settings: &VerdictSettings) -> (Status, String) {
    learning(history.baseline().len(), settings.baseline_days)
}

/// The estimate, if it may be reported: the piping is counterflow, there is a baseline, and the model fits.
pub fn reportable_estimate(memory: &SubstationMemory) -> Option<&LossEstimate> {
    let is_counterflow = NOT_SINGLE_COUNTERFLOW.iter().all(|code| memory.findings.get(*code).is_none());
    memory.estimate.as_ref().filter(|estimate| is_counterflow && memory.history.can_compare() && estimate.fits())
}

/// The status and its reason by the corrected method.
pub fn corrected_verdict(memory: &SubstationMemory, settings: &VerdictSettings) -> (Status, String) {
    if let Some(detail) = NOT_SINGLE_COUNTERFLOW.iter().find_map(|code| memory.findings.get(*code)) {
        return ruled_out_by(detail);
    }
    let judged = match &memory.estimate {
        _ if !memory.history.can_compare() => None,
        Some(estimate) if estimate.fits() => {
            Some(judge_estimate(estimate, memory.findings.is_suspected(AlertCode::SecondaryBypass), settings))
        }
        Some(estimate) => Some((Status::NotAssessable, misfit_reason(estimate))),
        None => Some(no_fit()),
    };
    judged
        .filter(|(status, _)| status.is_verdict() || !memory.history.is_learning())
        .unwrap_or_else(|| still_learning(&memory.history, settings))
}

/// The reason to give when the model does not fit the readings.
fn misfit_reason(estimate: &LossEstimate) -> String {
    let [baseline_k, window_k] = estimate.misfit_k;
    let period = if baseline_k > window_k { "in its baseline" } else { "on recent days" };
    format!(
        "Its return strays {:.1} K from that of any single exchanger {period}; \
         check that all sensors belong to one exchanger and share one clock.",
        baseline_k.max(window_k)
    )
}

/// A fouled verdict needs the loss to be almost surely above half of `partially_fouled`, and a clean verdict needs
/// `highly_fouled` to be ruled out. A bypass takes the secondary flow far from the baseline's flows, so with a bypass
/// the loss must be almost surely above the whole of `partially_fouled`.
fn judge_estimate(estimate: &LossEstimate, bypassed: bool, settings: &VerdictSettings) -> (Status, String) {
    let loss = estimate.ua_loss;
    let status = settings.band(loss.estimate);
    let [middle, low, high] = [loss.estimate, loss.low, loss.high].map(percent);
    let min_flagged_loss = settings.partially_fouled / if bypassed { 1.0 } else { 2.0 };
    let verdict = decide_verdict(LossEvidence {
        band: status,
        highest_loss: loss.high,
        loss_to_rule_out: settings.highly_fouled,
        is_surely_fouled: estimate.loss_lower_bound >= min_flagged_loss,
    });
    let is_supported = verdict.is_some();
    let reason = match estimate.open_step {
        _ if is_supported && middle <= 0.0 => {
            format!(
                "Its heat transfer is as good as in its baseline (a loss of {low} to {high} %); {}.",
                advice(status)
            )
        }
        _ if is_supported => {
            format!("It has lost {middle} % of its heat transfer ({low} to {high} %); {}.", advice(status))
        }
        Some(day) => format!(
            "Its return stepped on {}, and more days are needed to tell fouling from a sensor's offset.",
            date(day)
        ),
        None => format!(
            "The loss may be anything from {low} to {high} %: its load varies too little, or its readings too much, to tell."
        ),
    };
    (verdict.unwrap_or(Status::NotAssessable), reason)
}

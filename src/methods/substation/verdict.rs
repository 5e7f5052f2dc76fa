//! The verdict of the corrected estimate, which is given only where the evidence carries it.

use super::{
    corrected::LossEstimate, findings::from_points::OTHER_PIPING, history::OperatingHistory, memory::SubstationMemory,
};
use crate::{
    config::VerdictSettings,
    methods::common::verdict::{LossEvidence, advice, decide_verdict, learning, no_fit, percent, ruled_out_by},
    model::{AlertCode, Status, date},
};

pub fn still_learning(history: &OperatingHistory, settings: &VerdictSettings) -> (Status, String) {
    learning(history.baseline().len(), settings.baseline_days)
}

/// The estimate that may be shown.
pub fn shown(memory: &SubstationMemory) -> Option<&LossEstimate> {
    let is_counterflow = OTHER_PIPING.iter().all(|code| memory.findings.get(*code).is_none());
    memory.estimate.as_ref().filter(|estimate| is_counterflow && memory.history.can_compare() && estimate.fits())
}

pub fn corrected(memory: &SubstationMemory, settings: &VerdictSettings) -> (Status, String) {
    if let Some(detail) = OTHER_PIPING.iter().find_map(|code| memory.findings.get(*code)) {
        return ruled_out_by(detail);
    }
    let judged = match &memory.estimate {
        _ if !memory.history.can_compare() => None,
        Some(estimate) if estimate.fits() => {
            Some(judge_estimate(estimate, memory.findings.is_suspected(AlertCode::SecondaryBypass), settings))
        }
        Some(estimate) => Some((Status::NotAssessable, misfit(estimate))),
        None => Some(no_fit()),
    };
    judged
        .filter(|(status, _)| status.is_verdict() || !memory.history.is_learning())
        .unwrap_or_else(|| still_learning(&memory.history, settings))
}

fn misfit(estimate: &LossEstimate) -> String {
    let [baseline_k, window_k] = estimate.misfit_k;
    let period = if baseline_k > window_k { "in its baseline" } else { "on recent days" };
    format!(
        "Its return strays {:.1} K from that of any single exchanger {period}; \
         check that all sensors belong to one exchanger and share one clock.",
        baseline_k.max(window_k)
    )
}

/// Fouled needs half the lower band to be all but certain. Clean needs the upper band to be ruled out.
/// A bypass takes the secondary flow far from all that the baseline saw, so then the whole band must be certain.
fn judge_estimate(estimate: &LossEstimate, bypassed: bool, settings: &VerdictSettings) -> (Status, String) {
    let loss = estimate.ua_loss;
    let status = settings.band(loss.estimate);
    let [middle, low, high] = [loss.estimate, loss.low, loss.high].map(percent);
    let least_flagged_loss = settings.partially_fouled / if bypassed { 1.0 } else { 2.0 };
    let verdict = decide_verdict(LossEvidence {
        band: status,
        highest_loss: loss.high,
        loss_to_rule_out: settings.highly_fouled,
        is_surely_fouled: estimate.loss_lower_bound >= least_flagged_loss,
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

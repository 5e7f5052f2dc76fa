//! Decides a day's verdict. A loss falls into a band, and the band becomes the status only if the evidence supports it.

use crate::model::{HOUR, Status, UaLoss};

/// The status of a day that has no verdict, and the reason for the operator.
pub type NoVerdict = (Status, String);

pub const NO_READINGS: &str = "No readings arrived for this day; check the meter and its link.";
pub const TOO_FEW_READINGS: &str = "The readings cover too little of this day to tell whether it was in operation.";
/// The readings must cover this much of a day before a lack of load counts as `not_operating`.
pub const MIN_COVERED_SECONDS: i64 = 6 * HOUR;

/// What a method knows of a day's loss of heat transfer.
#[derive(Debug, Clone, Copy)]
pub struct LossEvidence {
    /// The band of the estimate: clean, partially fouled or highly fouled.
    pub band: Status,
    /// The upper end of the loss's 90 % interval.
    pub highest_loss: f64,
    /// A clean verdict must rule out a loss of this size.
    pub loss_to_rule_out: f64,
    /// The loss exceeds the method's least flagged loss with a probability of 99 %.
    pub is_surely_fouled: bool,
}

/// The verdict, or `None` where the evidence is too weak for one and the day is not assessable.
pub fn decide_verdict(evidence: LossEvidence) -> Option<Status> {
    let is_supported = match evidence.band.is_fouled() {
        true => evidence.is_surely_fouled,
        false => evidence.highest_loss < evidence.loss_to_rule_out,
    };
    is_supported.then_some(evidence.band)
}

/// What the operator should do about a verdict, as the end of a sentence.
pub fn advice(status: Status) -> &'static str {
    match status {
        Status::HighlyFouled => "inspect and clean it",
        Status::PartiallyFouled => "plan a cleaning if its cost justifies one",
        _ => "no action is needed",
    }
}

/// A loss in whole percent, for a reason. Adding zero turns −0 into 0.
pub fn percent(share: f64) -> f64 {
    (100.0 * share).round() + 0.0
}

/// The interval of a loss, for a reason. A lower end far below zero says only that nothing may be lost, and is left out.
pub fn loss_range(loss: UaLoss) -> String {
    match [loss.low, loss.high].map(percent) {
        [low, high] if low < -25.0 => format!("at most {} %", high.clamp(0.0, 99.0)),
        [low, high] => format!("{} to {} %", low.min(99.0), high.min(99.0)),
    }
}

/// The status of a day on which the baseline has only `days` of its `needed` days.
pub fn learning(days: usize, needed: usize) -> NoVerdict {
    (Status::Learning, format!("Learning its clean performance: {days} of {needed} operating days."))
}

/// The status of a day on which a finding rules out a verdict. `detail` is the finding's sentence.
pub fn ruled_out_by(detail: &str) -> NoVerdict {
    (Status::NotAssessable, format!("Fouling cannot be judged. {detail}"))
}

/// The status of a day whose readings give no loss at all.
pub fn no_fit() -> NoVerdict {
    (Status::NotAssessable, "No exchanger fits these readings; check their units and channels.".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_band_needs_its_own_evidence() {
        let decide = |band, highest_loss, is_surely_fouled| {
            decide_verdict(LossEvidence { band, highest_loss, loss_to_rule_out: 0.25, is_surely_fouled })
        };
        assert_eq!(decide(Status::Clean, 0.24, false), Some(Status::Clean));
        assert_eq!(decide(Status::Clean, 0.25, true), None);
        assert_eq!(decide(Status::HighlyFouled, 0.5, true), Some(Status::HighlyFouled));
        assert_eq!(decide(Status::PartiallyFouled, 0.2, false), None);
    }
}

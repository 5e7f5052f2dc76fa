//! A day's measured loss, its band, and the reason that goes with its verdict.

use crate::{
    config::Config,
    methods::common::verdict::{LossEvidence, advice, decide_verdict, percent},
    model::{Status, UaLoss, tidy},
};

/// Standard deviations for a two-sided 90 % interval.
const INTERVAL_SIGMAS: f64 = 1.645;
/// Standard deviations for a one-sided probability of 99 %.
pub const CERTAIN_SIGMAS: f64 = 2.326;
/// A larger loss is more likely to be wrong design data than fouling.
const IMPLAUSIBLE_LOSS: f64 = 0.75;

/// r, the fouling resistance over the clean one, as a day measured it.
#[derive(Debug, Clone, Copy)]
pub struct MeasuredFouling {
    pub ratio: f64,
    pub deviation: f64,
    /// Standard deviation of `ratio`, including a suspected sensor error. A fouled verdict needs `ratio` above
    /// [`CERTAIN_SIGMAS`] times this.
    pub cautious_deviation: f64,
}

impl MeasuredFouling {
    /// Of the clean UA, at so many standard deviations.
    pub fn lost(&self, sigmas: f64) -> f64 {
        1.0 - (1.0 + self.ratio + sigmas * self.deviation).max(0.2).recip()
    }

    pub fn loss(&self) -> Option<UaLoss> {
        let at = |sigmas: f64| tidy(self.lost(sigmas));
        Some(UaLoss { estimate: at(0.0)?, low: at(-INTERVAL_SIGMAS)?, high: at(INTERVAL_SIGMAS)? })
    }
}

/// A method's own figure for the day, in a band.
pub struct BandedLoss {
    pub measured: MeasuredFouling,
    pub status: Status,
    /// Starts the reason.
    pub finding: String,
    /// What else could cause it, as a sentence for a flag.
    pub caveat: &'static str,
    pub resistance_m2_k_w: Option<f64>,
    /// The losses at which both bands begin.
    pub bands: [f64; 2],
}

impl BandedLoss {
    /// The status and its reason. Fouled needs some loss to be all but certain. Clean needs the upper band, or any
    /// loss that matters, to be ruled out.
    pub fn verdict(&self, loss: UaLoss, cleaning_pays: bool, config: &Config) -> (Status, String) {
        let Self { measured, status: band, finding, .. } = self;
        let verdict = decide_verdict(LossEvidence {
            band: *band,
            highest_loss: loss.high,
            loss_to_rule_out: self.bands[1].max(config.verdict.partially_fouled),
            is_surely_fouled: measured.ratio > CERTAIN_SIGMAS * measured.cautious_deviation,
        });
        let reason = match verdict {
            Some(Status::Clean) if cleaning_pays => {
                format!("{finding}; that is within its allowance, but may be worth a cleaning.")
            }
            Some(Status::Clean) => format!("{finding}; {}.", advice(Status::Clean)),
            Some(status) if loss.estimate > IMPLAUSIBLE_LOSS => {
                format!("{finding}; {}. So large a loss may well be wrong design data or units.", advice(status))
            }
            Some(status) => format!("{finding}; {}.{}", advice(status), self.caveat),
            None if band.is_fouled() && measured.cautious_deviation > measured.deviation => {
                format!("{finding}, but the fault in its heat balance could explain that.")
            }
            None => {
                let [low, high] = [loss.low, loss.high].map(percent);
                format!(
                    "{finding}, but within its instruments' errors the loss may be anything from {low} to {high} %."
                )
            }
        };
        (verdict.unwrap_or(Status::NotAssessable), reason)
    }
}

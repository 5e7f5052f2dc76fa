//! A day's measured loss, its band, and the reason that goes with its verdict.

use crate::{
    config::Config,
    methods::common::verdict::{LossEvidence, advice, decide_verdict, loss_range},
    model::{Status, UaLoss, round_for_event},
};

/// Standard deviations for a two-sided 90 % interval.
const INTERVAL_SIGMAS: f64 = 1.645;
/// Standard deviations for a one-sided probability of 99 %.
pub const CERTAIN_SIGMAS: f64 = 2.326;
/// A larger loss is more likely to be wrong design data than fouling.
const IMPLAUSIBLE_LOSS: f64 = 0.75;

/// One day's measurement of r, the fouling resistance over the clean resistance.
#[derive(Debug, Clone, Copy)]
pub struct MeasuredFouling {
    pub ratio: f64,
    /// Standard deviation of `ratio` towards less fouling.
    pub deviation: f64,
    /// Standard deviation of `ratio` towards more fouling.
    pub upward_deviation: f64,
    /// `deviation`, including a suspected sensor error. A fouled verdict needs `ratio` above
    /// [`CERTAIN_SIGMAS`] times this.
    pub cautious_deviation: f64,
}

impl MeasuredFouling {
    /// The share of the clean UA that is lost if r lies `sigmas` standard deviations above `ratio`.
    pub fn loss_at(&self, sigmas: f64) -> f64 {
        let deviation = if sigmas > 0.0 { self.upward_deviation } else { self.deviation };
        1.0 - (1.0 + self.ratio + sigmas * deviation).max(0.2).recip()
    }

    /// The loss with its 90 % interval. `None` if any of it is not finite.
    pub fn loss(&self) -> Option<UaLoss> {
        let at = |sigmas: f64| round_for_event(self.loss_at(sigmas));
        Some(UaLoss { estimate: at(0.0)?, low: at(-INTERVAL_SIGMAS)?, high: at(INTERVAL_SIGMAS)? })
    }
}

/// A day's measured fouling, with the band that the method's own figure falls into.
pub struct BandedLoss {
    pub measured: MeasuredFouling,
    /// The band. It becomes the day's status only if the evidence supports it.
    pub status: Status,
    /// The first clause of the reason, which states the method's figure.
    pub summary: String,
    /// A sentence on other possible causes, appended to a fouled verdict. It starts with a space, or is empty.
    pub caveat: &'static str,
    /// What [`MeasuredFouling::cautious_deviation`] allows for, as the subject of a clause.
    pub suspect: &'static str,
    /// The fouling resistance, if the area is known.
    pub resistance_m2_k_w: Option<f64>,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f64; 2],
}

impl BandedLoss {
    /// Whether the figure is in a fouled band, but the suspected error of a sensor could explain that.
    pub fn may_be_sensor_fault(&self) -> bool {
        let MeasuredFouling { ratio, deviation, cautious_deviation, .. } = self.measured;
        self.status.is_fouled() && cautious_deviation > deviation && ratio <= CERTAIN_SIGMAS * cautious_deviation
    }

    /// The status and its reason. A fouled verdict needs a loss above zero with a probability of 99 %. A clean verdict
    /// needs the interval to end below the highly fouled band, or below `verdict.partially_fouled` if that is higher.
    pub fn verdict(&self, loss: UaLoss, cleaning_pays: bool, config: &Config) -> (Status, String) {
        let Self { measured, status: band, summary, .. } = self;
        let verdict = decide_verdict(LossEvidence {
            band: *band,
            highest_loss: loss.high,
            loss_to_rule_out: self.bands[1].max(config.verdict.partially_fouled),
            is_surely_fouled: measured.ratio > CERTAIN_SIGMAS * measured.cautious_deviation,
        });
        let reason = match verdict {
            Some(Status::Clean) if cleaning_pays => {
                format!("{summary}; that is within its allowance, but may be worth a cleaning.")
            }
            Some(Status::Clean) => format!("{summary}; {}.", advice(Status::Clean)),
            Some(status) if loss.estimate > IMPLAUSIBLE_LOSS => {
                format!("{summary}; {}. So large a loss may well be wrong design data or units.", advice(status))
            }
            Some(status) => format!("{summary}; {}.{}", advice(status), self.caveat),
            None if self.may_be_sensor_fault() => {
                format!("{summary}, but {} could explain that.", self.suspect)
            }
            None => {
                format!("{summary}, but within its instruments' errors the loss is uncertain ({}).", loss_range(loss))
            }
        };
        (verdict.unwrap_or(Status::NotAssessable), reason)
    }
}

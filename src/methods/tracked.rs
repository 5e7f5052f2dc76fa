//! The memory of a method that measures a resistance, and how a day enters it.

use serde::{Deserialize, Serialize};

use super::{
    assessment::learning,
    findings::Sign,
    ledger::{Ledger, Measured, SURELY, unmeasured},
    resistance::{Compared, Given, Observed, Track},
    shift::{Motion, Totals},
};
use crate::model::{AlertCode, Day, Field, Status};

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Tracked {
    pub ledger: Ledger,
    pub track: Track,
    motion: Motion,
}

/// One day of it.
pub struct Evidence<'a> {
    pub day: Day,
    pub totals: &'a Totals,
    pub hours: &'a [Observed],
    /// The channels that the shift watched.
    pub watched: &'a [Field],
    pub obstacle: Option<(Status, String)>,
    pub temperature_error_k: f64,
}

impl Tracked {
    /// The days after a cleaning are a new baseline only if it is reported before they pass.
    pub fn cleaned(&mut self, first_day: Day, today: Day) -> bool {
        let matters = self.ledger.cleaned(first_day);
        if matters && first_day >= today {
            self.track.forget_baseline();
        }
        matters
    }

    /// The day against the clean exchanger: as far as it can be, and again if it is fit for a verdict.
    pub fn take(
        &mut self,
        evidence: Evidence<'_>,
        given: &Given,
    ) -> (Option<Compared>, Result<Compared, (Status, String)>) {
        let Evidence { day, totals, hours, watched, obstacle, temperature_error_k } = evidence;
        self.track.check(given);
        let stuck = self.stuck(totals, watched);
        let obstacle =
            obstacle.or(stuck.map(|detail| (Status::NotAssessable, format!("Fouling cannot be judged. {detail}"))));
        if hours.is_empty() {
            return (None, Err(obstacle.unwrap_or_else(unmeasured)));
        }
        let is_baseline = obstacle.is_none() && !self.ledger.is_mixed(day) && self.track.learn(hours, given);
        let compared = self.track.compare(hours, given).filter(|_| !is_baseline);
        let loss = compared.and_then(|compared| measured(&compared, temperature_error_k, 0.0).loss());
        if obstacle.is_none() && loss.is_some_and(|loss| self.ledger.is_baseline_beaten(loss, given.k_w.is_some())) {
            self.track.forget_baseline();
        }
        if compared.is_none() {
            self.ledger.forget_loss();
        }
        let unlearnt = || learning(self.track.baseline_days(), given.baseline_days);
        (compared, obstacle.map_or_else(|| compared.ok_or_else(unlearnt), Err))
    }

    fn stuck(&mut self, totals: &Totals, watched: &[Field]) -> Option<String> {
        let detail = |channel: usize| {
            format!("{} stands still while the heat varies; check that sensor.", watched[channel].name())
        };
        let today = self.motion.stuck(totals).map(|channel| channel.map(detail));
        self.ledger.findings.note(
            AlertCode::SensorStuck,
            today.clone().map_or(Sign::Unknown, |detail| detail.map_or(Sign::Absent, Sign::Present)),
        );
        // On the day that it moves again, it has stood still for some of the hours.
        today.flatten().or_else(|| self.ledger.findings.get(AlertCode::SensorStuck).map(str::to_owned))
    }
}

/// `suspected_k` is an error that one of the sensors may well have.
pub fn measured(compared: &Compared, temperature_error_k: f64, suspected_k: f64) -> Measured {
    let (ratio, deviation) = compared.ratio(temperature_error_k);
    Measured { ratio, deviation, wary: compared.ratio(temperature_error_k.max(suspected_k / SURELY)).1 }
}

//! The checks that a reading must pass before it may touch any state.

use super::reorder::round_to_stored;
use crate::{
    engine::{context::Engine, output::EngineOutput},
    model::{Kind, RejectReason, Rejection, Sample, Time, timestamp},
};

/// 2001-01-01. A clock that lost its setting starts again from 1970 or 2000.
const EARLIEST_TIME: Time = 978_307_200;

/// A sample that may touch state: its time is bounded and its values are plausible.
pub struct AdmittedSample(pub(in crate::engine) Sample);

impl Engine {
    /// Rejects a time before 2001, or more than `time.max_ahead` after `received`, the time at which the record
    /// arrived.
    #[inline]
    pub fn check_time(&self, time: Time, received: Time) -> Result<(), Rejection> {
        let fault = if time < EARLIEST_TIME {
            "is before 2001; check the meter's clock"
        } else if time.saturating_sub(received) > self.config.time.max_ahead.seconds() {
            "lies in the future; check the meter's clock and time.zone"
        } else {
            return Ok(());
        };
        Err(RejectReason::BadTime.because(format!("time {} {fault}", timestamp(time))))
    }

    /// Checks the sample's time, drops its implausible values, and rounds the rest to their stored precision.
    pub fn admit(
        &self,
        id: &str,
        kind: Kind,
        mut sample: Sample,
        received: Time,
        out: &mut EngineOutput,
    ) -> Result<AdmittedSample, Rejection> {
        self.admit_in_place(id, kind, &mut sample, received, out).map(|()| AdmittedSample(sample))
    }

    #[inline(always)]
    pub(in crate::engine) fn admit_in_place(
        &self,
        id: &str,
        kind: Kind,
        sample: &mut Sample,
        received: Time,
        out: &mut EngineOutput,
    ) -> Result<(), Rejection> {
        let time = sample.time;
        self.check_time(time, received)?;
        self.plausibility.apply(&mut sample.values, kind, |field, value| {
            let example = || format!("{} is {value} for {id} at {}", field.name(), timestamp(time));
            out.rejected.add(RejectReason::ImplausibleValue, example);
        })?;
        round_to_stored(&mut sample.values);
        Ok(())
    }

    /// Rejects a new exchanger once `others`, the number of known exchangers, reaches `limits.max_exchangers`.
    pub fn check_exchanger_limit(&self, others: usize) -> Result<(), Rejection> {
        match self.config.limits.max_exchangers {
            limit if others < limit => Ok(()),
            limit => Err(RejectReason::OverLimit
                .because(format!("there are {limit} other exchangers already; see limits.max_exchangers"))),
        }
    }
}

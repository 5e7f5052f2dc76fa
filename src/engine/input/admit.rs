//! The checks that a reading must pass before it may touch any state.

use super::reorder::round_to_stored;
use crate::{
    engine::{context::Engine, output::Output},
    model::{Kind, RejectReason, Rejection, Sample, Time, timestamp},
};

/// 2001-01-01. A clock that lost its setting starts again from 1970 or 2000.
const EARLIEST: Time = 978_307_200;

/// A sample that may touch state: its time is bounded and its values are plausible.
pub struct Admitted(pub(in crate::engine) Sample);

impl Engine {
    /// `received` is when the record reached us, which its own time cannot be much later than.
    #[inline]
    pub fn check_time(&self, time: Time, received: Time) -> Result<(), Rejection> {
        let fault = if time < EARLIEST {
            "is before 2001; check the meter's clock"
        } else if time.saturating_sub(received) > self.config.time.max_ahead.seconds() {
            "lies in the future; check the meter's clock and time.zone"
        } else {
            return Ok(());
        };
        Err(RejectReason::BadTime.because(format!("time {} {fault}", timestamp(time))))
    }

    pub fn admit(
        &self,
        id: &str,
        kind: Kind,
        mut sample: Sample,
        received: Time,
        out: &mut Output,
    ) -> Result<Admitted, Rejection> {
        self.prepare(id, kind, &mut sample, received, out).map(|()| Admitted(sample))
    }

    #[inline(always)]
    pub(in crate::engine) fn prepare(
        &self,
        id: &str,
        kind: Kind,
        sample: &mut Sample,
        received: Time,
        out: &mut Output,
    ) -> Result<(), Rejection> {
        let time = sample.time;
        self.check_time(time, received)?;
        self.screen.apply(&mut sample.values, kind, |field, value| {
            let example = || format!("{} is {value} for {id} at {}", field.name(), timestamp(time));
            out.rejected.add(RejectReason::ImplausibleValue, example);
        })?;
        round_to_stored(&mut sample.values);
        Ok(())
    }

    /// For an exchanger that would join so many others.
    pub fn check_room(&self, others: usize) -> Result<(), Rejection> {
        match self.config.limits.max_exchangers {
            limit if others < limit => Ok(()),
            limit => Err(RejectReason::OverLimit
                .because(format!("there are {limit} other exchangers already; see limits.max_exchangers"))),
        }
    }
}

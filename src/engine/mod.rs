//! Event time and keyed state: readings in, events out.
//!
//! The engine has no I/O, clock or thread. The same readings give the same events from a file, from Kafka
//! and in a replay after a crash, in any order of arrival that stays within the lateness.

mod alerts;
mod calendar;
mod closing;
mod exchanger;
mod join;
mod journal;
mod latest;
mod network;
mod pending;
mod silence;
pub mod stored;
mod summary;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, sync::Arc};

use calendar::Calendar;
pub use exchanger::Exchanger;
use latest::DayStatus;
pub use latest::LatestStatus;
pub use network::{DayReport, Network, WaitPolicy};
pub use summary::{ExchangerSummary, NetworkSummary, PlotData, YearlyLoss};

use crate::{
    config::Config,
    methods::PlausibilityFilter,
    model::{
        Asset, Event, Kind, Registry, RejectReason, Rejection, RejectionCounts, Sample, SharedRegistry, Time, timestamp,
    },
};

/// 2001-01-01. A clock that lost its setting starts again from 1970 or 2000.
const EARLIEST: Time = 978_307_200;
/// Of a longer gap, only the first so many days get a status.
const MAX_GAP_DAYS: u32 = 400;

/// What the engine hands back, for the caller to drain.
#[derive(Debug, Default)]
pub struct Output {
    pub events: Vec<Event>,
    /// For the second stage.
    pub reports: Vec<DayReport>,
    /// Single values that were left out. A whole reading's rejection is returned instead.
    pub rejected: RejectionCounts,
}

/// The state under one key.
pub enum StateEntry {
    Exchanger(String, Box<Exchanger>),
    Network(String, Box<Network>),
}

/// All of it, for a caller that keeps it in one place.
#[derive(Debug, Default)]
pub struct State {
    pub exchangers: BTreeMap<String, Exchanger>,
    pub networks: BTreeMap<String, Network>,
}

impl State {
    pub fn insert(&mut self, keyed: StateEntry) {
        match keyed {
            StateEntry::Exchanger(id, exchanger) => drop(self.exchangers.insert(id, *exchanger)),
            StateEntry::Network(name, network) => drop(self.networks.insert(name, *network)),
        }
    }
}

/// A sample that may touch state: its time is bounded and its values are plausible.
pub struct Admitted(Sample);

/// The rules. The state is in each [`Exchanger`], which the caller keeps.
#[derive(Clone)]
pub struct Engine {
    config: Arc<Config>,
    pub registry: SharedRegistry,
    calendar: Calendar,
    screen: PlausibilityFilter,
}

impl Engine {
    pub fn new(config: Arc<Config>, registry: Arc<Registry>) -> Self {
        let shared = SharedRegistry::default();
        shared.replace(registry);
        Self {
            calendar: Calendar::new(config.time.zone.0.clone()),
            screen: PlausibilityFilter::new(&config.limits),
            config,
            registry: shared,
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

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
    fn prepare(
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
        pending::round(&mut sample.values);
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

    /// Takes a reading in, and closes the days that it shows to be over. A `part` has only some of the values.
    #[inline(always)]
    pub fn read(
        &self,
        (id, asset): (&str, &Asset),
        exchanger: &mut Exchanger,
        reading: Admitted,
        part: bool,
        out: &mut Output,
    ) -> Result<(), Rejection> {
        if part {
            exchanger.open.join.get_or_insert_default().insert(
                id,
                reading.0,
                asset,
                &self.config,
                &mut out.rejected,
            )?;
            self.take_joined(id, exchanger, asset, out);
        } else {
            exchanger.open.pending.insert(reading.0, self.config.time.lateness.seconds())?;
            self.release(id, exchanger, asset, out);
        }
        Ok(())
    }

    /// Both steps, for a caller that has the exchanger's state at hand.
    #[inline(always)]
    pub fn take(
        &self,
        named: (&str, &Asset),
        exchanger: &mut Exchanger,
        (mut sample, part): (Sample, bool),
        received: Time,
        out: &mut Output,
    ) -> Result<(), Rejection> {
        self.prepare(named.0, named.1.kind, &mut sample, received, out)?;
        self.read(named, exchanger, Admitted(sample), part, out)
    }

    /// They have waited out the lateness already.
    fn take_joined(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while let Some(sample) =
            exchanger.open.join.as_mut().and_then(|join| join.next_reading(id, asset, &self.config, &mut out.rejected))
        {
            match exchanger.open.pending.insert(sample, 0) {
                Ok(()) => self.release(id, exchanger, asset, out),
                Err(fault) => out
                    .rejected
                    .add(RejectReason::Unmatched, || format!("{id} has whole readings beside its parts: {fault}")),
            }
        }
    }

    /// A cleaning takes effect when the day that it falls in closes, or with the next day to close if that is over.
    pub fn maintain(&self, exchanger: &mut Exchanger, time: Time, received: Time) -> Result<(), Rejection> {
        self.check_time(time, received)?;
        exchanger.past_mut().note_cleaning(time)
    }

    /// Closes the last day too, for input that has ended for good.
    pub fn finish(&self, id: &str, exchanger: &mut Exchanger, out: &mut Output) {
        let registry = self.registry.get();
        let asset = registry.get(id);
        exchanger.open.join.iter_mut().for_each(|join| join.parts.release_all());
        self.take_joined(id, exchanger, asset, out);
        exchanger.open.pending.release_all();
        self.release(id, exchanger, asset, out);
        self.close_day(id, exchanger, asset, out);
    }

    fn release(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while let Some(time) = exchanger.open.pending.next_released() {
            self.close_days_until(time, id, exchanger, asset, out);
            let open = &mut exchanger.open;
            open.day.get_or_insert_with(|| self.calendar.day_of(time));
            open.pending.hand_over(|sample| open.today.observe(sample, asset, &self.config, &mut out.rejected));
        }
        self.close_days_until(exchanger.open.pending.watermark(), id, exchanger, asset, out);
    }

    #[inline]
    fn close_days_until(&self, time: Time, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while exchanger.open.day.is_some_and(|day| day.end <= time) {
            if exchanger.past().empty_days < MAX_GAP_DAYS || exchanger.open.today.has_readings() {
                self.close_day(id, exchanger, asset, out);
            } else {
                exchanger.open.day = Some(self.calendar.day_of(time));
            }
        }
    }
}

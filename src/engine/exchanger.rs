//! One exchanger's state, in two parts that are stored apart: one changes with every reading, the other once a day.

use serde::{Deserialize, Serialize};

use super::{alerts::Alerts, calendar::LocalDay, join::Join, journal::Journal, latest::LatestStatus, pending::Pending};
use crate::{
    methods::{Memory, Today},
    model::{Reading, RejectReason, Rejection, Time},
};

/// Cleanings that the readings have not reached yet: weekly ones for twenty years fit.
const MAX_WAITING_CLEANINGS: usize = 1024;

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct Open {
    pub pending: Pending,
    pub day: Option<LocalDay>,
    pub today: Today,
    pub join: Option<Box<Join>>,
    /// When its last reading arrived, by the clock of whoever sent it.
    pub heard: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct Past {
    pub memory: Memory,
    /// In time order.
    pub cleanings: Vec<Time>,
    pub alerts: Alerts,
    pub latest: Option<LatestStatus>,
    pub journal: Journal,
    /// Days in a row without a reading.
    pub empty_days: u32,
    /// When its silence was noticed.
    pub silent: Option<Time>,
}

impl Past {
    pub fn note_cleaning(&mut self, time: Time) -> Result<(), Rejection> {
        if let Err(index) = self.cleanings.binary_search(&time) {
            if self.cleanings.len() >= MAX_WAITING_CLEANINGS {
                let detail = format!("{MAX_WAITING_CLEANINGS} cleanings already wait for this exchanger's readings");
                return Err(RejectReason::OverLimit.because(detail));
            }
            self.cleanings.insert(index, time);
        }
        Ok(())
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Exchanger {
    pub(super) open: Open,
    past: Past,
    past_changed: bool,
}

impl Exchanger {
    pub fn memory(&self) -> &Memory {
        &self.past.memory
    }

    pub fn is_silent(&self) -> bool {
        self.past.silent.is_some()
    }

    /// For state that moves to topics which may hold its readings again.
    pub fn note_imported(&mut self) {
        self.open.pending.cover();
        self.open.join.iter_mut().for_each(|join| join.parts.cover());
    }

    pub fn mark_past_changed(&mut self) {
        self.past_changed = true;
    }

    /// The time of its newest reading.
    pub fn newest(&self) -> Option<Time> {
        self.open.pending.newest().max(self.open.join.as_ref().and_then(|join| join.parts.newest()))
    }

    /// In the hour that clocks repeat, the second pass is meant once the reading's own source has passed the first,
    /// unless it is the last reading once more.
    #[inline]
    pub fn time_of(&self, reading: &Reading<'_>) -> Time {
        if reading.moment.first == reading.moment.second {
            return reading.moment.first;
        }
        let (queue, newest) = match self.open.join.as_ref().filter(|_| reading.part) {
            Some(join) => (&join.parts, join.newest_of(&reading.values)),
            None => (&self.open.pending, self.open.pending.newest()),
        };
        let first = reading.moment.first;
        if newest == Some(first) && queue.holds(first, reading.values.clone()) {
            first
        } else {
            reading.moment.after(newest)
        }
    }

    /// About what its open part takes when it is stored.
    pub fn open_bytes(&self) -> usize {
        let parts = self.open.join.as_ref().map_or(0, |join| join.parts.waiting().len());
        512 + 14 * (self.open.pending.waiting().len() + parts)
    }

    /// Tells, once, that the large part needs storing again.
    pub fn take_past_changed(&mut self) -> bool {
        std::mem::take(&mut self.past_changed)
    }

    pub(super) fn past(&self) -> &Past {
        &self.past
    }

    pub(super) fn past_mut(&mut self) -> &mut Past {
        self.past_changed = true;
        &mut self.past
    }

    pub(super) fn today_and_past(&mut self) -> (&mut Today, &mut Past) {
        self.past_changed = true;
        (&mut self.open.today, &mut self.past)
    }

    pub(super) fn restore_past(&mut self, past: Past) {
        self.past = past;
    }
}

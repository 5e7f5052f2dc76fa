//! One exchanger's state, in two parts that are stored apart: one changes with every reading, the other once a day.

use crate::{
    engine::{
        calendar::LocalDay,
        day::past::PastState,
        input::{join::PartJoin, reorder::ReorderBuffer},
        unknown_fields::UnknownFields,
    },
    methods::{MethodMemories, OpenDay},
    model::{Reading, Time},
};

#[derive(Debug, Clone, PartialEq, Default)]
/// The small part of an exchanger's state, which changes with every reading.
pub struct OpenState {
    pub buffer: ReorderBuffer,
    pub day: Option<LocalDay>,
    pub today: OpenDay,
    pub join: Option<Box<PartJoin>>,
    /// When its last reading arrived, by the clock of whoever sent it.
    pub last_arrival: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Exchanger {
    pub(in crate::engine) open: OpenState,
    /// Change it through [`Exchanger::past_mut`], so that it is stored again.
    pub(in crate::engine) past: PastState,
    past_changed: bool,
    pub(in crate::engine) unknown_fields: Option<Box<ExchangerUnknownFields>>,
}

/// What a newer version has stored in each part, and this one does not know.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ExchangerUnknownFields {
    pub open: UnknownFields,
    /// The day that was open when `open` was read.
    pub open_day: Option<LocalDay>,
    pub past: UnknownFields,
}

impl Exchanger {
    pub fn memory(&self) -> &MethodMemories {
        &self.past.memory
    }

    pub fn is_silent(&self) -> bool {
        self.past.silence_noticed_at.is_some()
    }

    /// For state that moves to topics which may hold its readings again.
    pub fn note_imported(&mut self) {
        self.open.buffer.note_imported();
        self.open.join.iter_mut().for_each(|join| join.parts.note_imported());
    }

    pub fn mark_past_changed(&mut self) {
        self.past_changed = true;
    }

    /// The time of its newest reading.
    pub fn newest(&self) -> Option<Time> {
        self.open.buffer.newest().max(self.open.join.as_ref().and_then(|join| join.parts.newest()))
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
            None => (&self.open.buffer, self.open.buffer.newest()),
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
        512 + 14 * (self.open.buffer.waiting().len() + parts)
    }

    /// Tells, once, that the large part needs storing again.
    pub fn take_past_changed(&mut self) -> bool {
        std::mem::take(&mut self.past_changed)
    }

    pub(in crate::engine) fn past(&self) -> &PastState {
        &self.past
    }

    pub(in crate::engine) fn past_mut(&mut self) -> &mut PastState {
        self.past_changed = true;
        &mut self.past
    }

    pub(in crate::engine) fn today_and_past(&mut self) -> (&mut OpenDay, &mut PastState) {
        self.past_changed = true;
        (&mut self.open.today, &mut self.past)
    }
}

//! One exchanger's state, in two separately stored parts: one changes with every reading, the other once a day.

use crate::{
    engine::{
        calendar::LocalDay,
        day::past::PastState,
        input::{join::PartJoin, reorder::ReorderBuffer, sparse::SparseReadings},
        unknown_fields::UnknownFields,
    },
    methods::{MethodMemories, OpenDay},
    model::{Reading, Time},
};

/// The small part of an exchanger's state, which changes with every reading.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct OpenState {
    pub buffer: ReorderBuffer,
    /// The open day. `None` before the first reading is released.
    pub day: Option<LocalDay>,
    /// The method's sums for the open day.
    pub today: OpenDay,
    /// Present once a partial reading has arrived.
    pub join: Option<Box<PartJoin>>,
    /// When the last reading arrived, by its sender's clock.
    pub last_arrival: Option<Time>,
    pub sparse: SparseReadings,
}

/// The whole state of one heat exchanger.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Exchanger {
    pub(in crate::engine) open: OpenState,
    /// Change this part through [`Exchanger::past_mut`], so that it is stored again.
    pub(in crate::engine) past: PastState,
    past_changed: bool,
    pub(in crate::engine) unknown_fields: Option<Box<ExchangerUnknownFields>>,
}

/// For each part of the state, the fields that a newer version has stored and this version does not know.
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

    /// Marks the state as imported into topics that may hold its readings again. Those then count as duplicates.
    pub fn note_imported(&mut self) {
        self.open.buffer.note_imported();
        self.open.join.iter_mut().for_each(|join| join.parts.note_imported());
    }

    pub fn mark_past_changed(&mut self) {
        self.past_changed = true;
    }

    /// The time of the newest buffered reading or part.
    pub fn newest(&self) -> Option<Time> {
        self.open.buffer.newest().max(self.open.join.as_ref().and_then(|join| join.parts.newest()))
    }

    /// Resolves a reading's local time. In the hour that clocks repeat, the second occurrence is chosen once the
    /// reading's source has passed the first, unless the reading repeats that source's last reading.
    #[inline]
    pub fn time_of(&self, reading: &Reading<'_>) -> Time {
        if reading.moment.first == reading.moment.second {
            return reading.moment.first;
        }
        let (buffer, newest) = match self.open.join.as_ref().filter(|_| reading.part) {
            Some(join) => (&join.parts, join.newest_time_of(&reading.values)),
            None => (&self.open.buffer, self.open.buffer.newest()),
        };
        let first = reading.moment.first;
        if newest == Some(first) && buffer.contains(first, reading.values.clone()) {
            first
        } else {
            reading.moment.after(newest)
        }
    }

    /// An estimate of the stored size of the open part, in bytes.
    pub fn open_bytes(&self) -> usize {
        let parts = self.open.join.as_ref().map_or(0, |join| join.parts.waiting().len());
        512 + 14 * (self.open.buffer.waiting().len() + parts)
    }

    /// Whether the past part needs storing again. The call resets the flag.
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

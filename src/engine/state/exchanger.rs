//! An exchanger's state as two stored records.

use super::{
    envelope::{decode_keeping, encode, encode_keeping},
    error::Unreadable,
    records::TODAY_TAG,
};
use crate::engine::exchanger::state::{Exchanger, ExchangerUnknownFields};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatePart {
    /// The waiting readings and the open day's sums: small, and changed by every reading.
    Open,
    /// The closed days and the alerts: large, and changed once a day.
    Past,
}

impl StatePart {
    pub const BOTH: [Self; 2] = [Self::Open, Self::Past];
}

impl Exchanger {
    pub fn store(&self, part: StatePart) -> Vec<u8> {
        match (part, self.unknown_fields.as_deref()) {
            (StatePart::Open, None) => encode(&self.open),
            (StatePart::Past, None) => encode(&self.past),
            (StatePart::Open, Some(unknown)) if unknown.open_day == self.open.day => {
                encode_keeping(&self.open, &unknown.open)
            }
            // The day has closed. A newer version would count its own sums of that day again if they were kept, and they
            // cannot be told from its other fields in the open day.
            (StatePart::Open, Some(unknown)) => encode_keeping(&self.open, &unknown.open.clone().without(TODAY_TAG)),
            (StatePart::Past, Some(unknown)) => encode_keeping(&self.past, &unknown.past),
        }
    }

    /// Like [`Exchanger::store`], for state that goes on changing. Unknown fields whose record has gone are forgotten,
    /// so that a later record in its place does not inherit them.
    pub fn store_and_continue(&mut self, part: StatePart) -> Vec<u8> {
        let bytes = self.store(part);
        if self.unknown_fields.is_some() {
            self.restore(part, &bytes).expect("this version reads its own records");
        }
        bytes
    }

    pub fn restore(&mut self, part: StatePart, bytes: &[u8]) -> Result<(), Unreadable> {
        let mut unknown: ExchangerUnknownFields = self.unknown_fields.as_deref().cloned().unwrap_or_default();
        match part {
            StatePart::Open => {
                (self.open, unknown.open) = decode_keeping(bytes)?;
                unknown.open_day = self.open.day;
            }
            StatePart::Past => (self.past, unknown.past) = decode_keeping(bytes)?,
        }
        self.unknown_fields = (!unknown.open.is_empty() || !unknown.past.is_empty()).then(|| Box::new(unknown));
        Ok(())
    }
}

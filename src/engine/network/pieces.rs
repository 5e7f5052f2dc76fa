//! A network's state in small records, so that one report rewrites two of them however large the network is.

use super::Network;
use crate::{
    engine::stored::{Unreadable, decode, encode},
    model::Day,
};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Piece {
    Head,
    Day(Day),
    Member(String),
}

impl Piece {
    fn name(&self) -> String {
        match self {
            Self::Head => "head".to_owned(),
            Self::Day(day) => format!("day/{day}"),
            Self::Member(id) => format!("member/{id}"),
        }
    }

    fn named(name: &str) -> Option<Self> {
        match name.split_once('/') {
            Some(("day", day)) => day.parse().ok().map(Self::Day),
            Some(("member", id)) => Some(Self::Member(id.to_owned())),
            _ => (name == "head").then_some(Self::Head),
        }
    }
}

impl Network {
    fn pieces(&self) -> impl Iterator<Item = Piece> {
        let (days, members) =
            (self.days.keys().copied().map(Piece::Day), self.members.keys().cloned().map(Piece::Member));
        [Piece::Head].into_iter().chain(days).chain(members)
    }

    fn bytes(&self, piece: &Piece) -> Option<Vec<u8>> {
        match piece {
            Piece::Head => Some(encode(&self.head)),
            Piece::Day(day) => self.days.get(day).map(encode),
            Piece::Member(id) => self.members.get(id).map(encode),
        }
    }

    /// Every record, with its name.
    pub fn store(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        self.pieces().filter_map(|piece| Some((piece.name(), self.bytes(&piece)?)))
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    pub fn mark_all_changed(&mut self) {
        self.changed = self.pieces().collect();
    }

    /// Tells, once, which records need storing again. One without bytes is gone.
    pub fn take_changes(&mut self) -> impl Iterator<Item = (String, Option<Vec<u8>>)> {
        std::mem::take(&mut self.changed).into_iter().map(|piece| (piece.name(), self.bytes(&piece)))
    }

    pub fn restore(&mut self, name: &str, bytes: Option<&[u8]>) -> Result<(), Unreadable> {
        match (Piece::named(name), bytes) {
            (Some(Piece::Head), _) => self.head = bytes.map(decode).transpose()?.unwrap_or_default(),
            (Some(Piece::Day(day)), Some(bytes)) => drop(self.days.insert(day, decode(bytes)?)),
            (Some(Piece::Day(day)), None) => drop(self.days.remove(&day)),
            (Some(Piece::Member(id)), Some(bytes)) => drop(self.members.insert(id, decode(bytes)?)),
            (Some(Piece::Member(id)), None) => drop(self.members.remove(&id)),
            (None, Some(bytes)) => return decode::<()>(bytes).and(Err(Unreadable::Damaged)),
            (None, None) => {}
        }
        Ok(())
    }

    /// All its records are gone.
    pub fn is_void(&self) -> bool {
        self.head == Default::default() && self.days.is_empty() && self.members.is_empty()
    }
}

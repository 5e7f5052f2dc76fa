//! A sample on its way through the sorter, and its form there.

use crate::model::{Field, Sample, Time, Values};

pub type Word = [u8; 8];

/// A sample, and where it was read.
#[derive(Debug, Clone, PartialEq)]
pub struct Placed {
    /// Among the sorter's ids.
    pub exchanger: u32,
    pub sample: Sample,
    pub part: bool,
    pub file: u32,
    pub line: u32,
}

/// In words: how many there are, with a mask of the fields and the rings' lengths; the place; and the values.
#[derive(Clone, Copy)]
pub struct Packed<'a>(pub &'a [Word]);

impl Placed {
    pub fn pack(&self, out: &mut Vec<Word>) {
        let (values, start, mut mask) = (&self.sample.values, out.len(), 0);
        let whose = u64::from(self.exchanger) << 1 | u64::from(self.part);
        out.extend(
            [0, self.sample.time as u64, whose, u64::from(self.file) << 32 | u64::from(self.line)]
                .map(u64::to_le_bytes),
        );
        values.iter().for_each(|(field, value)| {
            mask |= 1 << field as usize;
            out.push(value.to_le_bytes());
        });
        values.rings().for_each(|(_, by_angle)| out.extend(by_angle.iter().map(|value| value.to_le_bytes())));
        let [inner, outer] = Field::RINGS.map(|ring| values.ring(ring).len() as u64);
        out[start] = ((out.len() - start) as u64 | inner << 12 | outer << 22 | mask << 32).to_le_bytes();
    }
}

impl<'a> Packed<'a> {
    /// If it is all there.
    pub fn first_of(words: &'a [Word]) -> Option<Self> {
        words.get(..(u64::from_le_bytes(*words.first()?) & 0xFFF) as usize).map(Self)
    }

    fn word(self, index: usize) -> u64 {
        u64::from_le_bytes(self.0[index])
    }

    pub fn time(self) -> Time {
        self.word(1) as Time
    }

    pub fn exchanger(self) -> u32 {
        (self.word(2) >> 1) as u32
    }

    pub fn unpack(self) -> Placed {
        let (head, mut numbers, mut values) =
            (self.word(0), self.0[4..].iter().map(|word| f64::from_le_bytes(*word)), Values::default());
        let mut mask = head >> 32;
        while mask != 0 {
            values.set(Field::ALL[mask.trailing_zeros() as usize], numbers.next().unwrap_or(f64::NAN));
            mask &= mask - 1;
        }
        for (ring, count) in
            Field::RINGS.into_iter().zip([head >> 12 & 0x3FF, head >> 22 & 0x3FF]).filter(|(_, count)| *count > 0)
        {
            values.set_ring(ring, numbers.by_ref().take(count as usize).collect());
        }
        let (sample, place) = (Sample { time: self.time(), values }, self.word(3));
        Placed {
            exchanger: self.exchanger(),
            sample,
            part: self.word(2) & 1 == 1,
            file: (place >> 32) as u32,
            line: place as u32,
        }
    }
}

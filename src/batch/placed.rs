//! A sample on its way through the sorter, and its form there.

use crate::model::{Field, FixedPointValues, Sample, Time, Values};

pub type Word = [u8; 4];

/// A sample, and where it was read.
#[derive(Debug, Clone, PartialEq)]
pub struct LocatedSample {
    /// Among the sorter's ids.
    pub exchanger: u32,
    pub sample: Sample,
    pub part: bool,
    pub file: u32,
    pub line: u32,
}

/// In words: how many there are, with the flags; a mask of the fields; the time; the place; whose
/// it is; the single values; and each ring as its length and its values.
#[derive(Clone, Copy)]
pub struct Packed<'a>(pub &'a [Word]);

/// Those before the values.
const HEAD_WORDS: usize = 7;
/// The bits of the first word that hold the number of words.
const LENGTH_MASK: u32 = 0xFFF;
const _: () = assert!(
    HEAD_WORDS + 2 * Field::SINGLES.len() + (1 + 2 * Field::MAX_RING_READ) * Field::RINGS.len() <= LENGTH_MASK as usize,
    "LENGTH_MASK must be widened"
);
const IS_PART: u32 = 1 << 30;
/// Each value then takes a word, and otherwise two.
const IS_IN_STEPS: u32 = 1 << 31;

fn halves(number: u64) -> [Word; 2] {
    [(number as u32).to_le_bytes(), ((number >> 32) as u32).to_le_bytes()]
}

#[inline(always)]
fn head(form: u32, mask: u32, exchanger: u32, time: Time, (file, line): (u32, u32)) -> [Word; HEAD_WORDS] {
    let [early, late] = halves(time as u64);
    [
        form.to_le_bytes(),
        mask.to_le_bytes(),
        early,
        late,
        file.to_le_bytes(),
        line.to_le_bytes(),
        exchanger.to_le_bytes(),
    ]
}

/// `place` is the file and the line.
#[inline(always)]
pub fn pack_steps(
    exchanger: u32,
    time: Time,
    steps: &FixedPointValues,
    part: bool,
    place: (u32, u32),
    out: &mut Vec<Word>,
) {
    let counts = steps.counts();
    let form = IS_IN_STEPS | if part { IS_PART } else { 0 } | (HEAD_WORDS + counts.len()) as u32;
    out.extend_from_slice(&head(form, steps.mask(), exchanger, time, place));
    out.extend(counts.map(i32::to_le_bytes));
}

impl LocatedSample {
    #[inline]
    pub fn pack(&self, out: &mut Vec<Word>) {
        let (Sample { time, values }, place) = (&self.sample, (self.file, self.line));
        if let Some(steps) = FixedPointValues::of(values) {
            return pack_steps(self.exchanger, *time, &steps, self.part, place, out);
        }
        let ring_words: usize = values.rings().map(|(_, by_angle)| 1 + 2 * by_angle.len()).sum();
        let form = (HEAD_WORDS + 2 * values.iter().count() + ring_words) as u32 | if self.part { IS_PART } else { 0 };
        out.extend(head(form, values.present().map(Field::bit).sum(), self.exchanger, *time, place));
        out.extend(values.iter().flat_map(|(_, value)| halves(value.to_bits())));
        for (_, by_angle) in values.rings() {
            out.push((by_angle.len() as u32).to_le_bytes());
            out.extend(by_angle.iter().flat_map(|value| halves(value.to_bits())));
        }
    }
}

/// Samples of one exchanger, still packed.
pub struct PackedSeries {
    pub exchanger: u32,
    pub(super) pieces: Vec<Box<[Word]>>,
}

impl PackedSeries {
    pub fn samples(&self) -> impl Iterator<Item = Packed<'_>> {
        self.pieces.iter().flat_map(|words| Packed::all_of(words))
    }
}

impl<'a> Packed<'a> {
    /// If it is all there.
    #[inline]
    pub fn first_of(words: &'a [Word]) -> Option<Self> {
        words.get(..(u32::from_le_bytes(*words.first()?) & LENGTH_MASK) as usize).map(Self)
    }

    /// As many as are all there.
    pub fn all_of(mut words: &'a [Word]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || Self::first_of(words).inspect(|packed| words = &words[packed.0.len()..]))
    }

    fn word(self, index: usize) -> u32 {
        u32::from_le_bytes(self.0[index])
    }

    fn long(self, index: usize) -> u64 {
        u64::from(self.word(index)) | u64::from(self.word(index + 1)) << 32
    }

    pub fn time(self) -> Time {
        self.long(2) as Time
    }

    pub fn exchanger(self) -> u32 {
        self.word(6)
    }

    #[inline(always)]
    pub fn unpack(self) -> LocatedSample {
        let form = self.word(0);
        let values = if form & IS_IN_STEPS == 0 { self.wide_values() } else { self.values_from_steps() };
        let sample = Sample { time: self.time(), values };
        LocatedSample {
            exchanger: self.exchanger(),
            sample,
            part: form & IS_PART != 0,
            file: self.word(4),
            line: self.word(5),
        }
    }

    #[inline(always)]
    fn values_from_steps(self) -> Values {
        FixedPointValues::values(self.word(1), self.0[HEAD_WORDS..].iter().map(|word| i32::from_le_bytes(*word)))
    }

    fn wide_values(self) -> Values {
        let is_present = |field: &Field| self.word(1) & field.bit() != 0;
        let numbers_from = |start: usize| (start..).step_by(2).map(|index| f64::from_bits(self.long(index)));
        let mut values: Values = Field::SINGLES.into_iter().filter(is_present).zip(numbers_from(HEAD_WORDS)).collect();
        let mut index = HEAD_WORDS + 2 * Field::SINGLES.into_iter().filter(is_present).count();
        for ring in Field::RINGS.into_iter().filter(is_present) {
            let length = self.word(index) as usize;
            values.set_ring(ring, numbers_from(index + 1).take(length).collect());
            index += 1 + 2 * length;
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_is_unpacked_as_it_was_packed() {
        let sample = Sample { time: 0, values: Values::of_every_field() };
        let (placed, mut words) = (LocatedSample { exchanger: 1, sample, part: false, file: 7, line: 9 }, Vec::new());
        placed.pack(&mut words);
        assert_eq!(Vec::from_iter(Packed::all_of(&words).map(Packed::unpack)), [placed]);
    }

    #[test]
    fn short_decimals_take_less_room_and_no_value_changes() {
        let short = [0.0, -0.0001, 104.47, -214_748.364_7];
        for value in short.into_iter().chain([214_748.364_8, 0.000_01, 1.0 / 3.0, 1e300, f64::INFINITY]) {
            let values = [(Field::PrimaryReturn, 41.5), (Field::IntervalEnergy, value)].into_iter().collect();
            let placed = LocatedSample {
                exchanger: u32::MAX,
                sample: Sample { time: -1 << 40, values },
                part: true,
                file: 7,
                line: 9,
            };
            let mut words = Vec::new();
            placed.pack(&mut words);
            assert_eq!(words.len(), HEAD_WORDS + if short.contains(&value) { 2 } else { 4 }, "{value}");
            assert_eq!(Vec::from_iter(Packed::all_of(&words).map(Packed::unpack)), [placed]);
        }
    }
}

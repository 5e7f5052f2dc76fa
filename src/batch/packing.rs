//! A sample with its file and line, and the compact form in which the sorter holds it.

use crate::model::{Field, FixedPointValues, Sample, Time, Values};

/// The unit of packed samples: a little-endian 32-bit number.
pub type PackedWord = [u8; 4];

/// A sample, its exchanger, and the file and line that it was read from.
#[derive(Debug, Clone, PartialEq)]
pub struct SampleWithFileLine {
    /// Index into the sorter's `ids`.
    pub exchanger: u32,
    pub sample: Sample,
    /// The sample has only some of the exchanger's values, and must be joined with the other parts.
    pub part: bool,
    /// Index into the input report's `names`.
    pub file: u32,
    pub line: u32,
}

/// A [`SampleWithFileLine`] as words:
///
/// | Word | Content |
/// |---|---|
/// | 0 | Bits 0–11: the count of words. 12–20 and 21–29: the lengths of the two rings. 30 and 31: flags |
/// | 1 | A bit for each field that has a value |
/// | 2, 3 | The time |
/// | 4, 5 | The file and the line |
/// | 6 | The exchanger's number |
/// | 7… | The values, and then the rings |
#[derive(Clone, Copy)]
pub struct PackedSample<'a>(pub &'a [PackedWord]);

/// Words before the values.
const HEAD_WORDS: usize = 7;
/// The bits of the first word that hold the number of words.
const LENGTH_MASK: u32 = 0xFFF;
const _: () = assert!(
    HEAD_WORDS + 2 * Field::SINGLES.len() + (1 + 2 * Field::MAX_RING_READ) * Field::RINGS.len() <= LENGTH_MASK as usize,
    "LENGTH_MASK must be widened"
);
const IS_PART: u32 = 1 << 30;
/// Set if each value is one fixed-point word. Otherwise each is an `f64` in two words.
const IS_FIXED_POINT: u32 = 1 << 31;

/// The low word, then the high word.
fn halves(number: u64) -> [PackedWord; 2] {
    [(number as u32).to_le_bytes(), ((number >> 32) as u32).to_le_bytes()]
}

#[inline(always)]
fn head(layout: u32, mask: u32, exchanger: u32, time: Time, (file, line): (u32, u32)) -> [PackedWord; HEAD_WORDS] {
    let [time_low, time_high] = halves(time as u64);
    [
        layout.to_le_bytes(),
        mask.to_le_bytes(),
        time_low,
        time_high,
        file.to_le_bytes(),
        line.to_le_bytes(),
        exchanger.to_le_bytes(),
    ]
}

/// Appends a sample whose values are in fixed point to `out`. `place` is the file and the line.
#[inline(always)]
pub fn pack_fixed_point(
    exchanger: u32,
    time: Time,
    fixed: &FixedPointValues,
    part: bool,
    place: (u32, u32),
    out: &mut Vec<PackedWord>,
) {
    let counts = fixed.counts();
    let layout = IS_FIXED_POINT | if part { IS_PART } else { 0 } | (HEAD_WORDS + counts.len()) as u32;
    out.extend_from_slice(&head(layout, fixed.mask(), exchanger, time, place));
    out.extend(counts.map(i32::to_le_bytes));
}

impl SampleWithFileLine {
    /// Appends the sample to `out`, in fixed point if that changes no value.
    #[inline]
    pub fn pack(&self, out: &mut Vec<PackedWord>) {
        let (Sample { time, values }, place) = (&self.sample, (self.file, self.line));
        if let Some(fixed) = FixedPointValues::of(values) {
            return pack_fixed_point(self.exchanger, *time, &fixed, self.part, place, out);
        }
        let ring_words: usize = values.rings().map(|(_, by_angle)| 1 + 2 * by_angle.len()).sum();
        let layout = (HEAD_WORDS + 2 * values.iter().count() + ring_words) as u32 | if self.part { IS_PART } else { 0 };
        out.extend(head(layout, values.present().map(Field::bit).sum(), self.exchanger, *time, place));
        out.extend(values.iter().flat_map(|(_, value)| halves(value.to_bits())));
        for (_, by_angle) in values.rings() {
            out.push((by_angle.len() as u32).to_le_bytes());
            out.extend(by_angle.iter().flat_map(|value| halves(value.to_bits())));
        }
    }
}

/// Consecutive samples of one exchanger in time order, still packed.
pub struct PackedSeries {
    pub exchanger: u32,
    pub(super) pieces: Vec<Box<[PackedWord]>>,
}

impl PackedSeries {
    pub fn samples(&self) -> impl Iterator<Item = PackedSample<'_>> {
        self.pieces.iter().flat_map(|words| PackedSample::all_of(words))
    }
}

impl<'a> PackedSample<'a> {
    /// The first sample in `words`. `None` if it is cut off.
    #[inline]
    pub fn first_of(words: &'a [PackedWord]) -> Option<Self> {
        words.get(..(u32::from_le_bytes(*words.first()?) & LENGTH_MASK) as usize).map(Self)
    }

    /// The samples in `words`, without a last one that is cut off.
    pub fn all_of(mut words: &'a [PackedWord]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || Self::first_of(words).inspect(|packed| words = &words[packed.0.len()..]))
    }

    fn word(self, index: usize) -> u32 {
        u32::from_le_bytes(self.0[index])
    }

    fn double_word(self, index: usize) -> u64 {
        u64::from(self.word(index)) | u64::from(self.word(index + 1)) << 32
    }

    pub fn time(self) -> Time {
        self.double_word(2) as Time
    }

    pub fn exchanger(self) -> u32 {
        self.word(6)
    }

    #[inline(always)]
    pub fn unpack(self) -> SampleWithFileLine {
        let layout = self.word(0);
        let values = if layout & IS_FIXED_POINT == 0 { self.float_values() } else { self.fixed_point_values() };
        let sample = Sample { time: self.time(), values };
        SampleWithFileLine {
            exchanger: self.exchanger(),
            sample,
            part: layout & IS_PART != 0,
            file: self.word(4),
            line: self.word(5),
        }
    }

    #[inline(always)]
    fn fixed_point_values(self) -> Values {
        FixedPointValues::values(self.word(1), self.0[HEAD_WORDS..].iter().map(|word| i32::from_le_bytes(*word)))
    }

    fn float_values(self) -> Values {
        let is_present = |field: &Field| self.word(1) & field.bit() != 0;
        let numbers_from = |start: usize| (start..).step_by(2).map(|index| f64::from_bits(self.double_word(index)));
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
        let (located, mut words) =
            (SampleWithFileLine { exchanger: 1, sample, part: false, file: 7, line: 9 }, Vec::new());
        located.pack(&mut words);
        assert_eq!(Vec::from_iter(PackedSample::all_of(&words).map(PackedSample::unpack)), [located]);
    }

    #[test]
    fn short_decimals_take_less_room_and_no_value_changes() {
        let short = [0.0, -0.0001, 104.47, -214_748.364_7];
        for value in short.into_iter().chain([214_748.364_8, 0.000_01, 1.0 / 3.0, 1e300, f64::INFINITY]) {
            let values = [(Field::PrimaryReturn, 41.5), (Field::IntervalEnergy, value)].into_iter().collect();
            let located = SampleWithFileLine {
                exchanger: u32::MAX,
                sample: Sample { time: -1 << 40, values },
                part: true,
                file: 7,
                line: 9,
            };
            let mut words = Vec::new();
            located.pack(&mut words);
            assert_eq!(words.len(), HEAD_WORDS + if short.contains(&value) { 2 } else { 4 }, "{value}");
            assert_eq!(Vec::from_iter(PackedSample::all_of(&words).map(PackedSample::unpack)), [located]);
        }
    }
}

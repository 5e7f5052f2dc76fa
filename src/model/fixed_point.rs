//! A substation's values in fixed point, for sorting files.

use super::{Field, Values, whole};

/// Counts in one unit of a field. Meters give no more than four decimals.
const PER_UNIT: f64 = 1e4;

/// A substation's values as whole ten-thousandths. They take half the room of doubles, and are parsed from text without
/// a division.
#[derive(Default)]
pub struct FixedPointValues {
    /// A bit for each field that was measured.
    mask: u32,
    counts: [i32; Field::SUBSTATION_COUNT],
}

impl FixedPointValues {
    /// `None` unless all values are of substation fields, and fixed point holds each exactly.
    #[inline]
    pub fn of(values: &Values) -> Option<Self> {
        let all = values.substation_only()?;
        let counts = all.map(|value| whole(value * PER_UNIT));
        let is_lost = |index: usize| {
            ((counts[index] / PER_UNIT - all[index]).abs() > 0.0) | (counts[index].abs() > f64::from(i32::MAX))
        };
        let mask = (0..Field::SUBSTATION_COUNT).map(|index| u32::from(!all[index].is_nan()) << index).sum();
        (!(0..Field::SUBSTATION_COUNT).fold(false, |is_any, index| is_any | is_lost(index)))
            .then(|| Self { mask, counts: counts.map(|count| count as i32) })
    }

    /// `None` for a field beyond [`Field::SUBSTATION`].
    #[inline(always)]
    pub fn set(&mut self, field: Field, count: i32) -> Option<()> {
        *self.counts.get_mut(field as usize)? = count;
        self.mask |= field.bit();
        Some(())
    }

    pub fn mask(&self) -> u32 {
        self.mask
    }

    /// The counts of the fields that were measured, by rising id.
    #[inline(always)]
    pub fn counts(&self) -> impl ExactSizeIterator<Item = i32> {
        let mut left = self.mask;
        (0..self.mask.count_ones()).map(move |_| self.counts[take_lowest(&mut left)])
    }

    /// The values for which [`Self::mask`] and [`Self::counts`] gave these results.
    #[inline(always)]
    pub fn values(mask: u32, mut counts: impl Iterator<Item = i32>) -> Values {
        let mut all = [f64::NAN; Field::SUBSTATION_COUNT];
        for (index, value) in all.iter_mut().enumerate() {
            if mask & 1 << index != 0 {
                *value = counts.next().map_or(f64::NAN, f64::from);
            }
        }
        Values::from_substation(all.map(|count| count / PER_UNIT))
    }
}

/// Clears the lowest bit that is set, and returns its index.
#[inline(always)]
fn take_lowest(mask: &mut u32) -> usize {
    std::mem::replace(mask, *mask & mask.wrapping_sub(1)).trailing_zeros() as usize
}

//! The stored form of a list of operating points.

use arrayvec::ArrayVec;

use super::packed::Bytes;
use crate::engine::state::{
    convert::{Omittable, Record, Restored},
    error::Unreadable,
    working,
};

/// Operating points, in 14 little-endian bytes each: the load in kW as an `f32`, the four temperatures in
/// 1/250 °C, and the minutes.
#[derive(Debug, Clone, PartialEq, Default, minicbor::Encode, minicbor::Decode)]
#[cbor(transparent)]
pub struct PackedPoints(#[n(0)] Bytes);

impl Omittable for PackedPoints {
    fn is_omitted(&self) -> bool {
        self.0.is_omitted()
    }
}

const POINT_BYTES: usize = 14;

impl PackedPoints {
    pub fn of(points: &[working::PackedOperatingPoint]) -> Self {
        let mut bytes = Vec::with_capacity(POINT_BYTES * points.len());
        for working::PackedOperatingPoint { power_kw, celsius, minutes } in points {
            bytes.extend(f32::to_le_bytes(*power_kw));
            bytes.extend(celsius.as_flattened());
            bytes.extend(u16::to_le_bytes(*minutes));
        }
        Self(Bytes(bytes))
    }
}

impl Record<Vec<working::PackedOperatingPoint>> for PackedPoints {
    fn from_working(working: &Vec<working::PackedOperatingPoint>) -> Self {
        Self::of(working)
    }

    fn into_working(self) -> Restored<Vec<working::PackedOperatingPoint>> {
        let point = |&[p0, p1, p2, p3, ref celsius @ .., m0, m1]: &[u8; POINT_BYTES]| working::PackedOperatingPoint {
            power_kw: f32::from_le_bytes([p0, p1, p2, p3]),
            celsius: std::array::from_fn(|index| [celsius[2 * index], celsius[2 * index + 1]]),
            minutes: u16::from_le_bytes([m0, m1]),
        };
        let (points, []) = self.0.0.as_chunks() else { return Err(Unreadable::Damaged) };
        Ok(points.iter().map(point).collect())
    }
}

impl<const N: usize> Record<ArrayVec<working::PackedOperatingPoint, N>> for PackedPoints {
    fn from_working(working: &ArrayVec<working::PackedOperatingPoint, N>) -> Self {
        Self::of(working)
    }

    fn into_working(self) -> Restored<ArrayVec<working::PackedOperatingPoint, N>> {
        let points: Vec<_> = self.into_working()?;
        points.as_slice().try_into().map_err(|_| Unreadable::Damaged)
    }
}

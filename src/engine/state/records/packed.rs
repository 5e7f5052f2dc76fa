//! Lists of numbers as CBOR byte strings, for the bulk of the state.

use minicbor::{Decode, Decoder, Encode, Encoder, decode, encode};

use crate::engine::state::{
    convert::{Omittable, Record, Restored},
    error::Unreadable,
};

/// Bytes as they are.
#[derive(Debug, Clone, PartialEq, Default, Encode, Decode)]
#[cbor(transparent)]
pub struct Bytes(#[cbor(n(0), with = "minicbor::bytes")] pub Vec<u8>);

impl Omittable for Bytes {
    fn is_omitted(&self) -> bool {
        self.0.is_empty()
    }
}

macro_rules! floats {
    ($($name:ident: $float:ty),*) => {$(
        /// Little-endian floats. Zeros at the end are not written.
        #[derive(Debug, Clone, PartialEq, Default, Encode, Decode)]
        #[cbor(transparent)]
        pub struct $name(#[n(0)] Bytes);

        impl Omittable for $name {
            fn is_omitted(&self) -> bool {
                self.0.is_omitted()
            }
        }

        impl $name {
            pub fn of(numbers: &[$float]) -> Self {
                let written = numbers.iter().rposition(|number| number.to_bits() != 0).map_or(0, |last| last + 1);
                let mut bytes = Vec::with_capacity(size_of_val(&numbers[..written]));
                numbers[..written].iter().for_each(|number| bytes.extend(number.to_le_bytes()));
                Self(Bytes(bytes))
            }

            /// Fills `numbers`, which must be zeros.
            pub fn unpack_into(&self, numbers: &mut [$float]) -> Restored<()> {
                let (written, []) = self.0.0.as_chunks() else { return Err(Unreadable::Damaged) };
                let numbers = numbers.get_mut(..written.len()).ok_or(Unreadable::Damaged)?;
                numbers.iter_mut().zip(written).for_each(|(number, bytes)| *number = <$float>::from_le_bytes(*bytes));
                Ok(())
            }
        }

        impl<const N: usize> Record<[$float; N]> for $name {
            fn from_working(working: &[$float; N]) -> Self {
                Self::of(working)
            }

            fn into_working(self) -> Restored<[$float; N]> {
                let mut numbers = [0.0; N];
                self.unpack_into(&mut numbers).map(|()| numbers)
            }
        }
    )*};
}

floats!(Floats32: f32, Floats64: f64);

impl Record<(f32, f32)> for Floats32 {
    fn from_working(working: &(f32, f32)) -> Self {
        Self::of(&[working.0, working.1])
    }

    fn into_working(self) -> Restored<(f32, f32)> {
        Record::<[f32; 2]>::into_working(self).map(Into::into)
    }
}

/// Whole numbers, each written as its difference from an earlier one, as a zigzag varint. A number that is close to
/// the earlier one takes a byte or two.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Differences(pub Vec<i64>);

impl Omittable for Differences {
    fn is_omitted(&self) -> bool {
        self.0.is_empty()
    }
}

impl Differences {
    /// Packs rows of `N` numbers. Each number is written as its difference from the same column of the row before.
    pub fn of_rows<const N: usize>(rows: impl IntoIterator<Item = [i64; N]>) -> Self {
        let (mut above, mut differences) = ([0_i64; N], Vec::new());
        for row in rows {
            differences.extend(row.iter().zip(above).map(|(number, above)| number.wrapping_sub(above)));
            above = row;
        }
        Self(differences)
    }

    /// The rows that [`Differences::of_rows`] was given, as numbers of the type `T`.
    pub fn rows<T: TryFrom<i64> + Copy + Default, const N: usize>(&self) -> Restored<Vec<[T; N]>> {
        let (differences, []) = self.0.as_chunks::<N>() else { return Err(Unreadable::Damaged) };
        let (mut sums, mut rows) = ([0_i64; N], vec![[T::default(); N]; differences.len()]);
        for (row, differences) in rows.iter_mut().zip(differences) {
            for column in 0..N {
                sums[column] = sums[column].wrapping_add(differences[column]);
                row[column] = sums[column].try_into().map_err(|_| Unreadable::Damaged)?;
            }
        }
        Ok(rows)
    }
}

impl<C> Encode<C> for Differences {
    fn encode<W: encode::Write>(&self, encoder: &mut Encoder<W>, _: &mut C) -> Result<(), encode::Error<W::Error>> {
        let varints = postcard::to_extend(&self.0, Vec::with_capacity(2 * self.0.len() + 2));
        encoder.bytes(&varints.map_err(encode::Error::message)?)?.ok()
    }
}

impl<C> Decode<'_, C> for Differences {
    fn decode(decoder: &mut Decoder<'_>, _: &mut C) -> Result<Self, decode::Error> {
        match postcard::take_from_bytes(decoder.bytes()?) {
            Ok((differences, [])) => Ok(Self(differences)),
            _ => Err(decode::Error::message("it is no list of varints")),
        }
    }
}

//! Reads postcard's encoding, and turns format 1's plain values and containers into those of format 2.

use jiff::{Timestamp, civil::Date};
use serde::de::DeserializeOwned;

use crate::engine::state::{
    convert::{Record, Restored, try_array},
    error::Unreadable,
    records::{Floats32, Floats64},
};

/// Bytes that are left over are an error too.
pub fn read<T: DeserializeOwned>(bytes: &[u8]) -> Restored<T> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(Unreadable::Damaged),
    }
}

/// Turns a value of format 1 into the record `R`.
pub trait Migrate<R> {
    fn migrate(self) -> Restored<R>;
}

/// Declares types of format 1, each of which migrates field by field to the record of its name.
macro_rules! format1_types {
    ($($name:ident { $($field:ident: $type:ty,)* })*) => {$(
        #[derive(serde::Deserialize)]
        pub struct $name { $($field: $type),* }

        impl Migrate<records::$name> for $name {
            #[allow(clippy::needless_update, reason = "a record may gain fields")]
            fn migrate(self) -> Restored<records::$name> {
                Ok(records::$name { $($field: self.$field.migrate()?,)* ..Default::default() })
            }
        }
    )*};
}

pub(super) use format1_types;

macro_rules! unchanged {
    ($($type:ty),*) => {$(
        impl Migrate<$type> for $type {
            fn migrate(self) -> Restored<$type> {
                Ok(self)
            }
        }
    )*};
}

// An enum's index is its number in format 2 as well.
unchanged!(bool, u8, u16, u32, usize, i8, i16, i32, i64, f32, f64, String);

/// Each of these has the type in format 1 that a record is made from.
macro_rules! as_record {
    ($(<$($n:ident)?> $type:ty => $record:ty;)*) => {$(
        impl<$(const $n: usize)?> Migrate<$record> for $type {
            fn migrate(self) -> Restored<$record> {
                Ok(Record::from_working(&self))
            }
        }
    )*};
}

as_record! {
    <N> [f32; N] => Floats32;
    <N> [f64; N] => Floats64;
    <> (f32, f32) => Floats32;
    <> Date => i32;
    <> Timestamp => i64;
}

impl<R, T: Migrate<R>> Migrate<Option<R>> for Option<T> {
    fn migrate(self) -> Restored<Option<R>> {
        self.map(T::migrate).transpose()
    }
}

impl<R, T: Migrate<R>> Migrate<Vec<R>> for Vec<T> {
    fn migrate(self) -> Restored<Vec<R>> {
        self.into_iter().map(T::migrate).collect()
    }
}

impl<R, T: Migrate<R>, const N: usize> Migrate<[R; N]> for [T; N] {
    fn migrate(self) -> Restored<[R; N]> {
        try_array(self, T::migrate)
    }
}

impl<RA, RB, A: Migrate<RA>, B: Migrate<RB>> Migrate<(RA, RB)> for (A, B) {
    fn migrate(self) -> Restored<(RA, RB)> {
        Ok((self.0.migrate()?, self.1.migrate()?))
    }
}

impl<RA, RB, RC, A: Migrate<RA>, B: Migrate<RB>, C: Migrate<RC>> Migrate<(RA, RB, RC)> for (A, B, C) {
    fn migrate(self) -> Restored<(RA, RB, RC)> {
        Ok((self.0.migrate()?, self.1.migrate()?, self.2.migrate()?))
    }
}

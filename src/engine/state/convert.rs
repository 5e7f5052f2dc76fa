//! Conversions between working types and their stored records.

use std::collections::BTreeMap;

use super::error::Unreadable;

/// What [`Unreadable::NewerValue`] calls an alert code.
pub const ALERT_CODE: &str = "alert code";

pub type Restored<T> = Result<T, Unreadable>;

/// The stored form of the working type `W`.
pub trait Record<W>: Sized {
    fn from_working(working: &W) -> Self;
    fn into_working(self) -> Restored<W>;
}

/// Declares records as `Name { tag field: StoredType, ... }`, each with its conversion from and to the working type of
/// the same name and fields. A field that only one of the two has, or whose type has changed, fails to compile.
///
/// A field that is 0, empty or `None` is not written, and one that is missing reads as its type's default.
macro_rules! records {
    ($($name:ident { $($tag:literal $field:ident: $type:ty,)* })*) => {$(
        $crate::engine::state::convert::tagged! { $name { $($tag $field: $type,)* } }

        impl Record<working::$name> for $name {
            fn from_working(working::$name { $($field),* }: &working::$name) -> Self {
                Self { $($field: Record::from_working($field)),* }
            }

            fn into_working(self) -> Restored<working::$name> {
                Ok(working::$name { $($field: self.$field.into_working()?),* })
            }
        }
    )*};
}

/// Declares one record without a conversion, for a working type of another shape.
macro_rules! tagged {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $tag:literal $field:ident: $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Default, minicbor::Encode, minicbor::Decode)]
        #[cbor(map)]
        pub struct $name {$(
            $(#[$field_doc])*
            #[cbor(n($tag), default, skip_if = "crate::engine::state::convert::Omittable::is_omitted")]
            pub $field: $type,
        )*}

        impl $crate::engine::state::convert::Omittable for $name {}
    };
}

/// Stores each working type that only wraps one value as that value.
macro_rules! stored_as {
    ($($name:ident: $type:ty;)*) => {$(
        impl Record<working::$name> for $type {
            fn from_working(working: &working::$name) -> Self {
                Record::from_working(&working.0)
            }

            fn into_working(self) -> Restored<working::$name> {
                Record::into_working(self).map(working::$name)
            }
        }
    )*};
}

pub(super) use {records, stored_as, tagged};

/// Says which values of a stored type are not written. Such a value must be the type's default.
pub trait Omittable {
    /// A record is always written, so that one that is missing can only be a `None`.
    fn is_omitted(&self) -> bool {
        false
    }
}

impl<T> Omittable for Option<T> {
    fn is_omitted(&self) -> bool {
        self.is_none()
    }
}

impl<T> Omittable for Vec<T> {
    fn is_omitted(&self) -> bool {
        self.is_empty()
    }
}

impl<T: Omittable, const N: usize> Omittable for [T; N] {
    fn is_omitted(&self) -> bool {
        self.iter().all(T::is_omitted)
    }
}

impl<A, B> Omittable for (A, B) {}

/// Each type is given with the test for its default.
macro_rules! stored_unchanged {
    ($($($type:ty),* => $is_default:expr;)*) => {$($(
        impl Omittable for $type {
            fn is_omitted(&self) -> bool {
                let is_default: fn(&Self) -> bool = $is_default;
                is_default(self)
            }
        }

        impl Record<$type> for $type {
            fn from_working(working: &$type) -> Self {
                Clone::clone(working)
            }

            fn into_working(self) -> Restored<$type> {
                Ok(self)
            }}
    )*)*};
}

stored_unchanged! {
    u8, u16, u32, usize, i8, i16, i32, i64 => |number| *number == 0;
    // By its bits, so that −0 keeps its sign.
    f32, f64 => |number| number.to_bits() == 0;
    bool => |flag| !flag;
    String => String::is_empty;
}

impl<W, R: Record<W>> Record<Option<W>> for Option<R> {
    fn from_working(working: &Option<W>) -> Self {
        working.as_ref().map(R::from_working)
    }

    fn into_working(self) -> Restored<Option<W>> {
        self.map(R::into_working).transpose()
    }
}

impl<W, R: Record<W>> Record<Box<W>> for R {
    fn from_working(working: &Box<W>) -> Self {
        R::from_working(&**working)
    }

    fn into_working(self) -> Restored<Box<W>> {
        R::into_working(self).map(Box::new)
    }
}

impl<W, R: Record<W>> Record<Vec<W>> for Vec<R> {
    fn from_working(working: &Vec<W>) -> Self {
        working.iter().map(R::from_working).collect()
    }

    /// An alert or a finding whose code only a newer version knows is left out of the working state.
    /// It stays in the stored state, among the unknown fields.
    fn into_working(self) -> Restored<Vec<W>> {
        let mut entries = Vec::with_capacity(self.len());
        for entry in self {
            match entry.into_working() {
                Err(Unreadable::NewerValue(ALERT_CODE)) => {}
                entry => entries.push(entry?),
            }
        }
        Ok(entries)
    }
}

impl<W, R: Record<W>, const N: usize> Record<[W; N]> for [R; N] {
    fn from_working(working: &[W; N]) -> Self {
        working.each_ref().map(R::from_working)
    }

    fn into_working(self) -> Restored<[W; N]> {
        try_array(self, R::into_working)
    }
}

pub fn try_array<A, B, const N: usize>(items: [A; N], convert: impl Fn(A) -> Restored<B>) -> Restored<[B; N]> {
    items.into_iter().map(convert).collect::<Restored<Vec<_>>>()?.try_into().map_err(|_| Unreadable::Damaged)
}

impl<A, B, RA: Record<A>, RB: Record<B>> Record<(A, B)> for (RA, RB) {
    fn from_working((a, b): &(A, B)) -> Self {
        (RA::from_working(a), RB::from_working(b))
    }

    fn into_working(self) -> Restored<(A, B)> {
        Ok((self.0.into_working()?, self.1.into_working()?))
    }
}

impl<A, B, C, RA: Record<A>, RB: Record<B>, RC: Record<C>> Record<(A, B, C)> for (RA, RB, RC) {
    fn from_working((a, b, c): &(A, B, C)) -> Self {
        (RA::from_working(a), RB::from_working(b), RC::from_working(c))
    }

    fn into_working(self) -> Restored<(A, B, C)> {
        Ok((self.0.into_working()?, self.1.into_working()?, self.2.into_working()?))
    }
}

/// A map is stored as a list of pairs, so that every CBOR map in the state is a record.
impl<K: Ord, V, RK: Record<K>, RV: Record<V>> Record<BTreeMap<K, V>> for Vec<(RK, RV)> {
    fn from_working(working: &BTreeMap<K, V>) -> Self {
        working.iter().map(|(key, value)| (RK::from_working(key), RV::from_working(value))).collect()
    }

    fn into_working(self) -> Restored<BTreeMap<K, V>> {
        self.into_iter().map(Record::<(K, V)>::into_working).collect()
    }
}

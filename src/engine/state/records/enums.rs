//! The numbers under which enums are stored, and the stored form of dates and times.

use jiff::{Timestamp, civil::Date};

use crate::{
    engine::state::{
        convert::{ALERT_CODE, Record, Restored},
        error::Unreadable,
    },
    model::{
        AlertCode, CleaningAdvice, CostReference, DAY, Field, GrowthLaw, Kind, NominalUSource, ReferenceSource,
        ReturnPredictionBasis, Severity, Status, date, timestamp,
    },
};

/// A variant without a number fails to compile.
macro_rules! numbered {
    ($($name:ident $what:literal { $($number:literal $variant:ident),* })*) => {$(
        impl Record<$name> for u8 {
            fn from_working(working: &$name) -> Self {
                match working { $($name::$variant => $number),* }
            }

            fn into_working(self) -> Restored<$name> {
                match self {
                    $($number => Ok($name::$variant),)*
                    _ => Err(Unreadable::NewerValue($what)),
                }
            }
        }
    )*};
}

numbered! {
    Status "status" {
        0 Learning, 1 Clean, 2 PartiallyFouled, 3 HighlyFouled, 4 InsufficientData, 5 NotOperating, 6 NotAssessable
    }
    Kind "kind" {
        0 Substation, 1 Process, 2 Evaporator, 3 Condenser, 4 AirCooledCondenser, 5 EvaporativeCondenser, 6 Probe
    }
    Severity "severity" { 0 Warning, 1 Critical }
    ReturnPredictionBasis "predictor" { 0 Exchanger, 1 Regression, 2 Design }
    NominalUSource "source of the nominal U" { 0 Geometry, 1 Maker, 2 Learnt }
    GrowthLaw "growth law" { 0 Linear, 1 Asymptotic }
    CleaningAdvice "cleaning advice" { 0 Now, 1 Later, 2 Never }
    ReferenceSource "reference" { 0 Baseline, 1 Rating, 2 Cleaning }
    CostReference "basis of a loss" { 0 CleanExchanger, 1 TargetReturn }
}

/// The numbers are the ids in the table of alert codes.
impl Record<AlertCode> for u8 {
    fn from_working(working: &AlertCode) -> Self {
        working.id()
    }

    fn into_working(self) -> Restored<AlertCode> {
        AlertCode::from_id(self).ok_or(Unreadable::NewerValue(ALERT_CODE))
    }
}

/// One more than the id in the table of reading fields, or 0 for none. The field only words a reason, so one that this
/// version does not know reads as none.
impl Record<Option<Field>> for u8 {
    fn from_working(working: &Option<Field>) -> Self {
        working.map_or(0, |field| field.id() + 1)
    }

    fn into_working(self) -> Restored<Option<Field>> {
        Ok(self.checked_sub(1).and_then(Field::from_id))
    }
}

/// Days since 1970-01-01.
impl Record<Date> for i32 {
    fn from_working(working: &Date) -> Self {
        (working.duration_since(date(0)).as_secs() / DAY) as Self
    }

    fn into_working(self) -> Restored<Date> {
        Ok(date(self))
    }
}

/// Seconds since 1970-01-01T00:00:00Z.
impl Record<Timestamp> for i64 {
    fn from_working(working: &Timestamp) -> Self {
        working.as_second()
    }

    fn into_working(self) -> Restored<Timestamp> {
        Ok(timestamp(self))
    }
}

//! The wall clock, which the engine takes as an argument.

use crate::model::Time;

pub fn now() -> Time {
    jiff::Timestamp::now().as_second()
}

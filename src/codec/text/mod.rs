//! Numbers, times, ids and names as text, whatever the format around them.

pub mod names;
pub mod number;
pub mod on_off;
pub mod time;

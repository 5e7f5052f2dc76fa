//! One module for each way of judging an exchanger, with its own small state. No I/O and no clocks.

pub mod substation;

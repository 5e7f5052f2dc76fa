//! District heating substations: the slope of Guelpa and Verda (2020), and an estimate that corrects it.
//!
//! A reading is folded into [`Today`]. When the day closes, its summary joins the [`Memory`], which [`assess`] turns
//! into a verdict, findings, a forecast, the day's exergy balance, and the return that was to be expected.

mod assess;
mod balance;
mod by_slope;
mod corrected;
mod counter;
mod exhibits;
mod findings;
mod gain;
mod history;
mod memory;
mod meter;
mod point;
mod returns;
mod slope;
mod steady;
mod symptoms;
mod today;
mod units;
mod verdict;

pub use assess::assess;
pub use memory::Memory;
pub use returns::{Expected, expected_returns};
pub use today::Today;
pub use units::is_power_in_watts;

use super::{forecast, statistics};

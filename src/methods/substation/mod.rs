//! District heating substations: the slope of Guelpa and Verda (2020), and an estimate that corrects it.
//!
//! A reading is [`screen`]ed and folded into [`Today`]. When the day closes, its summary joins the
//! [`Memory`], which [`assess`] turns into a verdict, findings, a forecast and the day's exergy balance.

mod assess;
mod balance;
mod by_slope;
mod corrected;
mod counter;
mod findings;
mod forecast;
mod gain;
mod history;
mod memory;
mod meter;
mod point;
mod screen;
mod slope;
mod statistics;
mod steady;
mod symptoms;
mod today;
mod units;
mod verdict;

pub use assess::{Assessment, assess};
pub use memory::Memory;
pub use screen::screen;
pub use today::Today;

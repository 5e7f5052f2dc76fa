//! District heating substations, after Guelpa and Verda (2020).
//!
//! A reading is [`screen`]ed and folded into [`Today`]. When the day closes, its summary joins the
//! [`History`], which [`assess`] turns into a verdict and the day's exergy balance.

mod assess;
mod balance;
mod counter;
mod history;
mod meter;
mod point;
mod screen;
mod slope;
mod steady;
mod today;

pub use assess::{Assessment, assess};
pub use history::History;
pub use screen::screen;
pub use today::Today;

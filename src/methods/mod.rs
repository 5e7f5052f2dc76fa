//! The fouling methods: one module for each way of judging an exchanger. No I/O and no clocks.
//!
//! A reading passes the [`PlausibilityFilter`] and is added to the [`OpenDay`] of the method that the registry's `kind`
//! selects. At the day's end the method turns that and its part of the [`MethodMemories`] into an [`DayAssessment`].

// Each module imports only from those below it.
mod dispatch;
mod screen;

pub mod chiller;
pub mod probe;
pub mod process;
pub mod substation;

pub mod daily_loss;

pub mod common;

pub mod forecast;

pub use common::{
    assessment::{AlertSignal, DayAssessment, WindowTemperatures},
    cleaning::is_same_cleaning,
    fit_failure::FitFailure,
};
pub use dispatch::{MethodMemories, OpenDay};
pub use forecast::payback::CleaningPayback;
pub use screen::PlausibilityFilter;
pub use substation::return_table::{ExpectedReturn, expected_returns};

//! Event time and keyed state: readings in, events out.
//!
//! The engine has no I/O, clock or thread. The same readings give the same events from a file, from Kafka
//! and in a replay after a crash, in any order of arrival that stays within the lateness.
//!
//! A reading goes through [`input`] into its [`exchanger`]'s open day. [`day`] closes that day, [`network`] sums the
//! closed days of each network, and [`state`] converts exchangers and networks to stored records.

// Each module imports only from those below it.
pub mod state;

mod all_state;
mod exchanger;
mod network;

mod day;
mod input;

mod context;

mod calendar;
mod output;
mod unknown_fields;

#[cfg(test)]
mod tests;

pub use all_state::{EngineState, StateEntry};
pub use context::Engine;
pub use day::latest::LatestStatus;
pub use exchanger::{
    state::Exchanger,
    summary::{ExchangerSummary, PlotData, YearlyLoss},
};
pub use network::{
    close::NetworkWaitPolicy,
    state::{Network, NetworkSummary},
};
pub use output::{EngineOutput, MemberDayReport};

//! The end of an exchanger's day: its events and alerts, and the state that outlasts the day.

pub mod alerts;
pub mod close;
pub mod display_history;
pub mod latest;
pub mod past;

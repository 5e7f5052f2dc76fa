//! The end of an exchanger's day: its events and alerts, and what is kept of it.

pub mod alerts;
pub mod close;
pub mod latest;
pub mod operator_history;
pub mod past;

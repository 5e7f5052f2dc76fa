//! The second stage, keyed by network: its members' closed days in, one `network_status` a day out.

pub mod close;
pub mod peers;
pub mod state;
pub mod sums;

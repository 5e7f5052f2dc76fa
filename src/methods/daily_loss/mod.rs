//! What process exchangers, chillers and probes share. Each of their days measures a loss by itself, whereas a
//! substation's loss is fitted to a window of days.

pub mod banded_loss;
mod baseline_fit;
pub mod fingerprint;
pub mod fouling_history;
pub mod integrator;
pub mod lost_heat;
pub mod resistance;
pub mod resistance_memory;
pub mod resistance_model;
pub mod shares;

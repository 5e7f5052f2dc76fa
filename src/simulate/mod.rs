//! A simulated city whose truth is known. The same seed always gives the same readings.
//!
//! Each substation is a plate exchanger solved from ε-NTU, between a network and a building with radiators.

mod city;
mod disturbance;
mod environment;
mod examples;
mod exchanger;
mod fleet;
mod fouling;
mod glitch;
mod hot_water;
mod logger;
mod mixed;
mod plant;
mod scenario;
mod sensors;
mod stress;
mod substation;
mod weather;

pub use city::{CityMember, SimulatedCity};
pub use disturbance::Disturbance;
pub use fleet::SimulatedFleet;
pub use fouling::FoulingCurve;
pub use glitch::{Glitch, GlitchError};
pub use mixed::SubstationType;
pub use scenario::SubstationScenario;
pub use stress::winter_day;

use rand::{Rng, SeedableRng};

use crate::model::{Sample, Time};

/// One simulated exchanger's day as it really was, to compare the engine's events with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DayTruth {
    pub start: Time,
    /// The share of the clean UA that fouling takes, at the reference flows.
    pub ua_loss: f64,
    pub operating: bool,
    pub cleaned: bool,
    /// The index of fouling, the fouling factor or the mean deposit, as a numerator and a denominator. A train's
    /// index is the ratio of its members' sums.
    pub figure: Option<(f64, f64)>,
}

/// Produces one exchanger's readings day by day, and knows the truth behind them.
pub trait ExchangerSimulator: Send {
    /// Simulates the next day, and hands over its readings in time order.
    fn next_day(&mut self, each: &mut dyn FnMut(Sample));
    /// The truth of each day that has been simulated so far.
    fn truth(&self) -> Vec<DayTruth>;
    /// The time of the exchanger's cleaning, if it has one that was recorded.
    fn recorded_cleaning(&self) -> Option<Time>;
    /// Removes the fouling before the next day.
    fn clean(&mut self);
}

pub type SeededRng = rand_pcg::Pcg64Mcg;

/// A separate random stream for each purpose and exchanger, so that adding an exchanger changes no other.
fn random(seed: u64, purpose: u64, member: usize) -> SeededRng {
    let mut mixer = SeededRng::seed_from_u64(seed);
    SeededRng::seed_from_u64(mixer.random::<u64>() ^ (purpose << 48) ^ member as u64)
}

/// A draw from the standard normal distribution.
fn normal(random: &mut SeededRng) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

//! A simulated city whose truth is known. The same seed always gives the same readings.
//!
//! Each substation is a plate exchanger solved from ε-NTU, between a network and a building with radiators.

mod city;
mod exchanger;
mod hot_water;
mod plan;
mod sensors;
mod substation;
mod upset;
mod weather;

pub use city::City;
pub use plan::{Fouling, Plan};
pub use substation::{Substation, Truth};
pub use upset::Upset;

use rand::{Rng, SeedableRng};

pub type Random = rand_pcg::Pcg64Mcg;

/// One stream for each purpose and member, so that adding a substation changes no other.
fn random(seed: u64, purpose: u64, member: usize) -> Random {
    let mut mixer = Random::seed_from_u64(seed);
    Random::seed_from_u64(mixer.random::<u64>() ^ (purpose << 48) ^ member as u64)
}

fn normal(random: &mut Random) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

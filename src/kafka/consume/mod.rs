//! The stream processor: group membership, the workers, and the way of each record through the engine.

mod alignment;
mod catch_up;
mod group;
mod networks;
mod replica;
mod running;
mod stalls;
mod tasks;
mod worker;

pub use replica::process;
pub use tasks::{ReplicaContext, Tasks, is_erasure};

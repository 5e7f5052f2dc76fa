//! The stream processor: group membership, the workers, and the way of each record through the engine.

mod alignment;
mod assignment;
mod batch;
mod catch_up;
mod context;
mod group;
mod lifecycle;
mod networks;
mod processor;
mod replica;
mod stalls;
mod standby;
mod worker;

pub use context::ReplicaContext;
pub use processor::{RecordProcessor, is_erasure};
pub use replica::process;

//! The Kafka side of the commands that run once: `export`, `import`, `repartition`, `replay` and `check`.

mod backup;
mod permissions;
mod repartition;
mod replay;

pub use backup::{export, import};
pub use permissions::missing_permissions;
pub use repartition::repartition;
pub use replay::read_dead_letters;

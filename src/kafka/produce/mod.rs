//! Writing to Kafka: the outbox of a batch, the transaction that commits it, and plain publishing of input.

mod outbox;
mod publish;
mod transaction;

pub use outbox::{ERASE_HEADER, Outbox};
pub use publish::InputPublisher;
pub use transaction::TransactionalProducer;

//! What librdkafka reports through its callbacks.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rdkafka::{
    ClientContext, Message,
    config::RDKafkaLogLevel,
    consumer::ConsumerContext,
    error::{KafkaError, RDKafkaErrorCode},
    producer::{DeliveryResult, ProducerContext},
};

use super::secrets::scrub;

/// Keeps a client's last trouble for whoever has to explain a failure, and its first failed delivery.
#[derive(Default)]
pub struct Diagnostics {
    trouble: Mutex<Option<String>>,
    undelivered: Mutex<Option<String>>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Diagnostics {
    pub fn trouble(&self) -> Option<String> {
        lock(&self.trouble).clone()
    }

    pub fn undelivered(&self) -> Option<String> {
        lock(&self.undelivered).clone()
    }
}

impl ClientContext for Diagnostics {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        let message = &*scrub(message);
        if facility == "FAIL" {
            *lock(&self.trouble) = Some(message.split_once("]: ").map_or(message, |(_, rest)| rest).to_owned());
        }
        tracing::debug!(facility, "librdkafka: {message}");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let reason = scrub(reason);
        // This one only sums up the failures before it, which say more.
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::AllBrokersDown) {
            *lock(&self.trouble) = Some(reason.clone());
        }
        tracing::debug!(%error, "librdkafka: {reason}");
    }
}

impl ConsumerContext for Diagnostics {}

impl ProducerContext for Diagnostics {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            lock(&self.undelivered).get_or_insert_with(|| format!("writing to {} failed: {error}", message.topic()));
        }
    }
}

//! What librdkafka reports through its callbacks.

use std::sync::Mutex;

use rdkafka::{
    ClientContext, Message,
    config::RDKafkaLogLevel,
    consumer::ConsumerContext,
    error::{KafkaError, RDKafkaErrorCode},
    producer::{DeliveryResult, ProducerContext},
};

use super::secrets::scrub;
use crate::threads::lock;

/// A client's context. Keeps the last error and the first failed delivery, which explain a failure better than the
/// error codes that calls return.
#[derive(Default)]
pub struct ClientErrorContext {
    last_error: Mutex<Option<String>>,
    first_delivery_failure: Mutex<Option<String>>,
}

impl ClientErrorContext {
    pub fn last_error(&self) -> Option<String> {
        lock(&self.last_error).clone()
    }

    pub fn first_delivery_failure(&self) -> Option<String> {
        lock(&self.first_delivery_failure).clone()
    }
}

impl ClientContext for ClientErrorContext {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        let message = &*scrub(message);
        if facility == "FAIL" {
            *lock(&self.last_error) = Some(message.split_once("]: ").map_or(message, |(_, rest)| rest).to_owned());
        }
        tracing::debug!(facility, "librdkafka: {message}");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let reason = scrub(reason);
        // `AllBrokersDown` only sums up the errors before it, which say more.
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::AllBrokersDown) {
            *lock(&self.last_error) = Some(reason.clone());
        }
        tracing::debug!(%error, "librdkafka: {reason}");
    }
}

impl ConsumerContext for ClientErrorContext {}

impl ProducerContext for ClientErrorContext {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            lock(&self.first_delivery_failure)
                .get_or_insert_with(|| format!("writing to {} failed: {error}", message.topic()));
        }
    }
}

//! Reads the dead letters again, as the records that they were.

use anyhow::Result;
use rdkafka::{Message, Timestamp};

use crate::{
    engine::{Engine, EngineOutput},
    kafka::client::{ClientFactory, RecordCodec, Topic, TopicReader, header},
    model::{Reading, RejectReason, Rejection, Sample, Time},
};

/// Gives `each` the readings, or the faults, of the dead letters written since `since`, under the present mapping.
/// Passes over maintenance records and reports, and readings that were late or in conflict, which would be so again.
pub fn read_dead_letters(
    engine: &Engine,
    since: Time,
    mut each: impl FnMut(Result<Reading<'_>, Rejection>) -> Result<()>,
) -> Result<()> {
    let (clients, codec, registry) =
        (ClientFactory::new(engine.config())?, RecordCodec::new(engine.config())?, engine.registry.get());
    let (reader, mut outcome) = (TopicReader::new(&clients)?, Ok(()));
    let letters = reader.partitions(clients.name(Topic::DeadLetter))?;
    reader.read(&reader.starts(&letters)?, &reader.ends(&letters)?, |letter| {
        let header_text = |key: &str| header(letter, key).map(String::from_utf8_lossy).unwrap_or_default();
        let (topic, written) = (header_text("foulwatch.topic"), letter.timestamp().to_millis().unwrap_or(0) / 1000);
        let is_hopeless = [RejectReason::Late, RejectReason::Conflict]
            .iter()
            .any(|reason| reason.name() == header_text("foulwatch.reason"));
        if outcome.is_ok()
            && written >= since
            && !is_hopeless
            && clients.names.find(&topic).is_none_or(|ours| ours == Topic::Readings)
        {
            let original = letter.detach().set_timestamp(
                header_text("foulwatch.timestamp").parse().map_or(Timestamp::NotAvailable, Timestamp::CreateTime),
            );
            let read = codec.read(&topic, &original, &registry, &mut |reading| {
                let screened = reading.and_then(|reading| {
                    let sample = Sample { time: reading.moment.first, values: reading.values.clone() };
                    engine
                        .admit(
                            &reading.exchanger_id,
                            registry.get(&reading.exchanger_id).kind,
                            sample,
                            written,
                            &mut EngineOutput::default(),
                        )
                        .map(|_| reading)
                });
                let with_origin = |fault: Rejection| {
                    fault.reason.because(format!(
                        "{topic}[{}] at offset {}: {fault}",
                        header_text("foulwatch.partition"),
                        header_text("foulwatch.offset")
                    ))
                };
                outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| each(screened.map_err(with_origin)));
            });
            outcome = std::mem::replace(&mut outcome, Ok(())).and(read);
        }
        true
    })?;
    outcome
}

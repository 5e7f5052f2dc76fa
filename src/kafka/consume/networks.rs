//! The second stage on Kafka. A closed day's report goes to its network's partition in the transaction that closes
//! the day, and is added up there in a later one, so each counts exactly once.

use std::collections::BTreeSet;

use anyhow::Result;
use rdkafka::Message;

use crate::{
    engine::{
        DayReport, Engine, Output, WaitPolicy,
        stored::{self, Unreadable},
    },
    kafka::{
        client::{Topic, TopicLayout},
        produce::Outbox,
        state::StateStores,
    },
    model::{RejectReason, Rejection, Time},
};

/// So many days of networks close in one transaction, at most.
const DAYS_A_BATCH: usize = 200;

pub fn send(report: &DayReport, layout: TopicLayout, outbox: &mut Outbox) {
    outbox.push(
        Topic::Reports,
        Some(layout.partition_for(&report.network)),
        report.network.as_str(),
        Some(stored::encode(report)),
    );
}

/// Passes a report on to its network's partition as the bytes that came, which keeps fields that only a newer replica knows.
pub fn forward(network: &str, message: &impl Message, layout: TopicLayout, outbox: &mut Outbox) {
    outbox.push(Topic::Reports, Some(layout.partition_for(network)), network, message.payload().map(<[u8]>::to_vec));
}

/// A newer replica's report is no bad record: it waits until this one is upgraded too.
pub fn read(value: &[u8]) -> Result<Result<DayReport, Rejection>> {
    match stored::decode(value) {
        Err(Unreadable::Damaged) => Ok(Err(RejectReason::Malformed.because("it is no report of foulwatch's"))),
        report => Ok(Ok(report.map_err(|fault| anyhow::anyhow!("a network's report cannot be read: {fault}"))?)),
    }
}

/// Decides when to look at which network.
#[derive(Default)]
pub struct NetworkDayCloser {
    /// The last moment without a backlog that was acted on.
    swept: Time,
    /// Those that had more days due than a transaction takes.
    unfinished: BTreeSet<String>,
}

impl NetworkDayCloser {
    /// `caught_up` is the last moment at which the whole group had no backlog.
    pub fn close(&mut self, engine: &Engine, stores: &mut StateStores, caught_up: Time, out: &mut Output) {
        let (is_news, limit) =
            (std::mem::replace(&mut self.swept, caught_up) < caught_up, out.events.len() + DAYS_A_BATCH);
        for (name, network) in stores.values_mut().flat_map(|store| &mut store.networks) {
            let goes_on = self.unfinished.remove(name);
            if is_news || goes_on || network.has_changes() {
                let is_settled = caught_up > 0 && (is_news || goes_on) && engine.is_settled(network, caught_up);
                let waiting = if is_settled { WaitPolicy::ForTheGrace } else { WaitPolicy::ForAll };
                if !engine.close_network(name, network, waiting, limit - out.events.len(), out) {
                    self.unfinished.insert(name.clone());
                }
            }
        }
    }
}

//! The network stage. An exchanger's report goes to its network's partition in the transaction that closes its day, and
//! is added up there in a later transaction, so each report counts exactly once.

use std::collections::BTreeSet;

use anyhow::Result;
use rdkafka::Message;

use crate::{
    engine::{
        Engine, EngineOutput, MemberDayReport, NetworkWaitPolicy,
        state::{self, Unreadable},
    },
    kafka::{
        client::{Topic, TopicLayout},
        produce::Outbox,
        state::StateStores,
    },
    model::{RejectReason, Rejection, Time},
};

/// The most network days that close in one transaction.
const MAX_DAYS_PER_BATCH: usize = 200;

pub fn send(report: &MemberDayReport, layout: TopicLayout, outbox: &mut Outbox) {
    outbox.push(
        Topic::Reports,
        Some(layout.partition_for(&report.network)),
        report.network.as_str(),
        Some(state::encode(report)),
    );
}

/// Passes a report on to its network's partition as the bytes that came, which keeps fields that only a newer replica
/// knows.
pub fn forward(network: &str, message: &impl Message, layout: TopicLayout, outbox: &mut Outbox) {
    outbox.push(Topic::Reports, Some(layout.partition_for(network)), network, message.payload().map(<[u8]>::to_vec));
}

/// Decodes a report. The inner error makes a dead letter. The outer error is for a report of a newer format, which is
/// no bad record: it must wait until this replica is upgraded too.
pub fn read(value: &[u8]) -> Result<Result<MemberDayReport, Rejection>> {
    match state::decode(value) {
        Err(Unreadable::Damaged) => Ok(Err(RejectReason::Malformed.because("it is no report of foulwatch's"))),
        report => Ok(Ok(report.map_err(|fault| anyhow::anyhow!("a network's report cannot be read: {fault}"))?)),
    }
}

/// Closes the days of the networks that may have one due, at the end of each batch.
#[derive(Default)]
pub struct NetworkDayCloser {
    /// The last `caught_up` that was acted on.
    last_caught_up: Time,
    /// The networks that had more days due than one transaction takes.
    unfinished: BTreeSet<String>,
}

impl NetworkDayCloser {
    /// `caught_up` is the last moment at which the whole group had no backlog.
    pub fn close(&mut self, engine: &Engine, stores: &mut StateStores, caught_up: Time, out: &mut EngineOutput) {
        let (has_clock_moved, limit) =
            (std::mem::replace(&mut self.last_caught_up, caught_up) < caught_up, out.events.len() + MAX_DAYS_PER_BATCH);
        for (name, network) in stores.values_mut().flat_map(|store| &mut store.networks) {
            let was_unfinished = self.unfinished.remove(name);
            if has_clock_moved || was_unfinished || network.has_changes() {
                let is_settled =
                    caught_up > 0 && (has_clock_moved || was_unfinished) && engine.is_settled(network, caught_up);
                let waiting = if is_settled { NetworkWaitPolicy::GraceDays } else { NetworkWaitPolicy::AllMembers };
                if !engine.close_network(name, network, waiting, limit - out.events.len(), out) {
                    self.unfinished.insert(name.clone());
                }
            }
        }
    }
}

//! One member of the consumer group. Its loop polls the consumer, reports to the [`WorkerLifecycle`], and carries out the
//! actions that come back.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use rdkafka::{
    TopicPartitionList,
    consumer::Consumer,
    error::{KafkaError, RDKafkaErrorCode as Code},
};

use super::{
    alignment::WatermarkAlignment,
    assignment::ActiveAssignment,
    catch_up::CatchUpClock,
    context::ReplicaContext,
    group::{GroupConsumer, Rebalance},
    lifecycle::{AssignmentOwnership, ReadinessConditions, WorkerAction, WorkerLifecycle},
    stalls::StallDetector,
};
use crate::{
    kafka::{
        client::{ClientFactory, PartitionSet, SchemaRegistry, Topic, TopicReader},
        produce::TransactionalProducer,
        state::{FatalError, RestoredState, StateRestorer},
    },
    monitor::WorkerGaugeContribution,
    threads::{BackgroundThread, CancelToken},
};

/// How long a round waits for its first record.
const POLL_WAIT: Duration = Duration::from_millis(50);
/// Records that are polled before the loop attends to rebalances, commits and health.
const MAX_RECORDS_PER_ROUND: usize = 256;
/// A larger message may hold thousands of readings, so the batch's size is checked after it.
const LARGE_MESSAGE_BYTES: usize = 4096;

pub struct Worker {
    /// The worker's index among the `kafka.threads` of this process.
    index: usize,
    clients: ClientFactory,
    context: Arc<ReplicaContext>,
    clock: Arc<CatchUpClock>,
    consumer: GroupConsumer,
    lifecycle: WorkerLifecycle,
    /// The group's last assignment.
    assigned: PartitionSet,
    restore: Option<BackgroundThread<Result<(TransactionalProducer, RestoredState)>>>,
    /// Present exactly while the lifecycle is in its Running phase.
    active: Option<ActiveAssignment>,
    /// Present if topics other than our own inputs are read.
    alignment: Option<WatermarkAlignment>,
    stalls: StallDetector,
    stalled_partitions: WorkerGaugeContribution,
    surplus_partitions: WorkerGaugeContribution,
    is_connected: bool,
}

impl Worker {
    pub fn join(
        clients: ClientFactory,
        index: usize,
        context: Arc<ReplicaContext>,
        clock: Arc<CatchUpClock>,
    ) -> Result<Self> {
        let max_lead = context.engine.config().join.max_lag.seconds() / 2;
        Ok(Self {
            index,
            consumer: GroupConsumer::join(&clients)?,
            lifecycle: WorkerLifecycle::default(),
            assigned: PartitionSet::new(),
            restore: None,
            active: None,
            alignment: clients
                .has_other_sources()
                .then(|| WatermarkAlignment::start(&clients, max_lead))
                .transpose()?,
            stalls: StallDetector::default(),
            stalled_partitions: WorkerGaugeContribution::of(&context.monitor.stalled_partitions),
            surplus_partitions: WorkerGaugeContribution::of(&context.monitor.surplus_partitions),
            is_connected: true,
            clients,
            context,
            clock,
        })
    }

    /// Runs until the monitor says stop, or until a fault that trying again cannot cure.
    pub fn run(mut self) -> Result<()> {
        let (monitor, mut outcome) = (self.context.monitor.clone(), Ok(()));
        while outcome.is_ok() && !monitor.is_stopping() {
            monitor.heartbeat(self.index, self.why_not_ready());
            // A panic must stop the other workers too, and still leave the group.
            outcome = panic::catch_unwind(AssertUnwindSafe(|| self.round()))
                .unwrap_or_else(|_| Err(FatalError("a worker has crashed".to_owned()).into()))
                .or_else(|error| self.recover(error));
        }
        monitor.ask_to_stop();
        monitor.heartbeat(self.index, Some("stopping".to_owned()));
        let actions = self.lifecycle.on_stop(self.ownership());
        outcome = outcome.and(self.perform(actions));
        self.consumer.leave();
        outcome
    }

    fn round(&mut self) -> Result<()> {
        let polled = self.poll();
        // The consumer has moved past a record that was not processed, so nothing of this assignment may be committed.
        if polled.is_err() && self.lifecycle.is_running() {
            return polled;
        }
        while let Some(rebalance) = self.consumer.context().take_rebalance() {
            self.rebalance(rebalance)?;
        }
        polled?;
        self.check_broker_status()?;
        self.advance_assignment()?;
        self.check_restore()?;
        let actions = self.lifecycle.on_tick(Instant::now());
        self.perform(actions)
    }

    fn perform(&mut self, actions: Vec<WorkerAction>) -> Result<()> {
        for action in actions {
            match action {
                WorkerAction::CommitLastBatch => self.commit_last_batch(),
                WorkerAction::DropState => self.drop_state(),
                WorkerAction::FetchNothing => self.consumer.assign(&TopicPartitionList::new())?,
                WorkerAction::Unassign => self.consumer.unassign()?,
                WorkerAction::StartRestore => self.start_restore(),
                WorkerAction::LogFailure(failure) => {
                    tracing::warn!("dropping uncommitted work, to start again from the last commit: {failure}");
                }
                WorkerAction::CountRecovery => self.context.monitor.recoveries.inc(),
            }
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<()> {
        let now = jiff::Timestamp::now().as_second();
        for count in 0..MAX_RECORDS_PER_ROUND {
            match (self.consumer.poll(if count == 0 { POLL_WAIT } else { Duration::ZERO }), &mut self.active) {
                (Some(Ok(message)), Some(ActiveAssignment { processor, .. })) => {
                    if let (Some(time), Some(alignment)) = (processor.process(&message, now)?, &mut self.alignment) {
                        alignment.observe(&message, time, &self.consumer)?;
                    }
                    if message.payload_len() > LARGE_MESSAGE_BYTES && processor.is_full() {
                        break;
                    }
                }
                (Some(Ok(_)), None) => {}
                (Some(Err(error)), _) => return self.check_consumer_error(&error),
                (None, _) => break,
            }
        }
        Ok(())
    }

    /// Ignores the errors that librdkafka gets over by itself, which are most.
    fn check_consumer_error(&self, error: &KafkaError) -> Result<()> {
        let detail = self.consumer.context().diagnostics.last_error().unwrap_or_default();
        match error {
            KafkaError::MessageConsumptionFatal(_) => {
                Err(FatalError(format!("the consumer has failed: {detail}")).into())
            }
            KafkaError::MessageConsumption(
                Code::AutoOffsetReset
                | Code::TopicAuthorizationFailed
                | Code::GroupAuthorizationFailed
                | Code::BadCompression
                | Code::BadMessage
                | Code::NotImplemented,
            ) => Err(anyhow!("reading failed: {detail}")),
            _ => Ok(()),
        }
    }

    fn ownership(&self) -> AssignmentOwnership {
        if self.consumer.assignment_lost() { AssignmentOwnership::Lost } else { AssignmentOwnership::Held }
    }

    fn rebalance(&mut self, rebalance: Rebalance) -> Result<()> {
        let actions = match rebalance {
            Rebalance::Assigned(partitions) => {
                tracing::info!(sources = partitions.len(), "the group has assigned partitions");
                self.assigned = partitions;
                self.report_surplus_partitions();
                self.lifecycle.on_assigned(self.ownership(), Instant::now())
            }
            Rebalance::Revoked => self.lifecycle.on_revoked(self.ownership()),
        };
        self.perform(actions)
    }

    fn report_surplus_partitions(&mut self) {
        let (readings, partitions) = (self.clients.name(Topic::Readings), self.context.layout.partitions);
        let surplus =
            self.assigned.iter().filter(|input| input.topic == readings && input.partition >= partitions).count();
        self.surplus_partitions.set(surplus);
        if surplus > 0 {
            tracing::warn!(
                "{readings} has more partitions than the {partitions} of the state, so readings are passed on to the old ones; run `foulwatch repartition`"
            );
        }
    }

    fn commit_last_batch(&mut self) {
        if let Some(Err(error)) = self.active.as_mut().map(|active| active.commit(&self.consumer)) {
            tracing::warn!("the last commit failed, so the next owner repeats its work: {error:#}");
        }
    }

    fn drop_state(&mut self) {
        self.restore.iter().for_each(BackgroundThread::cancel);
        self.alignment.iter_mut().for_each(|alignment| alignment.reset(&self.consumer));
        self.active = None;
    }

    /// Returns an error only if the worker must stop.
    fn recover(&mut self, error: anyhow::Error) -> Result<()> {
        if error.is::<FatalError>() {
            let actions = self.lifecycle.on_fatal_error();
            return self.perform(actions).and(Err(error));
        }
        let actions = self.lifecycle.on_failure(format!("{error:#}"), Instant::now());
        self.perform(actions)
    }

    fn start_restore(&mut self) {
        let (clients, context, assigned) = (self.clients.clone(), self.context.clone(), self.assigned.clone());
        let work = move |cancel| restore(&clients, &context, &assigned, cancel);
        self.restore = Some(BackgroundThread::spawn("restore", work));
    }

    /// Starts processing if the restore has ended and its result is still wanted.
    fn check_restore(&mut self) -> Result<()> {
        let Some(outcome) = self.restore.as_ref().and_then(|thread| thread.wait(Duration::ZERO)) else { return Ok(()) };
        self.restore = None;
        if self.lifecycle.on_restore_ended() {
            let (producer, restored) = outcome.map_err(|_| FatalError("the restore has crashed".to_owned()))??;
            let exchangers: usize = restored.stores.values().map(|store| store.exchangers().len()).sum();
            tracing::info!(partitions = ?restored.stores.keys(), exchangers, "state restored; processing");
            self.active = Some(ActiveAssignment::start(&self.context, restored, producer, &self.consumer)?);
            self.lifecycle.on_started();
        }
        Ok(())
    }

    /// Passes the clock's times on to the processor, and commits if that is due.
    fn advance_assignment(&mut self) -> Result<()> {
        let Some(active) = &mut self.active else { return Ok(()) };
        if let Some(time) = self.clock.silence_time() {
            active.processor.notice_silence(time);
        }
        active.processor.caught_up_at = self.clock.caught_up_at();
        active.processor.failures = self.lifecycle.processing_failures();
        active.advance(&self.consumer, self.clients.settings.commit_interval.duration(), self.alignment.as_mut())?;
        if active.has_committed() {
            self.lifecycle.on_committed();
        }
        Ok(())
    }

    /// Updates the connection state and the lag from librdkafka's statistics. Fails if a stall calls for a recovery.
    fn check_broker_status(&mut self) -> Result<()> {
        let Some(status) = self.consumer.context().take_broker_status() else { return Ok(()) };
        match (std::mem::replace(&mut self.is_connected, status.is_connected), status.is_connected) {
            (true, false) => {
                tracing::warn!(cause = self.consumer.context().diagnostics.last_error(), "no broker answers; waiting")
            }
            (false, true) => tracing::info!("a broker answers again"),
            _ => {}
        }
        let Some(active) = &mut self.active else { return Ok(()) };
        if active.has_caught_up(&status) {
            self.context.monitor.note_caught_up(self.index);
        }
        let mut lagging = active.update_lag(&status);
        self.alignment.iter().flat_map(|alignment| &alignment.paused).for_each(|input| _ = lagging.remove(input));
        let due = self.stalls.observe(&lagging, Instant::now());
        self.stalled_partitions.set(self.stalls.stalled().count());
        due.map_or(Ok(()), |stall| Err(anyhow!(stall)))
    }

    fn why_not_ready(&self) -> Option<String> {
        self.lifecycle.why_not_ready(ReadinessConditions {
            is_connected: self.is_connected,
            is_view_loaded: self.context.fleet.read().is_loaded,
            blocked_input: self.stalls.stalled().next().or_else(|| self.alignment.as_ref()?.overlong_pause()),
        })
    }
}

/// The producer starts first, because that ends any transaction that its predecessor left open.
fn restore(
    clients: &ClientFactory,
    context: &ReplicaContext,
    assigned: &PartitionSet,
    cancel: CancelToken,
) -> Result<(TransactionalProducer, RestoredState)> {
    context.codec.schemas.iter().try_for_each(SchemaRegistry::check_recovered)?;
    let producer = TransactionalProducer::start(clients, &clients.transactional_producer())?;
    let reader = TopicReader::new(clients)?.cancelled_by(cancel);
    let restorer = StateRestorer { reader: &reader, layout: context.layout };
    restorer.check_layout()?;
    Ok((producer, restorer.restore(assigned)?))
}

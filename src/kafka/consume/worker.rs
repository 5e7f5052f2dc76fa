//! The processor's loop, and the life of the partitions that the group gives it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use rdkafka::{
    TopicPartitionList,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode as Code},
};

use super::{
    alignment::WatermarkAlignment,
    catch_up::CatchUpClock,
    group::{Membership, Rebalance},
    running::ActiveAssignment,
    stalls::StallDetector,
    tasks::ReplicaContext,
};
use crate::kafka::{
    client::{Clients, PartitionSet, SchemaRegistry, Topic, TopicReader},
    produce::TransactionalProducer,
    state::{FatalError, RestoredState, Restorer},
};

const POLL_WAIT: Duration = Duration::from_millis(50);
/// The loop looks up from its records this often.
const RECORDS_A_ROUND: usize = 256;
const LARGE_MESSAGE_BYTES: usize = 4096;
const FIRST_BACKOFF: Duration = Duration::from_millis(250);
const MAX_BACKOFF: Duration = Duration::from_secs(5);
/// Closing a consumer can hang for ever when its broker is away.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(5);

/// The assignor is eager, so all of a replica's partitions go through these together.
///
/// ```text
/// Unassigned ─assigned─▶ Waiting ─▶ Restoring ─▶ Running
///     ▲                     ▲           │           │
///     │                     └──── any failure ──────┘
///     └────────────── revoked or lost, from any phase
/// ```
enum Phase {
    Unassigned,
    /// For the backoff to pass, and for a cancelled restore to end: it could still fence the next one's producer.
    Waiting {
        until: Instant,
    },
    Restoring,
    Running(Box<ActiveAssignment>),
}

struct RestoreThread {
    handle: JoinHandle<Result<(TransactionalProducer, RestoredState)>>,
    cancelled: Arc<AtomicBool>,
}

pub struct Worker {
    /// Among those of this process.
    number: usize,
    clients: Clients,
    shared: Arc<ReplicaContext>,
    consumer: BaseConsumer<Membership>,
    assignment: PartitionSet,
    phase: Phase,
    restore: Option<RestoreThread>,
    backoff: Duration,
    horizon: Arc<CatchUpClock>,
    /// Its part of the gauges of stalled and of surplus partitions.
    shown: [i64; 2],
    stalls: StallDetector,
    /// Where there are other sources than `readings`.
    pace: Option<WatermarkAlignment>,
    connected: bool,
    /// Those that ended processing, since the start.
    failures: u32,
    /// The last failure, until a commit after it succeeds.
    failure: Option<String>,
}

impl Worker {
    pub fn join(
        clients: Clients,
        number: usize,
        shared: Arc<ReplicaContext>,
        horizon: Arc<CatchUpClock>,
    ) -> Result<Self> {
        Ok(Self {
            number,
            consumer: Membership::join(&clients)?,
            horizon,
            shown: [0; 2],
            stalls: StallDetector::default(),
            pace: clients
                .has_other_sources()
                .then(|| WatermarkAlignment::start(&clients, shared.engine.config().join.max_lag.seconds() / 2))
                .transpose()?,
            clients,
            shared,
            assignment: PartitionSet::new(),
            phase: Phase::Unassigned,
            restore: None,
            backoff: FIRST_BACKOFF,
            connected: true,
            failures: 0,
            failure: None,
        })
    }

    /// Runs until the monitor says stop, or a fault that trying again cannot cure.
    pub fn run(mut self) -> Result<()> {
        let mut outcome = Ok(());
        while outcome.is_ok() && !self.shared.monitor.is_stopping() {
            self.shared.monitor.beat(self.number, self.not_ready());
            // A consumer that is dropped without leaving never closes, so a panic must end here.
            let round = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.round()));
            outcome = round
                .unwrap_or_else(|_| Err(FatalError("a worker has crashed".to_owned()).into()))
                .or_else(|error| self.recover(error));
        }
        self.shared.monitor.ask_to_stop();
        self.shared.monitor.beat(self.number, Some("stopping".to_owned()));
        self.commit_and_let_go();
        self.leave();
        outcome
    }

    fn round(&mut self) -> Result<()> {
        let polled = self.poll();
        // The consumer has moved past a record that was not processed, so nothing of this assignment may be committed.
        if polled.is_err() && matches!(self.phase, Phase::Running(_)) {
            return polled;
        }
        while let Some(rebalance) = self.consumer.context().take_rebalance() {
            self.rebalance(rebalance)?;
        }
        polled?;
        self.survey()?;
        let restore_ended = self.restore.take_if(|restore| restore.handle.is_finished());
        match (&mut self.phase, restore_ended) {
            (Phase::Waiting { until }, _) if self.restore.is_none() && Instant::now() >= *until => self.begin_restore(),
            (Phase::Restoring, Some(restore)) => self.finish_restore(restore)?,
            (Phase::Running(running), _) => {
                self.horizon.time().inspect(|horizon| running.tasks.notice_silence(*horizon));
                (running.tasks.caught_up, running.tasks.failures) = (self.horizon.caught_up(), self.failures);
                running.advance(
                    &self.consumer,
                    self.clients.settings.commit_interval.duration(),
                    self.pace.as_mut(),
                )?;
                if running.has_committed() {
                    (self.backoff, self.failure) = (FIRST_BACKOFF, None);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<()> {
        let now = jiff::Timestamp::now().as_second();
        for count in 0..RECORDS_A_ROUND {
            match (self.consumer.poll(if count == 0 { POLL_WAIT } else { Duration::ZERO }), &mut self.phase) {
                (Some(Ok(message)), Phase::Running(running)) => {
                    if let (Some(time), Some(pace)) = (running.tasks.process(&message, now)?, &mut self.pace) {
                        pace.note(&message, time, &self.consumer)?;
                    }
                    // One message may hold thousands of readings.
                    if message.payload_len() > LARGE_MESSAGE_BYTES && running.tasks.is_full() {
                        break;
                    }
                }
                (Some(Ok(_)), _) => {}
                (Some(Err(error)), _) => return self.judge(&error),
                (None, _) => break,
            }
        }
        Ok(())
    }

    /// librdkafka gets over most errors by itself.
    fn judge(&self, error: &KafkaError) -> Result<()> {
        let detail = self.consumer.context().notes.trouble().unwrap_or_default();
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

    fn rebalance(&mut self, rebalance: Rebalance) -> Result<()> {
        self.commit_and_let_go();
        match rebalance {
            Rebalance::Assigned(assignment) => {
                tracing::info!(sources = assignment.len(), "the group has assigned partitions");
                self.note_surplus(&assignment);
                (self.assignment, self.phase) = (assignment, Phase::Waiting { until: Instant::now() });
                Ok(self.consumer.assign(&TopicPartitionList::new())?)
            }
            Rebalance::Revoked => Ok(self.consumer.unassign()?),
        }
    }

    fn note_surplus(&mut self, assignment: &PartitionSet) {
        let (readings, partitions) = (self.clients.name(Topic::Readings), self.shared.layout.partitions);
        let surplus =
            assignment.iter().filter(|source| source.topic == readings && source.partition >= partitions).count();
        self.shared
            .monitor
            .surplus_partitions
            .add(surplus as i64 - std::mem::replace(&mut self.shown[1], surplus as i64));
        if surplus > 0 {
            tracing::warn!(
                "{readings} has more partitions than the {partitions} of the state, so readings are passed on to the old ones; run `foulwatch repartition`"
            );
        }
    }

    /// What cannot be committed is done again by the next owner.
    fn commit_and_let_go(&mut self) {
        if let Phase::Running(running) = &mut self.phase
            && !self.consumer.assignment_lost()
            && let Err(error) = running.commit(&self.consumer)
        {
            tracing::warn!("the last commit failed, so the next owner repeats its work: {error:#}");
        }
        self.enter(Phase::Unassigned);
    }

    fn enter(&mut self, phase: Phase) {
        self.restore.iter().for_each(|restore| restore.cancelled.store(true, Ordering::Relaxed));
        self.pace.iter_mut().for_each(|pace| pace.release(&self.consumer));
        self.phase = phase;
    }

    /// The one way out of every failure: drop the producer and the state, restore, and read on from the checkpoint.
    fn recover(&mut self, error: anyhow::Error) -> Result<()> {
        if error.is::<FatalError>() {
            self.enter(Phase::Unassigned);
            return Err(error);
        }
        let failure = format!("{error:#}");
        if self.failure.as_ref() != Some(&failure) {
            tracing::warn!("dropping uncommitted work, to start again from the last commit: {failure}");
        }
        self.failure = Some(failure);
        if !matches!(self.phase, Phase::Unassigned | Phase::Waiting { .. }) {
            self.shared.monitor.recoveries.inc();
            self.failures = self.failures.saturating_add(matches!(self.phase, Phase::Running(_)).into());
            self.enter(Phase::Waiting { until: Instant::now() + self.backoff });
            self.backoff = (2 * self.backoff).min(MAX_BACKOFF);
            self.consumer.assign(&TopicPartitionList::new())?;
        }
        Ok(())
    }

    fn begin_restore(&mut self) {
        let cancelled = Arc::new(AtomicBool::new(false));
        let (clients, layout, assignment, flag) =
            (self.clients.clone(), self.shared.layout, self.assignment.clone(), cancelled.clone());
        let shared = self.shared.clone();
        let restore = move || {
            shared.messages.schemas.iter().try_for_each(SchemaRegistry::check_back)?;
            let (transactions, reader) = (
                TransactionalProducer::start(&clients, &clients.transactional_producer())?,
                TopicReader::new(&clients, flag)?,
            );
            let restorer = Restorer { reader: &reader, layout };
            restorer.check_layout()?;
            Ok((transactions, restorer.restore(&assignment)?))
        };
        self.restore = Some(RestoreThread { handle: thread::spawn(restore), cancelled });
        self.phase = Phase::Restoring;
    }

    fn finish_restore(&mut self, restore: RestoreThread) -> Result<()> {
        let (transactions, restored) =
            restore.handle.join().map_err(|_| FatalError("the restore has crashed".to_owned()))??;
        let exchangers: usize = restored.stores.values().map(|store| store.exchangers().len()).sum();
        tracing::info!(partitions = ?restored.stores.keys(), exchangers, "state restored; processing");
        self.phase =
            Phase::Running(Box::new(ActiveAssignment::start(&self.shared, restored, transactions, &self.consumer)?));
        Ok(())
    }

    fn survey(&mut self) -> Result<()> {
        let Some(survey) = self.consumer.context().take_survey() else { return Ok(()) };
        match (std::mem::replace(&mut self.connected, survey.connected), survey.connected) {
            (true, false) => {
                tracing::warn!(cause = self.consumer.context().notes.trouble(), "no broker answers; waiting")
            }
            (false, true) => tracing::info!("a broker answers again"),
            _ => {}
        }
        let Phase::Running(running) = &mut self.phase else { return Ok(()) };
        if running.has_caught_up(&survey) {
            self.shared.monitor.note_caught_up(self.number);
        }
        let mut waiting = running.watch(&survey);
        self.pace.iter().flat_map(|pace| &pace.paused).for_each(|source| _ = waiting.remove(source));
        let due = self.stalls.observe(&waiting, Instant::now());
        let stalled = self.stalls.stalled().count() as i64;
        self.shared.monitor.stalled.add(stalled - std::mem::replace(&mut self.shown[0], stalled));
        due.map_or(Ok(()), |stall| Err(anyhow!(stall)))
    }

    fn not_ready(&self) -> Option<String> {
        let why = match (&self.phase, &self.failure) {
            _ if !self.connected => "no broker answers",
            (_, Some(failure)) => return Some(format!("recovering: {failure}")),
            (Phase::Unassigned, _) => "joining the consumer group",
            (Phase::Waiting { .. } | Phase::Restoring, _) => "restoring state",
            _ if !self.shared.fleet.read().is_loaded => "loading the fleet view",
            (Phase::Running(_), _) => return self.stalls.stalled().next().or_else(|| self.pace.as_ref()?.trouble()),
        };
        Some(why.to_owned())
    }

    /// Leaving the group hands our partitions over at once, instead of after the session's timeout.
    fn leave(self) {
        let (consumer, (done, closed)) = (self.consumer, mpsc::channel());
        consumer.context().leave();
        thread::spawn(move || {
            drop(consumer);
            done.send(()).ok();
        });
        if closed.recv_timeout(LEAVE_TIMEOUT).is_err() {
            tracing::warn!("could not leave the consumer group; it will notice by itself");
        }
    }
}

//! The life of a worker's partitions, as a state machine without I/O.
//!
//! The worker reports what has happened, with the time where that matters, and carries out the actions that come
//! back. The assignor is eager, so all of a worker's partitions go through the phases together.
//!
//! ```text
//! Unassigned ─assigned─▶ Waiting ─▶ Restoring ─▶ Running
//!     ▲                     ▲           │           │
//!     │                     └──── any failure ──────┘
//!     └────────────── revoked or lost, from any phase
//! ```

use std::time::{Duration, Instant};

const FIRST_BACKOFF: Duration = Duration::from_millis(250);
const MAX_BACKOFF: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Copy, PartialEq)]
enum WorkerPhase {
    Unassigned,
    /// Waits for the backoff to pass, and for a cancelled restore to end, which could still fence the next producer.
    Waiting {
        until: Instant,
    },
    Restoring,
    Running,
}

/// Whether the group still counts the worker as the owner of its partitions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AssignmentOwnership {
    Held,
    /// The session has expired, and another member may have the partitions already.
    Lost,
}

/// What the worker must do, in the order given.
#[derive(Debug, Clone, PartialEq)]
pub enum WorkerAction {
    /// Commit the work so far. If that fails, the next owner repeats the work.
    CommitLastBatch,
    /// Cancel any restore, resume paused partitions, and drop the producer and the state in memory.
    DropState,
    /// Give the consumer an empty assignment: it stays in the group, and fetches nothing.
    FetchNothing,
    /// Answer a revocation, so that the rebalance goes on.
    Unassign,
    /// Start a producer, and restore the assignment's state on another thread.
    StartRestore,
    LogFailure(String),
    CountRecovery,
}

/// What readiness depends on besides the phase.
#[derive(Debug, Clone)]
pub struct ReadinessConditions {
    pub is_connected: bool,
    pub is_view_loaded: bool,
    /// Describes an input partition that is stalled, or has been paused for too long.
    pub blocked_input: Option<String>,
}

pub const LOADING_VIEW: &str = "loading the fleet view";

#[derive(Debug)]
pub struct WorkerLifecycle {
    phase: WorkerPhase,
    /// A restore's thread is running, whether or not it has been cancelled.
    has_restore_thread: bool,
    /// The wait after the next failure.
    backoff: Duration,
    processing_failures: u32,
    /// The last failure's message, until a commit succeeds.
    last_failure: Option<String>,
}

impl Default for WorkerLifecycle {
    fn default() -> Self {
        Self {
            phase: WorkerPhase::Unassigned,
            has_restore_thread: false,
            backoff: FIRST_BACKOFF,
            processing_failures: 0,
            last_failure: None,
        }
    }
}

impl WorkerLifecycle {
    /// The group has assigned partitions. `previous` is the ownership of the assignment that they replace.
    pub fn on_assigned(&mut self, previous: AssignmentOwnership, now: Instant) -> Vec<WorkerAction> {
        let mut actions = self.give_up_partitions(previous);
        self.phase = WorkerPhase::Waiting { until: now };
        actions.push(WorkerAction::FetchNothing);
        actions
    }

    pub fn on_revoked(&mut self, ownership: AssignmentOwnership) -> Vec<WorkerAction> {
        let mut actions = self.give_up_partitions(ownership);
        actions.push(WorkerAction::Unassign);
        actions
    }

    /// The worker is about to leave the group.
    pub fn on_stop(&mut self, ownership: AssignmentOwnership) -> Vec<WorkerAction> {
        self.give_up_partitions(ownership)
    }

    /// Call once in each round of the worker's loop.
    pub fn on_tick(&mut self, now: Instant) -> Vec<WorkerAction> {
        match self.phase {
            WorkerPhase::Waiting { until } if now >= until && !self.has_restore_thread => {
                (self.phase, self.has_restore_thread) = (WorkerPhase::Restoring, true);
                vec![WorkerAction::StartRestore]
            }
            _ => Vec::new(),
        }
    }

    /// The restore's thread has ended. Returns false if the restore was cancelled: its result, even an error, must
    /// then be ignored. Otherwise the worker goes on to report [`Self::on_started`] or a failure.
    pub fn on_restore_ended(&mut self) -> bool {
        self.has_restore_thread = false;
        self.phase == WorkerPhase::Restoring
    }

    /// The restored state is in use, and the consumer fetches from its offsets.
    pub fn on_started(&mut self) {
        self.phase = WorkerPhase::Running;
    }

    /// Only a commit proves that a recovery has worked.
    pub fn on_committed(&mut self) {
        (self.backoff, self.last_failure) = (FIRST_BACKOFF, None);
    }

    /// Every failure that is not fatal has the same remedy: drop the producer and the state, wait, restore, and read
    /// on from the checkpoint. A failure that repeats is logged once.
    pub fn on_failure(&mut self, message: String, now: Instant) -> Vec<WorkerAction> {
        let mut actions = Vec::new();
        if self.last_failure.as_ref() != Some(&message) {
            actions.push(WorkerAction::LogFailure(message.clone()));
        }
        self.last_failure = Some(message);
        if matches!(self.phase, WorkerPhase::Restoring | WorkerPhase::Running) {
            self.processing_failures = self.processing_failures.saturating_add(self.is_running().into());
            self.phase = WorkerPhase::Waiting { until: now + self.backoff };
            self.backoff = (2 * self.backoff).min(MAX_BACKOFF);
            actions.extend([WorkerAction::CountRecovery, WorkerAction::DropState, WorkerAction::FetchNothing]);
        }
        actions
    }

    /// After a fault that trying again cannot cure, nothing more is committed.
    pub fn on_fatal_error(&mut self) -> Vec<WorkerAction> {
        self.phase = WorkerPhase::Unassigned;
        vec![WorkerAction::DropState]
    }

    fn give_up_partitions(&mut self, ownership: AssignmentOwnership) -> Vec<WorkerAction> {
        let may_commit = self.is_running() && ownership == AssignmentOwnership::Held;
        self.phase = WorkerPhase::Unassigned;
        may_commit.then_some(WorkerAction::CommitLastBatch).into_iter().chain([WorkerAction::DropState]).collect()
    }

    pub fn is_running(&self) -> bool {
        self.phase == WorkerPhase::Running
    }

    /// How many failures have ended the Running phase since the worker started.
    pub fn processing_failures(&self) -> u32 {
        self.processing_failures
    }

    /// The text for `/readyz`, or `None` if the worker is ready.
    pub fn why_not_ready(&self, conditions: ReadinessConditions) -> Option<String> {
        let why = match (self.phase, &self.last_failure) {
            _ if !conditions.is_connected => "no broker answers",
            (_, Some(failure)) => return Some(format!("recovering: {failure}")),
            (WorkerPhase::Unassigned, _) => "joining the consumer group",
            (WorkerPhase::Waiting { .. } | WorkerPhase::Restoring, _) => "restoring state",
            _ if !conditions.is_view_loaded => LOADING_VIEW,
            (WorkerPhase::Running, _) => return conditions.blocked_input,
        };
        Some(why.to_owned())
    }
}

#[cfg(test)]
mod tests;

use super::{
    AssignmentOwnership::{Held, Lost},
    WorkerAction::*,
    *,
};

const HEALTHY: ReadinessConditions =
    ReadinessConditions { is_connected: true, is_view_loaded: true, blocked_input: None };
const HOUR: Duration = Duration::from_secs(3600);

fn waiting(now: Instant) -> WorkerLifecycle {
    let mut lifecycle = WorkerLifecycle::default();
    lifecycle.on_assigned(Held, now);
    lifecycle
}

fn restoring(now: Instant) -> WorkerLifecycle {
    let mut lifecycle = waiting(now);
    assert_eq!(lifecycle.on_tick(now), [StartRestore]);
    lifecycle
}

fn running(now: Instant) -> WorkerLifecycle {
    let mut lifecycle = restoring(now);
    assert!(lifecycle.on_restore_ended());
    lifecycle.on_started();
    lifecycle
}

/// The three phases in which there is nothing to commit.
fn not_running(now: Instant) -> [WorkerLifecycle; 3] {
    [WorkerLifecycle::default(), waiting(now), restoring(now)]
}

/// Fails, checks that the next restore starts after exactly `millis`, and ends that restore's thread.
#[track_caller]
fn fail_and_wait(lifecycle: &mut WorkerLifecycle, now: &mut Instant, millis: u64) {
    lifecycle.on_failure("no broker".to_owned(), *now);
    assert_eq!(lifecycle.on_tick(*now + Duration::from_millis(millis - 1)), []);
    *now += Duration::from_millis(millis);
    assert_eq!(lifecycle.on_tick(*now), [StartRestore]);
    assert!(lifecycle.on_restore_ended());
}

#[test]
fn an_assignment_is_restored_once_and_then_runs() {
    let (now, mut lifecycle) = (Instant::now(), WorkerLifecycle::default());
    assert_eq!(lifecycle.on_tick(now), []);
    assert_eq!(lifecycle.on_assigned(Held, now), [DropState, FetchNothing]);
    assert_eq!(lifecycle.on_tick(now), [StartRestore]);
    assert_eq!(lifecycle.on_tick(now + HOUR), []);
    assert!(lifecycle.on_restore_ended());
    assert!(!lifecycle.is_running());
    lifecycle.on_started();
    assert!(lifecycle.is_running());
    assert_eq!(lifecycle.on_tick(now + HOUR), []);
}

#[test]
fn running_partitions_that_are_still_held_are_committed_before_they_are_given_up() {
    let now = Instant::now();
    assert_eq!(running(now).on_revoked(Held), [CommitLastBatch, DropState, Unassign]);
    assert_eq!(running(now).on_assigned(Held, now), [CommitLastBatch, DropState, FetchNothing]);
    assert_eq!(running(now).on_stop(Held), [CommitLastBatch, DropState]);
}

#[test]
fn lost_partitions_are_never_committed() {
    let now = Instant::now();
    assert_eq!(running(now).on_revoked(Lost), [DropState, Unassign]);
    assert_eq!(running(now).on_assigned(Lost, now), [DropState, FetchNothing]);
    assert_eq!(running(now).on_stop(Lost), [DropState]);
}

#[test]
fn nothing_is_committed_before_the_state_is_restored() {
    let now = Instant::now();
    for ownership in [Held, Lost] {
        for mut lifecycle in not_running(now) {
            assert_eq!(lifecycle.on_revoked(ownership), [DropState, Unassign]);
        }
        for mut lifecycle in not_running(now) {
            assert_eq!(lifecycle.on_assigned(ownership, now), [DropState, FetchNothing]);
        }
        for mut lifecycle in not_running(now) {
            assert_eq!(lifecycle.on_stop(ownership), [DropState]);
        }
    }
}

#[test]
fn from_every_phase_a_revocation_leads_to_unassigned_and_an_assignment_to_waiting() {
    let now = Instant::now();
    for ownership in [Held, Lost] {
        for mut lifecycle in not_running(now).into_iter().chain([running(now)]) {
            lifecycle.on_revoked(ownership);
            assert_eq!((lifecycle.on_tick(now + HOUR), lifecycle.phase), (vec![], WorkerPhase::Unassigned));
        }
        for mut lifecycle in not_running(now).into_iter().chain([running(now)]) {
            lifecycle.on_assigned(ownership, now + HOUR);
            assert_eq!(lifecycle.phase, WorkerPhase::Waiting { until: now + HOUR });
        }
    }
}

#[test]
fn a_cancelled_restore_is_ignored_and_must_end_before_the_next_starts() {
    let now = Instant::now();
    let mut lifecycle = restoring(now);
    lifecycle.on_revoked(Held);
    lifecycle.on_assigned(Held, now);
    assert_eq!(lifecycle.on_tick(now + HOUR), []);
    assert!(!lifecycle.on_restore_ended());
    assert_eq!(lifecycle.on_tick(now + HOUR), [StartRestore]);
    assert!(lifecycle.on_restore_ended());
}

#[test]
fn a_restore_that_ends_after_a_revocation_is_ignored() {
    let mut lifecycle = restoring(Instant::now());
    lifecycle.on_revoked(Lost);
    assert!(!lifecycle.on_restore_ended());
    assert_eq!(lifecycle.phase, WorkerPhase::Unassigned);
}

#[test]
fn a_failure_beside_a_restore_cancels_it() {
    let now = Instant::now();
    let mut lifecycle = restoring(now);
    assert!(lifecycle.on_failure("reading failed".to_owned(), now).contains(&DropState));
    assert_eq!(lifecycle.on_tick(now + HOUR), []);
    assert!(!lifecycle.on_restore_ended());
    assert_eq!(lifecycle.on_tick(now + HOUR), [StartRestore]);
}

#[test]
fn a_failure_drops_the_state_without_a_commit_and_only_a_running_one_counts_against_processing() {
    let now = Instant::now();
    let mut failed_restore = restoring(now);
    assert!(failed_restore.on_restore_ended());
    for (mut lifecycle, count) in [(failed_restore, 0), (running(now), 1)] {
        let actions = lifecycle.on_failure("fenced".to_owned(), now);
        assert_eq!(actions, [LogFailure("fenced".to_owned()), CountRecovery, DropState, FetchNothing]);
        assert_eq!(lifecycle.phase, WorkerPhase::Waiting { until: now + Duration::from_millis(250) });
        assert_eq!(lifecycle.processing_failures(), count);
    }
}

#[test]
fn a_failure_without_state_is_only_logged() {
    let now = Instant::now();
    for mut lifecycle in [WorkerLifecycle::default(), waiting(now)] {
        let before = (lifecycle.phase, lifecycle.backoff);
        assert_eq!(lifecycle.on_failure("refused".to_owned(), now + HOUR), [LogFailure("refused".to_owned())]);
        assert_eq!((lifecycle.phase, lifecycle.backoff), before);
    }
}

#[test]
fn a_repeated_failure_is_logged_again_only_after_another_or_after_a_commit() {
    let (now, mut lifecycle) = (Instant::now(), WorkerLifecycle::default());
    let logged = ["a", "a", "b", "a"].map(|message| lifecycle.on_failure(message.to_owned(), now).len());
    assert_eq!(logged, [1, 0, 1, 1]);
    lifecycle.on_committed();
    assert_eq!(lifecycle.on_failure("a".to_owned(), now), [LogFailure("a".to_owned())]);
}

#[test]
fn the_backoff_doubles_up_to_five_seconds_and_only_a_commit_resets_it() {
    let mut now = Instant::now();
    let mut lifecycle = running(now);
    for millis in [250, 500, 1000, 2000, 4000, 5000, 5000] {
        fail_and_wait(&mut lifecycle, &mut now, millis);
    }
    lifecycle.on_started();
    fail_and_wait(&mut lifecycle, &mut now, 5000);
    lifecycle.on_started();
    lifecycle.on_committed();
    fail_and_wait(&mut lifecycle, &mut now, 250);
    assert_eq!(lifecycle.processing_failures(), 3);
}

#[test]
fn a_new_assignment_does_not_wait_for_the_backoff() {
    let now = Instant::now();
    let mut lifecycle = running(now);
    lifecycle.on_failure("fenced".to_owned(), now);
    lifecycle.on_assigned(Held, now);
    assert_eq!(lifecycle.on_tick(now), [StartRestore]);
}

#[test]
fn after_a_fatal_error_nothing_is_restored_or_committed() {
    let now = Instant::now();
    for mut lifecycle in not_running(now).into_iter().chain([running(now)]) {
        assert_eq!(lifecycle.on_fatal_error(), [DropState]);
        assert_eq!(lifecycle.on_tick(now + HOUR), []);
        assert_eq!(lifecycle.on_stop(Held), [DropState]);
    }
}

#[test]
fn readiness_names_the_phase() {
    let now = Instant::now();
    assert_eq!(
        not_running(now).map(|each| each.why_not_ready(HEALTHY).unwrap()),
        ["joining the consumer group", "restoring state", "restoring state"]
    );
    assert_eq!(running(now).why_not_ready(HEALTHY), None);
}

#[test]
fn readiness_names_the_most_basic_fault_and_a_failure_until_the_next_commit() {
    let mut now = Instant::now();
    let mut lifecycle = running(now);
    fail_and_wait(&mut lifecycle, &mut now, 250);
    lifecycle.on_started();
    let why = |lifecycle: &WorkerLifecycle, is_connected, is_view_loaded| {
        let blocked_input = Some("t[0] is stalled".to_owned());
        lifecycle.why_not_ready(ReadinessConditions { is_connected, is_view_loaded, blocked_input }).unwrap()
    };
    assert_eq!(why(&lifecycle, false, false), "no broker answers");
    assert_eq!(why(&lifecycle, true, false), "recovering: no broker");
    lifecycle.on_committed();
    assert_eq!(why(&lifecycle, true, false), "loading the fleet view");
    assert_eq!(why(&lifecycle, true, true), "t[0] is stalled");
}

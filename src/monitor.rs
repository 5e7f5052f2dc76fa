//! What the process knows about itself: its own metrics, its health, and whether it was asked to stop.

use std::{
    fmt::Display,
    sync::{
        Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use prometheus::{
    Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, core::Collector,
};

use crate::{
    engine::EngineOutput,
    methods::FitFailure,
    model::{Event, RejectReason, RejectionCounts},
    threads::lock,
};

/// A worker without a heartbeat for this long has hung. Every wait in its loop is bounded well below this.
const MAX_HEARTBEAT_AGE: Duration = Duration::from_secs(120);

/// Shared by the workers, the HTTP server and the signal handler. Each metric's meaning is in [`Monitor::new`].
pub struct Monitor {
    pub registry: Registry,
    pub readings: IntCounter,
    pub rekeyed: IntCounter,
    pub dead_letters: IntCounter,
    pub late_reports: IntCounter,
    events: IntCounterVec,
    rejected: IntCounterVec,
    failed_fits: IntCounterVec,
    pub lag: IntGaugeVec,
    pub partitions: IntGauge,
    pub all_partitions: IntGauge,
    pub commit_seconds: Histogram,
    pub recoveries: IntCounter,
    pub offsets_lost: IntCounter,
    pub unreadable_records: IntCounter,
    pub settings_changed: IntCounter,
    pub stalled_partitions: IntGauge,
    pub registry_stale: IntGauge,
    pub surplus_partitions: IntGauge,
    /// One entry for each worker.
    health: Mutex<Vec<WorkerHealth>>,
    stop: AtomicBool,
}

#[derive(Clone, Default)]
struct WorkerHealth {
    last_heartbeat: Option<Instant>,
    /// Why the worker is not ready, if it is not.
    not_ready: Option<String>,
    /// When the worker last had all its input committed.
    caught_up: Option<Instant>,
}

impl Monitor {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let counter = |name: &str, help: &str| register(&registry, IntCounter::new(name, help));
        let gauge = |name: &str, help: &str| register(&registry, IntGauge::new(name, help));
        let counters =
            |name: &str, help: &str, label| register(&registry, IntCounterVec::new(Opts::new(name, help), &[label]));
        let lag = Opts::new("foulwatch_consumer_lag_records", "Records of an input partition that are not yet read.");
        let commit = HistogramOpts::new("foulwatch_commit_duration_seconds", "Time to write and commit a transaction.");
        let monitor = Self {
            readings: counter("foulwatch_readings_total", "Readings that the engine took in.")?,
            rekeyed: counter("foulwatch_rekeyed_total", "Records passed on to their exchanger's partition.")?,
            dead_letters: counter("foulwatch_dead_letters_total", "Records written to the dead-letter topic.")?,
            late_reports: counter(
                "foulwatch_late_reports_total",
                "Days of exchangers that came after their network's day had closed.",
            )?,
            events: counters("foulwatch_events_total", "Events written.", "type")?,
            rejected: counters(
                "foulwatch_rejected_total",
                "Records not used; for implausible_value single values, and for unmatched, readings that lack a part.",
                "reason",
            )?,
            failed_fits: counters(
                "foulwatch_failed_fits_total",
                "Days of exchangers whose readings were fitted, and gave no estimate.",
                "reason",
            )?,
            lag: register(&registry, IntGaugeVec::new(lag, &["topic", "partition"]))?,
            partitions: gauge("foulwatch_partitions", "Partitions whose state this replica holds.")?,
            all_partitions: gauge("foulwatch_state_partitions", "Partitions of the state, on all replicas together.")?,
            commit_seconds: register(&registry, Histogram::with_opts(commit))?,
            recoveries: counter(
                "foulwatch_recoveries_total",
                "Times that uncommitted work was dropped after a failure.",
            )?,
            offsets_lost: counter(
                "foulwatch_offsets_lost_total",
                "Input offsets that Kafka deleted before they were read.",
            )?,
            unreadable_records: counter(
                "foulwatch_unreadable_records_total",
                "Records of the fleet topic that could not be decoded, and are missing from the view.",
            )?,
            settings_changed: counter(
                "foulwatch_settings_changes_total",
                "Restores that found state made under other settings.",
            )?,
            registry_stale: gauge(
                "foulwatch_registry_stale",
                "1 while the registry cannot be read, and its last good version serves.",
            )?,
            stalled_partitions: gauge(
                "foulwatch_stalled_partitions",
                "Input partitions that have records waiting and do not move.",
            )?,
            surplus_partitions: gauge(
                "foulwatch_surplus_partitions",
                "Partitions of readings beyond those of the state, until a repartition.",
            )?,
            health: Mutex::new(vec![WorkerHealth {
                not_ready: Some("starting".to_owned()),
                ..WorkerHealth::default()
            }]),
            stop: AtomicBool::new(false),
            registry,
        };
        // A series that appears with its first increment hides that increment from rate().
        RejectReason::ALL.iter().for_each(|reason| monitor.rejected.with_label_values(&[reason.name()]).reset());
        Event::TYPE_NAMES.iter().for_each(|name| monitor.events.with_label_values(&[name]).reset());
        FitFailure::ALL.iter().for_each(|failure| monitor.failed_fits.with_label_values(&[failure.name()]).reset());
        Ok(monitor)
    }

    /// Counts the engine's events, rejections and failed fits.
    pub fn count(&self, out: &EngineOutput) {
        out.events.iter().for_each(|event| self.events.with_label_values(&[event.type_name()]).inc());
        out.rejected
            .iter()
            .for_each(|(reason, count, _)| self.rejected.with_label_values(&[reason.name()]).inc_by(count));
        for (failure, count) in FitFailure::ALL.iter().zip(out.failed_fits) {
            self.failed_fits.with_label_values(&[failure.name()]).inc_by(count);
        }
    }

    /// Call after [`Self::count`]. Logs an example for each reason whose total has doubled, so that a flood of bad
    /// input is no flood of lines.
    pub fn log_rejected(&self, counts: &RejectionCounts) {
        for (reason, count, example) in counts.iter() {
            let total = self.rejected.with_label_values(&[reason.name()]).get();
            if has_doubled(total, count) {
                tracing::warn!(reason = reason.name(), total, "rejected {example}");
            }
        }
    }

    /// Counts a stored record that cannot be decoded, and logs `description` whenever the count has doubled.
    pub fn count_unreadable(&self, description: impl Display) {
        self.unreadable_records.inc();
        let total = self.unreadable_records.get();
        if has_doubled(total, 1) {
            tracing::warn!(total, "{description}");
        }
    }

    /// The process is not ready until each of `count` workers says so.
    pub fn expect_workers(&self, count: usize) {
        *self.health() =
            vec![WorkerHealth { not_ready: Some("starting".to_owned()), ..WorkerHealth::default() }; count];
    }

    /// Notes that all of the worker's input that existed a moment ago has been processed and committed.
    pub fn note_caught_up(&self, worker: usize) {
        self.health()[worker].caught_up = Some(Instant::now());
    }

    /// Whether every worker has caught up at some time after `moment`.
    pub fn caught_up_since(&self, moment: Instant) -> bool {
        self.health().iter().all(|worker| worker.caught_up > Some(moment))
    }

    /// A worker's loop has come round. `not_ready` says why it is not processing, if it is not.
    pub fn heartbeat(&self, worker: usize, not_ready: Option<String>) {
        let health = &mut self.health()[worker];
        (health.last_heartbeat, health.not_ready) = (Some(Instant::now()), not_ready);
    }

    /// Makes a process that has no workers ready.
    pub fn set_ready(&self) {
        *self.health() = vec![WorkerHealth::default()];
    }

    /// Makes the process not ready, but leaves it alive without heartbeats: for a wait that has no bound, and that a
    /// restart would not end.
    pub fn set_waiting(&self, why: &str) {
        *self.health() = vec![WorkerHealth { not_ready: Some(why.to_owned()), ..WorkerHealth::default() }];
    }

    /// The answer for `/healthz`. Fails only for what a restart would cure, so never because a broker is away.
    pub fn alive(&self) -> Result<(), String> {
        match self.health().iter().filter_map(|worker| Some(worker.last_heartbeat?.elapsed())).max() {
            Some(silent) if silent > MAX_HEARTBEAT_AGE => {
                Err(format!("the processor has hung for {} s", silent.as_secs()))
            }
            _ => Ok(()),
        }
    }

    /// The answer for `/readyz`.
    pub fn ready(&self) -> Result<(), String> {
        self.alive()?;
        self.health().iter().find_map(|worker| worker.not_ready.clone()).map_or(Ok(()), Err)
    }

    pub fn ask_to_stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn health(&self) -> MutexGuard<'_, Vec<WorkerHealth>> {
        lock(&self.health)
    }
}

/// One worker's part of a gauge that shows the sum over all workers.
pub struct WorkerGaugeContribution {
    gauge: IntGauge,
    value: i64,
}

impl WorkerGaugeContribution {
    pub fn of(gauge: &IntGauge) -> Self {
        Self { gauge: gauge.clone(), value: 0 }
    }

    pub fn set(&mut self, value: usize) {
        self.gauge.add(value as i64 - std::mem::replace(&mut self.value, value as i64));
    }
}

/// Whether a count passed a power of two when it rose by `increase` to `total`.
fn has_doubled(total: u64, increase: u64) -> bool {
    total.checked_ilog2() != total.saturating_sub(increase).checked_ilog2()
}

fn register<C: Collector + Clone + 'static>(
    registry: &Registry,
    collector: prometheus::Result<C>,
) -> prometheus::Result<C> {
    let collector = collector?;
    registry.register(Box::new(collector.clone()))?;
    Ok(collector)
}

//! Background threads, and the end of the process.
//!
//! `exit` runs OpenSSL's cleanup, after which any librdkafka thread that asks OpenSSL for a random number crashes the
//! process. So no Kafka client may be alive when `main` returns. Every thread that can hold a client is therefore
//! either scoped or a [`BackgroundThread`], which [`run_and_join`] waits for.

use std::{
    io::Write,
    ops::Deref,
    panic::{self, UnwindSafe},
    process::ExitCode,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

/// How long the end of the process waits for cancelled threads. Closing a client takes about 0.1 s, but a request to a
/// broker that is away cannot be interrupted.
const JOIN_TIMEOUT: Duration = Duration::from_secs(1);
const JOIN_POLL_INTERVAL: Duration = Duration::from_millis(2);
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(20);
/// The exit code that Rust gives a panic in `main`.
const PANIC_EXIT_CODE: u8 = 101;

static THREADS: ThreadSet = ThreadSet::new();

/// Tells a [`BackgroundThread`] that its owner no longer wants its work. The default token is never cancelled.
#[derive(Clone, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Sleeps for `duration` or until cancelled. Returns false if cancelled.
    pub fn sleep(&self, duration: Duration) -> bool {
        let until = Instant::now() + duration;
        while !self.is_cancelled() && Instant::now() < until {
            thread::sleep(CANCEL_POLL_INTERVAL);
        }
        !self.is_cancelled()
    }
}

/// Owns a thread. Dropping the owner cancels the thread without waiting; the thread is joined before the process ends.
#[must_use = "dropping it cancels the thread"]
pub struct BackgroundThread<T = ()> {
    cancel: CancelToken,
    result: Mutex<Receiver<T>>,
}

/// A [`BackgroundThread`] ended without a result.
#[derive(Debug, PartialEq)]
pub struct Panicked;

impl<T: Send + 'static> BackgroundThread<T> {
    /// `work` should return soon after its token is cancelled.
    pub fn spawn(name: &str, work: impl FnOnce(CancelToken) -> T + Send + 'static) -> Self {
        THREADS.spawn(name, work)
    }

    pub fn cancel(&self) {
        self.cancel.0.store(true, Ordering::Relaxed);
    }

    /// Takes the thread's result, which can be done once. `None` if the thread is still working after `timeout`.
    pub fn wait(&self, timeout: Duration) -> Option<Result<T, Panicked>> {
        match lock(&self.result).recv_timeout(timeout) {
            Ok(result) => Some(Ok(result)),
            Err(RecvTimeoutError::Disconnected) => Some(Err(Panicked)),
            Err(RecvTimeoutError::Timeout) => None,
        }
    }
}

impl<T> Drop for BackgroundThread<T> {
    fn drop(&mut self) {
        self.cancel.0.store(true, Ordering::Relaxed);
    }
}

/// Holds a value whose destructor can block for as long as a broker is away, and drops it on a [`BackgroundThread`].
pub struct DropInBackground<T: Send + 'static>(Option<T>);

impl<T: Send + 'static> DropInBackground<T> {
    pub fn new(value: T) -> Self {
        Self(Some(value))
    }

    /// Drops the value now. Returns whether its destructor finished within `timeout`.
    pub fn drop_within(mut self, timeout: Duration) -> bool {
        self.start_drop().wait(timeout).is_some()
    }

    fn start_drop(&mut self) -> BackgroundThread {
        let value = self.0.take();
        BackgroundThread::spawn("close", move |_| drop(value))
    }
}

impl<T: Send + 'static> Deref for DropInBackground<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.as_ref().expect("the value is taken only when its holder is dropped")
    }
}

impl<T: Send + 'static> Drop for DropInBackground<T> {
    fn drop(&mut self) {
        if self.0.is_some() {
            drop(self.start_drop());
        }
    }
}

/// Runs `main`, and then joins every [`BackgroundThread`], also after a panic. If a thread does not end in time, the
/// process ends here, with `main`'s exit code and without running exit handlers.
pub fn run_and_join(main: impl FnOnce() -> ExitCode + UnwindSafe) -> ExitCode {
    let code = panic::catch_unwind(main).unwrap_or(PANIC_EXIT_CODE.into());
    let running = THREADS.join_all(JOIN_TIMEOUT);
    if !running.is_empty() {
        tracing::debug!(?running, "exiting without waiting for these threads");
        std::io::stdout().flush().ok();
        // `ExitCode` can be compared, but not converted to its number.
        let number = (0..=u8::MAX).find(|number| ExitCode::from(*number) == code);
        signal_hook::low_level::exit(number.unwrap_or(1).into());
    }
    code
}

/// The threads that have not been joined yet.
struct ThreadSet(Mutex<Vec<JoinHandle<()>>>);

impl ThreadSet {
    const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    fn spawn<T: Send + 'static>(
        &self,
        name: &str,
        work: impl FnOnce(CancelToken) -> T + Send + 'static,
    ) -> BackgroundThread<T> {
        let (cancel, (sender, result)) = (CancelToken::default(), mpsc::channel());
        let token = cancel.clone();
        self.join_finished();
        let handle = thread::Builder::new().name(name.to_owned()).spawn(move || drop(sender.send(work(token))));
        lock(&self.0).push(handle.expect("the operating system refuses another thread"));
        BackgroundThread { cancel, result: Mutex::new(result) }
    }

    fn join_finished(&self) {
        // The panic hook has reported any panic already.
        lock(&self.0).extract_if(.., |handle| handle.is_finished()).for_each(|handle| drop(handle.join()));
    }

    /// Also waits for threads that are spawned meanwhile. Returns the names of the threads that outlast `timeout`.
    fn join_all(&self, timeout: Duration) -> Vec<String> {
        let deadline = Instant::now() + timeout;
        loop {
            self.join_finished();
            let running =
                Vec::from_iter(lock(&self.0).iter().map(|handle| handle.thread().name().unwrap_or("").to_owned()));
            if running.is_empty() || Instant::now() >= deadline {
                return running;
            }
            thread::sleep(JOIN_POLL_INTERVAL);
        }
    }
}

/// Locks a mutex even if a thread has panicked while holding it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_secs(60);

    #[test]
    fn dropping_the_owner_cancels_the_thread_and_joining_frees_what_it_held() {
        let (threads, client) = (ThreadSet::new(), Arc::new(()));
        let held = client.clone();
        let owner = threads.spawn("reader", move |cancel| (cancel.sleep(2 * LONG), held));
        assert_eq!(threads.join_all(Duration::ZERO), ["reader"]);
        drop(owner);
        assert!(threads.join_all(LONG).is_empty());
        assert_eq!(Arc::strong_count(&client), 1);
    }

    #[test]
    fn a_thread_that_ignores_cancellation_is_named_at_the_deadline() {
        let (threads, (release, blocked)) = (ThreadSet::new(), mpsc::channel::<()>());
        drop(threads.spawn("blocked", move |_| blocked.recv()));
        assert_eq!(threads.join_all(Duration::from_millis(20)), ["blocked"]);
        drop(release);
        assert!(threads.join_all(LONG).is_empty());
    }

    #[test]
    fn a_thread_that_a_cancelled_thread_spawns_is_joined_too() {
        static SET: ThreadSet = ThreadSet::new();
        static CLOSED: AtomicBool = AtomicBool::new(false);
        drop(SET.spawn("reader", |cancel| {
            cancel.sleep(LONG);
            drop(SET.spawn("close", |_| {
                thread::sleep(Duration::from_millis(50));
                CLOSED.store(true, Ordering::Relaxed);
            }));
        }));
        assert!(SET.join_all(LONG).is_empty());
        assert!(CLOSED.load(Ordering::Relaxed));
    }

    #[test]
    fn waiting_gives_the_result_or_the_panic_or_nothing_yet() {
        let threads = ThreadSet::new();
        let sleeper = threads.spawn("sleeper", |cancel| cancel.sleep(2 * LONG));
        assert_eq!(sleeper.wait(Duration::ZERO), None);
        sleeper.cancel();
        assert_eq!(sleeper.wait(LONG), Some(Ok(false)));
        assert_eq!(threads.spawn::<()>("crasher", |_| panic!("on purpose")).wait(LONG), Some(Err(Panicked)));
    }

    #[test]
    fn a_blocking_destructor_does_not_block_its_holder() {
        struct Blocking(Receiver<()>);
        impl Drop for Blocking {
            fn drop(&mut self) {
                self.0.recv().ok();
            }
        }
        let (_release, blocked) = mpsc::channel();
        assert!(!DropInBackground::new(Blocking(blocked)).drop_within(Duration::from_millis(20)));
        assert!(DropInBackground::new(()).drop_within(LONG));
    }
}

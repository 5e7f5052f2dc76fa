//! The binary, run to its end or in the background, in a scratch directory.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    os::unix::process::ExitStatusExt,
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    sync::{
        LazyLock, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Duration,
};

use serde_json::Value;
use tempfile::TempDir;

use crate::{eventually, json_lines, repository, web};

/// `FOULWATCH_BIN`, or else what Cargo builds now.
static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(given) = std::env::var_os("FOULWATCH_BIN") {
        return given.into();
    }
    let mut cargo = Command::new(env!("CARGO"));
    // Cargo sets these for a test, and build scripts that watch them would run again.
    for (name, _) in
        std::env::vars().filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
    {
        cargo.env_remove(name);
    }
    // With --tests the features are those of the test build, so nothing is compiled twice.
    cargo.args(["build", "--workspace", "--bins", "--tests", "--message-format=json"]);
    let built = cargo.current_dir(repository()).stderr(Stdio::inherit()).output().unwrap();
    assert!(built.status.success(), "cargo build failed");
    let artifacts = json_lines(str::from_utf8(&built.stdout).unwrap());
    let is_product =
        |artifact: &&Value| artifact["profile"]["test"] == false && artifact["target"]["name"] == "foulwatch";
    let mut binaries = artifacts.iter().filter(is_product);
    binaries.find_map(|artifact| artifact["executable"].as_str()).unwrap().into()
});

/// The build under test.
pub fn binary() -> &'static Path {
    &BINARY
}

/// A scratch directory, and the environment of the commands that run in it.
pub struct Workdir {
    directory: TempDir,
    variables: BTreeMap<String, String>,
    /// In place of the build under test.
    binary: Option<PathBuf>,
    started: AtomicUsize,
}

impl Default for Workdir {
    fn default() -> Self {
        let variables = BTreeMap::from([("FOULWATCH_HTTP__LISTEN".to_owned(), "127.0.0.1:0".to_owned())]);
        Self { directory: TempDir::new().unwrap(), variables, binary: None, started: AtomicUsize::new(0) }
    }
}

pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
}

impl Workdir {
    /// Sets a key such as `kafka.brokers` through the environment.
    pub fn set(&mut self, key: &str, value: &str) -> &mut Self {
        self.variables.insert(format!("FOULWATCH_{}", key.replace('.', "__").to_uppercase()), value.to_owned());
        self
    }

    /// Makes its commands run another build of foulwatch, such as a release.
    pub fn use_binary(&mut self, binary: &Path) {
        self.binary = Some(binary.to_owned());
    }

    fn binary(&self) -> &Path {
        self.binary.as_deref().unwrap_or_else(|| binary())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn copy(&self, from: &Path) {
        self.write(from.file_name().unwrap().to_str().unwrap(), fs::read(from).unwrap());
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        self.command_of(self.binary(), line)
    }

    fn command_of(&self, binary: &Path, line: &str) -> Command {
        let mut command = Command::new(binary);
        command
            .args(line.split_whitespace())
            .current_dir(&self.directory)
            .envs(self.variables.clone())
            .stdin(Stdio::null());
        command
    }

    #[track_caller]
    fn finish(&self, line: &str, code: i32) -> Outcome {
        let mut process = self.start(line);
        let status = process.wait();
        assert_eq!(status.code(), Some(code), "foulwatch {line}");
        Outcome { stdout: process.stdout(), stderr: process.log() }
    }

    #[track_caller]
    pub fn succeeds(&self, line: &str) -> Outcome {
        self.finish(line, 0)
    }

    /// The command must exit with 1 and one error line, which has all these parts.
    #[track_caller]
    pub fn fails(&self, line: &str, parts: &[&str]) -> String {
        let stderr = self.finish(line, 1).stderr;
        let errors: Vec<_> = stderr.lines().filter(|line| !line.contains(" INFO ")).collect();
        assert!(
            matches!(errors[..], [error] if parts.iter().all(|part| error.contains(part))),
            "{parts:?} in {stderr}"
        );
        stderr
    }

    #[track_caller]
    pub fn analyze(&self, arguments: &str) -> Vec<Value> {
        json_lines(&self.succeeds(&format!("analyze --events - {arguments}")).stdout)
    }

    pub fn start(&self, line: &str) -> Process {
        self.spawn(self.command(line))
    }

    /// Starts `foulwatch run`. Replicas that run at the same time need different names.
    pub fn replica(&self, name: &str, arguments: &str) -> Process {
        self.replica_of(self.binary(), name, arguments)
    }

    /// Like [`Workdir::replica`], with the given build.
    pub fn replica_of(&self, binary: &Path, name: &str, arguments: &str) -> Process {
        let mut command = self.command_of(binary, &format!("run {arguments}"));
        command.env("FOULWATCH_KAFKA__REPLICA", name);
        self.spawn(command)
    }

    pub fn spawn(&self, mut command: Command) -> Process {
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let (stdout, stderr) = (self.path(&format!("{number}.out")), self.path(&format!("{number}.err")));
        let child =
            command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap()).spawn().unwrap();
        Process { child: Mutex::new(child), killed_by_test: AtomicBool::new(false), stdout, stderr }
    }
}

/// A child process, which is killed when this is dropped.
///
/// The test fails, with the signal's name and the log, if the process dies by any signal but the test's own SIGKILL.
pub struct Process {
    child: Mutex<Child>,
    killed_by_test: AtomicBool,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub fn stdout(&self) -> String {
        fs::read_to_string(&self.stdout).unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.stderr).unwrap_or_default()
    }

    /// The HTTP address, from the log or the output.
    pub fn address(&self) -> String {
        eventually("the HTTP address", || {
            self.assert_not_crashed();
            let said = self.log() + &self.stdout();
            let (_, rest) = ["http=", "\"http\":\"", "http://"].iter().find_map(|lead| said.split_once(lead))?;
            Some(rest.split_once(['\n', '/', '"'])?.0.to_owned())
        })
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        web::get(&self.address(), path).unwrap_or_else(|| panic!("no answer to GET {path}"))
    }

    /// The JSON answer for a path under `/api/v1/`, once the fleet is loaded.
    #[track_caller]
    pub fn api(&self, path: &str) -> Value {
        let (status, body) =
            eventually("the fleet", || Some(self.get(&format!("/api/v1/{path}"))).filter(|answer| answer.0 != 503));
        assert_eq!(status, 200, "{path}: {body}");
        serde_json::from_str(&body).unwrap()
    }

    pub fn id(&self) -> u32 {
        self.child.lock().unwrap().id()
    }

    /// The sum of the series whose lines start with `prefix`.
    pub fn metric(&self, prefix: &str) -> f64 {
        let (_, text) = self.get("/metrics");
        text.lines()
            .filter(|line| line.starts_with(prefix))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }

    pub fn await_ready(&self) -> &Self {
        eventually("readiness", || (self.get("/readyz").0 == 200).then_some(self))
    }

    /// Waits until the log has `text` at least `times` times.
    #[track_caller]
    pub fn await_log(&self, text: &str, times: usize) {
        crate::eventually_every(Duration::from_millis(5), text, || {
            self.assert_not_crashed();
            (self.log().matches(text).count() >= times).then_some(())
        });
    }

    #[track_caller]
    pub fn await_metric(&self, prefix: &str, is_wanted: impl Fn(f64) -> bool) {
        eventually(prefix, || is_wanted(self.metric(prefix)).then_some(()));
    }

    pub fn signal(&self, name: &str) {
        if let Some(status) = self.exit_status() {
            panic!("the process ended before SIG{name}, with {status}");
        }
        self.killed_by_test.fetch_or(name == "KILL", Ordering::Relaxed);
        signal(self.id(), name);
    }

    /// `None` while the process runs.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.child.lock().unwrap().try_wait().unwrap()
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        let status = eventually("the process to end", || self.exit_status());
        self.assert_not_crashed();
        status
    }

    /// Returns the status and the log also after a crash, for a test that counts crashes.
    pub fn wait_unchecked(self) -> (ExitStatus, String) {
        let status = eventually("the process to end", || self.exit_status());
        self.killed_by_test.store(true, Ordering::Relaxed);
        (status, self.log())
    }

    #[track_caller]
    fn assert_not_crashed(&self) {
        let by_signal = self.exit_status().filter(|status| status.signal().is_some());
        if let Some(status) = by_signal.filter(|_| !self.killed_by_test.load(Ordering::Relaxed)) {
            // `ExitStatus` displays as "signal: 11 (SIGSEGV)".
            panic!("the process died by {status}");
        }
    }

    /// Sends SIGTERM, requires exit code 0, and returns the log.
    #[track_caller]
    pub fn stop(mut self) -> String {
        self.signal("TERM");
        assert_eq!(self.wait().code(), Some(0));
        self.log()
    }
}

pub fn signal(process_id: u32, name: &str) {
    assert!(Command::new("kill").args(["-s", name, &process_id.to_string()]).status().unwrap().success());
}

impl Drop for Process {
    fn drop(&mut self) {
        let ended = self.exit_status();
        let crashed = ended.is_some_and(|status| status.signal().is_some()) && !*self.killed_by_test.get_mut();
        let child = self.child.get_mut().unwrap();
        child.kill().ok();
        child.wait().ok();
        let state = ended.map_or("still running".to_owned(), |status| status.to_string());
        if crashed || std::thread::panicking() {
            eprintln!("--- {} ({state})\n{}", self.stderr.display(), self.log());
        }
        assert!(!crashed || std::thread::panicking(), "the process died by {state}");
    }
}

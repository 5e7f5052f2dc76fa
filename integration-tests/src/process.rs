//! The binary, run to its end or in the background, in a scratch directory.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering},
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
    let mut binaries = artifacts.iter().filter(|artifact| artifact["profile"]["test"] == false);
    binaries.find_map(|artifact| artifact["executable"].as_str()).unwrap().into()
});

/// A scratch directory, and the environment of the commands that run in it.
pub struct Desk {
    directory: TempDir,
    variables: Vec<(String, String)>,
    started: AtomicUsize,
}

impl Default for Desk {
    fn default() -> Self {
        let variables = vec![("FOULWATCH_HTTP__LISTEN".to_owned(), "127.0.0.1:0".to_owned())];
        Self { directory: TempDir::new().unwrap(), variables, started: AtomicUsize::new(0) }
    }
}

pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    /// Sets a key such as `kafka.brokers` through the environment.
    pub fn set(&mut self, key: &str, value: &str) -> &mut Self {
        self.variables.push((format!("FOULWATCH_{}", key.replace('.', "__").to_uppercase()), value.to_owned()));
        self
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
        let mut command = Command::new(&*BINARY);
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

    /// It must fail with one message, which has all these parts.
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

    /// Each replica needs a name of its own.
    pub fn replica(&self, name: &str, arguments: &str) -> Process {
        let mut command = self.command(&format!("run {arguments}"));
        command.env("FOULWATCH_KAFKA__REPLICA", name);
        self.spawn(command)
    }

    pub fn spawn(&self, mut command: Command) -> Process {
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let (stdout, stderr) = (self.path(&format!("{number}.out")), self.path(&format!("{number}.err")));
        let child =
            command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap()).spawn().unwrap();
        Process { child, stdout, stderr }
    }
}

/// Dropping it kills it.
pub struct Process {
    child: Child,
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

    /// The address that it has said it listens on.
    pub fn address(&self) -> String {
        eventually("the HTTP address", || {
            let said = self.log() + &self.stdout();
            let (_, rest) = ["http=", "\"http\":\"", "http://"].iter().find_map(|lead| said.split_once(lead))?;
            Some(rest.split_once(['\n', '/', '"'])?.0.to_owned())
        })
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        web::get(&self.address(), path).unwrap()
    }

    /// Of a path under `/api/v1/`, once the fleet is loaded.
    #[track_caller]
    pub fn api(&self, path: &str) -> Value {
        let (status, body) =
            eventually("the fleet", || Some(self.get(&format!("/api/v1/{path}"))).filter(|answer| answer.0 != 503));
        assert_eq!(status, 200, "{path}: {body}");
        serde_json::from_str(&body).unwrap()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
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

    /// Waits until its log has the text so many times.
    #[track_caller]
    pub fn await_log(&self, text: &str, times: usize) {
        crate::eventually_every(Duration::from_millis(5), text, || {
            (self.log().matches(text).count() >= times).then_some(())
        });
    }

    #[track_caller]
    pub fn await_metric(&self, prefix: &str, is_wanted: impl Fn(f64) -> bool) {
        eventually(prefix, || is_wanted(self.metric(prefix)).then_some(()));
    }

    pub fn signal(&self, name: &str) {
        signal(self.child.id(), name);
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process to end", || self.child.try_wait().unwrap())
    }

    /// SIGTERM must end it cleanly.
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
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!("--- {}\n{}", self.stderr.display(), self.log());
        }
    }
}

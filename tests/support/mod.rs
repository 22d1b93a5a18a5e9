//! Running the real `replicarlo` binary in a folder of its own.
#![allow(dead_code, reason = "each test binary uses its own part of this")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_replicarlo");
/// Far beyond any honest wait. It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(240);

/// A working folder, removed when dropped.
pub(crate) struct Sandbox {
    folder: TempDir,
}

/// What a finished process did.
#[derive(Debug)]
pub(crate) struct Finished {
    /// `None` if a signal killed it.
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// A running process, killed when dropped.
pub(crate) struct Process {
    child: Child,
    logs: TempDir,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self { folder: TempDir::new().unwrap() }
    }

    /// A sandbox that holds `e.toml`.
    pub(crate) fn with(experiment: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("e.toml", experiment);
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `program` in this folder, free of the caller's `REPLICARLO_*` settings.
    pub(crate) fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("REPLICARLO_") {
                command.env_remove(name);
            }
        }
        command.current_dir(self.folder.path());
        command
    }

    /// The binary with `arguments`, which are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    pub(crate) fn spawn(&self, arguments: &str) -> Process {
        Process::start(&mut self.command(arguments))
    }

    pub(crate) fn run(&self, arguments: &str) -> Finished {
        self.spawn(arguments).wait()
    }

    /// The stdout of a command that must succeed.
    pub(crate) fn ok(&self, arguments: &str) -> String {
        self.run(arguments).success()
    }

    /// Adds `--format json` to a command that must succeed.
    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{arguments} --format json"))).unwrap()
    }

    /// A coordinator on a free loopback port, with its store and access files in `hub`.
    pub(crate) fn coordinator(&self, arguments: &str) -> Process {
        let process =
            self.spawn(&format!("coordinator --store hub --listen 127.0.0.1:0 {arguments}"));
        process.listening()
    }

    /// A worker of that coordinator.
    pub(crate) fn worker(&self, arguments: &str) -> Process {
        self.spawn(&format!("worker --access hub/worker.access {arguments}"))
    }
}

impl Finished {
    pub(crate) fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts the exit code, and that stderr says each of `phrases`.
    #[track_caller]
    pub(crate) fn failure(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in: {}", self.stderr);
        }
        self
    }
}

impl Process {
    /// Waits until it has used another third of a second of CPU time, however loaded the machine is.
    pub(crate) fn let_compute(&self) {
        let ticks = || {
            let record = fs::read_to_string(format!("/proc/{}/stat", self.id())).unwrap();
            let mut fields = record.rsplit_once(')').unwrap().1.split_whitespace();
            fields.nth(11).unwrap().parse::<u64>().unwrap()
        };
        let before = ticks();
        wait_until("it has computed", || ticks() >= before + 33);
    }

    pub(crate) fn start(command: &mut Command) -> Self {
        let logs = TempDir::new().unwrap();
        let log = |name| File::create(logs.path().join(name)).unwrap();
        let child =
            command.stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr")).spawn();
        Self { child: child.unwrap(), logs }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn stdout(&self) -> String {
        self.log("stdout")
    }

    pub(crate) fn stderr(&self) -> String {
        self.log("stderr")
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub(crate) fn has_exited(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub(crate) fn wait(mut self) -> Finished {
        wait_until("the process exits", || self.has_exited());
        let code = self.child.wait().unwrap().code();
        Finished { code, stdout: self.stdout(), stderr: self.stderr() }
    }

    /// Waits until this coordinator has written its access files.
    pub(crate) fn listening(mut self) -> Self {
        wait_until("the coordinator listens", || {
            assert!(!self.has_exited(), "{}", self.stderr());
            self.stdout().contains("--wait")
        });
        self
    }

    fn log(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path().join(name)).unwrap()).into()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(
            (start.elapsed() / 10).clamp(Duration::from_millis(2), Duration::from_millis(100)),
        );
    }
}

/// The entry of `results` for an outcome and measure, in the first cell that has it.
#[track_caller]
pub(crate) fn figure<'a>(results: &'a Value, outcome: &str, measure: &str) -> &'a Value {
    let mut figures = results["results"].as_array().unwrap().iter();
    let found = figures.find(|figure| figure["outcome"] == outcome && figure["measure"] == measure);
    found.unwrap_or_else(|| panic!("no {measure} of {outcome} in {results}"))
}

//! Readers and rivals beside a store's owner, where locks work and where they are local to a node.

use std::fs;
use std::process::Command;

use rustix::process::Signal;

use crate::experiments::{ENDLESS, SMALL, parse, reused};
use crate::support::{Process, Sandbox};

/// Makes every lock succeed and none visible, which is how another node's locks look.
const LOCAL_LOCKS: &str = r#"
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>
int flock(int file, int operation) { return 0; }
int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    struct flock *argument = va_arg(rest, struct flock *);
    va_end(rest);
    if (command == F_GETLK) argument->l_type = F_UNLCK;
    if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) return 0;
    return syscall(SYS_fcntl, file, command, argument);
}
int fcntl64(int, int, ...) __attribute__((alias("fcntl")));
"#;

impl Sandbox {
    fn build_local_locks(&self) {
        self.write("locks.c", LOCAL_LOCKS);
        let options = ["-shared", "-fPIC", "-o", "locks.so", "locks.c"];
        Process::start(self.program("cc").args(options)).wait().success();
    }

    fn on_another_node(&self, arguments: &str) -> Command {
        let mut command = self.command(arguments);
        command.env("LD_PRELOAD", self.path("locks.so"));
        command
    }

    /// Checks that all that the endless run committed is there, and has the right bits.
    fn assert_nothing_lost(&self) {
        let done = self.done(".replicarlo");
        let replicates = format!("--replicates {}", done + 10_007);
        let resumed = self.run(&format!("run e.toml --format json {replicates}"));
        assert!(!resumed.stderr.contains("damaged"), "{}", resumed.stderr);
        assert_eq!(reused(&resumed), done);
        assert_eq!(resumed.success(), self.fresh(&replicates));
    }
}

#[test]
fn another_node_reads_without_harm_and_cannot_become_a_second_owner() {
    let sandbox = Sandbox::with(ENDLESS);
    sandbox.build_local_locks();
    let elsewhere = |arguments| Process::start(&mut sandbox.on_another_node(arguments)).wait();
    let run = sandbox.spawn("run e.toml --portion 64 --threads 1");
    sandbox.wait_for_progress(".replicarlo");
    let mut last = 0;
    for _ in 0..40 {
        let status = parse(&elsewhere("status --format json").success());
        assert_eq!(status["runs"][0]["state"], "running");
        let done = status["runs"][0]["done"].as_u64().unwrap();
        assert!(done >= std::mem::replace(&mut last, done));
    }
    assert!(!elsewhere("results e").failure(0, &["partial"]).stderr.contains("damaged"));
    for rival in ["run e.toml", "delete e", "coordinator --listen 127.0.0.1:0"] {
        elsewhere(rival).failure(1, &["in use by process", &run.id().to_string()]);
    }
    // An owner that is only stopped is still the owner.
    run.signal(Signal::STOP);
    elsewhere("run e.toml").failure(1, &["in use by process"]);
    run.signal(Signal::CONT);
    sandbox.wait_for_progress(".replicarlo");
    drop(run);
    sandbox.assert_nothing_lost();
}

#[test]
fn a_reader_changes_no_byte_of_a_store_whose_owner_was_killed() {
    let sandbox = Sandbox::with(ENDLESS);
    let contents = || {
        let paths = fs::read_dir(sandbox.path(".replicarlo")).unwrap().map(|e| e.unwrap().path());
        let files = paths.map(|path| (path.clone(), fs::read(path).unwrap()));
        files.collect::<std::collections::BTreeMap<_, _>>()
    };
    for _ in 0..4 {
        let run = sandbox.spawn("run e.toml --portion 64 --threads 1");
        sandbox.wait_for_progress(".replicarlo");
        drop(run);
        let before = contents();
        assert_eq!(sandbox.last_run(".replicarlo")["state"], "interrupted");
        sandbox.ok("results e");
        sandbox.ok("merge e.toml .replicarlo --store copy --replicates 64");
        assert!(contents() == before);
    }
    sandbox.assert_nothing_lost();
}

#[test]
fn stopped_readers_do_not_hold_up_the_owner() {
    let sandbox = Sandbox::with(&format!("keep_rows = true\n{SMALL}"));
    sandbox.ok("run e.toml --portion 2");
    sandbox.ok("export e --output alone.csv");
    sandbox.write("endless.toml", ENDLESS);
    let run = sandbox.spawn("run endless.toml --portion 64 --threads 1");
    crate::support::wait_until("it starts", || {
        sandbox.last_run(".replicarlo")["name"] == "endless"
    });
    let mut export = sandbox.spawn("export e --output beside.csv");
    for _ in 0..12 {
        std::thread::sleep(std::time::Duration::from_millis(10));
        if export.has_exited() {
            break;
        }
        export.signal(Signal::STOP);
        sandbox.wait_for_progress(".replicarlo");
        export.signal(Signal::CONT);
    }
    export.wait().success();
    assert!(sandbox.read("beside.csv") == sandbox.read("alone.csv"));
    assert!(!run.stderr().contains("another program"), "{}", run.stderr());
}

#[test]
fn a_store_deleted_during_a_run_is_reported_as_lost() {
    let sandbox = Sandbox::with(ENDLESS);
    let run = sandbox.spawn("run e.toml --threads 1");
    sandbox.wait_for_progress(".replicarlo");
    fs::remove_file(sandbox.path(".replicarlo/store.sqlite")).unwrap();
    assert!(!run.wait().failure(1, &["was deleted"]).stderr.contains("safe"));
}

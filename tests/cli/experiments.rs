//! Experiments and steps that many tests share.

use serde_json::Value;

use crate::support::{Finished, Process, Sandbox, wait_until};

/// Two cells, with a prime L.
pub(crate) const SMALL: &str = "replicates = 2003
seed = 7
[model]
kind = 'regression'
factors = 2
replications = 6
sd = [1, 2, 3, 4]
[grid]
rho = [0, 0.5]
";

/// One cell that never finishes, so that a test can strike at any moment. `--replicates` ends it.
pub(crate) const ENDLESS: &str = "replicates = 1e12
seed = 7
[model]
kind = 'regression'
factors = 2
replications = 6
rho = 0.5
";

pub(crate) const CLIENT: &str = "--access hub/client.access";

impl Sandbox {
    /// The JSON of `e.toml`, run with `arguments` in a new store.
    pub(crate) fn fresh(&self, arguments: &str) -> String {
        let store = tempfile::tempdir().unwrap();
        self.ok(&format!("run e.toml --format json --store {} {arguments}", store.path().display()))
    }

    /// Submits `e.toml` to the coordinator, and waits for its JSON.
    pub(crate) fn submit(&self, arguments: &str) -> Finished {
        self.run(&format!("submit e.toml {CLIENT} --wait --format json {arguments}"))
    }

    /// `count` one-thread workers, once all have joined.
    pub(crate) fn workers(&self, count: usize) -> Vec<Process> {
        let workers = (0..count).map(|_| self.worker("--threads 1")).collect();
        self.wait_for_workers(count);
        workers
    }

    pub(crate) fn wait_for_workers(&self, count: usize) {
        let connected = || self.json("status --store hub")["workers"].as_array().unwrap().len();
        wait_until(&format!("{count} workers are connected"), || connected() == count);
    }

    /// The last run of the store in `folder`; null while there is none.
    pub(crate) fn last_run(&self, folder: &str) -> Value {
        let status = self.run(&format!("status --format json --store {folder}")).stdout;
        let status: Value = serde_json::from_str(&status).unwrap_or_default();
        status["runs"].as_array().and_then(|runs| runs.last().cloned()).unwrap_or_default()
    }

    pub(crate) fn done(&self, folder: &str) -> u64 {
        self.last_run(folder)["done"].as_u64().unwrap_or(0)
    }

    /// Waits until that run has committed something more.
    pub(crate) fn wait_for_progress(&self, folder: &str) {
        let before = self.done(folder);
        wait_until("the run makes progress", || self.done(folder) > before);
    }

    /// Ends the coordinator's endless run a little past where it is, and checks that all it did
    /// was kept and gives the bytes of an undisturbed run.
    pub(crate) fn finish_endless_run(&self) {
        self.ok(&format!("cancel e {CLIENT}"));
        let done = self.done("hub");
        let replicates = format!("--replicates {}", done + 100_003);
        let finished = self.submit(&replicates);
        assert_eq!(reused(&finished), done);
        assert_eq!(finished.success(), self.fresh(&replicates));
    }
}

/// How many replicates a `run` or `submit` says that it reused.
pub(crate) fn reused(finished: &Finished) -> u64 {
    let (_, rest) = finished.stderr.split_once("reused ").unwrap_or_else(|| panic!("{finished:?}"));
    rest.split(' ').next().unwrap().replace(',', "").parse().unwrap()
}

pub(crate) fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

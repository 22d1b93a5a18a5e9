//! What is going on now, for watchers in this process and for other processes on the store.

use std::fs;
use std::path::{Path, PathBuf};

use prost::Message;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{KeptOut, Run, StatusResponse, Worker};
use tokio::sync::watch;

use super::Engine;
use crate::scheduler::{Progress, RunId};

const SNAPSHOT: &str = "status.snapshot";
const MOST_KEPT_OUT_SHOWN: usize = 20;

/// Where the engine publishes. By default it is for this process alone.
#[derive(Default)]
pub(super) struct Board {
    watchers: watch::Sender<StatusResponse>,
    folder: Option<PathBuf>,
    /// The runs that were last shown as waiting.
    waiting: Vec<RunId>,
}

impl Board {
    /// Removes what an earlier owner of the store in `folder` published.
    pub(super) fn in_folder(folder: &Path) -> Self {
        _ = fs::remove_file(folder.join(SNAPSHOT));
        Self { folder: Some(folder.into()), ..Self::default() }
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<StatusResponse> {
        self.watchers.subscribe()
    }

    fn post(&self, status: StatusResponse) {
        if let Some(folder) = self.folder.as_ref().filter(|_| status != *self.watchers.borrow()) {
            // The snapshot is a courtesy: a failure to write it must not stop the work.
            let draft = folder.join("status.draft");
            _ = fs::write(&draft, status.encode_to_vec())
                .and_then(|()| fs::rename(draft, folder.join(SNAPSHOT)));
        }
        self.watchers.send_replace(status);
    }
}

impl Engine {
    pub(super) fn describe(&self, id: RunId) -> Option<Run> {
        let (Progress { done, total }, active) =
            (self.scheduler.progress(id)?, self.runs.get(&id)?);
        let mut run = Run { done, total, ..active.record.run.clone() };
        for (worker, reason) in self.scheduler.kept_out(id).take(MOST_KEPT_OUT_SHOWN) {
            run.exclusions.push(format!("{worker}: {reason}"));
            run.kept_out.push(KeptOut { worker: worker.into(), reason: reason.to_string() });
        }
        if let Some(waiting) = self.scheduler.waiting(id) {
            run.set_state(State::Waiting);
            (run.reason, run.refused) = (waiting.to_string(), waiting.is_refusal());
        } else {
            run.replicates_per_second = active.outlook.rate(self.now, done);
            run.seconds_left = run.replicates_per_second.map(|rate| (total - done) as f64 / rate);
        }
        Some(run)
    }

    /// Whether a run has begun or ceased to wait since watchers were last told.
    pub(super) fn waiting_has_changed(&self) -> bool {
        self.waiting_runs().ne(self.board.waiting.iter().copied())
    }

    fn waiting_runs(&self) -> impl Iterator<Item = RunId> {
        self.runs.keys().copied().filter(|&id| self.scheduler.waiting(id).is_some())
    }

    pub(super) fn publish(&mut self) {
        self.board.waiting = self.waiting_runs().collect();
        for (&id, run) in &mut self.runs {
            let done = self.scheduler.progress(id).unwrap_or_default().done;
            match self.scheduler.waiting(id) {
                Some(_) => run.outlook.restart(self.now, done),
                None => run.outlook.observe(self.now, done),
            }
        }
        let workers = self.scheduler.workers().map(|worker| Worker {
            name: worker.spec.name.clone(),
            threads: worker.spec.threads as u32,
            allow_scripts: worker.spec.allow_scripts,
            leases: worker.leases.len() as u32,
            done: worker.done,
        });
        let runs = self.runs.keys().filter_map(|&id| self.describe(id));
        self.board.post(StatusResponse { runs: runs.collect(), workers: workers.collect() });
    }
}

/// What the owner of the store in `folder` last published.
pub(crate) fn read_snapshot(folder: &Path) -> StatusResponse {
    let bytes = fs::read(folder.join(SNAPSHOT)).unwrap_or_default();
    StatusResponse::decode(bytes.as_slice()).unwrap_or_default()
}

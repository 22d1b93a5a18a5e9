//! What is going on now, for watchers in this process and for other processes on the store.

use std::fs;
use std::path::Path;

use prost::Message;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Run, StatusResponse, Worker};

use super::Engine;
use crate::scheduler::RunId;

const SNAPSHOT: &str = "status.snapshot";
const MOST_EXCLUSIONS_SHOWN: usize = 20;

impl Engine {
    pub(super) fn describe(&self, id: RunId) -> Option<Run> {
        let progress = self.scheduler.progress(id)?;
        let mut run = Run {
            done: progress.done,
            total: progress.total,
            exclusions: self.scheduler.exclusions(id).take(MOST_EXCLUSIONS_SHOWN).collect(),
            ..self.runs.get(&id)?.record.run.clone()
        };
        if let Some(waiting) = self.scheduler.waiting(id) {
            run.set_state(State::Waiting);
            (run.reason, run.refused) = (waiting.reason, waiting.refused);
        }
        Some(run)
    }

    pub(super) fn publish(&self) {
        let workers = self.scheduler.workers().map(|worker| Worker {
            name: worker.spec.name.clone(),
            threads: worker.spec.threads as u32,
            allow_scripts: worker.spec.allow_scripts,
            leases: worker.leases.len() as u32,
            done: worker.done,
        });
        let runs = self.runs.keys().filter_map(|&id| self.describe(id));
        let status = StatusResponse { runs: runs.collect(), workers: workers.collect() };
        // The snapshot is a courtesy: a failure to write it must not stop the work.
        let (path, draft) =
            (self.store.folder().join(SNAPSHOT), self.store.folder().join("status.draft"));
        if status != *self.live.borrow() {
            _ = fs::write(&draft, status.encode_to_vec()).and_then(|()| fs::rename(draft, path));
        }
        self.live.send_replace(status);
    }

    /// Removes what an earlier owner published.
    pub(super) fn clear_snapshot(&self) {
        _ = fs::remove_file(self.store.folder().join(SNAPSHOT));
    }
}

/// What the owner of the store in `folder` last published.
pub(crate) fn read_snapshot(folder: &Path) -> StatusResponse {
    let bytes = fs::read(folder.join(SNAPSHOT)).unwrap_or_default();
    StatusResponse::decode(bytes.as_slice()).unwrap_or_default()
}

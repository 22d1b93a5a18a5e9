//! Cancelling a run from another process, through a file in the store.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::Engine;
use crate::scheduler::Ending;

impl Engine {
    pub(super) fn take_cancel_requests(&mut self) {
        for (&id, run) in &self.runs {
            if fs::remove_file(cancel_request(self.store.folder(), &run.record.run.id)).is_ok() {
                self.scheduler.end_run(id, Ending::Cancelled);
            }
        }
    }
}

/// Asks the owner of the store in `folder`, which may have no port, to cancel a run. Dropping
/// the answer withdraws the request.
pub(crate) fn request_cancel(folder: &Path, run: &str) -> io::Result<impl Drop + use<>> {
    struct Request(PathBuf);
    impl Drop for Request {
        fn drop(&mut self) {
            _ = fs::remove_file(&self.0);
        }
    }
    let path = cancel_request(folder, run);
    fs::write(&path, "").map(|()| Request(path))
}

fn cancel_request(folder: &Path, run: &str) -> PathBuf {
    let id: String = run.chars().filter(char::is_ascii_alphanumeric).collect();
    folder.join(format!("cancel-{id}"))
}

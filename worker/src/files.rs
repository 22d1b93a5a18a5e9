//! Files fetched from the coordinator, kept by hash so that each travels once.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use replicarlo_common::experiment::File;
use replicarlo_common::{Hash, limits};
use replicarlo_proto::v1::FetchFileRequest;
use replicarlo_proto::{Link, source};
use tokio::sync::OnceCell;
use tonic::Status;

/// Holds about as much as one experiment may, and forgets the oldest files first.
#[derive(Clone, Default)]
pub(crate) struct FileCache(Arc<Mutex<Held>>);

#[derive(Default)]
struct Held {
    /// Offers that need the same file at the same time wait for one download.
    by_hash: HashMap<Hash, Arc<OnceCell<File>>>,
    downloaded: VecDeque<(Hash, usize)>,
    bytes: usize,
}

impl FileCache {
    pub(crate) async fn fetch(&self, link: &Link, hash: Hash) -> Result<File, Status> {
        let slot = self.lock().slot(hash);
        let download = || async {
            let reply = link.worker().fetch_file(FetchFileRequest { hash: hash.0.into() }).await?;
            let file = source::download(hash, reply).await?;
            self.lock().count(hash, file.bytes().len());
            Ok(file)
        };
        slot.get_or_try_init(download).await.cloned()
    }

    fn lock(&self) -> MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Held {
    fn slot(&mut self, hash: Hash) -> Arc<OnceCell<File>> {
        if self.by_hash.len() > 2 * limits::FILES {
            // Downloads that failed or were abandoned leave empty slots.
            self.by_hash.retain(|_, slot| slot.initialized() || Arc::strong_count(slot) > 1);
        }
        self.by_hash.entry(hash).or_default().clone()
    }

    fn count(&mut self, hash: Hash, bytes: usize) {
        self.downloaded.push_back((hash, bytes));
        self.bytes += bytes;
        while (self.bytes > limits::FILES_BYTES || self.downloaded.len() > limits::FILES)
            && let Some((oldest, bytes)) = self.downloaded.pop_front()
        {
            self.by_hash.remove(&oldest);
            self.bytes -= bytes;
        }
    }
}

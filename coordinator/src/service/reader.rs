//! Reading the store on a thread and connection of their own, so that the engine never waits.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use replicarlo_proto::v1::{FetchFileRequest, FetchFileResponse};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tonic::{Response, Status};

use super::{Budget, Reply, Sink, Stream, blocking, stopping};
use crate::store::Store;

/// How long a stream waits for its turn.
const QUEUE_TIME: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(crate) struct Reader {
    pub(super) folder: Arc<Path>,
    short_reads: Arc<Semaphore>,
    long_reads: Arc<Semaphore>,
}

impl Reader {
    pub(crate) fn new(folder: &Path) -> Self {
        let Budget { short_reads, long_reads, .. } = Budget::of_process();
        let [short_reads, long_reads] = [short_reads, long_reads].map(Semaphore::new).map(Arc::new);
        Self { folder: folder.into(), short_reads, long_reads }
    }

    /// `read` must not wait for a peer.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Store) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.short_reads.clone().acquire_owned().await.map_err(|_| stopping())?;
        self.read_in(turn, read).await
    }

    pub(super) fn stream<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Store, Sink<'_, T>) -> Result<(), Status> + Send + 'static,
    ) -> Reply<Stream<T>> {
        let (reader, (sender, receiver)) = (self.clone(), mpsc::channel(4));
        let messages = sender.clone();
        let mut sink = move |message| messages.blocking_send(Ok(message)).map_err(|_| stopping());
        tokio::spawn(async move {
            let turn = tokio::time::timeout(QUEUE_TIME, reader.long_reads.clone().acquire_owned());
            let streamed = match turn.await {
                Ok(Ok(turn)) => reader.read_in(turn, move |store| read(store, &mut sink)).await,
                _ => Err(Status::resource_exhausted(
                    "as many clients are fetching results as the coordinator has open files for; \
                     try again when one has finished",
                )),
            };
            if let Err(status) = streamed {
                _ = sender.send(Err(status)).await;
            }
        });
        Ok(Response::new(receiver.into()))
    }

    /// Every worker asks at once, so none keeps the store open between pieces. An unknown hash
    /// gives no pieces, which the peer's check of the hash then catches.
    pub(super) fn fetch_file(&self, request: FetchFileRequest) -> Reply<Stream<FetchFileResponse>> {
        let (reader, (sender, receiver)) = (self.clone(), mpsc::channel(1));
        tokio::spawn(async move {
            for piece in 0.. {
                let Ok(place) = sender.reserve().await else { return };
                let hash = request.hash.clone();
                match reader.read(move |store| Ok(store.file_piece(&hash, piece)?)).await {
                    Ok(Some(data)) => place.send(Ok(FetchFileResponse { data })),
                    Ok(None) => return,
                    Err(status) => return place.send(Err(status)),
                }
            }
        });
        Ok(Response::new(receiver.into()))
    }

    async fn read_in<T: Send + 'static>(
        &self,
        turn: OwnedSemaphorePermit,
        read: impl FnOnce(&Store) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let folder = self.folder.clone();
        blocking(move || {
            let _turn = turn;
            let store = Store::reader(&folder)?;
            read(&store)
        })
        .await
    }
}

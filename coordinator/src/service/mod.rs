//! The gRPC services: they check and decode, and leave every decision to the engine.

mod assembly;
mod client;
mod reads;
mod upload;
mod worker;

use std::path::Path;
use std::sync::Arc;

use replicarlo_proto::v1::{FetchFileRequest, FetchFileResponse};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

pub(crate) use self::client::Clients;
pub(crate) use self::worker::Workers;
use crate::store::{Store, StoreError};

type Reply<T> = Result<Response<T>, Status>;
type Stream<T> = ReceiverStream<Result<T, Status>>;
/// Sends the next message of a stream, and fails once the peer has gone.
type Sink<'a, T> = &'a mut dyn FnMut(T) -> Result<(), Status>;

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        Self::data_loss(error.to_string())
    }
}

fn require(holds: bool, otherwise: &str) -> Result<(), Status> {
    if holds { Ok(()) } else { Err(Status::invalid_argument(otherwise)) }
}

fn stopping() -> Status {
    Status::unavailable("it is stopping")
}

/// Reads the store on a thread and connection of their own, so that the engine never waits.
#[derive(Clone)]
struct Reader {
    folder: Arc<Path>,
}

impl Reader {
    fn new(folder: &Path) -> Self {
        Self { folder: folder.into() }
    }

    async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Store) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let folder = self.folder.clone();
        blocking(move || read(&Store::reader(&folder)?)).await
    }

    fn stream<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Store, Sink<'_, T>) -> Result<(), Status> + Send + 'static,
    ) -> Reply<Stream<T>> {
        let (reader, (sender, receiver)) = (self.clone(), mpsc::channel(4));
        let messages = sender.clone();
        let mut sink = move |message| messages.blocking_send(Ok(message)).map_err(|_| stopping());
        tokio::spawn(async move {
            if let Err(status) = reader.read(move |store| read(store, &mut sink)).await {
                _ = sender.send(Err(status)).await;
            }
        });
        Ok(Response::new(receiver.into()))
    }

    /// An unknown hash gives no pieces, which the peer's check of the hash then catches.
    fn fetch_file(&self, request: FetchFileRequest) -> Reply<Stream<FetchFileResponse>> {
        self.stream(move |store, send| {
            let mut pieces =
                (0..).map_while(|piece| store.file_piece(&request.hash, piece).transpose());
            pieces.try_for_each(|data| send(FetchFileResponse { data: data? }))
        })
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    let finished = tokio::task::spawn_blocking(work).await;
    finished
        .unwrap_or_else(|error| Err(Status::internal(format!("a fault in Replicarlo: {error}"))))
}

//! The gRPC services: they check and decode, and leave every decision to the engine.

mod assembly;
mod budget;
mod client;
mod reader;
mod reads;
mod traffic;
mod upload;
mod worker;

use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

pub(crate) use self::budget::Budget;
pub(crate) use self::client::Clients;
pub(crate) use self::reader::Reader;
pub(crate) use self::traffic::Traffic;
pub(crate) use self::worker::Workers;
use crate::store::StoreError;

type Reply<T> = Result<Response<T>, Status>;
type Stream<T> = ReceiverStream<Result<T, Status>>;
/// Sends the next message of a stream, and fails once the peer has gone.
type Sink<'a, T> = &'a mut dyn FnMut(T) -> Result<(), Status>;

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        Self::new(error.code(), error.to_string())
    }
}

fn require(holds: bool, otherwise: &str) -> Result<(), Status> {
    if holds { Ok(()) } else { Err(Status::invalid_argument(otherwise)) }
}

fn stopping() -> Status {
    Status::unavailable("it is stopping")
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    let finished = tokio::task::spawn_blocking(work).await;
    finished
        .unwrap_or_else(|error| Err(Status::internal(format!("a fault in Replicarlo: {error}"))))
}

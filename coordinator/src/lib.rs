//! Scheduler, store and gRPC services of Replicarlo.
//!
//! The `service`s decode and check what peers send. The `engine` feeds it to the `scheduler`,
//! and commits what follows to the `store`. Results are merged from the store alone, in `results`.

mod engine;
mod error;
mod plan;
mod results;
mod scheduler;
mod security;
mod server;
mod service;
mod store;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use replicarlo_proto::Dial;
use replicarlo_proto::v1::client_service_server::ClientServiceServer;
use replicarlo_proto::v1::worker_service_server::WorkerServiceServer;
use replicarlo_proto::v1::{OnChange, Shard, SubmitResponse};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

use self::engine::{EngineHandle, Event};
pub use self::error::Error;
pub use self::plan::Plan;
pub use self::plan::ranges::RangeSet;
pub use self::results::merge::{Missing, merge, merge_on};
use self::scheduler::AuditPolicy;
pub use self::security::{OwnCertificate, rotate};
pub use self::server::Listen;
use self::server::Server;
use self::service::{Clients, Reader, Workers};
use self::store::Store;
pub use self::store::StoreError;

/// When every portion is to be audited, a run waits this long for a second worker to do it.
const FULL_AUDIT_PATIENCE: Duration = Duration::from_secs(30);

/// How a coordinator behaves.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// The share of portions that another worker computes again. 0 turns audits off.
    pub audit: f64,
    /// Whether to take up the runs that the store's last owner left in progress.
    pub resume: bool,
}

/// How a submitted experiment is to be run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Terms {
    /// Replicates per portion. By default they are sized from measured speed.
    pub portion: Option<u64>,
    /// The share of every cell to compute, if not all.
    pub shard: Option<Shard>,
    /// What to do if a script's packages have changed since stored replicates were computed.
    pub on_change: OnChange,
    /// A worker is about to join, so a script's stored replicates wait to be compared with it.
    pub expects_worker: bool,
}

/// The owner of a store. It must be made within a multi-threaded Tokio runtime.
pub struct Coordinator {
    folder: PathBuf,
    engine: EngineHandle,
    /// `None` once its end has been reported.
    thread: Option<JoinHandle<Result<(), StoreError>>>,
    clients: Clients,
    workers: Workers,
    server: Server,
}

impl Coordinator {
    /// Takes the store in `folder`, creating it if need be.
    pub fn start(folder: &Path, options: Options) -> Result<Self, StoreError> {
        let patience = if options.audit >= 1.0 { FULL_AUDIT_PATIENCE } else { Duration::ZERO };
        let policy = AuditPolicy { share: options.audit, patience };
        let (handle, thread) = engine::start(Store::own(folder)?, policy, options.resume)?;
        let reader = Reader::new(folder);
        Ok(Self {
            folder: folder.into(),
            clients: Clients::new(reader.clone(), Some(handle.clone())),
            workers: Workers::new(reader, handle.events.clone()),
            engine: handle,
            thread: Some(thread),
            server: Server::new(),
        })
    }

    /// Serves clients and workers in this process, with no port opened.
    pub fn dial(&self) -> Dial {
        serve_in_process(self.clients.clone(), Some(self.workers.clone()))
    }

    /// Queues a run as the client service's `Submit` does, without planning it again.
    pub async fn submit(
        &self,
        plan: Plan,
        portion: Option<u64>,
        shard: Option<Shard>,
    ) -> Result<SubmitResponse, tonic::Status> {
        self.submit_on(plan, Terms { portion, shard, ..Terms::default() }).await
    }

    /// As [`Self::submit`], with all that a submission can say.
    pub async fn submit_on(
        &self,
        plan: Plan,
        terms: Terms,
    ) -> Result<SubmitResponse, tonic::Status> {
        self.clients.submit_plan(plan, terms).await
    }

    /// Serves the network. On return the access files are written; it gives their address.
    pub async fn listen(&mut self, options: &Listen) -> Result<String, Error> {
        let (clients, workers) = (self.clients.clone(), self.workers.clone());
        self.server.listen(&self.folder, options, clients, workers).await
    }

    /// Serves Prometheus metrics at `/metrics`, over plain HTTP. It gives the address bound.
    pub async fn serve_metrics(&mut self, address: &str) -> Result<SocketAddr, Error> {
        self.server.serve_metrics(address, self.engine.clone()).await
    }

    /// Waits until the store fails, which ends the coordinator.
    pub async fn failed(&mut self) -> Error {
        match self.join().await {
            Err(error) => error,
            Ok(()) => std::future::pending().await,
        }
    }

    /// Commits what has been received, and gives up the store. Open streams do not hold it up.
    pub async fn stop(mut self) -> Result<(), Error> {
        _ = self.engine.events.send(Event::Stop).await;
        self.join().await
    }

    async fn join(&mut self) -> Result<(), Error> {
        let Some(thread) = &mut self.thread else { return Ok(()) };
        let ended = thread.await;
        self.thread = None;
        Ok(ended.map_err(|_| Error::Fault)??)
    }
}

/// Serves the client service in this process from a store that another process may own.
pub fn observe(folder: &Path) -> Result<Dial, StoreError> {
    Store::inspect(folder)?;
    Ok(serve_in_process(Clients::new(Reader::new(folder), None), None))
}

/// The server ends when the last copy of the dial is dropped.
fn serve_in_process(clients: Clients, workers: Option<Workers>) -> Dial {
    let (dial, pipes) = mpsc::channel(1);
    let router = tonic::transport::Server::builder()
        .add_service(ClientServiceServer::new(clients))
        .add_optional_service(workers.map(WorkerServiceServer::new));
    tokio::spawn(router.serve_with_incoming(ReceiverStream::new(pipes).map(Ok::<_, Infallible>)));
    Dial::InProcess(dial)
}

#[cfg(test)]
mod tests {
    use replicarlo_common::experiment::Source;

    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn an_impossible_portion_or_shard_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let coordinator = Coordinator::start(folder.path(), Options::default()).unwrap();
        let text = "replicates = 9\nseed = 1\n[model]\nkind = 'extremes'\nn = 5";
        let shard = |index, count| Some(Shard { index, count });
        for (portion, shard) in [(Some(0), None), (None, shard(0, 0)), (None, shard(3, 2))] {
            let plan = Plan::new(Source::from_text("e.toml", text)).unwrap();
            let refusal = coordinator.submit(plan, portion, shard).await.unwrap_err();
            assert_eq!(refusal.code(), tonic::Code::InvalidArgument);
        }
        coordinator.stop().await.unwrap();
    }
}

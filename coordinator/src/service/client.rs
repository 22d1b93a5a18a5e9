//! The client service.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use replicarlo_common::limits;
use replicarlo_common::text::abridged;
use replicarlo_proto::v1::client_service_server::ClientService;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{
    FetchFileRequest, FetchFileResponse, Manifest, ResultsPart, RowsPiece, Run, RunRequest,
    SelectResultsRequest, Shard, StatusRequest, StatusResponse, StoredPortion, SubmitRequest,
    SubmitResponse,
};
use tokio::sync::{mpsc, oneshot};
use tonic::{Request, Response, Status, Streaming};

use super::upload::Upload;
use super::{Reader, Reply, Sink, Stream, blocking, reads, require, stopping};
use crate::Terms;
use crate::engine::{EngineHandle, Event, Submission, read_snapshot, request_cancel};
use crate::plan::Plan;
use crate::store::{RunRecord, Store, is_owned};

const CANCEL_POLL: Duration = Duration::from_millis(50);
const CANCEL_POLLS: u32 = 400;

#[derive(Clone)]
pub(crate) struct Clients {
    reader: Reader,
    /// `None` when the store is only being looked at, and may be another process's.
    engine: Option<EngineHandle>,
    /// Results are mostly asked of the run just submitted, and planning a large grid takes time.
    last_plan: Arc<Mutex<Option<Arc<Plan>>>>,
}

impl Clients {
    pub(crate) fn new(reader: Reader, engine: Option<EngineHandle>) -> Self {
        Self { reader, engine, last_plan: Arc::default() }
    }

    pub(crate) async fn submit_plan(
        &self,
        mut plan: Plan,
        terms: Terms,
    ) -> Result<SubmitResponse, Status> {
        require(terms.portion != Some(0), "a portion needs at least 1 replicate")?;
        require(
            terms.shard.as_ref().is_none_or(Shard::is_valid),
            "a shard's index runs from 1 to its count, at most a million",
        )?;
        if plan.has_older_revisions() {
            plan = self.reader.read(|store| Ok(plan.continuing(&store.runs()?))).await?;
        }
        let plan = self.remember(plan);
        let notices = plan.notices();
        let run = self.ask(|reply| Event::Submit(Submission { plan, terms }, reply)).await?;
        Ok(SubmitResponse { run: Some(run), notices })
    }

    fn engine(&self) -> Result<&EngineHandle, Status> {
        self.engine
            .as_ref()
            .ok_or_else(|| Status::failed_precondition("the store is open for reading only"))
    }

    async fn ask<T>(
        &self,
        event: impl FnOnce(oneshot::Sender<Result<T, Status>>) -> Event,
    ) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        self.engine()?.events.send(event(reply)).await.map_err(|_| stopping())?;
        answer.await.map_err(|_| stopping())?
    }

    fn live(&self) -> StatusResponse {
        match &self.engine {
            Some(engine) => engine.live.borrow().clone(),
            None if is_owned(&self.reader.folder) => read_snapshot(&self.reader.folder),
            None => StatusResponse::default(),
        }
    }

    /// The stored runs that `select` picks, with what only the store's owner knows.
    async fn status_of(
        &self,
        select: impl FnOnce(&Store) -> Result<Vec<RunRecord>, Status> + Send + 'static,
    ) -> Result<StatusResponse, Status> {
        // A run may begin or end while the store is read; it is then in one of the two.
        let before = self.live();
        let records = self.reader.read(select).await?;
        let StatusResponse { runs: after, workers } = self.live();
        let current = |RunRecord { run, .. }| {
            let live = after.iter().chain(&before.runs).find(|live| live.id == run.id);
            match live {
                _ if run.state() != State::Running => run,
                Some(live) => Run { done: run.done, total: run.total, ..live.clone() },
                None => Run { state: State::Interrupted.into(), ..run },
            }
        };
        Ok(StatusResponse { runs: records.into_iter().map(current).collect(), workers })
    }

    async fn run(&self, selector: String) -> Result<Run, Status> {
        let status = self.status_of(move |store| Ok(vec![find(store, &selector)?])).await?;
        Ok(status.runs.into_iter().next().unwrap_or_default())
    }

    fn remember(&self, plan: Plan) -> Arc<Plan> {
        let mut last = self.last_plan.lock().unwrap_or_else(PoisonError::into_inner);
        last.insert(Arc::new(plan)).clone()
    }

    fn stream_plan<T: Send + 'static>(
        &self,
        run: String,
        read: impl FnOnce(&Store, &Plan, Sink<'_, T>) -> Result<(), Status> + Send + 'static,
    ) -> Reply<Stream<T>> {
        let clients = self.clone();
        self.reader.stream(move |store, send| {
            let record = find(store, &run)?;
            let last = clients.last_plan.lock().unwrap_or_else(PoisonError::into_inner).clone();
            let plan = match last.filter(|plan| plan.id() == record.run.id) {
                Some(plan) => plan,
                None => clients.remember(store.plan_to_read(&record)?),
            };
            read(store, &plan, send)
        })
    }

    async fn follow(
        self,
        id: String,
        updates: &mpsc::Sender<Result<Run, Status>>,
    ) -> Result<(), Status> {
        let mut live = self.engine()?.live.clone();
        loop {
            let active = live.borrow_and_update().runs.iter().find(|run| run.id == id).cloned();
            let run = match active {
                Some(run) => run,
                None => self.run(id.clone()).await?,
            };
            let ended = has_ended(&run);
            if updates.send(Ok(run)).await.is_err() || ended {
                return Ok(());
            }
            live.changed().await.map_err(|_| stopping())?;
        }
    }

    async fn cancel_through_owner(&self, id: &str) -> Result<(), Status> {
        let denied =
            |error| Status::permission_denied(format!("cannot write to the store: {error}"));
        let _request = request_cancel(&self.reader.folder, id).map_err(denied)?;
        for _ in 0..CANCEL_POLLS {
            if has_ended(&self.run(id.into()).await?) {
                return Ok(());
            }
            tokio::time::sleep(CANCEL_POLL).await;
        }
        Err(Status::deadline_exceeded(
            "the store's owner does not answer; stop that process instead",
        ))
    }
}

#[tonic::async_trait]
impl ClientService for Clients {
    async fn submit(&self, request: Request<Streaming<SubmitRequest>>) -> Reply<SubmitResponse> {
        let (mut messages, mut upload) = (request.into_inner(), Upload::default());
        while let Some(message) = messages.message().await? {
            upload.add(message)?;
        }
        let terms = upload.terms;
        let plan = blocking(|| {
            Plan::new(upload.into_source()).map_err(|problem| {
                // The message travels in a header, and those are small.
                Status::invalid_argument(abridged(&problem.to_string(), limits::STATUS_BYTES))
            })
        });
        self.submit_plan(plan.await?, terms).await.map(Response::new)
    }

    async fn status(&self, request: Request<StatusRequest>) -> Reply<StatusResponse> {
        let select = move |store: &Store| match request.get_ref().run.as_str() {
            "" => Ok(store.runs()?),
            selector => Ok(vec![find(store, selector)?]),
        };
        self.status_of(select).await.map(Response::new)
    }

    type WatchStream = Stream<Run>;

    async fn watch(&self, request: Request<RunRequest>) -> Reply<Self::WatchStream> {
        let (clients, run) = (self.clone(), self.run(request.into_inner().run).await?);
        let (updates, receiver) = mpsc::channel(1);
        tokio::spawn(async move {
            if let Err(status) = clients.follow(run.id, &updates).await {
                _ = updates.send(Err(status)).await;
            }
        });
        Ok(Response::new(receiver.into()))
    }

    type ResultsStream = Stream<ResultsPart>;

    async fn results(&self, request: Request<RunRequest>) -> Reply<Self::ResultsStream> {
        self.stream_plan(request.into_inner().run, reads::results)
    }

    type SelectResultsStream = Stream<ResultsPart>;

    async fn select_results(
        &self,
        request: Request<SelectResultsRequest>,
    ) -> Reply<Self::SelectResultsStream> {
        let request = request.into_inner();
        self.stream_plan(request.run.clone(), move |store, plan, send| {
            reads::selected_results(store, plan, &request, send)
        })
    }

    async fn cancel(&self, request: Request<RunRequest>) -> Reply<Run> {
        let id = self.run(request.into_inner().run).await?.id;
        match self.engine {
            Some(_) => self.ask(|reply| Event::Cancel(id.clone(), reply)).await?,
            None => self.cancel_through_owner(&id).await?,
        }
        self.run(id).await.map(Response::new)
    }

    async fn delete(&self, request: Request<RunRequest>) -> Reply<Run> {
        let run = self.run(request.into_inner().run).await?;
        self.ask(|reply| Event::Delete(run.id.clone(), reply)).await?;
        Ok(Response::new(run))
    }

    async fn get_manifest(&self, request: Request<RunRequest>) -> Reply<Manifest> {
        let read = move |store: &Store| Ok(store.manifest(&find(store, &request.get_ref().run)?)?);
        self.reader.read(read).await.map(Response::new)
    }

    type FetchFileStream = Stream<FetchFileResponse>;

    async fn fetch_file(&self, request: Request<FetchFileRequest>) -> Reply<Self::FetchFileStream> {
        self.reader.fetch_file(request.into_inner())
    }

    type ListPortionsStream = Stream<StoredPortion>;

    async fn list_portions(&self, request: Request<RunRequest>) -> Reply<Self::ListPortionsStream> {
        self.stream_plan(request.into_inner().run, reads::portions)
    }

    type FetchRowsStream = Stream<RowsPiece>;

    async fn fetch_rows(&self, request: Request<RunRequest>) -> Reply<Self::FetchRowsStream> {
        self.stream_plan(request.into_inner().run, reads::rows)
    }
}

fn has_ended(run: &Run) -> bool {
    !matches!(run.state(), State::Running | State::Waiting)
}

fn find(store: &Store, selector: &str) -> Result<RunRecord, Status> {
    store.find_run(selector)?.ok_or_else(|| {
        let selector = abridged(selector, limits::NAME_BYTES);
        Status::not_found(format!(
            "there is no run `{selector}`; `replicarlo status` lists the runs"
        ))
    })
}

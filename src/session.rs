//! Calls to the client service, whether of a coordinator or of a local store.

use std::path::Path;
use std::sync::Arc;

use replicarlo_common::experiment::{Experiment, Settings};
use replicarlo_common::provenance::Finding;
use replicarlo_common::results::Results;
use replicarlo_common::rows::Rows;
use replicarlo_common::text::counted;
use replicarlo_common::{Malformed, limits};
use replicarlo_coordinator::Plan;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{
    FetchFileRequest, RowsPiece, Run, RunRequest, SelectResultsRequest, StatusRequest,
    StatusResponse, StoredPortion,
};
use replicarlo_proto::{Client, Dial, Link, Role, source};
use tonic::{Code, Response, Status, Streaming};

use crate::arguments::{Place, Printing, StoredRun};
use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::selection::{Cells, Selection};
use crate::text::quoted;
use replicarlo_report::Format;

pub(crate) struct Session {
    link: Link,
}

/// A run's rows as they arrive, by cell and replicate. Dropping it stops the reading.
pub(crate) struct StoredRows<'a> {
    session: &'a Session,
    pieces: Streaming<RowsPiece>,
    cells: usize,
}

pub(crate) fn request(run: &Run) -> RunRequest {
    RunRequest { run: run.id.clone() }
}

impl Session {
    pub(crate) fn new(dial: &Dial) -> Result<Self> {
        Ok(Self { link: dial.link()? })
    }

    /// A local store is only read, so this works beside its owner.
    pub(crate) fn open(place: &Place) -> Result<Self> {
        match place.is_remote() {
            true => Self::new(&place.remote.dial(Role::Client.file_name())?),
            false => Self::new(&replicarlo_coordinator::observe(place.local.path())?),
        }
    }

    pub(crate) async fn open_run(stored: &StoredRun) -> Result<(Self, Run)> {
        let session = Self::open(&stored.place)?;
        let run = session.find(&stored.run).await?;
        Ok((session, run))
    }

    /// Makes one call, and explains its failure.
    pub(crate) async fn call<T>(
        &self,
        call: impl AsyncFnOnce(&mut Client) -> Result<Response<T>, Status>,
    ) -> Result<T> {
        Ok(call(&mut self.link.client())
            .await
            .map_err(|status| self.link.explain(status))?
            .into_inner())
    }

    pub(crate) async fn status(&self, id_or_name: &str) -> Result<StatusResponse> {
        self.call(async |client| client.status(StatusRequest { run: id_or_name.into() }).await)
            .await
    }

    /// The run that an experiment file, an id or a name stands for.
    pub(crate) async fn find(&self, selector: &str) -> Result<Run> {
        let runs = self.status("").await?.runs;
        let last = |wanted: &dyn Fn(&Run) -> bool| runs.iter().rfind(|run| wanted(run)).cloned();
        let named = last(&|run| run.id == selector).or_else(|| last(&|run| run.name == selector));
        let (path, is_toml) = (Path::new(selector), selector.to_lowercase().ends_with(".toml"));
        let is_file =
            if named.is_some() { is_toml && path.is_file() } else { is_toml || path.is_file() };
        if !is_file {
            let message =
                format!("there is no run `{selector}`; `replicarlo status` lists the runs");
            return named.ok_or(Failure::Other(message));
        }
        let source = replicarlo_models::read(path)?;
        let hash = source.hash().0;
        // The file as it stands comes before its runs with --seed or --replicates.
        let overridden = last(&|run| run.source_hash == hash);
        // Mostly its run can be told without preparing every cell.
        if let Ok(experiment) = Experiment::parse(source.clone())
            && let Settings { name, seed, replicates, .. } = experiment.settings()
            && let Some(run) = last(&|run| {
                (&run.source_hash[..], &run.name) == (&hash[..], name)
                    && (run.seed, run.replicates) == (Some(*seed), Some(*replicates))
            })
        {
            return Ok(run);
        }
        let plan = Plan::new(source);
        let exact = plan.as_ref().ok().and_then(|plan| last(&|run| run.id == plan.id()));
        match exact.or(overridden) {
            Some(run) => Ok(run),
            None => Err(plan.err().map_or_else(|| not_run(selector), Failure::from)),
        }
    }

    /// Shows a run's progress until it ends, or `give_up` says why not to wait. Only completion
    /// is success.
    pub(crate) async fn follow(
        &self,
        run: &Run,
        progress: &mut Progress,
        give_up: fn(&Run) -> Option<String>,
    ) -> Result {
        let mut updates = self.call(async |client| client.watch(request(run)).await).await?;
        while let Some(run) = self.next(&mut updates).await? {
            // A failure's reason says it all.
            if run.state() != State::Failed {
                run.notices.iter().for_each(|notice| progress.say_once(notice.clone()));
            }
            let kept = "what it computed is kept, and the same command resumes it";
            match run.state() {
                State::Complete => {
                    progress.complete(&run);
                    return Ok(());
                }
                State::Failed if run.bad_experiment => return Err(Failure::Usage(run.reason)),
                State::Failed => return Err(Failure::Other(run.reason)),
                State::Cancelled => {
                    return Err(Failure::Other(format!("the run was cancelled; {kept}")));
                }
                State::Interrupted => {
                    return Err(Failure::Other(format!("the run has stopped; {kept}")));
                }
                _ if let Some(reason) = give_up(&run) => return Err(Failure::Other(reason)),
                _ => progress.update(&run),
            }
        }
        Err(Failure::Unreachable("the coordinator ended the watch early".into()))
    }

    /// The results of a run that was followed to its end, with the notice that only they can give.
    pub(crate) async fn final_results(&self, run: &Run, printing: &Printing) -> Result<Results> {
        let results = self.results(run, &printing.selection, &Cells::default()).await?;
        let notice = Finding::Unused.to_string();
        let concerned = results.cells.iter().filter(|cell| cell.notices.contains(&notice)).count();
        match concerned {
            0 => {}
            // There every notice goes to standard error.
            _ if printing.format() == Format::Csv => {}
            all if all == results.cells.len() => tracing::warn!("{notice}"),
            some => tracing::warn!("in {}, {notice}", counted(some as u64, "cell")),
        }
        Ok(results)
    }

    /// The results of `cells`, with the further measures that `selection` asks for.
    pub(crate) async fn results(
        &self,
        run: &Run,
        selection: &Selection,
        cells: &Cells,
    ) -> Result<Results> {
        let selected = selection.request(cells);
        // A coordinator without `SelectResults` can send all figures for us to choose among.
        let beyond_patterns =
            SelectResultsRequest { outcomes: Vec::new(), measures: Vec::new(), ..selected.clone() };
        let can_choose_here = beyond_patterns == SelectResultsRequest::default();
        let selected = SelectResultsRequest { run: run.id.clone(), ..selected };
        let ask = async |client: &mut Client| match client.select_results(selected).await {
            Err(status) if status.code() == Code::Unimplemented && can_choose_here => {
                client.results(request(run)).await
            }
            answer => answer,
        };
        let mut parts = self.call(ask).await?;
        let mut results = Results::default();
        while let Some(part) = self.next(&mut parts).await? {
            replicarlo_proto::results::join(&mut results, part)?;
        }
        Ok(results)
    }

    pub(crate) async fn experiment(&self, run: &Run) -> Result<Arc<Experiment>> {
        let manifest = self.call(async |client| client.get_manifest(request(run)).await).await?;
        let fetch = |hash: replicarlo_common::Hash| async move {
            let reply =
                self.link.client().fetch_file(FetchFileRequest { hash: hash.0.into() }).await?;
            source::download(hash, reply).await
        };
        let source =
            source::assemble(manifest, fetch).await.map_err(|status| self.link.explain(status))?;
        Ok(Arc::new(Experiment::parse(source)?.at_revision(run.numerics())))
    }

    pub(crate) async fn portions(&self, run: &Run, cells: usize) -> Result<Vec<StoredPortion>> {
        let mut listed = self.call(async |client| client.list_portions(request(run)).await).await?;
        let mut portions = Vec::new();
        while let Some(portion) = self.next(&mut listed).await? {
            if portion.cell as usize >= cells
                || portion.start > portion.end
                || portion.end > limits::REPLICATES
            {
                return Err(Malformed("a portion outside the run").into());
            }
            portions.push(portion);
        }
        Ok(portions)
    }

    pub(crate) async fn rows(&self, run: &Run, cells: usize) -> Result<StoredRows<'_>> {
        let pieces = self.call(async |client| client.fetch_rows(request(run)).await).await?;
        Ok(StoredRows { session: self, pieces, cells })
    }

    async fn next<T>(&self, stream: &mut Streaming<T>) -> Result<Option<T>> {
        Ok(stream.message().await.map_err(|status| self.link.explain(status))?)
    }
}

impl StoredRows<'_> {
    /// The next block of rows, with its cell.
    pub(crate) async fn next(&mut self) -> Result<Option<(usize, Rows)>> {
        let mut block = Vec::new();
        while let Some(piece) = self.session.next(&mut self.pieces).await? {
            block.extend(piece.data);
            if piece.cell as usize >= self.cells || block.len() > limits::PORTION_BYTES {
                return Err(Malformed("rows outside the run").into());
            }
            if piece.last {
                return Ok(Some((piece.cell as usize, Rows::decode(&block)?)));
            }
        }
        Ok(None)
    }
}

fn not_run(file: &str) -> Failure {
    Failure::Other(format!(
        "{file} has not been run here as it now stands; start it with `replicarlo run {}`, or name \
         an earlier run from `replicarlo status`",
        quoted(file)
    ))
}

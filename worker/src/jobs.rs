//! What a worker does with an offer and with a lease.

use std::sync::Arc;
use std::time::Duration;

use replicarlo_common::experiment::Experiment;
use replicarlo_common::limits;
use replicarlo_proto::v1::{Lease, Offer, Ready};
use replicarlo_proto::{Link, provenance, source};
use replicarlo_scripts::{Probed, Request};
use tokio_util::sync::CancellationToken;

use crate::computer::check_range;
use crate::files::FileCache;
use crate::outbox::Encoded;
use crate::pool::{Run, Submitter, Turn};
use crate::{ComputeError, Computer};

/// All that loading a run needs, away from the connection's own task.
#[derive(Clone)]
pub(crate) struct Loader {
    pub(crate) link: Link,
    pub(crate) files: FileCache,
    pub(crate) pool: Submitter,
    pub(crate) threads: usize,
    pub(crate) allow_scripts: bool,
    /// Whether the coordinator is another process, whose log this worker's operator may not see.
    pub(crate) remote: bool,
}

impl Loader {
    /// Fetches and parses a run, and probes a script. `None` means that it was interrupted, and
    /// that the offer's next repetition may fare better.
    pub(crate) async fn load(
        self,
        offer: Offer,
        closed: CancellationToken,
    ) -> Result<Option<(Arc<Run>, Ready)>, ComputeError> {
        let revision = offer.numerics();
        let fetch = |hash| self.files.fetch(&self.link, hash);
        let assembled = source::assemble(offer.manifest.unwrap_or_default(), fetch);
        let source = match closed.run_until_cancelled(assembled).await {
            None => return Ok(None),
            Some(Ok(source)) => source,
            Some(Err(status)) => match self.link.explain(status) {
                error if error.is_transient() => return Ok(None),
                error => return Err(ComputeError::worker(format!("cannot fetch a file: {error}"))),
            },
        };
        let parsed = tokio::task::spawn_blocking(|| Experiment::parse(source)).await;
        let experiment =
            parsed.map_err(ComputeError::disagreement)?.map_err(ComputeError::disagreement)?;
        let run = Arc::new(Run::new(experiment.at_revision(revision), closed));
        let ready = Ready { run: offer.run, ..Ready::default() };
        let traits = replicarlo_models::traits(&run.experiment);
        if traits.runs_foreign_code && !self.allow_scripts {
            return Err(ComputeError::worker("it runs no scripts; start it with --allow-scripts"));
        }
        if !traits.needs_probe {
            return Ok(Some((run, ready)));
        }
        let (held, shared) = (run.clone(), self.threads > 1);
        let expected = provenance::environment(&offer.expected);
        let try_out = move |computer: &mut Computer| {
            let mut ready = ready;
            if !offer.inspect_only {
                let mut twin = computer.twin();
                let probed = computer.probe(&mut twin, offer.first_probe, &held.closed)?;
                let Some(Probed { row, versions }) = probed else { return Ok(None) };
                held.replace_spare(shared.then_some(twin));
                ready.probe = row.map(|hash| hash.0.into()).unwrap_or_default();
                ready.environment = versions;
            }
            let found = computer.inspect(&expected, &held.closed)?;
            Ok(found.map(|found| Ready { components: provenance::components(&found), ..ready }))
        };
        let ready = self.pool.submit(run.clone(), Turn::First, try_out).await?;
        Ok(ready.map(|ready| (run, ready)))
    }
}

/// Computes a lease or a prefix of it; `None` if it was halted with nothing done.
pub(crate) fn compute(
    computer: &mut Computer,
    lease: Lease,
    halt: CancellationToken,
) -> Result<Option<Encoded>, ComputeError> {
    if halt.is_cancelled() {
        return Ok(None);
    }
    let (index, range) = (lease.cell as usize, lease.start..lease.end);
    check_range(&range).map_err(ComputeError::disagreement)?;
    let cell = computer.cell(index).map_err(ComputeError::disagreement)?;
    let revision = cell.revision;
    if lease.cell_id != cell.id.0 {
        return Err(ComputeError::disagreement(format!("cell {index} has another identity")));
    }
    if lease.checkpoint != cell.streams().checkpoint(lease.start).0 {
        let detail = format!("replicate {} has another seed checkpoint", lease.start);
        return Err(ComputeError::disagreement(detail));
    }
    let budget = match lease.budget_ms {
        budget_ms @ 1.. if !lease.whole => Duration::from_millis(budget_ms.into()),
        _ => Duration::MAX,
    };
    let room_bytes = if lease.whole { limits::PORTION_BYTES } else { limits::PORTION_TARGET_BYTES };
    let request = Request { range, keep_rows: lease.keep_rows, budget, room_bytes, halt };
    computer.watch_for_carry_over();
    let computed = computer.compute_prefix(index, &request)?;
    Ok(computed.map(|computed| Encoded::new(lease.id, revision, &computed)))
}

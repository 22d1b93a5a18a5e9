//! What goes into the scheduler, and what comes out.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use replicarlo_common::Hash;
use replicarlo_common::model::Traits;

use super::Failure;
use crate::plan::cuts::Cuts;
use crate::plan::index::CellIndex;
use crate::plan::ranges::RangeSet;

/// A run, for as long as it is being scheduled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RunId(pub(crate) u64);

/// One connection of a worker.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerId(pub(crate) u64);

/// A worker process, across its connections.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instance(pub(crate) u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LeaseId(pub(crate) u64);

/// A portion that has to be computed or audited. Several leases may race for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TaskId(pub(crate) u64);

/// How much is computed twice.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AuditPolicy {
    /// The share of portions audited besides each worker's first. 0 turns audits off.
    pub(crate) share: f64,
    /// How long a finished run waits for a second worker before it forgoes its audits.
    pub(crate) patience: Duration,
}

/// How a run is to be computed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RunSpec {
    pub(crate) kind: &'static str,
    pub(crate) revision: u32,
    pub(crate) traits: Traits,
    pub(crate) reproducible: bool,
    pub(crate) keep_rows: bool,
    /// Replicates per portion, if the user fixed that.
    pub(crate) portion: Option<u64>,
    pub(crate) cuts: Cuts,
    /// Whether `[stop]` is judged as the run goes. A shard has no prefix to judge.
    pub(crate) judged: bool,
}

/// What the store holds for a run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stored {
    pub(crate) cells: Vec<StoredCell>,
    /// Portions still to be audited, each with its cell.
    pub(crate) unaudited: Vec<(CellIndex, Range<u64>, Claim)>,
    pub(crate) probe: Option<Probe>,
    /// Whether a worker should be compared with what is reused, before the run is complete.
    pub(crate) unchecked: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct StoredCell {
    pub(crate) id: Hash,
    pub(crate) done: RangeSet,
    /// Replicates are computed in whole batches of this many.
    pub(crate) batch: u64,
}

/// What one worker says a portion comes to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Claim {
    pub(crate) instance: Instance,
    pub(crate) fingerprint: Hash,
}

/// What a worker got for a model's probe replicate, and with which libraries.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Probe {
    pub(crate) hash: Vec<u8>,
    pub(crate) environment: String,
}

#[derive(Debug, Clone)]
pub(crate) struct WorkerSpec {
    pub(crate) instance: Instance,
    pub(crate) name: String,
    pub(crate) threads: usize,
    pub(crate) allow_scripts: bool,
    /// Each kind of model that it can compute, once for each revision.
    pub(crate) models: BTreeSet<(String, u32)>,
}

/// A result, without its numbers.
#[derive(Debug, Clone)]
pub(crate) struct Report {
    pub(crate) range: Range<u64>,
    pub(crate) fingerprint: Hash,
    pub(crate) elapsed: Duration,
    pub(crate) disturbed: bool,
}

/// What to do with a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Store it, then acknowledge it.
    Commit { unaudited: bool },
    /// It was an audit: only acknowledge it.
    Noted,
    /// It came late or twice, or was never asked for.
    NotLeased,
    /// It is not what was leased, which no honest worker sends.
    OtherRange,
}

/// What `[stop]` says of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Judgement {
    StopAt(u64),
    /// Compute up to `horizon`, and ask again once the prefix reaches `look`.
    Continue {
        look: u64,
        horizon: u64,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Lease {
    pub(crate) id: LeaseId,
    pub(crate) run: RunId,
    pub(crate) cell: CellIndex,
    pub(crate) range: Range<u64>,
    pub(crate) budget: Option<Duration>,
    pub(crate) whole: bool,
}

#[derive(Debug)]
pub(crate) enum Ending {
    Complete,
    Cancelled,
    Failed(Failure),
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    pub(crate) done: u64,
    pub(crate) total: u64,
}

/// What the scheduler wants done. Those that concern the store belong in one transaction with
/// the results of the same step.
#[derive(Debug)]
pub(crate) enum Command {
    Offer {
        worker: WorkerId,
        run: RunId,
        first_probe: bool,
    },
    Lease {
        worker: WorkerId,
        lease: Lease,
    },
    Revoke {
        worker: WorkerId,
        lease: LeaseId,
    },
    Close {
        worker: WorkerId,
        run: RunId,
    },
    /// The worker has been silent, and is forgotten: end its connection.
    Drop {
        worker: WorkerId,
    },
    /// A stored portion needs no more auditing.
    Confirm {
        cell: Hash,
        start: u64,
        claim: Claim,
    },
    RecordProbe {
        cell: Hash,
        probe: Probe,
    },
    /// Judge the looks within `looks`, and answer with `handle_judgement`.
    Judge {
        run: RunId,
        cell: CellIndex,
        looks: std::ops::RangeInclusive<u64>,
    },
    /// No third worker can settle a dispute: compute it here, and answer with `handle_referee`.
    Referee {
        task: TaskId,
        run: RunId,
        cell: CellIndex,
        range: Range<u64>,
    },
    /// These workers computed wrongly. Refuse them from now on and erase what they stored.
    /// Every run has been forgotten, and must be added again from the store.
    Exclude {
        instances: Vec<Instance>,
    },
    Ended {
        run: RunId,
        ending: Ending,
        progress: Progress,
    },
}

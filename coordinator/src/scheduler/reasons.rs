//! Why a run fails or waits, and why a worker is kept out of one.

use std::ops::RangeInclusive;

use replicarlo_common::measure::Measure;
use replicarlo_common::provenance::Change;
use replicarlo_common::text::abridged;

use crate::plan::index::CellIndex;

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(
        "{deaths} workers died computing replicates {} to {} of cell {cell}; try them with \
         `replicarlo replay`, check the workers' memory, then submit again",
        replicates.start(),
        replicates.end()
    )]
    WorkersDied { deaths: u8, cell: CellIndex, replicates: RangeInclusive<u64> },
    #[error(
        "{workers} workers each got other bits for replicates {} to {} of cell {cell}; draw only \
         from the given stream, or set `reproducible = false` under [model]",
        replicates.start(),
        replicates.end()
    )]
    NoAgreement { workers: usize, cell: CellIndex, replicates: RangeInclusive<u64> },
    /// A worker could not load the user's code, and says why.
    #[error("{0}")]
    Unloadable(String),
    /// A worker found that the user's code always fails or is not reproducible, and says how.
    #[error("{0}")]
    UnsoundModel(String),
    #[error(
        "[stop] watches `{outcome}`, which the model does not give; choose one of {}",
        abridged(&given.join(", "), 4_000)
    )]
    NoSuchOutcome { outcome: String, given: Vec<String> },
    #[error(
        "[stop] watches the {measure} of `{outcome}`, which has only {}",
        given.iter().map(Measure::to_string).collect::<Vec<_>>().join(", ")
    )]
    NoSuchMeasure { outcome: String, measure: Measure, given: Vec<Measure> },
    /// Every replicate is stored, but no worker is as the ones that computed them were.
    #[error("{0}")]
    Stale(KeptOut),
    /// What the store holds of the run could not be read.
    #[error("{0}")]
    Unreadable(Box<dyn std::error::Error + Send>),
    #[error("a fault in Replicarlo stopped the run; what it computed is kept, so submit it again")]
    Fault,
}

impl Failure {
    /// Whether the user has to correct the experiment, on whatever machine it runs.
    pub(crate) fn is_bad_experiment(&self) -> bool {
        matches!(
            self,
            Self::Unloadable(_) | Self::NoSuchOutcome { .. } | Self::NoSuchMeasure { .. }
        )
    }
}

/// Why a connected worker gets no portion of a run.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum KeptOut {
    /// In the worker's own words.
    #[error("{0}")]
    Declined(String),
    #[error(
        "its version of Replicarlo cannot compute `{kind}` models of revision {revision} as this \
         one does; upgrade it to the coordinator's version"
    )]
    LacksModel { kind: &'static str, revision: u32 },
    #[error(
        "its probe replicate gave other bits: it has {environment}, and the run began with \
         {first_environment}; install the same versions, add --recompute to start afresh, or set \
         `reproducible = false` under [model] and add --accept-changes. If the versions are the \
         same, the cause is the CPU or a system library, or stored results that Replicarlo 0.1.0 \
         got wrong, with overlapping inner streams or without the project's .Rprofile"
    )]
    OtherProbe { environment: String, first_environment: String },
    #[error(
        "what the model uses has changed since the stored replicates were computed: {}; add \
         --accept-changes to keep them and go on, or --recompute to discard and redo them",
        abridged(&.0.iter().map(Change::to_string).collect::<Vec<_>>().join(", "), 4_000)
    )]
    Changed(Vec<Change>),
}

impl KeptOut {
    /// Whether the worker could compute the run, but not as it has been computed so far.
    pub(crate) fn is_difference(&self) -> bool {
        matches!(self, Self::OtherProbe { .. } | Self::Changed(_))
    }
}

/// Why a run is getting nowhere.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Waiting<'a> {
    #[error("two workers disagree on a portion; start a third to decide")]
    Dispute,
    /// The first worker and its reason stand for all.
    #[error("no worker can take it; {0}: {1}")]
    AllKeptOut(&'a str, &'a KeptOut),
    #[error("it is a script, and no connected worker was started with --allow-scripts")]
    NoneAllowsScripts { any_connected: bool },
    #[error("no worker is connected; start one with `replicarlo worker`")]
    NoWorker,
}

impl Waiting<'_> {
    /// Whether workers are connected, but each is unable.
    pub(crate) fn is_refusal(self) -> bool {
        matches!(self, Self::AllKeptOut(..) | Self::NoneAllowsScripts { any_connected: true })
    }
}

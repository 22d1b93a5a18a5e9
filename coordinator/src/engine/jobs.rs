//! Work that may take too long for the engine's thread.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use replicarlo_common::Hash;
use replicarlo_models::{Blocks, Cell};
use tokio_util::sync::CancellationToken;

use super::{Engine, Event, judge};
use crate::plan::Plan;
use crate::plan::index::CellIndex;
use crate::scheduler::{Failure, RunId, TaskId};
use crate::store::Store;

pub(super) struct Job {
    pub(super) run: RunId,
    plan: Arc<Plan>,
    cell: CellIndex,
    work: Work,
    run_ended: CancellationToken,
}

pub(super) enum Work {
    /// Judging `[stop]` at these looks.
    Judge(RangeInclusive<u64>),
    /// Computing a disputed portion, which no third worker can.
    Referee(TaskId, Range<u64>),
}

impl Engine {
    pub(super) fn add_job(&mut self, run: RunId, cell: CellIndex, work: Work) {
        let Some(active) = self.runs.get(&run) else { return };
        let (plan, run_ended) = (active.plan.clone(), active.ended.token().clone());
        self.jobs.push(Job { run, plan, cell, work, run_ended });
    }
}

impl Job {
    pub(super) fn is_wanted(&self) -> bool {
        !self.run_ended.is_cancelled()
    }

    /// Should the run end meanwhile, or start afresh after a failed audit, the event names a run or
    /// task that is gone, and is ignored.
    pub(super) fn run(&self, store: &Store) -> Event {
        let event = match &self.work {
            Work::Judge(looks) => judge::judge(store, &self.plan, self.cell, looks)
                .map(|finding| Event::Judged(self.run, self.cell, finding))
                .map_err(|error| Failure::Unreadable(Box::new(error))),
            Work::Referee(task, range) => self
                .fingerprint(range)
                .map(|truth| Event::Refereed(*task, truth))
                .ok_or(Failure::Fault),
        };
        event.unwrap_or_else(|failure| Event::JobFailed(self.run, failure))
    }

    fn fingerprint(&self, range: &Range<u64>) -> Option<Hash> {
        let cell = Cell::prepare(&self.plan.experiment, self.cell.into()).ok()?;
        let (keep_rows, is_enough) = (self.plan.keeps_rows, |_| !self.is_wanted());
        let computed =
            Blocks::default().compute(cell.model()?, range.clone(), keep_rows, is_enough);
        let (portion, rows) = computed.ok()?;
        Some(portion.filter(|portion| portion.range() == *range)?.fingerprint(rows.as_ref()))
    }
}

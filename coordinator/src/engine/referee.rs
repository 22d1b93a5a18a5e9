//! Computing a disputed portion of a built-in model here, when no third worker can.

use std::ops::Range;

use replicarlo_common::Hash;
use replicarlo_models::{Blocks, Cell, Kind};

use super::{Engine, Event};
use crate::plan::Plan;
use crate::scheduler::{RunId, TaskId};

impl Engine {
    pub(super) fn referee(&self, task: TaskId, run: RunId, cell: usize, range: Range<u64>) {
        let (Some(run), Some(events)) = (self.runs.get(&run), self.own_events.upgrade()) else {
            return;
        };
        let plan = run.plan.clone();
        std::thread::spawn(move || {
            if let Some(truth) = fingerprint(&plan, cell, range) {
                _ = events.blocking_send(Event::Refereed(task, truth));
            }
        });
    }
}

fn fingerprint(plan: &Plan, cell: usize, range: Range<u64>) -> Option<Hash> {
    let Kind::BuiltIn(model) = Cell::prepare(&plan.experiment, cell).ok()?.kind else {
        return None;
    };
    let computed = Blocks::default().compute(&*model, range, plan.keeps_rows, |_| false);
    let (portion, rows) = computed.ok()?;
    Some(portion?.fingerprint(rows.as_ref()))
}

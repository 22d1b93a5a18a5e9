//! Looks for state that a model carries from one replicate to the next, while it runs.
//!
//! The probe compares only a few early replicates, and misses a global that changes rarely. So an
//! interpreter that has run for long computes a cell's early replicates again, and a fresh one
//! computes some late replicates. Neither may differ from the first time.

use std::time::{Duration, Instant};

use replicarlo_common::Hash;
use replicarlo_common::provenance::Finding;
use replicarlo_common::rows::Rows;
use tokio_util::sync::CancellationToken;

use super::compare::difference;
use super::{Outcomes, Runner};
use crate::Request;
use crate::model::Script;

/// One row of a discrete outcome may agree by chance, so a check compares up to this many.
const MOST_ROWS: usize = 64;
/// A check takes one part in so many of the time spent computing since the last.
const SHARE: u32 = 100;
/// Any portion may be followed by a check this short.
const NEGLIGIBLE: Duration = Duration::from_millis(1);
/// What the last check of a run may take beyond its share, and beyond starting an interpreter.
const LAST_CHECK: Duration = Duration::from_millis(20);
/// It is made unless one call of the model's function takes longer than this and than its share.
const LAST_CALL: Duration = Duration::from_millis(500);

/// One thread's checks.
pub struct CarryOver {
    several_cells: bool,
    /// The present cell, and the first rows of it that this thread computed.
    cell: Option<Hash>,
    early: Vec<Rows>,
    /// The time spent computing since each kind of check.
    since_early: Duration,
    since_late: Duration,
}

impl CarryOver {
    /// For an experiment with so many cells.
    pub fn new(cells: usize) -> Self {
        let (cell, early, since_early, since_late) = Default::default();
        Self { several_cells: cells > 1, cell, early, since_early, since_late }
    }

    /// Makes the checks that are due after `runner` has computed `outcomes`, which are the run's
    /// last replicates if `last`.
    pub fn check(
        &mut self,
        runner: &mut Runner,
        script: &Script,
        outcomes: &Outcomes,
        last: bool,
        halt: &CancellationToken,
    ) -> Option<Finding> {
        let Outcomes { rows, elapsed, .. } = outcomes;
        if !script.reproducible || outcomes.disturbed || rows.len == 0 {
            return None;
        }
        let pace = elapsed.div_f64(rows.len as f64).max(Duration::from_nanos(1));
        // A batch is computed whole, however few of its rows are wanted.
        let call = pace.mul_f64((rows.len as u64).min(script.call_size()) as f64);
        let fitting = |time: Duration| match time < call {
            true => 0,
            false => (time.div_duration_f64(pace) as usize).min(MOST_ROWS),
        };
        self.since_early += *elapsed;
        self.since_late += *elapsed;
        let held = self.remember(script, rows);
        let least = if last { LAST_CHECK } else { NEGLIGIBLE };
        let allowed = least.max(self.since_early / SHARE);
        let early_count = fitting(allowed).min(held);

        // Starting an interpreter would slow a short run, and within one cell a full set of early
        // rows shows as much. Only a fresh one shows what another cell has left behind.
        let needs_fresh = last && (self.several_cells || early_count < MOST_ROWS);
        let spare = (self.since_late / SHARE).saturating_sub(runner.start_up);
        let late_count = match needs_fresh && call <= LAST_CALL.max(self.since_late / SHARE) {
            true => fitting(spare + LAST_CHECK).max(1),
            false => fitting(spare),
        };
        if late_count > 0 {
            self.since_late = Duration::ZERO;
            let end = rows.range().end;
            let late = rows.slice(end - late_count.min(rows.len) as u64..end);
            if let Some(how) = differs(&mut runner.fresh(), script, &late, halt) {
                return Some(Finding::CarriesOver(format!("{how} in a fresh interpreter")));
            }
        }

        let (mut left, began) = (early_count, Instant::now());
        for early in &self.early {
            // Portions of a replicate or two make many pieces, each with its round trip.
            if left == 0 || (!last && began.elapsed() > allowed) {
                break;
            }
            self.since_early = Duration::ZERO;
            if let Some(how) = differs(runner, script, &first(early, left), halt) {
                return Some(Finding::CarriesOver(format!("{how} after later replicates")));
            }
            // Each piece takes a batch of its own, however few its rows.
            left = left.saturating_sub(early.len.max(script.call_size() as usize));
        }
        None
    }

    /// Keeps `rows` if they are among the first of their cell. Gives how many are kept.
    fn remember(&mut self, script: &Script, rows: &Rows) -> usize {
        if self.cell.replace(script.id) != Some(script.id) {
            self.early.clear();
        }
        let held: usize = self.early.iter().map(|rows| rows.len).sum();
        if held < MOST_ROWS {
            self.early.push(first(rows, MOST_ROWS - held));
        }
        MOST_ROWS.min(held + rows.len)
    }
}

fn first(rows: &Rows, count: usize) -> Rows {
    rows.slice(rows.start..rows.start + count.min(rows.len) as u64)
}

/// What goes wrong here in other ways is left to show in the run itself.
fn differs(
    runner: &mut Runner,
    script: &Script,
    rows: &Rows,
    halt: &CancellationToken,
) -> Option<String> {
    let request = Request { halt: halt.clone(), ..Request::whole(rows.range(), true) };
    let again = runner.run(script, &request).ok().filter(|again| !again.disturbed)?;
    difference(rows, &again.rows)
}

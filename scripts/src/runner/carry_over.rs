//! Looks for state that a model carries from one replicate to the next, while it runs.
//!
//! The probe compares only a few early replicates, and misses a global that changes rarely. So an
//! interpreter that has run for long computes a cell's early replicates again, and a fresh one
//! computes some late replicates. Neither may differ from the first time.

use std::time::Duration;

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
#[derive(Default)]
pub struct CarryOver {
    /// The first rows that it computed of the present cell.
    early: Option<(Hash, Rows)>,
    /// The time spent computing since each kind of check.
    since_early: Duration,
    since_late: Duration,
}

impl CarryOver {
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
        let first =
            |rows: &Rows, n: usize| rows.slice(rows.start..rows.start + n.min(rows.len) as u64);
        self.since_early += *elapsed;
        self.since_late += *elapsed;

        let spare = (self.since_late / SHARE).saturating_sub(runner.start_up);
        let count = match last && call <= LAST_CALL.max(self.since_late / SHARE) {
            true => fitting(spare + LAST_CHECK).max(1),
            false => fitting(spare),
        };
        if count > 0 {
            self.since_late = Duration::ZERO;
            let end = rows.range().end;
            let late = rows.slice(end - count.min(rows.len) as u64..end);
            if let Some(how) = differs(&mut runner.fresh(), script, &late, halt) {
                return Some(Finding::CarriesOver(format!("{how} in a fresh interpreter")));
            }
        }

        if self.early.as_ref().is_none_or(|(cell, _)| *cell != script.id) {
            self.early = Some((script.id, first(rows, MOST_ROWS)));
        }
        let count = fitting(NEGLIGIBLE.max(self.since_early / SHARE));
        let early = first(&self.early.as_ref().filter(|_| count > 0)?.1, count);
        self.since_early = Duration::ZERO;
        let how = differs(runner, script, &early, halt)?;
        Some(Finding::CarriesOver(format!("{how} after later replicates")))
    }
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

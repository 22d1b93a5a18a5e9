//! Checks before a run what only a script's outcomes can show: that every key of `[truth]` matches
//! one, and that a batch's constants are constant.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use replicarlo_common::experiment::Experiment;
use replicarlo_common::model::ComputeError;
use replicarlo_common::text::{abridged, nearest};
use tokio_util::sync::CancellationToken;

use super::Runner;
use crate::Request;
use crate::model::Script;

/// An outcome may be absent from some replicates, so a cell gets this many while they are quick.
const REPLICATES: u64 = 200;
const TIME_PER_CELL: Duration = Duration::from_millis(300);
/// After this long, the cells not yet tried are given the benefit of the doubt.
const TIME: Duration = Duration::from_secs(20);

pub(super) fn check(
    experiment: &Experiment,
    runner: &mut Runner,
    halt: &CancellationToken,
) -> Result<(), ComputeError> {
    let request = |range| Request { halt: halt.clone(), ..Request::whole(range, true) };
    let first = Script::prepare(experiment, 0)?;
    if let Some(size) = first.batch.filter(|&size| size < experiment.settings().replicates) {
        runner.run(&first, &request(size - 1..size + 1))?;
    }
    let (mut unmatched, mut seen, began) = (first.truths.0, BTreeSet::new(), Instant::now());
    // The last cell tends to be the largest, and to have every term.
    let tries = (0..experiment.cells()).rev().flat_map(|cell| [(cell, 1), (cell, REPLICATES)]);
    for (cell, replicates) in tries {
        let Some(truth) = unmatched.first().filter(|_| !halt.is_cancelled()) else { return Ok(()) };
        if began.elapsed() > TIME {
            tracing::warn!("`{}` under [truth] has matched no term or outcome so far", truth.key);
            return Ok(());
        }
        let request = Request { budget: TIME_PER_CELL, ..request(0..replicates) };
        for outcome in runner.run(&Script::prepare(experiment, cell)?, &request)?.rows.outcomes {
            unmatched.retain(|truth| !truth.matches(&outcome.name, outcome.label.term.as_deref()));
            seen.insert(outcome.label.term.unwrap_or(outcome.name));
        }
    }
    let Some(truth) = unmatched.first().filter(|_| !halt.is_cancelled()) else { return Ok(()) };
    let (key, names) = (&truth.key, || seen.iter().map(|name| &**name));
    let remedy = format!(
        "did you mean `{}`? The model gave {}. For an outcome that is rare, return `truth` in its \
         record",
        nearest(key, names()).unwrap_or_default(),
        abridged(&Vec::from_iter(names()).join(", "), 1_000)
    );
    let message = format!("`{key}` under [truth] matches no term or outcome");
    Err(experiment.section("truth").problem(key, message, remedy).into())
}

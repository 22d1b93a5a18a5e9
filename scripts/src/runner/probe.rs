//! Tries a user's model before a worker takes its portions: does it ever succeed, and does a
//! replicate give the same bits every time?

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use crate::model::{Language, Script};
use replicarlo_common::experiment::Experiment;
use replicarlo_common::provenance::Environment;
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Hasher};
use tokio_util::sync::CancellationToken;

use super::compare::difference;
use super::{Outcomes, Runner, declarations};
use crate::Request;
use replicarlo_common::model::ComputeError;

/// The failures in a row after which a cell is given up. One that is slow or breaks its
/// interpreter counts for more, and ten times as many are tried while they are `QUICK`.
const FAILURES: u64 = 20;
const CRASH_WEIGHT: u64 = 2;
const SLOW_WEIGHT: u64 = 5;
const QUICK: Duration = Duration::from_millis(500);
const SLOW: Duration = Duration::from_secs(10);
/// One row of a discrete outcome may agree by chance, so the first probe compares up to this many
/// more while they are `QUICK`, and waits at most this long for them.
const EXTRA_REPLICATES: u64 = 30;
const EXTRA_TIME: Duration = Duration::from_secs(2);

/// What a worker tells the coordinator of a model that works.
pub struct Probed {
    /// The hash of the first replicate that succeeds; `None` unless the model is reproducible.
    pub row: Option<Hash>,
    /// Of the interpreter and its libraries.
    pub versions: String,
}

/// A replicate that succeeded.
struct Success {
    index: usize,
    cell: Script,
    outcomes: Outcomes,
}

/// What the model's first cell uses on this machine, and what has become of the `expected`
/// components here. `None` if it was halted.
pub fn inspect(
    experiment: &Experiment,
    runner: &mut Runner,
    expected: &Environment,
    halt: &CancellationToken,
) -> Result<Option<Environment>, ComputeError> {
    runner.inspect(&Script::prepare(experiment, 0)?, expected, halt)
}

/// Probes with `runner`, and if `first`, again with `twin` after another predecessor.
/// `None` if it was halted.
pub fn probe(
    experiment: &Experiment,
    runner: &mut Runner,
    twin: &mut Runner,
    first: bool,
    halt: &CancellationToken,
) -> Result<Option<Probed>, ComputeError> {
    (runner.probing, twin.probing) = (true, true);
    let probed = try_model(experiment, runner, twin, first, halt);
    (runner.probing, twin.probing) = (false, false);
    probed
}

fn try_model(
    experiment: &Experiment,
    runner: &mut Runner,
    twin: &mut Runner,
    first: bool,
    halt: &CancellationToken,
) -> Result<Option<Probed>, ComputeError> {
    let cell = Script::prepare(experiment, 0)?;
    let (reproducible, second) = (cell.reproducible, cell.call_size());
    let found = std::thread::scope(|scope| {
        let twin_halt = halt.child_token();
        if first && reproducible {
            let (twin, cell, request) =
                (&mut *twin, &cell, request(second..second + 1, &twin_halt));
            // What goes wrong there shows in the search too, or later in the run.
            scope.spawn(move || twin.run(cell, &request));
        }
        find_success(experiment, runner, halt).inspect_err(|_| twin_halt.cancel())
    });
    let found = match found {
        // The model has worked elsewhere.
        Err(error) if !first && reproducible => return Err(ComputeError::worker(error.reason)),
        found => found?,
    };
    let Some(success) = found else { return Ok(None) };
    let versions = runner.interpreter.as_ref().map(|i| i.versions.clone()).unwrap_or_default();
    if first && reproducible {
        repeat(experiment, &success, runner, twin, halt)?;
    }
    if first {
        declarations::check(experiment, runner, halt)?;
    }
    let rows = &success.outcomes.rows;
    let mut hasher = Hasher::new("probe");
    hasher.integer(rows.start).hash(rows.fingerprint());
    Ok(Some(Probed { row: reproducible.then(|| hasher.finish()), versions }))
}

/// One bad cell should not stop a grid, so a few others get their chance.
fn find_success(
    experiment: &Experiment,
    runner: &mut Runner,
    halt: &CancellationToken,
) -> Result<Option<Success>, ComputeError> {
    let (last, began) = (experiment.cells() - 1, Instant::now());
    let (mut tried, mut first_failure, mut failures) = (Vec::new(), None, 0);
    for index in [0, last, last / 2, last.min(1), last / 3, last - last / 3] {
        if tried.contains(&index) || (tried.len() > 1 && began.elapsed() > SLOW) {
            continue;
        }
        tried.push(index);
        let cell = Script::prepare(experiment, index)?;
        let (mut replicate, mut weight, mut spent) = (0, 0, Duration::ZERO);
        while weight < FAILURES || (weight < 10 * FAILURES && spent < QUICK) {
            let outcomes = runner.run(&cell, &request(replicate..replicate + 1, halt))?;
            if outcomes.rows.len == 0 {
                return Ok(None);
            } else if failure(&outcomes.rows).is_none() {
                return Ok(Some(Success { index, cell, outcomes }));
            }
            let timeout = cell.timeout.unwrap_or(SLOW);
            weight += match outcomes.disturbed {
                _ if outcomes.elapsed >= timeout.min(SLOW) => SLOW_WEIGHT,
                true => CRASH_WEIGHT,
                false => 1,
            };
            // The search may go past the last replicate, so that it does not depend on L.
            failures += u64::from(replicate < experiment.settings().replicates);
            (replicate, spent) = (replicate + cell.call_size(), spent + outcomes.elapsed);
            first_failure.get_or_insert(outcomes);
        }
    }
    let Outcomes { rows, detail, .. } = first_failure.expect("at least one replicate was tried");
    let cells = if tried.len() > 1 { format!(", in {} cells", tried.len()) } else { String::new() };
    let reason = format!(
        "all {failures} early replicates failed{cells}; correct the model, with the help of \
         `replicarlo replay {} --replicate 0`. The first failure: {}\n{detail}",
        experiment.source().path,
        failure(&rows).unwrap_or_default(),
    );
    Err(ComputeError::model(reason.trim_end()))
}

/// Why a replicate gave nothing: it failed as a whole, or every one of its methods did.
fn failure(rows: &Rows) -> Option<String> {
    let (method, text) = rows.failures_of(rows.start).next()?;
    match method {
        None => Some(text.into()),
        Some(method) => rows.outcomes.is_empty().then(|| format!("in `{method}`, {text}")),
    }
}

/// Has `twin` compute what `runner` did, and then both a few more if replicates are quick.
fn repeat(
    experiment: &Experiment,
    success: &Success,
    runner: &mut Runner,
    twin: &mut Runner,
    halt: &CancellationToken,
) -> Result<(), ComputeError> {
    let (cell, rows) = (&success.cell, &success.outcomes.rows);
    let compare = |first: &Outcomes, second: &Outcomes| {
        let comparable = !first.disturbed && !second.disturbed;
        match difference(&first.rows, &second.rows).filter(|_| comparable) {
            None => Ok(()),
            Some(difference) => Err(irreproducible(experiment, success, &difference)),
        }
    };
    compare(&success.outcomes, &twin.run(cell, &request(rows.range(), halt))?)?;
    if success.outcomes.elapsed > QUICK {
        return Ok(());
    }
    let next = rows.range().end;
    let end = (next + EXTRA_REPLICATES).min(experiment.settings().replicates.max(next));
    let request = &Request { budget: QUICK, ..request(next..end, &halt.child_token()) };
    let (working, done) = mpsc::channel::<()>();
    let [once, again] = std::thread::scope(|scope| {
        let threads = [(runner, working.clone()), (twin, working)].map(|(runner, working)| {
            scope.spawn(move || {
                let _until_done = working;
                runner.run(cell, request)
            })
        });
        // A replicate that hangs must not hold up the run.
        let _ = done.recv_timeout(EXTRA_TIME);
        request.halt.cancel();
        threads.map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    });
    compare(&once?, &again?)
}

fn irreproducible(experiment: &Experiment, success: &Success, difference: &str) -> ComputeError {
    let draws = match success.cell.program.language {
        Language::Python => "draw only from `rng`, seed any draws made while the script loads",
        Language::R => {
            "draw only from R's generator, call set.seed before any draws made while the \
             script loads"
        }
        Language::Command => "draw only from the state sent with each replicate",
    };
    ComputeError::model(format!(
        "the model is not reproducible: in {}, {difference}; {draws}, and carry nothing over from \
         one replicate to the next. If it cannot be helped, as with timings, write \
         `reproducible = false` under [model]",
        experiment.describe(success.index)
    ))
}

fn request(range: Range<u64>, halt: &CancellationToken) -> Request {
    Request { halt: halt.clone(), ..Request::whole(range, true) }
}

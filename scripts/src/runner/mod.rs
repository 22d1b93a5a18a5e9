//! Runs users' models: an interpreter kept alive, asked for batches of replicates, and replaced
//! when one of them hangs or crashes it.

mod gather;
mod interpreter;
pub(crate) mod launch;
pub(crate) mod probe;
mod process;
mod protocol;
pub(crate) mod streams;
mod workspace;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::{Language, Script};
use replicarlo_common::rows::Rows;
use tokio_util::sync::CancellationToken;

use self::gather::Gatherer;
use self::interpreter::{Break, Interpreter, Patience};
use self::launch::{Interpreters, Launch};
use self::protocol::{Decoder, Reply};
use crate::Request;
use replicarlo_common::model::ComputeError;

/// Interpreters that a replicate, or loading, may break before that is held against the model.
const ATTEMPTS: u32 = 2;
/// A batch is long enough that the round trip is negligible, and short enough to stop after.
const BATCH_TIME: Duration = Duration::from_millis(50);
const LONGEST_BATCH: u64 = 4_096;
/// A batch that runs this far past the budget is dropped, as its replicates have turned slow.
const OVERRUN: Duration = Duration::from_secs(1);

/// The replicates of a request that were done.
pub struct Outcomes {
    /// Their rows.
    pub rows: Rows,
    /// Whether one of them is recorded as a timeout or a crash.
    pub disturbed: bool,
    /// The traceback of the first that failed, or the last output before it crashed.
    pub detail: String,
    /// The time that they took, without starting an interpreter.
    pub elapsed: Duration,
}

/// Keeps one interpreter alive for one thread.
pub struct Runner {
    interpreters: Interpreters,
    alpha: f64,
    /// Whether the script's output goes to standard error, or is discarded.
    pub echo: bool,
    interpreter: Option<Interpreter>,
    pace: Pace,
}

/// How many replicates to ask for at once, learnt from how long they take.
#[derive(Default)]
struct Pace {
    batch: u64,
    per_replicate: Duration,
}

impl Pace {
    fn learn(&mut self, count: u64, took: Duration) {
        self.per_replicate = took / count as u32;
        let fitting = BATCH_TIME.as_nanos() / self.per_replicate.as_nanos().max(1);
        self.batch = (fitting as u64).min(4 * self.batch.max(1)).min(LONGEST_BATCH);
    }
}

/// The replicates that may have broken an interpreter. Rows can be lost with it, so these are run
/// one at a time until the culprit is known.
#[derive(Default)]
struct Suspects {
    range: Range<u64>,
    /// The last replicate that broke one when no other could have, and how often it has.
    culprit: (u64, u32),
}

impl Suspects {
    fn include(&self, replicate: u64) -> bool {
        self.range.contains(&replicate)
    }

    /// Notes a break with these replicates unanswered. Says whether the first has had its attempts.
    fn convict(&mut self, unanswered: Range<u64>) -> bool {
        if unanswered.end - unanswered.start == 1 {
            let earlier = if self.culprit.0 == unanswered.start { self.culprit.1 } else { 0 };
            self.culprit = (unanswered.start, earlier + 1);
        }
        let convicted = self.culprit == (unanswered.start, ATTEMPTS);
        let end = if convicted { 0 } else { self.range.end.max(unanswered.end) };
        self.range = unanswered.start..end;
        convicted
    }
}

impl Runner {
    /// Starts nothing until replicates are asked for. Intervals have the level 1 - `alpha`.
    pub fn new(interpreters: Interpreters, alpha: f64) -> Self {
        Self { interpreters, alpha, echo: false, interpreter: None, pace: Pace::default() }
    }

    /// What it runs scripts with.
    pub fn interpreters(&self) -> &Interpreters {
        &self.interpreters
    }

    /// Runs as much as `request` allows, which is at least one replicate unless it is halted.
    pub fn run(&mut self, script: &Script, request: &Request) -> Result<Outcomes, ComputeError> {
        let mut rows = Gatherer::new(request.range.start, self.alpha);
        let (mut first_batch, mut disturbed) = (None, false);
        let mut suspects = Suspects::default();
        while rows.next() < request.range.end {
            let Some(mut interpreter) = self.take_interpreter(script, &request.halt)? else {
                break;
            };
            let began = *first_batch.get_or_insert_with(Instant::now);
            if interpreter.cell != Some(script.id) {
                self.pace = Pace::default();
            }
            let length = if suspects.include(rows.next()) { 1 } else { self.pace.batch.max(1) };
            let end = request.range.end.min(rows.next() + length);
            let outcome = self.run_batch(&mut interpreter, script, request, began, end, &mut rows);
            rows.abandon();
            let failure = match outcome {
                Ok(()) => None,
                Err(Break::Halted) => break,
                Err(Break::Fatal(error)) => return Err(error),
                Err(Break::Died(fate)) => Some(format!("the interpreter {fate}")),
                Err(Break::TimedOut) => {
                    let seconds = script.timeout.unwrap_or_default().as_secs_f64();
                    Some(format!("timed out after {seconds} s"))
                }
            };
            match failure {
                None => self.interpreter = Some(interpreter),
                // The signal that stops a worker may have reached its interpreters too.
                Some(_) if request.halt.is_cancelled() => break,
                Some(failure) if suspects.convict(rows.next()..end) => {
                    rows.fail(&failure, interpreter.tail());
                    disturbed = true;
                }
                Some(_) => {}
            }
            // Whoever took over in the midst of suspects would have to begin the search again.
            let may_stop = rows.next() > request.range.start && !suspects.include(rows.next());
            if request.halt.is_cancelled() || (may_stop && request.is_spent(began, rows.bytes())) {
                break;
            }
        }
        let elapsed = first_batch.map(|began| began.elapsed()).unwrap_or_default();
        let detail = rows.detail.take().unwrap_or_default();
        Ok(Outcomes { rows: rows.finish(), disturbed, detail, elapsed })
    }

    fn run_batch(
        &mut self,
        interpreter: &mut Interpreter,
        script: &Script,
        request: &Request,
        request_began: Instant,
        end: u64,
        rows: &mut Gatherer,
    ) -> Result<(), Break> {
        let (start, began) = (rows.next(), Instant::now());
        interpreter.ask(script, rows, end);
        let mut patience = Patience::new(&request.halt, script.timeout);
        // An adapter's rows all come at the batch's end, and it would wait for a napping reader.
        let between_rows = match script.program.language {
            Language::Command => self.pace.per_replicate,
            Language::Python | Language::R => Duration::ZERO,
        };
        for left in (1..=end - start).rev() {
            let expected = between_rows.saturating_mul(left as u32 - 1);
            interpreter.gather(rows, &mut patience, expected)?;
            // Rows that have come already are worth reading.
            let overrun = request_began.elapsed() > request.budget.saturating_add(OVERRUN);
            if left > 1 && overrun && interpreter.is_drained() {
                return Err(Break::Halted);
            }
        }
        self.pace.learn(end - start, began.elapsed());
        Ok(())
    }

    /// The live interpreter if it runs this program, or else a new one; `None` if halted.
    fn take_interpreter(
        &mut self,
        script: &Script,
        halt: &CancellationToken,
    ) -> Result<Option<Interpreter>, ComputeError> {
        if let Some(live) = self.interpreter.take().filter(|i| i.program == script.program.id) {
            return Ok(Some(live));
        }
        let mut attempts = 0;
        while !halt.is_cancelled() {
            attempts += 1;
            let launch = Launch::prepare(&script.program, &self.interpreters, self.echo)?;
            let program = launch.words[0].to_string_lossy().into_owned();
            let mut interpreter = Interpreter::spawn(script, launch, self.echo)?;
            let fate = match interpreter.await_ready(script, halt) {
                Ok(()) => return Ok(Some(interpreter)),
                Err(Break::Fatal(error)) => return Err(error),
                Err(Break::Died(fate)) if attempts == ATTEMPTS => fate,
                Err(Break::Died(_) | Break::Halted) => continue,
                Err(Break::TimedOut) => "timed out".into(),
            };
            let reason = format!(
                "{program} {fate} before the model was ready; check that it runs on this \
                 machine\n{}",
                interpreter.tail()
            );
            return Err(ComputeError::worker(reason.trim_end()));
        }
        Ok(None)
    }
}

/// Feeds `bytes` to all that reads a program's output, and checks that the rows are well formed.
#[doc(hidden)]
pub fn fuzz_script_protocol(bytes: &[u8]) {
    let (mut decoder, mut rows) = (Decoder::default(), Gatherer::new(0, 0.05));
    let mut layout = Arc::default();
    for piece in bytes.chunks(1 + bytes.len() % 61) {
        decoder.push(piece);
        while let Ok(Some(reply)) = decoder.next() {
            match reply {
                Reply::Columns(columns) => layout = Arc::new(columns),
                Reply::Row { values, .. } => drop(rows.add(&layout, &values)),
                Reply::Warning(text) => rows.warn(&text),
                Reply::Error { message, detail, .. } => rows.fail(&message, detail),
                Reply::Ready { .. } | Reply::Fatal { .. } | Reply::Printed(_) => {}
            }
        }
    }
    rows.abandon();
    Rows::decode(&rows.finish().encode()).expect("a coordinator accepts any gathered rows");
}

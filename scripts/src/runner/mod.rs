//! Runs users' models: an interpreter kept alive, asked for batches of replicates, and replaced
//! when one of them hangs or crashes it.

mod block;
pub(crate) mod carry_over;
mod compare;
mod content;
mod declarations;
mod encoding;
mod filing;
mod gather;
mod interpreter;
pub(crate) mod launch;
mod layout;
mod observed;
mod pace;
pub(crate) mod probe;
mod process;
pub(crate) mod project;
mod protocol;
mod requests;
mod retry;
mod saved;
pub(crate) mod streams;
mod value;
mod workspace;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::{Language, Script};
use replicarlo_common::rows::Rows;
use tokio_util::sync::CancellationToken;

use self::gather::Gatherer;
use self::interpreter::{Break, Interpreter, Patience};
use self::launch::{Interpreters, Launch};
use self::pace::{Pace, Suspects};
use self::project::Project;
use self::protocol::{Decoder, Reply};
use self::retry::Retries;
use crate::Request;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::model::ComputeError;
use replicarlo_common::provenance::{Environment, Provenance};

/// Interpreters that a replicate, or loading, may break before that is held against the model.
const ATTEMPTS: u32 = 2;
/// A batch that runs this far past the budget is dropped, as its replicates have turned slow.
const OVERRUN: Duration = Duration::from_secs(1);

/// The replicates of a request that were done.
pub struct Outcomes {
    /// Their rows.
    pub rows: Rows,
    /// Whether one of them is recorded as a timeout, a crash or a lack of memory.
    pub disturbed: bool,
    /// The traceback of the first that failed, or the last output before it crashed.
    pub detail: String,
    /// The time that they took, without starting an interpreter.
    pub elapsed: Duration,
    /// What computed them, and what it found.
    pub provenance: Provenance,
}

/// Keeps one interpreter alive for one thread.
pub struct Runner {
    interpreters: Interpreters,
    /// Whether the script's output goes to standard error, or is discarded.
    pub echo: bool,
    interpreter: Option<Interpreter>,
    pace: Pace,
    project: Project,
    retries: Retries,
    /// While probing, a failure that a fresh interpreter would not give is what is sought.
    probing: bool,
    /// How long the last interpreter took to be ready.
    start_up: Duration,
}

impl Runner {
    /// Starts nothing until replicates of `experiment` are asked for.
    pub fn new(interpreters: Interpreters, experiment: &Experiment) -> Self {
        Self::with(interpreters, Project::of(experiment.source()))
    }

    fn with(interpreters: Interpreters, project: Project) -> Self {
        let (interpreter, pace, retries, start_up) = Default::default();
        let (echo, probing) = (false, false);
        Self { interpreters, echo, interpreter, pace, project, retries, probing, start_up }
    }

    /// Another for the same experiment.
    fn fresh(&self) -> Self {
        Self::with(self.interpreters.clone(), self.project.clone())
    }

    /// What it runs scripts with.
    pub fn interpreters(&self) -> &Interpreters {
        &self.interpreters
    }

    /// What `script` would use on this machine, as far as loading it shows, and what has become of
    /// the `expected` components here. `None` if it was halted.
    fn inspect(
        &mut self,
        script: &Script,
        expected: &Environment,
        halt: &CancellationToken,
    ) -> Result<Option<Environment>, ComputeError> {
        let Some(mut interpreter) = self.take_interpreter(script, halt)? else { return Ok(None) };
        let language = script.program.language;
        let mut found = interpreter.provenance(language).environment;
        let unseen = expected.components().filter(|component| !found.has(&component.name));
        let (files, packages): (Vec<_>, Vec<_>) = unseen.partition(|c| c.is_file());
        if packages.is_empty() || language == Language::Command {
            self.interpreter = Some(interpreter);
        } else {
            // Loading a package may change what the model does, so this interpreter is not kept.
            match interpreter.inspect(script, packages.iter().map(|c| c.name.as_str()), halt) {
                Err(Break::Halted) => return Ok(None),
                _ => found = interpreter.provenance(language).environment,
            }
        }
        found.extend(&files.iter().filter_map(|file| content::outside_file(&file.name)).collect());
        Ok(Some(found))
    }

    /// Runs as much as `request` allows, which is at least one replicate unless it is halted.
    pub fn run(&mut self, script: &Script, request: &Request) -> Result<Outcomes, ComputeError> {
        let (range, truths) = (request.range.clone(), script.truths.clone());
        let mut rows = Gatherer::new(range, script.call_size(), script.alpha, truths);
        let calls = rows.calls();
        let (mut first_batch, mut disturbed) = (None, false);
        let (mut suspects, mut provenance) = (Suspects::default(), Provenance::default());
        let language = script.program.language;
        // Without reproducible replicates, a second try would be a second draw.
        self.retries.doubting =
            script.reproducible && !self.probing && language != Language::Command;
        while rows.next() < calls.end {
            let Some(mut interpreter) = self.take_interpreter(script, &request.halt)? else {
                break;
            };
            let began = *first_batch.get_or_insert_with(Instant::now);
            if interpreter.cell != Some(script.id) {
                self.pace = Pace::default();
            }
            let length = if suspects.include(rows.next()) { 1 } else { self.pace.batch.max(1) };
            let end = calls.end.min(rows.next() + length);
            let outcome = self.run_batch(&mut interpreter, script, request, began, end, &mut rows);
            rows.abandon();
            disturbed |= std::mem::take(&mut self.retries.exhausted);
            if outcome.is_err() {
                provenance.extend(&interpreter.provenance(language));
            }
            let failure = match outcome {
                Ok(()) => None,
                Err(Break::Tired) => continue,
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
            let may_stop = rows.next() > calls.start && !suspects.include(rows.next());
            if request.halt.is_cancelled() || (may_stop && request.is_spent(began, rows.bytes())) {
                break;
            }
        }
        let elapsed = first_batch.map(|began| began.elapsed()).unwrap_or_default();
        let detail = rows.detail.take().unwrap_or_default();
        if let Some(interpreter) = self.interpreter.as_mut().filter(|i| i.cell == Some(script.id)) {
            provenance.extend(&interpreter.provenance(language));
        }
        Ok(Outcomes { rows: rows.finish(), disturbed, detail, elapsed, provenance })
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
            interpreter.gather(rows, &mut patience, expected, &mut self.retries)?;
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
            let began = Instant::now();
            let launch =
                Launch::prepare(&script.program, &self.interpreters, &self.project, self.echo)?;
            let program = launch.words[0].to_string_lossy().into_owned();
            let mut interpreter = Interpreter::spawn(script, launch, self.echo)?;
            let fate = match interpreter.await_ready(script, halt) {
                Ok(()) => {
                    self.start_up = began.elapsed();
                    return Ok(Some(interpreter));
                }
                Err(Break::Fatal(error)) => return Err(error),
                Err(Break::Died(fate)) if attempts == ATTEMPTS => fate,
                Err(Break::Died(_) | Break::Halted | Break::Tired) => continue,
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
    let (mut decoder, mut rows) = (
        Decoder::default(),
        Gatherer::new(0..1 << 20, 1 + bytes.len() as u64 % 2, 0.05, Default::default()),
    );
    let mut layout = Arc::<layout::Layout>::default();
    for piece in bytes.chunks(1 + bytes.len() % 61) {
        decoder.push(piece);
        while let Ok(Some(reply)) = decoder.next() {
            match reply {
                Reply::Columns(columns) => layout = Arc::new(columns),
                Reply::Row { values, .. } if rows.add_row(&layout, &values).is_err() => return,
                Reply::Block { block, .. } if rows.add_block(&layout, &block).is_err() => return,
                Reply::Alone(names) => layout = Arc::new(layout.with_lone_elements(&names)),
                Reply::Warning(text) => rows.warn(text),
                Reply::Error { message, detail, .. } => rows.fail(&message, detail),
                Reply::Ready { .. }
                | Reply::Row { .. }
                | Reply::Block { .. }
                | Reply::Observed(_)
                | Reply::Fatal { .. }
                | Reply::Printed(_) => {}
            }
        }
    }
    rows.abandon();
    Rows::decode(&rows.finish().encode()).expect("a coordinator accepts any gathered rows");
}

//! A conversation with one live interpreter.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::{Language, Script};
use replicarlo_common::text::abridged;
use replicarlo_common::{Hash, limits};
use rustix::io::Errno;
use tokio_util::sync::CancellationToken;

use super::block::Column;
use super::gather::Gatherer;
use super::launch::Launch;
use super::layout::Layout;
use super::observed::Observed;
use super::process::Process;
use super::protocol::{Decoder, Reply, Violation};
use super::requests;
use super::retry::Retries;
use super::value::Value;
use replicarlo_common::model::ComputeError;
use replicarlo_common::provenance::{Environment, Provenance};

/// After a halt, quick replicates get this long to finish, which saves starting afresh.
const HALT_GRACE: Duration = Duration::from_millis(100);
/// Loading gets a replicate's timeout, but at least this.
const LOADING_TIME: Duration = Duration::from_secs(600);
/// When to tell the user that loading is what takes so long.
const LOADING_NOTICE: Duration = Duration::from_secs(20);
/// Waking for each row costs more than a quick replicate does, so a command's are left to pile up.
const NAP: std::ops::Range<Duration> = Duration::from_micros(100)..Duration::from_millis(4);

/// Why an answer did not come. The interpreter is of no further use.
pub(super) enum Break {
    Halted,
    TimedOut,
    /// A replicate failed, and earlier ones may be the cause.
    Tired,
    /// With how it ended.
    Died(String),
    Fatal(ComputeError),
}

impl From<Violation> for Break {
    fn from(violation: Violation) -> Self {
        Self::Fatal(ComputeError::experiment(format!(
            "cannot use the model's output: {violation}; see docs/script-protocol.md"
        )))
    }
}

/// How long to wait for one answer.
pub(super) struct Patience<'a> {
    halt: &'a CancellationToken,
    timeout: Duration,
    began: Instant,
    halted: Option<Instant>,
    overdue: bool,
}

impl<'a> Patience<'a> {
    pub(super) fn new(halt: &'a CancellationToken, timeout: Option<Duration>) -> Self {
        let timeout = timeout.unwrap_or(Duration::MAX);
        Self { halt, timeout, began: Instant::now(), halted: None, overdue: false }
    }

    fn renew(&mut self) {
        (self.began, self.overdue) = (Instant::now(), false);
    }

    fn check(&mut self) -> Result<(), Break> {
        if self.halt.is_cancelled()
            && self.halted.get_or_insert_with(Instant::now).elapsed() > HALT_GRACE
        {
            return Err(Break::Halted);
        }
        // One more look, in case it is this process that was held up.
        match std::mem::replace(&mut self.overdue, self.began.elapsed() > self.timeout) {
            true => Err(Break::TimedOut),
            false => Ok(()),
        }
    }
}

pub(super) struct Interpreter {
    process: Process,
    decoder: Decoder,
    layout: Arc<Layout>,
    /// The identity of its program, and of the cell whose parameters it has.
    pub(super) program: Hash,
    pub(super) cell: Option<Hash>,
    /// Its own version and its libraries'.
    pub(super) versions: String,
    observed: Observed,
    /// How many replicates it has answered.
    answered: u64,
}

impl Interpreter {
    pub(super) fn spawn(script: &Script, launch: Launch, echo: bool) -> Result<Self, ComputeError> {
        let mut observed = Observed::default();
        observed.provenance.environment = launch.uses.clone();
        let process = Process::spawn(launch, echo).map_err(|error| {
            let remedy = match Errno::from_io_error(&error) {
                Some(Errno::MFILE) => "; raise `ulimit -Hn`, or give fewer --threads",
                _ => "",
            };
            ComputeError::worker(format!("cannot start /bin/sh to run the model: {error}{remedy}"))
        })?;
        let (decoder, layout, versions) = Default::default();
        Ok(Self {
            process,
            decoder,
            layout,
            program: script.program.id,
            cell: None,
            versions,
            observed,
            answered: 0,
        })
    }

    /// Waits for the model to load.
    pub(super) fn await_ready(
        &mut self,
        script: &Script,
        halt: &CancellationToken,
    ) -> Result<(), Break> {
        let mut patience = Patience::new(halt, Some(LOADING_NOTICE));
        loop {
            match self.receive(&mut patience, Duration::ZERO) {
                Ok(Reply::Ready { .. }) => {
                    self.observed.note_loaded(&self.process.workspace);
                    return Ok(());
                }
                Ok(Reply::Warning(_)) => {}
                Ok(_) => return Err(Violation::from("a row came before @ready").into()),
                Err(Break::TimedOut) if patience.timeout == LOADING_NOTICE => {
                    tracing::warn!("still waiting for {} to load", script.program.words[0]);
                    patience.timeout = script.timeout.unwrap_or_default().max(LOADING_TIME);
                    patience.renew();
                }
                Err(broke) => return Err(broke),
            }
        }
    }

    /// Asks for the replicates from the one that is due up to `end`.
    pub(super) fn ask(&mut self, script: &Script, rows: &Gatherer, end: u64) {
        if self.cell.replace(script.id) != Some(script.id) {
            self.observed.change_cell();
            self.process.send(&requests::cell(script));
        }
        self.process.send(&requests::calls(script, rows.next()..end));
    }

    /// Waits for the row that is due. All those asked for should come within `expected`.
    pub(super) fn gather(
        &mut self,
        rows: &mut Gatherer,
        patience: &mut Patience<'_>,
        expected: Duration,
        retries: &mut Retries,
    ) -> Result<(), Break> {
        patience.renew();
        let due = rows.next();
        let fresh = self.answered == 0;
        self.answered += 1;
        loop {
            match self.receive(patience, expected / 2)? {
                Reply::Row { replicate, .. }
                | Reply::Error { replicate, .. }
                | Reply::Block { call: replicate, .. }
                    if replicate != due =>
                {
                    return Err(format!("replicate {replicate} came where {due} was due").into());
                }
                Reply::Row { mut values, .. } => {
                    for remark in &self.layout.remarks {
                        values
                            .get_mut(remark.position)
                            .into_iter()
                            .for_each(|v| self.scrub_value(v));
                    }
                    return Ok(rows.add_row(&self.layout, &values)?);
                }
                Reply::Block { mut block, .. } => {
                    for remark in &self.layout.remarks {
                        if let Some(Column::Constant(value)) =
                            block.columns.get_mut(remark.position)
                        {
                            self.scrub_value(value);
                        }
                    }
                    return Ok(rows.add_block(&self.layout, &block)?);
                }
                Reply::Error { message, detail, exhausted, .. } => {
                    let message = self.scrub(&message);
                    if retries.wants_fresh(&message, exhausted, fresh) {
                        return Err(Break::Tired);
                    }
                    rows.fail(&message, self.scrub(&detail));
                    return Ok(());
                }
                Reply::Warning(text) => rows.warn(self.scrub(&text)),
                _ => {}
            }
        }
    }

    /// Has an adapter load these packages, and so tell their versions.
    pub(super) fn inspect<'a>(
        &mut self,
        script: &Script,
        names: impl Iterator<Item = &'a str>,
        halt: &CancellationToken,
    ) -> Result<(), Break> {
        self.process.send(&requests::inspect(names));
        self.await_ready(script, halt)
    }

    /// All that it has used so far, and what it has found of its present cell.
    pub(super) fn provenance(&mut self, language: Language) -> Provenance {
        self.observed.look_for_saved_files(&self.process.workspace);
        let mut provenance = self.observed.provenance.clone();
        if language == Language::Command {
            provenance.environment.extend(&Environment::from_versions(&self.versions));
        }
        provenance
    }

    /// Whether all that it has said so far has been gathered.
    pub(super) fn is_drained(&self) -> bool {
        self.decoder.is_empty()
    }

    /// The end of what it printed.
    pub(super) fn tail(&mut self) -> String {
        self.process.tail()
    }

    /// The next reply that is neither printing nor fatal, having noted versions and columns.
    fn receive(&mut self, patience: &mut Patience<'_>, mut nap: Duration) -> Result<Reply, Break> {
        loop {
            match self.decoder.next()? {
                Some(Reply::Printed(bytes)) => self.process.note_printed(&bytes),
                Some(Reply::Columns(layout)) => self.layout = Arc::new(layout),
                Some(Reply::Alone(names)) => {
                    self.layout = self.layout.with_lone_elements(&names).into()
                }
                Some(Reply::Observed(what)) => self.observed.add(what, &self.process.workspace),
                Some(Reply::Fatal { workers_fault, reason }) => {
                    let error =
                        if workers_fault { ComputeError::worker } else { ComputeError::experiment };
                    return Err(Break::Fatal(error(self.scrub(&reason))));
                }
                Some(reply) => {
                    if let Reply::Ready { versions } = &reply {
                        self.versions = abridged(versions, limits::MESSAGE_BYTES).into_owned();
                    }
                    return Ok(reply);
                }
                None => {
                    patience.check()?;
                    self.read(std::mem::take(&mut nap))?;
                }
            }
        }
    }

    fn read(&mut self, nap: Duration) -> Result<(), Break> {
        if nap >= NAP.start && !self.process.flooding {
            std::thread::sleep(nap.min(NAP.end));
        }
        let unreadable =
            |error| ComputeError::worker(format!("cannot read from the model: {error}"));
        match self.process.exchange().map_err(|error| Break::Fatal(unreadable(error)))? {
            Some(bytes) => self.decoder.push(bytes),
            None => return Err(Break::Died(self.process.fate())),
        }
        Ok(())
    }

    fn scrub_value(&self, value: &mut Value) {
        if let Value::Text(text) = value {
            *text = self.scrub(text).into();
        }
    }

    fn scrub(&self, text: &str) -> String {
        self.process.workspace.scrub(text.trim_end())
    }
}

//! Computes ranges of one experiment's replicates on one thread.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use replicarlo_common::experiment::Experiment;
use replicarlo_common::limits;
use replicarlo_common::portion::Portion;
use replicarlo_common::provenance::{Environment, Provenance};
use replicarlo_common::rows::Rows;
use replicarlo_models::{Blocks, Cell, Kind};
use replicarlo_scripts::{CarryOver, Outcomes, Probed, Request, Runner, inspect, probe};
use tokio_util::sync::CancellationToken;

use crate::{ComputeError, Interpreters};

/// Computes replicates on the calling thread. It keeps the last cell prepared, and a script's
/// interpreter alive, from one range to the next.
pub struct Computer {
    experiment: Arc<Experiment>,
    prepared: Option<(usize, Arc<Cell>)>,
    blocks: Blocks,
    runner: Runner,
    /// Only what is to be stored is checked.
    carry_over: Option<CarryOver>,
}

/// What a range of replicates came to.
#[derive(Debug, Clone)]
pub struct Computed {
    /// Their summaries.
    pub portion: Portion,
    /// Their rows, if those were asked for.
    pub rows: Option<Rows>,
    /// A replicate timed out or crashed its interpreter, so a second computation may differ.
    pub disturbed: bool,
    /// The time that they took, without preparing the cell or starting an interpreter.
    pub elapsed: Duration,
    /// For a script, what computed them and what it found.
    pub provenance: Provenance,
}

impl Computer {
    /// Starts nothing until the first range is asked for.
    pub fn new(experiment: Arc<Experiment>, interpreters: Interpreters) -> Self {
        let runner = Runner::new(interpreters, &experiment);
        Self { experiment, prepared: None, blocks: Blocks::default(), runner, carry_over: None }
    }

    /// Computes all of `range` in `cell`.
    pub fn compute(
        &mut self,
        cell: usize,
        range: Range<u64>,
        keep_rows: bool,
    ) -> Result<Computed, ComputeError> {
        let computed = self.compute_prefix(cell, &Request::whole(range, keep_rows))?;
        Ok(computed.expect("nothing can halt a whole request"))
    }

    /// Computes as much as `request` allows; `None` if it was halted with nothing done.
    pub(crate) fn compute_prefix(
        &mut self,
        index: usize,
        request: &Request,
    ) -> Result<Option<Computed>, ComputeError> {
        check_range(&request.range)?;
        let cell = self.cell(index)?;
        match &cell.kind {
            Kind::BuiltIn(model) => {
                let (began, range) = (Instant::now(), request.range.clone());
                let is_enough = |bytes| request.is_spent(began, bytes);
                let (portion, rows) =
                    self.blocks.compute(&**model, range, request.keep_rows, is_enough)?;
                let elapsed = began.elapsed();
                Ok(portion.map(|portion| Computed {
                    portion,
                    rows,
                    disturbed: false,
                    elapsed,
                    provenance: Provenance::default(),
                }))
            }
            Kind::Script(script) => {
                let outcomes = self.runner.run(script, request)?;
                let last = index + 1 == self.experiment.cells()
                    && outcomes.rows.range().end == self.experiment.settings().replicates;
                let finding = self.carry_over.as_mut().and_then(|checks| {
                    checks.check(&mut self.runner, script, &outcomes, last, &request.halt)
                });
                let Outcomes { rows, disturbed, elapsed, mut provenance, .. } = outcomes;
                finding.into_iter().for_each(|finding| provenance.note(finding));
                let (portion, rows) =
                    (Portion::from_rows(&rows), request.keep_rows.then_some(rows));
                Ok(portion.map(|portion| Computed {
                    portion,
                    rows,
                    disturbed,
                    elapsed,
                    provenance,
                }))
            }
        }
    }

    /// Tries a script with this computer's interpreter, and if `first`, with that of `twin` too.
    pub(crate) fn probe(
        &mut self,
        twin: &mut Self,
        first: bool,
        halt: &CancellationToken,
    ) -> Result<Option<Probed>, ComputeError> {
        probe(&self.experiment, &mut self.runner, &mut twin.runner, first, halt)
    }

    /// Tries a script as a run's first worker would.
    #[doc(hidden)]
    pub fn probe_alone(&mut self) -> Result<(), ComputeError> {
        self.probe(&mut self.twin(), true, &CancellationToken::new()).map(drop)
    }

    /// What a script uses here, with the `expected` components looked up; `None` if it was halted.
    pub(crate) fn inspect(
        &mut self,
        expected: &Environment,
        halt: &CancellationToken,
    ) -> Result<Option<Environment>, ComputeError> {
        inspect(&self.experiment, &mut self.runner, expected, halt)
    }

    /// From now on, looks for state that a script carries from one replicate to the next.
    pub(crate) fn watch_for_carry_over(&mut self) {
        self.carry_over.get_or_insert_with(|| CarryOver::new(self.experiment.cells()));
    }

    /// Another computer for the same experiment.
    pub(crate) fn twin(&self) -> Self {
        Self::new(self.experiment.clone(), self.runner.interpreters().clone())
    }

    pub(crate) fn cell(&mut self, index: usize) -> Result<Arc<Cell>, ComputeError> {
        if let Some((_, cell)) = self.prepared.as_ref().filter(|(held, _)| *held == index) {
            return Ok(cell.clone());
        }
        let last = self.experiment.cells() - 1;
        if index > last {
            let reason = format!("there is no cell {index}; choose one from 0 to {last}");
            return Err(ComputeError::experiment(reason));
        }
        let cell = Arc::new(Cell::prepare(&self.experiment, index)?);
        self.prepared = Some((index, cell.clone()));
        self.blocks = Blocks::default();
        Ok(cell)
    }
}

pub(crate) fn check_range(range: &Range<u64>) -> Result<(), ComputeError> {
    if range.is_empty() || range.end > limits::REPLICATES {
        let (start, last) = (range.start, limits::REPLICATES - 1);
        let reason = format!("cannot compute from replicate {start}; choose within 0 to {last}");
        return Err(ComputeError::experiment(reason));
    }
    Ok(())
}

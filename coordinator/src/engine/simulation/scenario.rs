//! What one seed asks for.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use replicarlo_common::experiment::Source;
use replicarlo_common::rows::Rows;
use replicarlo_proto::v1::Lease;

use super::dice::Dice;
use super::truth::{self, MODEL, SEED};
use crate::plan::Plan;
use crate::scheduler::AuditPolicy;

/// Cells differ a hundredfold.
const REPLICATE_MS: [u64; 4] = [100, 20, 4, 1];
const MOST_WORKERS: u64 = 1_000;
const SCRIPT: &str = "kind = 'command'\ncommand = ['simulated']";

pub(super) struct Scenario {
    pub(super) machines: Vec<Machine>,
    pub(super) policy: AuditPolicy,
    pub(super) experiments: Vec<Experiment>,
    /// The rows of each cell, by its number.
    pub(super) truth: Arc<[Rows]>,
    /// The chance that a message is lost, and likewise that it is late or duplicated.
    pub(super) message_fault: f64,
    pub(super) mishaps: u64,
    /// Faults end then, so that every run can be required to complete.
    pub(super) calm_at: Duration,
}

#[derive(Clone, Copy)]
pub(super) struct Machine {
    pub(super) threads: usize,
    slowness: f64,
    /// It now and then hands in wrong numbers.
    pub(super) lies: bool,
}

pub(super) struct Experiment {
    pub(super) plan: Arc<Plan>,
    pub(super) portion: Option<u64>,
    /// Cells with the same number are the same cell, in whichever experiment.
    pub(super) cells: Vec<usize>,
}

impl Scenario {
    /// A few short runs, through every fault.
    pub(super) fn stormy(seed: u64, dice: &mut Dice) -> Self {
        static TRUTH: LazyLock<Arc<[Rows]>> =
            LazyLock::new(|| truth::rows(REPLICATE_MS.len(), 400 + 12 * MOST_WORKERS));
        let (script, lying) = (dice.chance(0.3), dice.chance(0.3));
        let liars = if lying { dice.pick(&[1, 1, 2]) } else { 0 };
        // Only a third worker can settle a dispute over a script.
        let fewest = liars + if lying && script { 2 } else { 1 };
        let workers = match seed % 500 {
            499 => MOST_WORKERS,
            490.. => dice.within(30..200),
            _ => fewest + dice.within(0..6),
        };
        let machine = |index| Machine {
            threads: dice.pick(&[1, 1, 2, 4]),
            slowness: dice.pick(&[1.0, 1.0, 1.0, 2.0, 10.0]),
            lies: index < liars,
        };
        let machines = (0..workers).map(machine).collect();
        let all_keep_rows = dice.chance(0.2);
        let experiment = |index, dice: &mut Dice| {
            let replicates = dice.within(1..400) + workers * dice.within(0..12);
            // A run does not wait for the audits of one that differs from it in keeping rows.
            let keep_rows = all_keep_rows || (!lying && dice.chance(0.2));
            let mut text = format!("replicates = {replicates}\nkeep_rows = {keep_rows}\n");
            if dice.chance(0.25) {
                let mut measure = "mean";
                if keep_rows && dice.chance(0.5) {
                    text += "[summary]\nquantiles = [0.5]\n";
                    measure = "quantile_0.5";
                }
                let mcse = dice.pick(&[0.02, 0.045, 0.055, 0.07]);
                text += &format!("[stop]\noutcome = 'min'\nmeasure = '{measure}'\nmcse = {mcse}\n");
            }
            let (first, count) = (dice.within(0..4) as usize, dice.within(1..4) as usize);
            let cells = (first..first + count).map(|cell| cell % REPLICATE_MS.len()).collect();
            let portion = dice.pick(&[None, None, None, Some(7), Some(50), Some(400)]);
            Experiment::new(index, &text, if script { SCRIPT } else { MODEL }, cells, portion)
        };
        let policy = match lying {
            true => AuditPolicy { share: 1.0, patience: Duration::from_secs(90) },
            false => AuditPolicy { share: dice.pick(&[0.0, 0.01, 0.3]), patience: Duration::ZERO },
        };
        Self {
            machines,
            policy,
            experiments: (0..dice.within(1..4)).map(|index| experiment(index, dice)).collect(),
            truth: TRUTH.clone(),
            message_fault: dice.pick(&[0.0, 0.01, 0.1]),
            mishaps: dice.within(0..12) + workers / 10,
            calm_at: dice.millis(2_000..30_000),
        }
    }

    /// Four minutes' work for `cores`, in machines of eight whose speeds differ twofold, with the
    /// usual audits and no faults.
    pub(super) fn large(cores: u64, dice: &mut Dice) -> Self {
        let machine = |_| Machine {
            threads: 8,
            slowness: dice.within(1_000..2_000) as f64 / 1_000.0,
            lies: false,
        };
        let (machines, replicates) = ((0..cores / 8).map(machine).collect(), 1_400 * cores);
        let text = format!("replicates = {replicates}\n");
        Self {
            machines,
            policy: AuditPolicy { share: 0.01, patience: Duration::ZERO },
            experiments: vec![Experiment::new(0, &text, MODEL, vec![0], None)],
            truth: truth::rows(1, replicates),
            message_fault: 0.0,
            mishaps: 0,
            calm_at: Duration::ZERO,
        }
    }

    /// The number of a lease's cell.
    pub(super) fn cell_of(&self, lease: &Lease) -> usize {
        let mut cells = self.experiments.iter().flat_map(|e| e.plan.cells.iter().zip(&e.cells));
        *cells.find(|(cell, _)| lease.cell_id == cell.id.0).expect("a cell that was submitted").1
    }
}

impl Machine {
    pub(super) fn time_per_replicate(self, cell: usize) -> Duration {
        Duration::from_millis(REPLICATE_MS[cell]).mul_f64(self.slowness)
    }
}

impl Experiment {
    fn new(
        index: u64,
        settings: &str,
        model: &str,
        cells: Vec<usize>,
        portion: Option<u64>,
    ) -> Self {
        let levels: Vec<_> = cells.iter().map(|&cell| truth::level(cell)).collect();
        let text = format!("seed = {SEED}\n{settings}[model]\n{model}\n[grid]\nn = {levels:?}");
        let plan = Plan::new(Source::from_text(&format!("{index}.toml"), &text)).unwrap();
        Self { plan: Arc::new(plan), portion, cells }
    }
}

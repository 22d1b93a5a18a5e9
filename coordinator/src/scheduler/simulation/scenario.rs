//! What one seed asks for, and the right answers.

use std::ops::Range;
use std::time::Duration;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use replicarlo_common::Hash;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::{Outcome, Rows};
use replicarlo_common::summary::Summary;

use crate::plan::cuts::Cuts;
use crate::scheduler::{AuditPolicy, RunSpec};

pub(super) struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(super) fn within(&mut self, range: Range<u64>) -> u64 {
        range.start + self.0.next_u64() % (range.end - range.start)
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        (self.0.next_u64() as f64) < probability * u64::MAX as f64
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..choices.len() as u64) as usize]
    }

    pub(super) fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_millis(self.within(range))
    }
}

pub(super) struct Scenario {
    pub(super) workers: usize,
    /// The first so many workers now and then hand in wrong numbers.
    pub(super) liars: usize,
    pub(super) policy: AuditPolicy,
    pub(super) experiments: Vec<Experiment>,
    /// The chance that a message is lost, and likewise that it is late or duplicated.
    pub(super) message_fault: f64,
    pub(super) mishaps: u64,
    /// Faults end then, so that every run can be required to complete.
    pub(super) calm_at: Duration,
}

pub(super) struct Experiment {
    pub(super) spec: RunSpec,
    /// Cells with the same number are the same cell, in whichever experiment.
    pub(super) cells: Vec<u64>,
}

impl Scenario {
    pub(super) fn new(seed: u64, dice: &mut Dice) -> Self {
        let (script, lying) = (dice.chance(0.3), dice.chance(0.3));
        let liars = if lying { dice.pick(&[1, 1, 2]) } else { 0 };
        // Only a third worker can settle a dispute over a script.
        let fewest = liars + if lying && script { 2 } else { 1 };
        let workers = match seed % 500 {
            499 => 1_000,
            490.. => dice.within(30..200),
            _ => fewest + dice.within(0..6),
        };
        let experiment = |dice: &mut Dice| {
            let replicates = dice.within(1..400) + workers * dice.within(0..12);
            let cuts = Cuts { replicates, looks: dice.chance(0.25) };
            let portion = dice.pick(&[None, None, None, Some(7), Some(50), Some(400)]);
            let spec = RunSpec {
                script,
                reproducible: true,
                keep_rows: script,
                portion,
                cuts,
                judged: cuts.looks,
            };
            Experiment { spec, cells: (0..dice.within(1..4)).map(|_| dice.within(0..4)).collect() }
        };
        let policy = match lying {
            true => AuditPolicy { share: 1.0, patience: Duration::from_secs(90) },
            false => AuditPolicy { share: dice.pick(&[0.0, 0.01, 0.3]), patience: Duration::ZERO },
        };
        Self {
            workers: workers as usize,
            liars: liars as usize,
            policy,
            experiments: (0..dice.within(1..4)).map(|_| experiment(dice)).collect(),
            message_fault: dice.pick(&[0.0, 0.01, 0.1]),
            mishaps: dice.within(0..12) + workers / 10,
            calm_at: dice.millis(2_000..30_000),
        }
    }
}

impl Experiment {
    /// The replicates that `cell` is to end with.
    pub(super) fn wanted(&self, cell: u64) -> u64 {
        let cuts = self.spec.cuts;
        (0..=2 * cell).fold(0, |at, _| cuts.after(at))
    }

    /// The digests of a plain loop over each cell.
    pub(super) fn reference(&self) -> Vec<Hash> {
        self.cells
            .iter()
            .map(|&cell| Summary::of(&rows(cell, 0..self.wanted(cell), 0.0)).digest())
            .collect()
    }
}

pub(super) fn cell_id(cell: u64) -> Hash {
    Hash([cell as u8; 32])
}

/// Cells differ a hundredfold.
pub(super) fn time_per_replicate(cell: u64) -> Duration {
    Duration::from_millis([1, 4, 20, 100][cell as usize])
}

/// An honest worker has no `error`.
pub(super) fn compute(cell: u64, range: Range<u64>, error: f64) -> Portion {
    Portion::from_rows(&rows(cell, range, error)).expect("leases are never empty")
}

fn rows(cell: u64, range: Range<u64>, error: f64) -> Rows {
    let value: Vec<_> =
        range.clone().map(|r| ((r * r + cell) as f64 * 0.618).fract() + error).collect();
    Rows {
        start: range.start,
        len: value.len(),
        outcomes: vec![Outcome { value, ..Outcome::default() }],
        ..Rows::default()
    }
}

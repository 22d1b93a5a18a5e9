//! Computing portions again on this machine's threads, with no coordinator.

use std::ops::Range;
use std::sync::{Arc, mpsc};

use replicarlo_common::experiment::Experiment;
use replicarlo_worker::{Computed, Computer, Interpreters};

use crate::failure::Result;

#[derive(Debug, Clone)]
pub(crate) struct Job {
    pub(crate) cell: usize,
    pub(crate) range: Range<u64>,
    pub(crate) keep_rows: bool,
}

/// Gives `visit` each job's result, in the jobs' order. Each thread runs at most two jobs ahead.
pub(crate) fn in_order(
    experiment: &Arc<Experiment>,
    interpreters: &Interpreters,
    threads: usize,
    jobs: impl Iterator<Item = Job> + Clone + Send,
    mut visit: impl FnMut(Job, Computed) -> Result,
) -> Result {
    std::thread::scope(|scope| {
        let start = |first: usize| {
            let (sender, receiver) = mpsc::sync_channel(1);
            let share = jobs.clone().skip(first).step_by(threads);
            scope.spawn(move || {
                let mut computer = Computer::new(experiment.clone(), interpreters.clone());
                let mut results =
                    share.map(|job| computer.compute(job.cell, job.range, job.keep_rows));
                results.all(|result| sender.send(result).is_ok())
            });
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        let results = receivers.iter().cycle().map_while(|receiver| receiver.recv().ok());
        jobs.zip(results).try_for_each(|(job, computed)| visit(job, computed?))
    })
}

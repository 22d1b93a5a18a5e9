//! A run's results in transit.

use std::sync::Arc;

use prost::Message;
use replicarlo_common::measure::Figure;
use replicarlo_common::results::{CellResults, Results};
use replicarlo_common::summary::Counted;
use replicarlo_common::{Malformed, limits};

use crate::v1::{self, ResultsPart};

/// Cuts `results` into parts, each well within gRPC's limit, and gives them to `send`.
pub fn split<E>(results: Results, send: impl FnMut(ResultsPart) -> Result<(), E>) -> Result<(), E> {
    let complete = results.complete();
    let Results { name, seed, replicates, alpha, numerics, digest, grid_keys, cells } = results;
    let lists = ResultsPart::default();
    let part = ResultsPart {
        name,
        seed,
        replicates,
        complete,
        digest,
        alpha,
        numerics,
        grid_keys,
        ..lists
    };
    let mut parts = Parts { part, bytes: 0, send };
    for (cell, results) in (0..).zip(cells) {
        let CellResults { levels, done, total, notices, figures, failures, warnings } = results;
        let levels = levels.iter().map(ToString::to_string).collect();
        parts.push(|part| &mut part.cells, v1::Cell { levels, done, total, notices })?;
        for Figure { outcome, measure, value, mcse, count } in figures {
            let (outcome, measure) = (outcome.to_string(), measure.to_string());
            let figure = v1::Figure { cell, outcome, measure, value, mcse, count };
            parts.push(|part| &mut part.figures, figure)?;
        }
        let wire = |Counted { message, count, first_replicate }| v1::MessageCount {
            cell,
            message,
            count,
            first_replicate,
        };
        failures.into_iter().try_for_each(|m| parts.push(|part| &mut part.failures, wire(m)))?;
        warnings.into_iter().try_for_each(|m| parts.push(|part| &mut part.warnings, wire(m)))?;
    }
    (parts.send)(parts.part)
}

struct Parts<F> {
    part: ResultsPart,
    bytes: usize,
    send: F,
}

impl<E, F: FnMut(ResultsPart) -> Result<(), E>> Parts<F> {
    fn push<M: Message>(
        &mut self,
        list: fn(&mut ResultsPart) -> &mut Vec<M>,
        item: M,
    ) -> Result<(), E> {
        if self.bytes >= limits::CHUNK_BYTES {
            self.bytes = 0;
            (self.send)(std::mem::take(&mut self.part))?;
        }
        self.bytes += item.encoded_len();
        list(&mut self.part).push(item);
        Ok(())
    }
}

/// Adds the next part to `results`, which begin as the default.
pub fn join(results: &mut Results, part: ResultsPart) -> Result<(), Malformed> {
    let ResultsPart { name, seed, replicates, digest, alpha, numerics, grid_keys, .. } = part;
    if results.digest.is_empty() {
        let cells = Vec::new();
        *results = Results { name, seed, replicates, alpha, numerics, digest, grid_keys, cells };
    }
    for v1::Cell { levels, done, total, notices } in part.cells {
        let levels: Vec<_> = levels.iter().filter_map(|level| level.parse().ok()).collect();
        if levels.len() != results.grid_keys.len() {
            return Err(Malformed("a cell without its levels"));
        }
        results.cells.push(CellResults { levels, done, total, notices, ..CellResults::default() });
    }
    let mut name: Arc<str> = Arc::default();
    for v1::Figure { cell, outcome, measure, value, mcse, count } in part.figures {
        if *name != outcome {
            name = outcome.into();
        }
        // A later version may have measures that this one does not know.
        if let Ok(measure) = measure.parse() {
            let figure = Figure { outcome: name.clone(), measure, value, mcse, count };
            cell_of(results, cell)?.figures.push(figure);
        }
    }
    let counted = |v1::MessageCount { message, count, first_replicate, .. }| Counted {
        message,
        count,
        first_replicate,
    };
    for failure in part.failures {
        cell_of(results, failure.cell)?.failures.push(counted(failure));
    }
    for warning in part.warnings {
        cell_of(results, warning.cell)?.warnings.push(counted(warning));
    }
    Ok(())
}

fn cell_of(results: &mut Results, cell: u32) -> Result<&mut CellResults, Malformed> {
    results.cells.get_mut(cell as usize).ok_or(Malformed("results of an unknown cell"))
}

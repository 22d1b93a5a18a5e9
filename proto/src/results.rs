//! A run's results in transit.

use std::sync::Arc;

use prost::Message;
use replicarlo_common::label::{Label, Role};
use replicarlo_common::measure::Figure;
use replicarlo_common::results::{CellResults, Results};
use replicarlo_common::summary::Counted;
use replicarlo_common::{Malformed, limits};

use crate::v1::{self, ResultsPart};

/// Cuts `results` into parts, each well within gRPC's limit, and gives them to `send`.
pub fn split<E>(results: Results, send: impl FnMut(ResultsPart) -> Result<(), E>) -> Result<(), E> {
    let complete = results.complete();
    let Results {
        name,
        seed,
        replicates,
        alpha,
        numerics,
        digest,
        grid_keys,
        cells,
        labels,
        reference,
        other_alpha,
    } = results;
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
        reference,
        other_alpha,
        ..lists
    };
    let mut parts = Parts { part, bytes: 0, send };
    for (cell, results) in (0..).zip(cells) {
        let levels = results.levels.iter().map(ToString::to_string).collect();
        let (done, total, notices) = (results.done, results.total, results.notices.clone());
        let number = results.number.map(|number| number as u32);
        parts.push(|part| &mut part.cells, v1::Cell { levels, done, total, notices, number })?;
        for figure in &results.figures {
            let label = labels.get(&figure.outcome);
            parts.push(|part| &mut part.figures, wire_figure(cell, figure, label))?;
        }
        let wire = |(method, counted): (Option<&str>, &Counted)| v1::MessageCount {
            cell,
            message: counted.message.clone(),
            count: counted.count,
            first_replicate: counted.first_replicate,
            method: method.map(Into::into),
        };
        results.all_failures().try_for_each(|m| parts.push(|part| &mut part.failures, wire(m)))?;
        results.all_warnings().try_for_each(|m| parts.push(|part| &mut part.warnings, wire(m)))?;
    }
    (parts.send)(parts.part)
}

fn wire_figure(cell: u32, figure: &Figure, label: Option<&Label>) -> v1::Figure {
    let text = |part: fn(&Label) -> Option<&Arc<str>>| label.and_then(part).map(Arc::to_string);
    v1::Figure {
        cell,
        outcome: figure.outcome.to_string(),
        measure: figure.measure.to_string(),
        value: figure.value,
        mcse: figure.mcse,
        count: figure.count,
        method: text(|label| label.method.as_ref()),
        term: text(|label| label.term.as_ref()),
        test: label.is_some_and(|label| label.role == Some(Role::Test)),
        factor: text(Label::factor),
    }
}

fn label_of(figure: &v1::Figure) -> Label {
    let level = figure.factor.as_deref().map(|factor| Role::Level { factor: factor.into() });
    let role = level.or(figure.test.then_some(Role::Test));
    Label { role, ..Label::new(figure.method.as_deref(), figure.term.as_deref()) }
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
        let (reference, other_alpha) = (part.reference, part.other_alpha);
        *results = Results {
            name,
            seed,
            replicates,
            alpha,
            numerics,
            digest,
            grid_keys,
            reference,
            other_alpha,
            ..Results::default()
        };
    }
    for v1::Cell { levels, done, total, notices, number } in part.cells {
        let levels: Vec<_> = levels.iter().filter_map(|level| level.parse().ok()).collect();
        if levels.len() != results.grid_keys.len() {
            return Err(Malformed("a cell without its levels"));
        }
        let number = number.map(|number| number as usize);
        results.cells.push(CellResults {
            number,
            levels,
            done,
            total,
            notices,
            ..CellResults::default()
        });
    }
    let mut name: Arc<str> = Arc::default();
    for figure in part.figures {
        if *name != figure.outcome {
            name = figure.outcome.as_str().into();
            let label = Some(label_of(&figure)).filter(|label| !label.is_empty());
            results.labels.extend(label.map(|label| (name.clone(), label)));
        }
        let v1::Figure { cell, measure, value, mcse, count, .. } = figure;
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
    for mut failure in part.failures {
        let cell = cell_of(results, failure.cell)?;
        match failure.method.take() {
            Some(method) => &mut cell.by_method.entry(method.into()).or_default().failures,
            None => &mut cell.failures,
        }
        .push(counted(failure));
    }
    for mut warning in part.warnings {
        let cell = cell_of(results, warning.cell)?;
        match warning.method.take() {
            Some(method) => &mut cell.by_method.entry(method.into()).or_default().warnings,
            None => &mut cell.warnings,
        }
        .push(counted(warning));
    }
    Ok(())
}

fn cell_of(results: &mut Results, cell: u32) -> Result<&mut CellResults, Malformed> {
    results.cells.get_mut(cell as usize).ok_or(Malformed("results of an unknown cell"))
}

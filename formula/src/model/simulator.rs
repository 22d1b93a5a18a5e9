//! Runs a cell's tape, and writes its results and failures into rows.

use std::ops::Range;

use replicarlo_common::model::Simulator;
use replicarlo_common::rows::{Record, Recorder, Rows};
use replicarlo_numerics::lanes::{Job, Lanes, Level};
use replicarlo_numerics::stream::Xoshiro;

use super::{Formula, Method};
use crate::failure::Failure;
use crate::tape::{Machine, Slot};

/// A simulator whose first replicate has the stream `first`.
pub(super) fn start(model: &Formula, first: Xoshiro) -> Box<dyn Simulator + '_> {
    let level = model.tape.level();
    level.dispatch(Start { model, level, first })
}

struct Start<'a> {
    model: &'a Formula,
    level: Level,
    first: Xoshiro,
}

impl<'a> Job for Start<'a> {
    type Output = Box<dyn Simulator + 'a>;

    fn run<V: Lanes>(self) -> Self::Output {
        let Self { model, level, first } = self;
        let machine = Machine::<V>::new(&model.tape, level, first);
        Box::new(Batches {
            model,
            machine,
            recorder: Recorder::new(model.alpha),
            next_lane: V::WIDTH,
        })
    }
}

struct Batches<'a, V: Lanes> {
    model: &'a Formula,
    machine: Machine<'a, V>,
    recorder: Recorder,
    /// The lanes of the last batch from here on are computed and not yet handed out.
    next_lane: usize,
}

impl<V: Lanes> Simulator for Batches<'_, V> {
    fn fill(&mut self, rows: &mut Rows) {
        rows.forget_messages_from(0);
        let has_written_records = self.model.outcomes.iter().any(|outcome| outcome.is_written);
        let mut done = 0;
        while done < rows.len {
            if self.next_lane == V::WIDTH {
                self.machine.run_batch();
                self.next_lane = 0;
            }
            let lanes = self.next_lane..V::WIDTH.min(self.next_lane + rows.len - done);
            self.copy(lanes.clone(), rows, done);
            if has_written_records || self.machine.has_failures() {
                lanes.clone().zip(done..).for_each(|(lane, row)| self.amend(lane, rows, row));
            }
            (self.next_lane, done) = (lanes.end, done + lanes.len());
        }
        for outcome in &mut rows.outcomes {
            self.recorder.fill_rejections(outcome);
            // A NaN's sign and payload differ between CPUs.
            for value in outcome.all_columns_mut().into_iter().flatten() {
                *value = if value.is_nan() { f64::NAN } else { *value };
            }
        }
    }
}

impl<V: Lanes> Batches<'_, V> {
    fn copy(&self, lanes: Range<usize>, rows: &mut Rows, first_row: usize) {
        for (outcome, target) in self.model.outcomes.iter().zip(&mut rows.outcomes) {
            for (slot, column) in outcome.columns().into_iter().zip(target.all_columns_mut()) {
                let Some(slot) = slot else { continue };
                let (values, column) =
                    (self.machine.result(slot)[0].lanes(), &mut column[first_row..]);
                // A copy of known length is one store, and any other is a call.
                if lanes.len() == V::WIDTH {
                    column[..V::WIDTH].copy_from_slice(values);
                } else {
                    column[..lanes.len()].copy_from_slice(&values[lanes.clone()]);
                }
            }
        }
    }

    /// Completes one row: blanks what failed, with the reason, and finishes written records.
    fn amend(&mut self, lane: usize, rows: &mut Rows, row: usize) {
        let (model, replicate) = (self.model, rows.start + row as u64);
        let failures: Vec<_> = self.machine.failures(lane).collect();
        if let Some(failure) = failures.iter().find(|failure| model.spoils_data(failure, &failures))
        {
            rows.fail(None, replicate, &model.describe(failure));
            return blank(rows, 0..model.outcomes.len(), row);
        }
        for method in &model.methods {
            let failure = failures.iter().find(|(step, _)| method.steps.contains(step));
            let message = failure.map(|failure| model.describe(failure));
            if let Some(message) = message.or_else(|| self.finish_record(method, lane, rows, row)) {
                rows.fail(Some(&method.name), replicate, &message);
                blank(rows, method.outcomes.clone(), row);
            } else if let Some(failure) =
                failures.iter().find(|f| method.steps_of_truths.contains(&f.0))
            {
                let message = format!("the truth is missing: {}", model.describe(failure));
                rows.warn(Some(&method.name), replicate, &message);
                let truths =
                    rows.outcomes[method.outcomes.clone()].iter_mut().map(|o| &mut o.truth);
                truths.filter_map(|truth| truth.get_mut(row)).for_each(|truth| *truth = f64::NAN);
            }
        }
    }

    /// Treats a record that the user wrote as one from a script, and gives its flaw if it has one.
    fn finish_record(
        &mut self,
        method: &Method,
        lane: usize,
        rows: &mut Rows,
        row: usize,
    ) -> Option<String> {
        let outcome =
            self.model.outcomes[method.outcomes.clone()].first().filter(|o| o.is_written)?;
        let read = |slot: Option<Slot>| slot.map(|slot| self.machine.result(slot)[0].lanes()[lane]);
        let [estimate, _, se, lower, upper, truth, p, statistic] = outcome.columns().map(read);
        let record =
            Record { estimate, se, df: read(outcome.df), lower, upper, truth, p, statistic };
        let columns = rows.outcomes[method.outcomes.start].all_columns_mut();
        for (column, value) in columns.into_iter().zip(self.recorder.entries(&record)) {
            column.get_mut(row).into_iter().for_each(|cell| *cell = value.unwrap_or(f64::NAN));
        }
        record.flaw().map(|flaw| format!("the record has {flaw}"))
    }
}

fn blank(rows: &mut Rows, outcomes: Range<usize>, row: usize) {
    let columns = rows.outcomes[outcomes].iter_mut().flat_map(|outcome| outcome.all_columns_mut());
    columns.filter_map(|column| column.get_mut(row)).for_each(|value| *value = f64::NAN);
}

impl Formula {
    /// Whether `failure` is the whole replicate's. A fit fails only what depends on it, even under
    /// `[data]`, and so does whatever fails because a fit did.
    fn spoils_data(&self, &(step, reason): &(usize, Failure), all: &[(usize, Failure)]) -> bool {
        let is_data = self.data_names[self.tape.entry_of(step)].is_some();
        is_data && !matches!(reason, Failure::Fit(_)) && {
            let sources = self.tape.with_sources(vec![step]);
            !all.iter().any(|(other, _)| *other != step && sources.contains(other))
        }
    }

    fn describe(&self, (step, reason): &(usize, Failure)) -> String {
        match &self.data_names[self.tape.entry_of(*step)] {
            Some(name) => format!("in `{name}`: {reason}"),
            None => reason.to_string(),
        }
    }
}

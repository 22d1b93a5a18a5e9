//! Runs a cell's tape, and writes its results and failures into rows.

use std::ops::Range;

use replicarlo_common::model::Simulator;
use replicarlo_common::rows::{self, Flaw, Record, Recorder, Rows};
use replicarlo_numerics::lanes::{Job, Lanes};
use replicarlo_numerics::stream::Xoshiro;
use replicarlo_numerics::vectorised;

use super::outcomes::Outcome;
use super::{Formula, Method};
use crate::failure::Failure;
use crate::tape::{Cause, Machine, Slot, Vectors};

/// A simulator whose first replicate has the stream `first`.
pub(super) fn start(model: &Formula, first: Xoshiro) -> Box<dyn Simulator + '_> {
    let vectors = Vectors::of(&model.tape);
    vectors.dispatch(Start { model, vectors, first })
}

struct Start<'a> {
    model: &'a Formula,
    vectors: Vectors,
    first: Xoshiro,
}

impl<'a> Job for Start<'a> {
    type Output = Box<dyn Simulator + 'a>;

    fn run<V: Lanes>(self) -> Self::Output {
        let Self { model, vectors, first } = self;
        let machine = Machine::<V>::new(&model.tape, vectors, first);
        let fields = model.outcomes.iter().enumerate().flat_map(|(outcome, own)| {
            let slots = own.columns().into_iter().enumerate();
            slots.filter_map(move |(column, slot)| Some(Field { slot: slot?, outcome, column }))
        });
        Box::new(Batches {
            model,
            machine,
            fields: fields.collect(),
            recorder: Recorder::new(model.alpha),
            next_lane: V::WIDTH,
        })
    }
}

/// A result, and its place in the rows.
struct Field {
    slot: Slot,
    outcome: usize,
    column: usize,
}

struct Batches<'a, V: Lanes> {
    model: &'a Formula,
    machine: Machine<'a, V>,
    fields: Vec<Field>,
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
        vectorised!(V, {
            for &Field { slot, outcome, column } in &self.fields {
                let values = self.machine.result(slot)[0].lanes();
                let column = &mut rows.outcomes[outcome].all_columns_mut()[column][first_row..];
                // A copy of known length is one store, and any other is a call.
                if lanes.len() == V::WIDTH {
                    column[..V::WIDTH].copy_from_slice(values);
                } else {
                    column[..lanes.len()].copy_from_slice(&values[lanes.clone()]);
                }
            }
        })
    }

    /// Completes one row: blanks what failed, with the reason, and finishes written records.
    fn amend(&mut self, lane: usize, rows: &mut Rows, row: usize) {
        let (model, replicate) = (self.model, rows.start + row as u64);
        let damage = self.machine.damage(lane);
        if let Some(&cause) = damage.causes.iter().find(|cause| model.spoils_data(cause)) {
            rows.fail(None, replicate, &model.describe(cause));
            return blank(rows, 0..model.outcomes.len(), row);
        }
        for Method { name, outcomes: places } in &model.methods {
            let outcomes = &model.outcomes[places.clone()];
            let mut failure = damage
                .behind(outcomes.iter().flat_map(Outcome::own_slots))
                .map(|cause| model.describe(cause));
            for (outcome, place) in outcomes.iter().zip(places.clone()) {
                if failure.is_none() && outcome.is_written {
                    let flaw = self.finish_record(outcome, lane, &mut rows.outcomes[place], row);
                    failure = flaw.map(|flaw| format!("the record has {flaw}"));
                }
                if let (None, Some(cause)) = (&failure, damage.behind(outcome.truth)) {
                    rows.outcomes[place].truth[row] = f64::NAN;
                    let message = format!("the truth is missing: {}", model.describe(cause));
                    rows.warn(Some(name), replicate, &message);
                }
            }
            if let Some(message) = failure {
                rows.fail(Some(name), replicate, &message);
                blank(rows, places.clone(), row);
            }
        }
    }

    /// Treats a record that the user wrote as one from a script, and gives its flaw if it has one.
    fn finish_record(
        &mut self,
        outcome: &Outcome,
        lane: usize,
        target: &mut rows::Outcome,
        row: usize,
    ) -> Option<Flaw> {
        let read = |slot: Option<Slot>| slot.map(|slot| self.machine.result(slot)[0].lanes()[lane]);
        let [estimate, _, se, lower, upper, truth, p, statistic] = outcome.columns().map(read);
        let record =
            Record { estimate, se, df: read(outcome.df), lower, upper, truth, p, statistic };
        for (column, value) in
            target.all_columns_mut().into_iter().zip(self.recorder.entries(&record))
        {
            column.get_mut(row).into_iter().for_each(|cell| *cell = value.unwrap_or(f64::NAN));
        }
        record.flaw()
    }
}

fn blank(rows: &mut Rows, outcomes: Range<usize>, row: usize) {
    let columns = rows.outcomes[outcomes].iter_mut().flat_map(|outcome| outcome.all_columns_mut());
    columns.filter_map(|column| column.get_mut(row)).for_each(|value| *value = f64::NAN);
}

impl Formula {
    /// Whether the whole replicate fails. A fit fails only what depends on it, even under `[data]`.
    fn spoils_data(&self, cause: &Cause) -> bool {
        self.data_names[cause.entry].is_some() && !matches!(cause.reason, Failure::Fit(_))
    }

    fn describe(&self, Cause { entry, reason }: Cause) -> String {
        match &self.data_names[entry] {
            Some(name) => format!("in `{name}`: {reason}"),
            None => reason.to_string(),
        }
    }
}

//! Turns a kernel, which computes one batch of lanes, into a model that fills any rows.

use std::sync::Arc;

use replicarlo_common::label::Labels;
use replicarlo_common::measure::Critical;
use replicarlo_common::rows::{Declared, Outcome, Rows};
use replicarlo_common::{Malformed, Problem, vectorised};
use replicarlo_numerics::draws::Origin;
use replicarlo_numerics::lanes::{Job, Lanes, Level};
use replicarlo_numerics::stream::{Checkpoint, Streams};
use serde_json::Value;

use super::Draws;
use super::origin::origin;
use crate::{Model, Simulator};
use replicarlo_common::model::Context;

/// One cell's computation, with a replicate in each lane. No lane may affect another.
pub(crate) trait Kernel: Send + Sync + 'static {
    /// One thread's working memory, allocated once.
    type Scratch<V: Lanes>;

    /// The outcomes of each replicate.
    fn outcomes(&self) -> &[Declared];

    /// See [`Model::labels`].
    fn labels(&self) -> Labels {
        Labels::new()
    }

    /// See [`Model::critical`].
    fn critical(&self, _test: &str, _alpha: f64) -> Option<Critical> {
        None
    }

    /// The uniforms that every replicate takes. An odd run of normals takes one more.
    fn draws(&self) -> u64;

    fn scratch<V: Lanes>(&self) -> Self::Scratch<V>;

    /// Does `job` in the vectors that suit this cell best.
    fn dispatch<J: Job>(&self, job: J) -> J::Output {
        Level::current().dispatch(job)
    }

    /// Computes the replicates that `draws` is at, giving `row` every outcome in declared order.
    fn batch<V: Lanes>(
        &self,
        scratch: &mut Self::Scratch<V>,
        draws: &mut Draws<V>,
        row: &mut Row<V>,
    );

    /// What the replicate in lane 0 draws, for `replay`.
    fn data<V: Lanes>(&self, draws: &mut Draws<V>) -> Value;
}

/// Lane 0 of each vector, for [`Kernel::data`].
pub(crate) fn first_lane<V: Lanes>(values: &[V]) -> Value {
    values.iter().map(|value| value.lanes()[0]).collect()
}

/// The outcomes of one batch. A number that is not finite counts as missing.
pub(crate) struct Row<V> {
    columns: Vec<V>,
    filled: usize,
}

impl<V: Lanes> Row<V> {
    /// Gives a `Form::Number`.
    #[inline(always)]
    pub(crate) fn number(&mut self, value: V) {
        self.numbers(&[value]);
    }

    /// Gives a `Form::Number` for each value.
    #[inline(always)]
    pub(crate) fn numbers(&mut self, values: &[V]) {
        let columns = &mut self.columns[self.filled..][..values.len()];
        self.filled += values.len();
        for (column, value) in columns.iter_mut().zip(values) {
            *column = value.or_missing();
        }
    }

    /// Gives a `Form::Flag`: whether `statistic`, unless that is missing, is above `critical`.
    #[inline(always)]
    pub(crate) fn exceeds(&mut self, statistic: V, critical: f64) {
        let flag = V::select(V::splat(critical).lt(statistic), V::splat(1.0), V::splat(0.0));
        self.number(statistic.mul_add(V::splat(0.0), flag));
    }

    /// Gives a `Form::Interval`.
    #[inline(always)]
    pub(crate) fn interval(&mut self, value: V, lower: V, upper: V) {
        self.numbers(&[value, lower, upper]);
    }

    /// Gives a `Form::Estimate` whose interval reaches `critical` standard errors each way.
    #[inline(always)]
    pub(crate) fn estimate(&mut self, value: V, se: V, critical: f64) {
        let reach = se * V::splat(critical);
        self.numbers(&[value, se, value - reach, value + reach]);
    }
}

/// Gives `kernel` its streams, refusing a seed or an L that the generator cannot serve.
pub(crate) fn into_model<K: Kernel>(
    context: &mut Context<'_>,
    kernel: K,
) -> Result<Box<dyn Model>, Problem> {
    let origin = origin(context, kernel.draws())?;
    Ok(Box::new(Driven { kernel, origin }))
}

struct Driven<K> {
    kernel: K,
    origin: Origin,
}

impl<K: Kernel> Model for Driven<K> {
    fn outcomes(&self) -> &[Declared] {
        self.kernel.outcomes()
    }

    fn labels(&self) -> Labels {
        self.kernel.labels()
    }

    fn critical(&self, test: &str, alpha: f64) -> Option<Critical> {
        self.kernel.critical(test, alpha)
    }

    fn streams(&self) -> Arc<dyn Streams> {
        self.origin.streams()
    }

    fn simulator(&self, checkpoint: &Checkpoint) -> Result<Box<dyn Simulator + '_>, Malformed> {
        self.kernel.dispatch(Start(self, checkpoint))
    }

    fn data(&self, checkpoint: &Checkpoint) -> Result<Value, Malformed> {
        Level::current().dispatch(Replay(self, checkpoint))
    }
}

struct Start<'a, 'c, K>(&'a Driven<K>, &'c Checkpoint);

impl<'a, K: Kernel> Job for Start<'a, '_, K> {
    type Output = Result<Box<dyn Simulator + 'a>, Malformed>;

    fn run<V: Lanes>(self) -> Self::Output {
        let Self(Driven { kernel, origin }, checkpoint) = self;
        let columns = kernel.outcomes().iter().flat_map(|outcome| outcome.form.columns());
        let columns = columns.filter(|&present| present).count();
        Ok(Box::new(Batches {
            kernel,
            draws: Draws::<V>::resume(origin, checkpoint)?,
            scratch: kernel.scratch(),
            row: Row { columns: vec![V::splat(0.0); columns], filled: 0 },
            next_lane: V::WIDTH,
        }))
    }
}

struct Replay<'a, K>(&'a Driven<K>, &'a Checkpoint);

impl<K: Kernel> Job for Replay<'_, K> {
    type Output = Result<Value, Malformed>;

    fn run<V: Lanes>(self) -> Self::Output {
        let Self(Driven { kernel, origin }, checkpoint) = self;
        let mut draws = Draws::<V>::resume(origin, checkpoint)?;
        draws.next_batch();
        Ok(kernel.data(&mut draws))
    }
}

struct Batches<'a, K: Kernel, V: Lanes> {
    kernel: &'a K,
    draws: Draws<V>,
    scratch: K::Scratch<V>,
    row: Row<V>,
    /// The lanes of `row` from here on are computed and not yet handed out.
    next_lane: usize,
}

impl<K: Kernel, V: Lanes> Simulator for Batches<'_, K, V> {
    fn fill(&mut self, rows: &mut Rows) {
        let columns = rows.outcomes.iter_mut().flat_map(Outcome::all_columns_mut);
        let mut columns: Vec<_> =
            columns.filter(|column| !column.is_empty()).map(Vec::as_mut_slice).collect();
        let len = rows.len;
        vectorised!(V, {
            let mut done = 0;
            while done < len {
                if self.next_lane == V::WIDTH {
                    (self.row.filled, self.next_lane) = (0, 0);
                    self.draws.next_batch();
                    self.kernel.batch(&mut self.scratch, &mut self.draws, &mut self.row);
                    assert_eq!(self.row.filled, columns.len(), "a kernel gives what it declared");
                }
                let (lane, count) = (self.next_lane, (V::WIDTH - self.next_lane).min(len - done));
                for (values, column) in self.row.columns.iter().zip(&mut columns) {
                    // A copy of known length is one store, and any other is a call.
                    if count == V::WIDTH {
                        column[done..][..V::WIDTH].copy_from_slice(values.lanes());
                    } else {
                        column[done..][..count].copy_from_slice(&values.lanes()[lane..][..count]);
                    }
                }
                self.next_lane += count;
                done += count;
            }
        })
    }
}

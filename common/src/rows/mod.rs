//! The outcomes of consecutive replicates, held by column.

mod declared;
mod encoding;
mod levels;
mod messages;
mod record;
mod refile;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::declared::{Declared, Fields, Form};
pub use self::messages::{ByMethod, Message, Troubles, attributed};
pub(crate) use self::messages::{by_method_within, messages_within};
pub use self::record::{Flaw, Record, Recorder};
pub use self::refile::Refiling;
use crate::label::Label;
use crate::{codec, limits};

/// The rows of a range of replicates.
///
/// Serde sees the fields of format 1 alone; [`Rows::encode`] keeps them all.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Rows {
    /// The first replicate.
    pub start: u64,
    /// How many replicates there are.
    pub len: usize,
    /// The outcomes, in the order in which the replicates first gave them.
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    pub outcomes: Vec<Outcome>,
    /// Why whole replicates failed, by ascending replicate, at most one each.
    pub failures: Vec<Message>,
    /// What replicates warned of, by ascending replicate, each text at most once a replicate.
    pub warnings: Vec<Message>,
    /// The same for single methods.
    #[serde(skip)]
    pub by_method: ByMethod<Vec<Message>>,
}

/// One outcome's columns. Each is empty, when the outcome has no such thing, or else has a number
/// per replicate, NaN where it is missing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    /// Its name, such as `ols_A`.
    pub name: Arc<str>,
    /// No earlier replicate of these rows gave this outcome, even as missing. Built-in models
    /// leave it 0.
    pub first_replicate: u64,
    /// A number or an estimate.
    pub value: Vec<f64>,
    /// A boolean, as 1 or 0. For a test, whether `p` is at most alpha.
    pub flag: Vec<f64>,
    /// The estimate's standard error.
    pub se: Vec<f64>,
    /// The lower bound of its interval.
    pub lower: Vec<f64>,
    /// The upper bound of its interval.
    pub upper: Vec<f64>,
    /// What it estimates, from models that say so replicate by replicate.
    pub truth: Vec<f64>,
    /// What it estimates, from models that know beforehand.
    pub fixed_truth: Option<f64>,
    /// A test's p-value.
    #[serde(skip)]
    pub p: Vec<f64>,
    /// A test's statistic.
    #[serde(skip)]
    pub statistic: Vec<f64>,
    /// Its method and term, from models whose outcomes are known only as rows come.
    #[serde(skip)]
    pub label: Label,
    /// From each of these replicates on, the value was the lone element of a vector and had this
    /// name, or none if that is empty. It enters no fingerprint. See [`Refiling`].
    #[serde(skip)]
    pub alone: Vec<(u64, Arc<str>)>,
}

impl Outcome {
    /// The columns that are summarised: `value`, `flag`, `se`, `lower`, `upper` and `truth`.
    pub fn columns(&self) -> [&Vec<f64>; 6] {
        [&self.value, &self.flag, &self.se, &self.lower, &self.upper, &self.truth]
    }

    /// [`Self::columns`], to write to.
    pub fn columns_mut(&mut self) -> [&mut Vec<f64>; 6] {
        let Self { value, flag, se, lower, upper, truth, .. } = self;
        [value, flag, se, lower, upper, truth]
    }

    /// [`Self::columns`], then `p` and `statistic`.
    pub fn all_columns(&self) -> [&Vec<f64>; 8] {
        let Self { value, flag, se, lower, upper, truth, p, statistic, .. } = self;
        [value, flag, se, lower, upper, truth, p, statistic]
    }

    /// [`Self::all_columns`], to write to.
    pub fn all_columns_mut(&mut self) -> [&mut Vec<f64>; 8] {
        let Self { value, flag, se, lower, upper, truth, p, statistic, .. } = self;
        [value, flag, se, lower, upper, truth, p, statistic]
    }
}

impl Rows {
    /// Rows for `len` replicates of a built-in model, all missing so far.
    pub fn blank(declared: &[Declared], start: u64, len: usize) -> Self {
        let outcomes = declared.iter().map(|declared| declared.blank(len)).collect();
        Self { start, len, outcomes, ..Self::default() }
    }

    /// The replicates held.
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.len as u64
    }

    /// The outcome called `name`.
    pub fn outcome(&self, name: &str) -> Option<&Outcome> {
        self.outcomes.iter().find(|outcome| &*outcome.name == name)
    }

    /// The size of the numbers held.
    pub fn bytes(&self) -> usize {
        self.outcomes.iter().flat_map(Outcome::all_columns).map(|column| 8 * column.len()).sum()
    }

    /// Adds the rows that follow these, which must have the same columns.
    pub fn append(&mut self, next: &Self) {
        for (outcome, more) in self.outcomes.iter_mut().zip(&next.outcomes) {
            outcome.alone.extend_from_slice(&more.alone);
            for (column, more) in outcome.all_columns_mut().into_iter().zip(more.all_columns()) {
                column.extend_from_slice(more);
            }
        }
        self.failures.extend_from_slice(&next.failures);
        self.warnings.extend_from_slice(&next.warnings);
        for (method, more) in &next.by_method {
            let own = self.by_method.entry(method.clone()).or_default();
            own.failures.extend_from_slice(&more.failures);
            own.warnings.extend_from_slice(&more.warnings);
        }
        self.len += next.len;
    }

    /// A copy of the rows within `range`, which must lie within [`Self::range`].
    pub fn slice(&self, range: Range<u64>) -> Self {
        let given = self.outcomes.iter().filter(|outcome| outcome.first_replicate < range.end);
        let part = |outcome: &Outcome| {
            let Outcome { first_replicate, fixed_truth, .. } = *outcome;
            let (name, label) = (outcome.name.clone(), outcome.label.clone());
            let mut part =
                Outcome { name, label, first_replicate, fixed_truth, ..Outcome::default() };
            for (part, column) in part.all_columns_mut().into_iter().zip(outcome.all_columns()) {
                *part = self.within(column, &range).to_vec();
            }
            let begun = outcome.alone.partition_point(|&(from, _)| from <= range.start);
            let in_force = outcome.alone[begun.saturating_sub(1)..].iter();
            part.alone = in_force.take_while(|&&(from, _)| from < range.end).cloned().collect();
            part
        };
        Self {
            start: range.start,
            len: (range.end - range.start) as usize,
            outcomes: given.map(part).collect(),
            failures: messages_within(&self.failures, &range).to_vec(),
            warnings: messages_within(&self.warnings, &range).to_vec(),
            by_method: by_method_within(&self.by_method, &range, <[_]>::to_vec),
        }
    }

    /// The part of one of these rows' columns that belongs to `range`.
    pub(crate) fn within<'a>(&self, column: &'a [f64], range: &Range<u64>) -> &'a [f64] {
        let offset = |replicate: u64| (replicate - self.start) as usize;
        column.get(offset(range.start)..offset(range.end)).unwrap_or_default()
    }
}

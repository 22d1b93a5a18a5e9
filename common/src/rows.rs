//! The outcomes of consecutive replicates, held by column.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Hash, Hasher, Malformed, codec, limits};

/// The rows of a range of replicates.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Rows {
    /// The first replicate.
    pub start: u64,
    /// How many replicates there are.
    pub len: usize,
    /// The outcomes, in the order in which the replicates first gave them.
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    pub outcomes: Vec<Outcome>,
    /// Why replicates failed, by ascending replicate, at most one each.
    pub failures: Vec<Message>,
    /// What replicates warned of, by ascending replicate, each text at most once a replicate.
    pub warnings: Vec<Message>,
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
    /// A boolean, as 1 or 0.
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
}

/// A failure or a warning.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    /// The replicate that gave it.
    pub replicate: u64,
    /// At most [`limits::MESSAGE_BYTES`].
    pub text: String,
}

/// What a built-in model says beforehand about one of its outcomes.
#[derive(Debug, Clone, PartialEq)]
pub struct Declared {
    /// Its name.
    pub name: Arc<str>,
    /// The columns that it has.
    pub form: Form,
    /// What it estimates, if that is known.
    pub truth: Option<f64>,
}

/// The columns of a built-in outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `flag`.
    Flag,
    /// `value`.
    Number,
    /// `value`, `lower` and `upper`.
    Interval,
    /// `value`, `se`, `lower` and `upper`.
    Estimate,
}

impl Outcome {
    /// `value`, `flag`, `se`, `lower`, `upper` and `truth`.
    pub fn columns(&self) -> [&Vec<f64>; 6] {
        [&self.value, &self.flag, &self.se, &self.lower, &self.upper, &self.truth]
    }

    /// [`Self::columns`], to write to.
    pub fn columns_mut(&mut self) -> [&mut Vec<f64>; 6] {
        let Self { value, flag, se, lower, upper, truth, .. } = self;
        [value, flag, se, lower, upper, truth]
    }
}

impl Rows {
    /// Rows for `len` replicates of a built-in model, all missing so far.
    pub fn blank(declared: &[Declared], start: u64, len: usize) -> Self {
        let column = |present: bool| vec![f64::NAN; if present { len } else { 0 }];
        let outcome = |Declared { name, form, truth }: &Declared| Outcome {
            name: name.clone(),
            value: column(*form != Form::Flag),
            flag: column(*form == Form::Flag),
            se: column(*form == Form::Estimate),
            lower: column(matches!(form, Form::Interval | Form::Estimate)),
            upper: column(matches!(form, Form::Interval | Form::Estimate)),
            fixed_truth: *truth,
            ..Outcome::default()
        };
        Self { start, len, outcomes: declared.iter().map(outcome).collect(), ..Self::default() }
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
        self.outcomes.iter().flat_map(Outcome::columns).map(|column| 8 * column.len()).sum()
    }

    /// Adds the rows that follow these, which must have the same columns.
    pub fn append(&mut self, next: &Self) {
        for (outcome, more) in self.outcomes.iter_mut().zip(&next.outcomes) {
            for (column, more) in outcome.columns_mut().into_iter().zip(more.columns()) {
                column.extend_from_slice(more);
            }
        }
        self.failures.extend_from_slice(&next.failures);
        self.warnings.extend_from_slice(&next.warnings);
        self.len += next.len;
    }

    /// A copy of the rows within `range`, which must lie within [`Self::range`].
    pub fn slice(&self, range: Range<u64>) -> Self {
        let given = self.outcomes.iter().filter(|outcome| outcome.first_replicate < range.end);
        let part = |outcome: &Outcome| {
            let [value, flag, se, lower, upper, truth] =
                outcome.columns().map(|column| self.within(column, &range).to_vec());
            let Outcome { first_replicate, fixed_truth, .. } = *outcome;
            let name = outcome.name.clone();
            Outcome { name, first_replicate, value, flag, se, lower, upper, truth, fixed_truth }
        };
        Self {
            start: range.start,
            len: (range.end - range.start) as usize,
            outcomes: given.map(part).collect(),
            failures: messages_within(&self.failures, &range).to_vec(),
            warnings: messages_within(&self.warnings, &range).to_vec(),
        }
    }

    /// The part of one of these rows' columns that belongs to `range`.
    pub(crate) fn within<'a>(&self, column: &'a [f64], range: &Range<u64>) -> &'a [f64] {
        let offset = |replicate: u64| (replicate - self.start) as usize;
        column.get(offset(range.start)..offset(range.end)).unwrap_or_default()
    }

    /// A hash of every number, and of which replicates failed. The wording of messages is left
    /// out, since it can differ between machines that agree on the numbers.
    pub fn fingerprint(&self) -> Hash {
        let mut hasher = Hasher::new("rows");
        for outcome in &self.outcomes {
            hasher.text(&outcome.name);
            for column in outcome.columns() {
                hasher.floats(column);
            }
        }
        for failure in &self.failures {
            hasher.integer(failure.replicate);
        }
        hasher.finish()
    }

    /// The form in which rows are sent and stored.
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }

    /// Reads [`Self::encode`]'s form, trusting none of it.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let rows: Self = codec::decode(bytes)?;
        let end = rows.start.checked_add(rows.len as u64);
        Malformed::unless(
            end.is_some_and(|end| end <= limits::REPLICATES),
            "rows past the last replicate",
        )?;
        codec::check_names(rows.outcomes.iter().map(|outcome| &*outcome.name))?;
        let whole = |column: &Vec<f64>| column.is_empty() || column.len() == rows.len;
        Malformed::unless(
            rows.outcomes.iter().flat_map(Outcome::columns).all(whole),
            "ragged columns",
        )?;
        for messages in [&rows.failures, &rows.warnings] {
            let fits = |message: &Message| {
                rows.range().contains(&message.replicate)
                    && message.text.len() <= limits::MESSAGE_BYTES
            };
            let ordered = messages.is_sorted_by_key(|message| message.replicate);
            Malformed::unless(
                ordered && messages.iter().all(fits),
                "a misplaced or overlong message",
            )?;
        }
        Ok(rows)
    }
}

pub(crate) fn messages_within<'a>(messages: &'a [Message], range: &Range<u64>) -> &'a [Message] {
    let before = |replicate| messages.partition_point(|message| message.replicate < replicate);
    &messages[before(range.start)..before(range.end)]
}

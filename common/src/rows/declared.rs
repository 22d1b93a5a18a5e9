//! What a model may say about its outcomes before it has computed any.

use std::sync::Arc;

use super::Outcome;

/// What a built-in model says beforehand about one of its outcomes.
#[derive(Debug, Clone, PartialEq)]
pub struct Declared {
    /// Its name.
    pub name: Arc<str>,
    /// The columns that it has.
    pub form: Form,
    /// What it estimates, if that is known and the same in every replicate.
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
    /// Any other choice.
    Record(Fields),
}

/// Which fields a record has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fields {
    /// The column `value`.
    pub estimate: bool,
    /// The column `se`.
    pub se: bool,
    /// The columns `lower` and `upper`.
    pub interval: bool,
    /// The column `truth`, for a truth that varies between replicates.
    pub truth: bool,
    /// The columns `p` and `flag`.
    pub p: bool,
    /// The column `statistic`.
    pub statistic: bool,
}

impl Form {
    /// The fields of the record that has these columns. A [`Form::Flag`] has none.
    pub fn fields(self) -> Fields {
        let number = Fields { estimate: true, ..Fields::default() };
        match self {
            Self::Flag => Fields::default(),
            Self::Number => number,
            Self::Interval => Fields { interval: true, ..number },
            Self::Estimate => Fields { interval: true, se: true, ..number },
            Self::Record(fields) => fields,
        }
    }

    /// Which of [`Outcome::all_columns`] it has.
    pub fn columns(self) -> [bool; 8] {
        let Fields { estimate, se, interval, truth, p, statistic } = self.fields();
        [estimate, p || self == Self::Flag, se, interval, interval, truth, p, statistic]
    }
}

impl Declared {
    /// Its columns for `len` replicates, all missing so far.
    pub(super) fn blank(&self, len: usize) -> Outcome {
        let mut outcome =
            Outcome { name: self.name.clone(), fixed_truth: self.truth, ..Outcome::default() };
        for (column, present) in outcome.all_columns_mut().into_iter().zip(self.form.columns()) {
            *column = vec![f64::NAN; if present { len } else { 0 }];
        }
        outcome
    }
}

//! Checks an expression that must be of a certain type.

use std::rc::Rc;

use replicarlo_common::limits;
use replicarlo_common::text::{abridged, grouped};

use super::Checker;
use crate::error::{Checked, Error};
use crate::syntax::{Expr, Span, number_text};
use crate::value::{Mode, Numbers, Sample, Value};

/// The error that `expr`, which is `value`, is not the `wanted` kind of thing.
pub(crate) fn mismatch(expr: &Expr, value: &Value, wanted: &str) -> Error {
    let remedy = match value {
        Value::Selection(_) => {
            "a selection may feed reductions and tests; elsewhere keep the length, \
             with `ifelse(keep, x, NA)` or a fit's `subset`"
        }
        Value::Fit(_) => {
            "read a fit with coef(), se(), fitted(), residuals(), sigma() or predict()"
        }
        Value::Test(_) => "read a test with `$`, as in `$p.value`",
        Value::Factor(_) => "as.numeric() gives a factor's codes",
        _ => &format!("give {wanted}"),
    };
    let message = format!("{} is {}, and must be {wanted}", quoted(expr), value.describe());
    Error::new(expr.span, message, remedy)
}

/// `expr` in backticks, cut short if it is long.
pub(crate) fn quoted(expr: &Expr) -> String {
    format!("`{}`", abridged(&expr.to_string(), 40))
}

/// `len`, unless no vector may be so long.
pub(crate) fn within_length(len: f64, span: Span) -> Checked<usize> {
    if len <= limits::VECTOR_LENGTH as f64 {
        return Ok(len as usize);
    }
    let most = grouped(limits::VECTOR_LENGTH as u64);
    let message = format!("this would have {} elements, and the limit is {most}", number_text(len));
    Err(Error::new(span, message, "make it shorter, or use `kind = \"r\"`"))
}

impl Checker {
    /// A vector or a matrix, of a length that the cell fixes.
    pub(crate) fn numbers(&mut self, expr: &Expr) -> Checked<Numbers> {
        self.value(expr).and_then(|value| self.numbers_of(value, expr))
    }

    /// [`Self::numbers`], where `expr` is known to be `value`.
    pub(crate) fn numbers_of(&mut self, value: Value, expr: &Expr) -> Checked<Numbers> {
        match value {
            Value::Numbers(numbers) => Ok(numbers),
            Value::Selection(sample) if sample.usually_whole => self.whole(&sample, expr.span),
            other @ Value::Selection(_) => Err(mismatch(expr, &other, "of a fixed length")),
            other => Err(mismatch(expr, &other, "numbers")),
        }
    }

    /// Numbers, texts or a factor, of a length that the cell fixes.
    pub(crate) fn vector(&mut self, expr: &Expr) -> Checked<Value> {
        match self.value(expr)? {
            value @ (Value::Texts(_) | Value::Factor(_)) => Ok(value),
            other => Ok(self.numbers_of(other, expr)?.into()),
        }
    }

    /// A vector, a matrix or a selection.
    pub(crate) fn sample(&mut self, expr: &Expr) -> Checked<Sample> {
        let value = self.value(expr)?;
        value.sample().ok_or_else(|| mismatch(expr, &value, "numbers"))
    }

    /// Numbers that the cell fixes.
    pub(crate) fn fixed_numbers(&mut self, expr: &Expr) -> Checked<Vec<f64>> {
        let numbers = self.numbers(expr)?;
        self.require_fixed(&numbers, expr)
    }

    /// The values of `numbers`, which came from `expr` and must be fixed by the cell.
    pub(crate) fn require_fixed(&self, numbers: &Numbers, expr: &Expr) -> Checked<Vec<f64>> {
        self.fixed(numbers.slot).map(<[f64]>::to_vec).ok_or_else(|| {
            let message = format!("{} is random, and must be fixed by the cell", quoted(expr));
            let remedy = "build it from parameters and constants; to choose by a random condition, \
                          use ifelse(); for random lengths, use `kind = \"r\"`";
            Error::new(expr.span, message, remedy)
        })
    }

    /// One number that the cell fixes, and not NA.
    pub(crate) fn number(&mut self, expr: &Expr) -> Checked<f64> {
        let numbers = self.numbers(expr)?;
        if numbers.len() != 1 {
            return Err(mismatch(expr, &numbers.into(), "a single value"));
        }
        let value = self.require_fixed(&numbers, expr)?[0];
        if value.is_nan() {
            return Err(Error::new(expr.span, format!("{} is NA", quoted(expr)), "give a value"));
        }
        Ok(value)
    }

    /// A length or a count that the cell fixes. As in R, a fraction is dropped.
    pub(crate) fn count(&mut self, expr: &Expr) -> Checked<usize> {
        let value = self.number(expr)?;
        if value < 0.0 {
            let message = format!("{} is {}, which is no count", quoted(expr), number_text(value));
            return Err(Error::new(expr.span, message, "give a whole number, 0 or more"));
        }
        within_length(value.trunc(), expr.span)
    }

    /// TRUE or FALSE, fixed by the cell.
    pub(crate) fn flag(&mut self, expr: &Expr) -> Checked<bool> {
        Ok(self.number(expr)? != 0.0)
    }

    /// One text.
    pub(crate) fn text(&mut self, expr: &Expr) -> Checked<Rc<str>> {
        match self.value(expr)? {
            Value::Texts(texts) if texts.len() == 1 => Ok(texts[0].clone()),
            other => Err(mismatch(expr, &other, "a text in quotes")),
        }
    }

    /// Fixed numbers of type `mode`.
    pub(crate) fn fixed_vector(&mut self, values: Vec<f64>, mode: Mode) -> Numbers {
        Numbers::of(self.constant(values), mode)
    }
}

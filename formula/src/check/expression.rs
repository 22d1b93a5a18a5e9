//! Checks each kind of expression.

use super::Checker;
use crate::error::{Checked, Error};
use crate::syntax::{Expr, Kind};
use crate::value::Value;

impl Checker {
    /// Checks `expr`, and records the operations that compute it. Checking it again adds nothing.
    pub(crate) fn value(&mut self, expr: &Expr) -> Checked<Value> {
        match &expr.kind {
            Kind::Number(value) => Ok(self.scalar(*value).into()),
            _ => Err(Error::lacking(expr.span, "this")),
        }
    }
}

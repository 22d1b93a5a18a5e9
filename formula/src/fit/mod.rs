//! Fits and tests.

mod failure;
pub(crate) mod kernel;

pub(crate) use self::failure::Failure;
use crate::check::{Checker, Function};
use crate::error::Checked;
use crate::syntax::Span;
use crate::value::Report;

/// The functions that fit models, run tests, or read a fit.
pub(crate) const FUNCTIONS: &[Function] = &[];

/// A fitted model, as expressions pass it around.
#[derive(Debug)]
pub(crate) enum Fit {}

impl Fit {
    /// What the fit gives as an entry of `[methods]`.
    pub(crate) fn report(&self, _checker: &mut Checker, _span: Span) -> Checked<Report> {
        match *self {}
    }
}

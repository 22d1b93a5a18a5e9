//! Fits and tests.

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

/// Why a fit or a test failed in one replicate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Failure {
    #[error("the fit is singular")]
    Singular,
}

//! A mistake in an expression, and where it is.

use crate::syntax::Span;

/// What parsing and checking give.
pub(crate) type Checked<T> = Result<T, Error>;

/// A mistake in one expression. It becomes a `Problem` once the entry is known.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Error {
    pub(crate) span: Span,
    pub(crate) message: String,
    pub(crate) remedy: String,
}

impl Error {
    /// Both `message` and `remedy` are lower-case clauses with no full stop.
    pub(crate) fn new(span: Span, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span, message: message.into(), remedy: remedy.into() }
    }

    /// The error for R that the language lacks. `what` completes "formulas do not have ...".
    pub(crate) fn lacking(span: Span, what: impl std::fmt::Display) -> Self {
        let remedy = "do without it, or write the model as an R function with `kind = \"r\"`";
        Self::new(span, format!("formulas do not have {what}"), remedy)
    }
}

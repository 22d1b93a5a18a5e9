//! A call's arguments, matched to the function's parameters as R matches them.

use replicarlo_common::text::nearest;

use super::Checker;
use crate::error::{Checked, Error};
use crate::syntax::{Argument, Expr, Kind, Span};
use crate::value::{Numbers, Sample, Value};

/// A function of the language.
pub(crate) struct Function {
    pub(crate) name: &'static str,
    /// R's parameters in R's order, separated by spaces, with `...` where R has it. An argument
    /// that `check` never asks for is refused, so those that the language lacks are listed too.
    pub(crate) parameters: &'static str,
    /// Works out the result's shape, and records the operations that compute it.
    pub(crate) check: fn(&mut Call<'_>) -> Checked<Value>,
}

/// One call being checked. An argument is checked when it is asked for.
pub(crate) struct Call<'a> {
    pub(crate) checker: &'a mut Checker,
    pub(crate) name: &'static str,
    pub(crate) span: Span,
    function: &'static Function,
    matched: Vec<Matched<'a>>,
}

struct Matched<'a> {
    argument: &'a Argument,
    parameter: &'static str,
    asked_for: bool,
}

impl<'a> Matched<'a> {
    fn take(&mut self) -> &'a Argument {
        self.asked_for = true;
        self.argument
    }
}

const DOTS: &str = "...";

impl Function {
    pub(super) fn call(
        &'static self,
        checker: &mut Checker,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Value> {
        let matched = self.match_arguments(arguments)?;
        let mut call = Call { checker, name: self.name, span, function: self, matched };
        let value = (self.check)(&mut call)?;
        match call.matched.iter().find(|matched| !matched.asked_for) {
            None => Ok(value),
            Some(Matched { argument, parameter: DOTS, .. }) => Err(self.unknown(argument)),
            Some(Matched { argument, parameter, .. }) => {
                let what = format!("the argument `{parameter}` in this call of {}()", self.name);
                Err(Error::lacking(argument.span, what))
            }
        }
    }

    /// Exact names first, then names cut short, and then positions.
    fn match_arguments<'a>(&self, arguments: &'a [Argument]) -> Checked<Vec<Matched<'a>>> {
        let all: Vec<&'static str> = self.parameters.split_whitespace().collect();
        let before_dots = &all[..all.iter().position(|p| *p == DOTS).unwrap_or(all.len())];
        let exact = |name: &str| all.iter().copied().find(|parameter| *parameter == name);
        let mut chosen: Vec<_> =
            arguments.iter().map(|a| a.name.as_deref().and_then(exact)).collect();
        let open: Vec<_> = before_dots.iter().filter(|p| !chosen.contains(&Some(p))).collect();
        for (argument, chosen) in arguments.iter().zip(&mut chosen) {
            let (Some(name), None) = (&argument.name, &chosen) else { continue };
            let mut candidates = open.iter().filter(|parameter| parameter.starts_with(name));
            *chosen = candidates.next().map(|parameter| **parameter);
            if let (Some(first), Some(second)) = (*chosen, candidates.next()) {
                let message = format!("`{name}` could be `{first}` or `{second}`");
                return Err(Error::new(argument.span, message, "write the name in full"));
            }
        }
        let mut open = open.into_iter().filter(|p| !chosen.contains(&Some(p))).copied();
        let mut matched: Vec<Matched<'a>> = Vec::new();
        for (argument, &chosen) in arguments.iter().zip(&chosen) {
            let by_position = || if argument.name.is_none() { open.next() } else { None };
            let parameter = chosen.or_else(by_position).or(exact(DOTS));
            let parameter = parameter.ok_or_else(|| self.unknown(argument))?;
            if parameter != DOTS && matched.iter().any(|earlier| earlier.parameter == parameter) {
                let message = format!("`{parameter}` is given twice");
                return Err(Error::new(argument.span, message, "give it once"));
            }
            // An empty argument leaves its parameter to the default.
            let asked_for = argument.value.is_none() && parameter != DOTS;
            matched.push(Matched { argument, parameter, asked_for });
        }
        Ok(matched)
    }

    fn unknown(&self, argument: &Argument) -> Error {
        let known = || self.parameters.split_whitespace().filter(|parameter| *parameter != DOTS);
        let usage = format!("{}({})", self.name, self.parameters.replace(' ', ", "));
        let Some(name) = &argument.name else {
            let message = format!("{}() is given too many arguments", self.name);
            return Error::new(argument.span, message, format!("the call is {usage}"));
        };
        let guess = nearest(name, known()).map(|guess| format!("did you mean `{guess}`? The"));
        let remedy = format!("{} call is {usage}", guess.as_deref().unwrap_or("the"));
        Error::new(argument.span, format!("{}() has no argument `{name}`", self.name), remedy)
    }
}

impl<'a> Call<'a> {
    /// The argument as it was written, unless it is absent or a plain `NULL`.
    pub(crate) fn expr(&mut self, parameter: &str) -> Option<&'a Expr> {
        self.written(parameter).filter(|expr| !matches!(expr.kind, Kind::Null))
    }

    fn written(&mut self, parameter: &str) -> Option<&'a Expr> {
        debug_assert!(self.function.parameters.split(' ').any(|known| known == parameter));
        let matched = self.matched.iter_mut().find(|matched| matched.parameter == parameter)?;
        matched.take().value.as_ref()
    }

    /// An argument that has no default.
    pub(crate) fn required(&mut self, parameter: &str) -> Checked<&'a Expr> {
        self.written(parameter).ok_or_else(|| {
            let message = format!("{}() needs the argument `{parameter}`", self.name);
            let usage = self.function.parameters.replace(' ', ", ");
            Error::new(self.span, message, format!("the call is {}({usage})", self.name))
        })
    }

    /// The arguments that fell to `...`.
    pub(crate) fn dots(&mut self) -> Vec<&'a Argument> {
        let dots = self.matched.iter_mut().filter(|matched| matched.parameter == DOTS);
        dots.map(Matched::take).collect()
    }

    /// The place of an argument, or of the whole call if it is absent.
    pub(crate) fn span_of(&self, parameter: &str) -> Span {
        let matched = self.matched.iter().find(|matched| matched.parameter == parameter);
        matched.map_or(self.span, |matched| matched.argument.span)
    }

    /// An error at an argument.
    pub(crate) fn error(
        &self,
        parameter: &str,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Error {
        Error::new(self.span_of(parameter), message, remedy)
    }

    /// A required argument of any type.
    pub(crate) fn value(&mut self, parameter: &str) -> Checked<Value> {
        self.required(parameter).and_then(|expr| self.checker.value(expr))
    }

    /// A required vector or matrix.
    pub(crate) fn numbers(&mut self, parameter: &str) -> Checked<Numbers> {
        self.required(parameter).and_then(|expr| self.checker.numbers(expr))
    }

    /// A required vector, matrix or selection.
    pub(crate) fn sample(&mut self, parameter: &str) -> Checked<Sample> {
        self.required(parameter).and_then(|expr| self.checker.sample(expr))
    }

    /// A required vector of any type, and its length.
    pub(crate) fn vector(&mut self, parameter: &str) -> Checked<(Value, usize)> {
        let vector = self.required(parameter).and_then(|expr| self.checker.vector(expr))?;
        let len = vector.len().unwrap_or(0);
        Ok((vector, len))
    }

    /// The vectors, matrices and selections that fell to `...`. R takes an argument with a
    /// misspelt name for one of them, as in `sum(x, na.mr = TRUE)`, so names are refused.
    pub(crate) fn samples(&mut self) -> Checked<Vec<Sample>> {
        let sample = |argument: &Argument| match argument.name {
            Some(_) => Err(self.function.unknown(argument)),
            None => self.checker.sample(argument.required()?),
        };
        let dots = self.matched.iter_mut().filter(|matched| matched.parameter == DOTS);
        dots.map(Matched::take).map(sample).collect()
    }

    /// The number of this call's stream.
    pub(crate) fn stream(&self) -> usize {
        self.checker.streams[&(self.checker.recorder.entry, self.span)]
    }

    /// An argument as `read` checks it, such as [`Checker::numbers`], if it is given.
    pub(crate) fn optional<T>(
        &mut self,
        parameter: &str,
        read: impl FnOnce(&mut Checker, &Expr) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.expr(parameter).map(|expr| read(self.checker, expr)).transpose()
    }

    /// TRUE or FALSE, fixed by the cell.
    pub(crate) fn flag(&mut self, parameter: &str, default: bool) -> Checked<bool> {
        Ok(self.optional(parameter, Checker::flag)?.unwrap_or(default))
    }

    /// One of `choices`, or the start of just one, as R's `match.arg` takes it. The default is the
    /// first.
    pub(crate) fn choice<T: Copy>(&mut self, parameter: &str, choices: &[(&str, T)]) -> Checked<T> {
        let Some(text) = self.optional(parameter, Checker::text)? else { return Ok(choices[0].1) };
        let exact = choices.iter().find(|(name, _)| **name == *text);
        let begun: Vec<_> = choices.iter().filter(|(name, _)| name.starts_with(&*text)).collect();
        if let Some((_, choice)) = exact.or(begun.first().copied().filter(|_| begun.len() == 1)) {
            return Ok(*choice);
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("'{name}'")).collect();
        let remedy = format!("give one of {}; for any other, use `kind = \"r\"`", names.join(", "));
        Err(self.error(parameter, format!("`{parameter}` cannot be '{text}'"), remedy))
    }
}

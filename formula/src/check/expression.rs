//! Checks each kind of expression.

use std::f64::consts::PI;

use replicarlo_common::text::{abridged, nearest};

use super::Checker;
use crate::error::{Checked, Error};
use crate::functions;
use crate::syntax::{Expr, Kind, Span};
use crate::value::{Mode, Value};

impl Checker {
    /// Checks `expr`, and records the operations that compute it. Checking it again adds nothing.
    pub(crate) fn value(&mut self, expr: &Expr) -> Checked<Value> {
        // Functions ask for an argument more than once, which would otherwise cost 2^depth.
        let key = (self.recorder.entry, expr.span);
        let is_compound =
            matches!(expr.kind, Kind::Call { .. } | Kind::Index { .. } | Kind::Element { .. });
        if let Some(known) = self.known.get(&key).filter(|_| is_compound) {
            return Ok(known.clone());
        }
        let value = match self.first_look(expr)? {
            Value::Selection(sample) => self.settled(sample, expr.span)?,
            value => value,
        };
        let fixed = value.sample().and_then(|x| self.fixed(x.numbers.slot).map(<[f64]>::len));
        self.recorder.spend((100 + value.footprint() + fixed.unwrap_or(0)) as u64, expr.span)?;
        if is_compound {
            self.recorder.hold(value.footprint(), expr.span)?;
            self.known.insert(key, value.clone());
        }
        Ok(value)
    }

    pub(crate) fn first_look(&mut self, expr: &Expr) -> Checked<Value> {
        let span = expr.span;
        match &expr.kind {
            Kind::Null => Ok(Value::Null),
            Kind::Logical(value) => {
                Ok(self.literal(value.map_or(f64::NAN, f64::from), Mode::Logical))
            }
            Kind::Integer(value) => Ok(self.literal(*value, Mode::Integer)),
            Kind::Number(value) => Ok(self.literal(*value, Mode::Double)),
            Kind::Text(text) => Ok(Value::Texts([text.as_str().into()].into())),
            Kind::Name(name) => self.variable(name, span),
            Kind::Group(inner) => self.value(inner),
            Kind::Unary(operator, operand) => self.prefix(*operator, operand, span),
            Kind::Binary(operator, left, right) => self.infix(*operator, [left, right], span),
            Kind::Call { function, arguments } => {
                let found = functions::all().find(|known| known.name == function);
                found.ok_or_else(|| unknown_function(function, span))?.call(self, arguments, span)
            }
            Kind::Index { of, arguments } => self.index(of, arguments, span),
            Kind::Element { of, index } => self.element(of, index, span),
            Kind::Field { of, name } => self.field(of, name, span),
            Kind::If { condition, yes, no } => self.branch(condition, yes, no.as_deref()),
        }
    }

    fn literal(&mut self, value: f64, mode: Mode) -> Value {
        self.fixed_vector(vec![value], mode).into()
    }

    fn variable(&mut self, name: &str, span: Span) -> Checked<Value> {
        if let Some(Unusable { message, remedy }) = self.unusable.get(name) {
            return Err(Error::new(span, message, remedy));
        }
        match (self.variables.get(name), name) {
            (Some(value), _) => Ok(value.clone()),
            (None, "pi") => Ok(self.literal(PI, Mode::Double)),
            (None, "T" | "F") => Ok(self.literal(f64::from(name == "T"), Mode::Logical)),
            (None, _) => Err(self.unknown_variable(name, span)),
        }
    }

    fn unknown_variable(&self, name: &str, span: Span) -> Error {
        let constants = ["pi", "TRUE", "FALSE", "NA", "Inf", "NULL"];
        let miswritten = constants.into_iter().filter(|known| known.eq_ignore_ascii_case(name));
        let known = self.variables.keys().map(String::as_str).chain(miswritten);
        let is_function = name.len() > 1 && functions::all().any(|function| function.name == name);
        let remedy = match nearest(name, known) {
            _ if is_function => format!("`{name}` is a function, so call it, as in `{name}(x)`"),
            Some(guess) => {
                format!(
                    "did you mean `{guess}`? An entry sees the parameters and the entries above it"
                )
            }
            None => "give it a value under [parameters] or [grid]".into(),
        };
        Error::new(span, format!("unknown name `{}`", abridged(name, 80)), remedy)
    }
}

/// Why a name that the experiment has cannot be used at this point.
pub(crate) struct Unusable {
    pub(crate) message: String,
    pub(crate) remedy: String,
}

fn unknown_function(name: &str, call: Span) -> Error {
    let guess = nearest(name, functions::all().map(|function| function.name)).unwrap_or_default();
    let span = Span { start: call.start, end: call.end.min(call.start + name.len()) };
    let message = format!("formulas do not have the function `{}`", abridged(name, 80));
    let remedy = format!("did you mean `{guess}`? For R that formulas lack, use `kind = \"r\"`");
    Error::new(span, message, remedy)
}

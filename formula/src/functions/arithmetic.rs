//! The operators, and the kernel of everything that takes two numbers to one.

use replicarlo_numerics::lanes::{Lanes, Paired};
use replicarlo_numerics::math::{self, is_nan};
use replicarlo_numerics::vectorised;

use super::elementwise::Map;
use super::{at, indicator, missing_where};
use crate::check::{Checker, mismatch};
use crate::error::{Checked, Error};
use crate::syntax::{Binary, Expr, Span, Unary};
use crate::tape::{Blockwise, Frame, Operation};
use crate::value::{Mode, Numbers, Sample, Value};

impl Checker {
    pub(crate) fn prefix(&mut self, operator: Unary, operand: &Expr, span: Span) -> Checked<Value> {
        if operator == Unary::Tilde {
            return Err(stray_formula(span));
        }
        let mut x = self.sample(operand)?;
        x.numbers.mode = x.numbers.mode.max(Mode::Integer);
        Ok(Value::from(match (operator, x.numbers.mode) {
            (Unary::Not, _) => self.elementwise(Map::Not, &[x], Mode::Logical, span)?,
            (Unary::Minus, Mode::Double) => {
                self.elementwise(Map::Negate, &[x], Mode::Double, span)?
            }
            // R's integers have no negative zero.
            (Unary::Minus, mode) => {
                let zero = self.scalar(0.0).into();
                self.elementwise(Zip::Subtract, &[zero, x], mode, span)?
            }
            _ => x,
        }))
    }

    pub(crate) fn infix(
        &mut self,
        operator: Binary,
        [left, right]: [&Expr; 2],
        span: Span,
    ) -> Checked<Value> {
        match operator {
            Binary::Tilde => return Err(stray_formula(span)),
            Binary::AndThen | Binary::OrElse => return self.short_circuit(operator, [left, right]),
            Binary::Colon => return self.colon([left, right], span),
            Binary::MatrixProduct => {
                let (left, right) = (self.numbers(left)?, self.numbers(right)?);
                return Ok(self.matrix_product(&left, &right, span)?.into());
            }
            _ => {}
        }
        let values = [self.value(left)?, self.value(right)?];
        let is_text = |value: &Value| matches!(value, Value::Texts(_) | Value::Factor(_));
        if matches!(operator, Binary::Equal | Binary::NotEqual) && values.iter().any(is_text) {
            return self.compare_texts(operator == Binary::Equal, &values, span);
        }
        let sample =
            |value: &Value, expr| value.sample().ok_or_else(|| mismatch(expr, value, "numbers"));
        let operands = [sample(&values[0], left)?, sample(&values[1], right)?];
        Ok(self.operate(operator, operands, span)?.into())
    }

    /// An arithmetic, comparing or logical operator on two vectors.
    pub(crate) fn binary(
        &mut self,
        operator: Binary,
        left: Numbers,
        right: Numbers,
        span: Span,
    ) -> Checked<Numbers> {
        Ok(self.operate(operator, [left.into(), right.into()], span)?.numbers)
    }

    fn operate(
        &mut self,
        operator: Binary,
        mut operands: [Sample; 2],
        span: Span,
    ) -> Checked<Sample> {
        let mode = operands[0].numbers.mode.max(operands[1].numbers.mode).max(Mode::Integer);
        let integers = mode == Mode::Integer;
        let (zip, mode) = match operator {
            Binary::Add => (Zip::Add, mode),
            Binary::Subtract => (Zip::Subtract, mode),
            Binary::Multiply if integers => (Zip::IntegerProduct, mode),
            Binary::Multiply => (Zip::Multiply, mode),
            Binary::Divide => match self.fixed(operands[1].numbers.slot) {
                Some(&[divisor]) if has_exact_reciprocal(divisor) => {
                    operands[1].numbers.slot = self.constant(vec![1.0 / divisor]);
                    (Zip::Multiply, Mode::Double)
                }
                _ => (Zip::Divide, Mode::Double),
            },
            Binary::Power if self.fixed(operands[1].numbers.slot) == Some(&[2.0]) => {
                (Zip::Square, Mode::Double)
            }
            Binary::Power => (Zip::Power, Mode::Double),
            Binary::Modulo => (Zip::Modulo, mode),
            Binary::Quotient if integers => (Zip::IntegerQuotient, mode),
            Binary::Quotient => (Zip::Quotient, mode),
            Binary::Less => (Zip::Less, Mode::Logical),
            Binary::LessOrEqual => (Zip::LessOrEqual, Mode::Logical),
            Binary::Greater => (Zip::Greater, Mode::Logical),
            Binary::GreaterOrEqual => (Zip::GreaterOrEqual, Mode::Logical),
            Binary::Equal => (Zip::Equal, Mode::Logical),
            Binary::NotEqual => (Zip::NotEqual, Mode::Logical),
            Binary::And | Binary::AndThen => (Zip::And, Mode::Logical),
            Binary::Or | Binary::OrElse => (Zip::Or, Mode::Logical),
            Binary::Tilde | Binary::Colon | Binary::MatrixProduct => {
                unreachable!("these operators do not work element by element")
            }
        };
        // Arithmetic alone takes a 1 by 1 matrix beside a longer vector for a number.
        for (one, other) in [(0, 1), (1, 0)] {
            let (number, vector) = (&operands[one].numbers, &operands[other].numbers);
            if mode != Mode::Logical
                && number.len() == 1
                && vector.dim.is_none()
                && vector.len() > 1
            {
                operands[one].numbers = Numbers::of(number.slot, number.mode);
            }
        }
        self.elementwise(zip, &operands, mode, span)
    }
}

/// Whether `x` is a power of two. Multiplying by its reciprocal is then a faster division.
fn has_exact_reciprocal(x: f64) -> bool {
    x.is_normal() && x.to_bits() << 12 == 0
}

fn stray_formula(span: Span) -> Error {
    let remedy = "write it inside the fit or test that uses it, as in `lm(y ~ x)`";
    Error::new(span, "a formula with `~` cannot stand here", remedy)
}

/// A function of two numbers, taken element by element.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Zip {
    Add,
    Subtract,
    Multiply,
    IntegerProduct,
    Divide,
    Square,
    Power,
    Modulo,
    Quotient,
    IntegerQuotient,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Smaller { na_rm: bool },
    Larger { na_rm: bool },
    Round,
}

impl Operation for Zip {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (left, right, out) =
            (frame.inputs.get(0), frame.inputs.get(1), &mut frame.outputs[0][..]);
        vectorised!(V, {
            let zero = V::splat(0.0);
            macro_rules! each {
                (|$a:ident, $b:pat_param| $value:expr) => {
                    for (i, out) in out.iter_mut().enumerate() {
                        let ($a, $b) = (at(left, i), at(right, i));
                        *out = $value;
                    }
                };
            }
            // The cheapest operators would spend most of their time in `at`.
            macro_rules! direct {
                ($operator:tt) => {
                    if let &[a] = left {
                        for (out, &b) in out.iter_mut().zip(right) {
                            *out = a $operator b;
                        }
                    } else if let &[b] = right {
                        for (out, &a) in out.iter_mut().zip(left) {
                            *out = a $operator b;
                        }
                    } else {
                        for (out, (&a, &b)) in out.iter_mut().zip(left.iter().zip(right)) {
                            *out = a $operator b;
                        }
                    }
                };
            }
            match *self {
                Self::Add => direct!(+),
                Self::Subtract => direct!(-),
                Self::Multiply => direct!(*),
                Self::IntegerProduct => each!(|a, b| a * b + zero),
                Self::Divide => each!(|a, b| a / b),
                Self::Square => each!(|a, _| a * a),
                Self::Power => powers(left, right, out),
                Self::Modulo => each!(|a, b| math::modulo(a, b)),
                Self::Quotient => each!(|a, b| math::floor_divide(a, b)),
                Self::IntegerQuotient => {
                    each!(|a, b| missing_where(b.eq(zero), math::floor(a / b) + zero));
                }
                Self::Less => each!(|a, b| unless_missing(a, b, indicator(a.lt(b)))),
                Self::LessOrEqual => each!(|a, b| unless_missing(a, b, indicator(a.le(b)))),
                Self::Greater => each!(|a, b| unless_missing(a, b, indicator(b.lt(a)))),
                Self::GreaterOrEqual => each!(|a, b| unless_missing(a, b, indicator(b.le(a)))),
                Self::Equal => each!(|a, b| unless_missing(a, b, indicator(a.eq(b)))),
                Self::NotEqual => each!(|a, b| unless_missing(a, b, indicator(!a.eq(b)))),
                Self::And => each!(|a, b| {
                    V::select(a.eq(zero) | b.eq(zero), zero, unless_missing(a, b, V::splat(1.0)))
                }),
                Self::Or => each!(|a, b| {
                    let either = zero.lt(a.abs()) | zero.lt(b.abs());
                    V::select(either, V::splat(1.0), unless_missing(a, b, zero))
                }),
                Self::Smaller { na_rm } => each!(|a, b| prefer(a, b, b.lt(a), na_rm)),
                Self::Larger { na_rm } => each!(|a, b| prefer(a, b, a.lt(b), na_rm)),
                Self::Round => each!(|a, b| math::round(a, b)),
            }
        })
    }
}

/// Two at a time, since each is a long chain of operations.
fn powers<V: Lanes>(bases: &[V], exponents: &[V], out: &mut [V]) {
    vectorised!(V, {
        for first in (0..out.len()).step_by(2) {
            // A last one that is alone is its own partner.
            let second = (first + 1).min(out.len() - 1);
            let base = Paired(at(bases, first), at(bases, second));
            let exponent = Paired(at(exponents, first), at(exponents, second));
            Paired(out[first], out[second]) = math::pow(base, exponent);
        }
    })
}

#[inline(always)]
fn unless_missing<V: Lanes>(a: V, b: V, value: V) -> V {
    missing_where(is_nan(a) | is_nan(b), value)
}

/// `b` where it is `better`, and otherwise `a`. An NA loses under `na_rm`, and wins without it.
#[inline(always)]
fn prefer<V: Lanes>(a: V, b: V, better: V::Mask, na_rm: bool) -> V {
    V::select(better | is_nan(if na_rm { a } else { b }), b, a)
}

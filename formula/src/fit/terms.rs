//! Expands the right side of a model formula into its terms, by the rules of Wilkinson and Rogers
//! (Applied Statistics 22, 1973) as R applies them.

use std::collections::BTreeSet;

use replicarlo_common::limits::DESIGN_COLUMNS;

use crate::check::{Checker, quoted};
use crate::error::{Checked, Error};
use crate::syntax::{Binary, Expr, Kind, Span, Unary};

/// The arithmetic that takes as long as putting one variable into a term.
const VISIT_STEPS: u64 = 30;

/// The variables whose product a term is, by their places in [`Terms::variables`].
pub(super) type Term = BTreeSet<usize>;

/// A variable of a formula, which may be any expression.
pub(super) struct Variable<'a> {
    /// The expression as R writes it, which begins the names of its columns.
    pub label: String,
    pub expr: &'a Expr,
}

/// One side of a formula.
pub(super) struct Terms<'a> {
    /// In the order in which they first appear.
    pub variables: Vec<Variable<'a>>,
    /// Main effects first, then interactions of two, and so on.
    pub terms: Vec<Term>,
    pub intercept: bool,
    /// What each `offset()` holds.
    pub offsets: Vec<&'a Expr>,
    pub span: Span,
}

/// What stands above a part of the formula.
#[derive(Clone, Copy, PartialEq)]
enum Under {
    Sum,
    /// An odd number of minus signs.
    Minus,
    Product,
}

impl<'a> Terms<'a> {
    pub(super) fn of(checker: &mut Checker, side: &'a Expr) -> Checked<Self> {
        let (variables, terms, offsets) = Default::default();
        let mut this = Self { variables, terms, intercept: true, offsets, span: side.span };
        this.terms = this.expand(checker, side, Under::Sum)?;
        this.terms.sort_by_key(Term::len);
        Ok(this)
    }

    fn expand(
        &mut self,
        checker: &mut Checker,
        expr: &'a Expr,
        under: Under,
    ) -> Checked<Vec<Term>> {
        let negated = match under {
            Under::Sum => Under::Minus,
            Under::Minus => Under::Sum,
            Under::Product => Under::Product,
        };
        match &expr.kind {
            Kind::Group(inner) | Kind::Unary(Unary::Plus, inner) => {
                self.expand(checker, inner, under)
            }
            Kind::Unary(Unary::Minus, inner) => {
                self.expand(checker, inner, negated).map(|_| Vec::new())
            }
            Kind::Binary(Binary::Add, left, right) => {
                let (left, right) =
                    (self.expand(checker, left, under)?, self.expand(checker, right, under)?);
                distinct(left.into_iter().chain(right), expr.span)
            }
            Kind::Binary(Binary::Subtract, left, right) => {
                let (mut left, right) =
                    (self.expand(checker, left, under)?, self.expand(checker, right, negated)?);
                left.retain(|term| !right.contains(term));
                Ok(left)
            }
            Kind::Binary(operator @ (Binary::Colon | Binary::Multiply | Binary::Divide), a, b) => {
                let (left, right) = (self.factor(checker, a)?, self.factor(checker, b)?);
                let (alone, crossed) = match operator {
                    Binary::Colon => (Vec::new(), left),
                    Binary::Multiply => ([&left[..], &right].concat(), left),
                    _ => (left.clone(), vec![left.into_iter().flatten().collect()]),
                };
                let products = products(checker, &crossed, &right, expr.span)?;
                distinct(alone.into_iter().chain(products), expr.span)
            }
            Kind::Binary(Binary::Power, base, power) => self.power(checker, base, power),
            Kind::Number(value) | Kind::Integer(value)
                if under != Under::Product && [0.0, 1.0].contains(value) =>
            {
                self.intercept = (*value == 1.0) == (under == Under::Sum);
                Ok(Vec::new())
            }
            Kind::Number(_) | Kind::Integer(_) | Kind::Logical(_) | Kind::Text(_) | Kind::Null => {
                let message = format!("{} cannot stand here in a model formula", quoted(expr));
                Err(Error::new(expr.span, message, "put arithmetic inside I(), as in `I(2 * x)`"))
            }
            Kind::Name(name) if name == "." => {
                let message = "`.` stands for the columns of a data frame, and there is none";
                Err(Error::new(expr.span, message, "name the terms, or give a matrix as one"))
            }
            Kind::Binary(Binary::Or | Binary::Tilde, ..) | Kind::Unary(Unary::Tilde, _) => {
                let remedy = "only ivreg() takes `|`, once; for a logical `or`, write `I(a | b)`";
                Err(Error::new(expr.span, format!("{} is not a term", quoted(expr)), remedy))
            }
            Kind::Call { function, arguments } if function == "offset" => {
                let held = match &arguments[..] {
                    [only] if only.name.is_none() && under == Under::Sum => only.value.as_ref(),
                    _ => None,
                };
                let held = held.ok_or_else(|| {
                    let message = "offset() takes one vector, and must be added to the terms";
                    Error::new(expr.span, message, "write such as `y ~ x + offset(log(time))`")
                })?;
                if !self.offsets.iter().any(|earlier| earlier.to_string() == held.to_string()) {
                    self.offsets.push(held);
                }
                Ok(Vec::new())
            }
            _ => Ok(vec![Term::from([self.place_of(expr)])]),
        }
    }

    /// The terms of one side of a product.
    fn factor(&mut self, checker: &mut Checker, expr: &'a Expr) -> Checked<Vec<Term>> {
        let terms = self.expand(checker, expr, Under::Product)?;
        if terms.is_empty() {
            let message = format!("{} leaves no term to multiply", quoted(expr));
            return Err(Error::new(expr.span, message, "put arithmetic inside I(), as in `I(-x)`"));
        }
        Ok(terms)
    }

    /// All the interactions of up to `power` of the terms in `base`.
    fn power(&mut self, checker: &mut Checker, base: &'a Expr, power: &Expr) -> Checked<Vec<Term>> {
        let order = match power.kind {
            Kind::Number(order) | Kind::Integer(order) if order >= 2.0 => order as usize,
            _ => {
                let message = "in a model formula, `^` takes a whole number from 2 up";
                return Err(Error::new(power.span, message, "for a power, write `I(x^p)`"));
            }
        };
        let single = self.factor(checker, base)?;
        let mut terms = single.clone();
        for _ in 1..order.min(single.len()) {
            let before = terms.len();
            terms = products(checker, &single, &terms, base.span.to(power.span))?;
            if terms.len() == before {
                break;
            }
        }
        Ok(terms)
    }

    fn place_of(&mut self, expr: &'a Expr) -> usize {
        let label = expr.to_string();
        self.variables.iter().position(|known| known.label == label).unwrap_or_else(|| {
            self.variables.push(Variable { label, expr });
            self.variables.len() - 1
        })
    }
}

/// Each product of a term on the left and one on the right.
fn products(
    checker: &mut Checker,
    left: &[Term],
    right: &[Term],
    span: Span,
) -> Checked<Vec<Term>> {
    let size = |terms: &[Term]| terms.iter().map(Term::len).sum::<usize>();
    let visits = size(left) * right.len() + size(right) * left.len();
    checker.recorder.spend(visits as u64 * VISIT_STEPS, span)?;
    distinct(left.iter().flat_map(|a| right.iter().map(move |b| a | b)), span)
}

/// `terms` without repeats, in their order.
fn distinct(terms: impl Iterator<Item = Term>, span: Span) -> Checked<Vec<Term>> {
    let mut seen = BTreeSet::new();
    let new = terms.filter(|term| seen.insert(term.clone()));
    let terms: Vec<_> = new.take(DESIGN_COLUMNS + 1).collect();
    if terms.len() > DESIGN_COLUMNS { Err(too_many_columns(span)) } else { Ok(terms) }
}

pub(super) fn too_many_columns(span: Span) -> Error {
    let message = format!("the design has more than {DESIGN_COLUMNS} columns");
    Error::new(span, message, "use fewer terms or levels, or `kind = \"r\"`")
}

/// The two sides of `formula`.
pub(super) fn sides(formula: &Expr) -> Checked<(&Expr, &Expr)> {
    match &formula.kind {
        Kind::Group(inner) => sides(inner),
        Kind::Binary(Binary::Tilde, left, right) => Ok((left, right)),
        _ => {
            let message = format!("{} is not a model formula with a response", quoted(formula));
            Err(Error::new(formula.span, message, "write one in the call, such as `y ~ x`"))
        }
    }
}

//! Turns terms into the named columns of a design, as R's `model.matrix` does.

use replicarlo_common::limits::DESIGN_COLUMNS;

use super::frame::{Column, ModelFrame};
use super::terms::{Term, Terms, Variable, too_many_columns};
use crate::check::{Checker, mismatch, quoted};
use crate::error::{Checked, Error};
use crate::syntax::Binary;
use crate::tape::Slot;
use crate::value::{Factor, Mode, Numbers};

/// What results call R's `(Intercept)`.
pub(super) const INTERCEPT: &str = "intercept";

#[derive(Default)]
pub(super) struct Design {
    pub names: Vec<String>,
    pub columns: Vec<Slot>,
    /// The columns of variables that are in no term.
    pub removed: Vec<Slot>,
}

type Named = Vec<(String, Slot)>;

impl Design {
    /// `others` are the model's other variables. A level of a factor gets no column if the cell
    /// fixes that each of its rows is dropped.
    pub(super) fn new(
        checker: &mut Checker,
        terms: &Terms<'_>,
        frame: &ModelFrame,
        others: &[Slot],
    ) -> Checked<Self> {
        let values = terms.variables.iter().map(|variable| frame.column(checker, variable.expr));
        let values: Vec<_> = values.collect::<Checked<_>>()?;
        let complete = complete_rows(checker, &values, others, frame.rows());
        let mut coder = Coder { checker, complete };

        let mut design = Self::default();
        if terms.intercept {
            design.names.push(INTERCEPT.into());
            design.columns.push(coder.checker.constant(vec![1.0; frame.rows()]));
        }
        // Without an intercept, the first factor takes its place.
        let mut lacks_intercept = !terms.intercept;
        for (place, term) in terms.terms.iter().enumerate() {
            let mut product: Option<Named> = None;
            for &variable in term {
                let value = &values[variable];
                let mut every_level = !has_margin(term, variable, &terms.terms[..place]);
                if lacks_intercept && is_categorical(value) {
                    (every_level, lacks_intercept) = (true, false);
                }
                let columns = coder.columns(&terms.variables[variable], value, every_level)?;
                let width = product.as_ref().map_or(1, Vec::len) * columns.len();
                if design.columns.len() + width > DESIGN_COLUMNS {
                    return Err(too_many_columns(terms.span));
                }
                product = Some(match product {
                    None => columns,
                    Some(earlier) => coder.interact(&earlier, &columns, terms)?,
                });
            }
            let (names, columns): (Vec<_>, Vec<_>) = product.into_iter().flatten().unzip();
            design.names.extend(names);
            design.columns.extend(columns);
        }
        for (place, (variable, value)) in terms.variables.iter().zip(&values).enumerate() {
            if !terms.terms.iter().any(|term| term.contains(&place)) {
                let columns = coder.columns(variable, value, true)?;
                design.removed.extend(columns.into_iter().map(|(_, slot)| slot));
            }
        }
        Ok(design)
    }
}

/// Whether `term` without `variable` is part of the model before it. A factor's first level then
/// needs no column.
fn has_margin(term: &Term, variable: usize, earlier: &[Term]) -> bool {
    let within = |other: &Term| term.iter().all(|v| *v == variable || other.contains(v));
    term.len() == 1 || earlier.iter().any(within)
}

fn is_categorical(value: &Column) -> bool {
    matches!(value, Column::Factor(_) | Column::Numbers(Numbers { mode: Mode::Logical, .. }))
}

/// The rows in which no fixed variable is NA.
fn complete_rows(checker: &Checker, values: &[Column], others: &[Slot], rows: usize) -> Vec<bool> {
    let mut complete = vec![true; rows];
    let mut slots = others.to_vec();
    for value in values {
        match value {
            Column::Numbers(numbers) => slots.push(numbers.slot),
            Column::Factor(factor) => {
                complete
                    .iter_mut()
                    .zip(&factor.codes)
                    .for_each(|(row, code)| *row &= code.is_some());
            }
        }
    }
    for values in slots.into_iter().filter_map(|slot| checker.fixed(slot)) {
        values.iter().enumerate().for_each(|(place, x)| complete[place % rows] &= !x.is_nan());
    }
    complete
}

struct Coder<'a> {
    checker: &'a mut Checker,
    complete: Vec<bool>,
}

impl Coder<'_> {
    fn columns(
        &mut self,
        variable: &Variable,
        value: &Column,
        every_level: bool,
    ) -> Checked<Named> {
        let Variable { label, expr } = variable;
        let numbers = match value {
            Column::Factor(factor) => return self.dummies(variable, factor, every_level),
            Column::Numbers(numbers) => numbers,
        };
        match (numbers.mode, numbers.shape()[1]) {
            (Mode::Logical, 1) => {
                let mut columns = vec![(format!("{label}TRUE"), numbers.slot)];
                if every_level {
                    let (one, flags) = (self.checker.scalar(1.0), Numbers::vector(numbers.slot));
                    let opposite = self.checker.binary(Binary::Subtract, one, flags, expr.span)?;
                    columns.insert(0, (format!("{label}FALSE"), opposite.slot));
                }
                Ok(columns)
            }
            (Mode::Logical, _) | (_, 0) => {
                Err(mismatch(expr, &numbers.clone().into(), "a vector, or a matrix of numbers"))
            }
            (_, 1) => Ok(vec![(label.clone(), numbers.slot)]),
            (_, width) if width > DESIGN_COLUMNS => Err(too_many_columns(expr.span)),
            (_, width) => {
                let name = |j: usize| match &numbers.column_names {
                    Some(names) => format!("{label}{}", names[j]),
                    None => format!("{label}{}", j + 1),
                };
                Ok((0..width).map(|j| (name(j), numbers.column(j))).collect())
            }
        }
    }

    /// R's treatment contrasts.
    fn dummies(
        &mut self,
        variable: &Variable,
        factor: &Factor,
        every_level: bool,
    ) -> Checked<Named> {
        let Variable { label, expr } = variable;
        let mut is_used = vec![false; factor.levels.len()];
        for (code, _) in factor.codes.iter().zip(&self.complete).filter(|(_, complete)| **complete)
        {
            code.iter().for_each(|&code| is_used[code] = true);
        }
        let used: Vec<_> = (0..is_used.len()).filter(|&level| is_used[level]).collect();
        if used.len() < 2 {
            let message = format!("{} has fewer than two levels in the rows used", quoted(expr));
            return Err(Error::new(expr.span, message, "leave it out of the model"));
        }
        if used.len() > DESIGN_COLUMNS {
            return Err(too_many_columns(expr.span));
        }
        let dummy = |&level: &usize| {
            let flag =
                |code: &Option<usize>| code.map_or(f64::NAN, |code| f64::from(code == level));
            let slot = self.checker.constant(factor.codes.iter().map(flag).collect());
            self.checker.recorder.spend(slot.len() as u64, expr.span)?;
            Ok((format!("{label}{}", factor.levels[level]), slot))
        };
        used[usize::from(!every_level)..].iter().map(dummy).collect()
    }

    /// Each product of a column of `first` and one of `second`, with the first varying fastest.
    fn interact(&mut self, first: &Named, second: &Named, terms: &Terms<'_>) -> Checked<Named> {
        let pairs = second.iter().flat_map(|b| first.iter().map(move |a| (a, b)));
        let product = |((a_name, a), (b_name, b)): (&(String, Slot), &(String, Slot))| {
            let (a, b) = (Numbers::vector(*a), Numbers::vector(*b));
            let product = self.checker.binary(Binary::Multiply, a, b, terms.span)?;
            Ok((format!("{a_name}:{b_name}"), product.slot))
        };
        pairs.map(product).collect()
    }
}

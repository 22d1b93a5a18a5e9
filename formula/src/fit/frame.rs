//! The rows of a model: R's model frame, as far as the cell fixes it.

use std::rc::Rc;

use super::terms::Terms;
use crate::check::{Call, Checker, mismatch, quoted, within_length};
use crate::error::{Checked, Error};
use crate::syntax::{Argument, Expr, Kind, Unary};
use crate::tape::Slot;
use crate::value::{Factor, Mode, Numbers, Value};

/// Reads a model's variables, which must all have as many rows as its response.
pub(super) struct ModelFrame {
    /// The rows that each variable has.
    given: usize,
    /// The rows that a subset picks, if the cell fixes it. An NA picks a row of NAs.
    picked: Option<Vec<Option<usize>>>,
    /// A random subset.
    pub subset: Option<Slot>,
}

/// A variable in the rows of the frame.
pub(super) enum Column {
    Numbers(Numbers),
    Factor(Rc<Factor>),
}

impl ModelFrame {
    /// The frame of a call with the parameter `subset`, whose `response` has `given` rows.
    pub(super) fn new(call: &mut Call<'_>, response: &Expr, given: usize) -> Checked<Self> {
        let mut frame = Self { given, picked: None, subset: None };
        if let Some(expr) = call.expr("subset") {
            let subset = call.checker.numbers(expr)?;
            if subset.mode == Mode::Logical {
                frame.require_rows(expr, subset.len())?;
            }
            match (call.checker.fixed(subset.slot), subset.mode) {
                (Some(flags), Mode::Logical) => {
                    let picked = (0..given).filter(|&row| flags[row] == 1.0);
                    frame.picked = Some(picked.map(Some).collect());
                }
                (Some(indices), _) => frame.picked = Some(positions(indices, given, expr)?),
                (None, Mode::Logical) => frame.subset = Some(subset.slot),
                (None, _) => {
                    let message = "a random `subset` must be TRUE or FALSE in each row";
                    let remedy =
                        "compare, as in `d == 1`, or index the variables, as in `y[i] ~ x[i]`";
                    return Err(Error::new(expr.span, message, remedy));
                }
            }
        }
        if frame.rows() == 0 {
            let message = format!("{} has no rows to use", quoted(response));
            return Err(Error::new(call.span, message, "give at least one row"));
        }
        Ok(frame)
    }

    pub(super) fn rows(&self) -> usize {
        self.picked.as_ref().map_or(self.given, Vec::len)
    }

    fn require_rows(&self, expr: &Expr, rows: usize) -> Checked<()> {
        if rows == self.given {
            return Ok(());
        }
        let message =
            format!("{} has {rows} rows, and the response has {}", quoted(expr), self.given);
        Err(Error::new(expr.span, message, "give every variable of a model the same length"))
    }

    /// `numbers`, which came from `expr`, in the rows of the frame.
    pub(super) fn restrict(
        &self,
        checker: &mut Checker,
        numbers: Numbers,
        expr: &Expr,
    ) -> Checked<Numbers> {
        let [rows, columns] = numbers.shape();
        self.require_rows(expr, rows)?;
        let Some(picked) = &self.picked else { return Ok(numbers) };
        within_length((picked.len() * columns) as f64, expr.span)?;
        let in_column = |j| picked.iter().map(move |row| row.map(|row| j * rows + row));
        let places: Vec<_> = (0..columns).flat_map(in_column).collect();
        let slot = checker.gather(numbers.slot, &places, expr.span)?;
        let dim = numbers.dim.map(|_| [picked.len(), columns]);
        Ok(Numbers { slot, dim, names: None, ..numbers })
    }

    /// A variable with one number in each row.
    pub(super) fn vector(&self, checker: &mut Checker, expr: &Expr) -> Checked<Slot> {
        let numbers = column_vector(checker, expr)?;
        Ok(self.restrict(checker, numbers, expr)?.slot)
    }

    /// A variable of any type. As in R, texts make a factor.
    pub(super) fn column(&self, checker: &mut Checker, expr: &Expr) -> Checked<Column> {
        let factor = match checker.value(expr)? {
            Value::Factor(factor) => factor,
            Value::Texts(texts) => Rc::new(Factor::of_texts(&texts)),
            other => {
                let numbers = checker.numbers_of(other, expr)?;
                return self.restrict(checker, numbers, expr).map(Column::Numbers);
            }
        };
        self.require_rows(expr, factor.codes.len())?;
        let Some(picked) = &self.picked else { return Ok(Column::Factor(factor)) };
        let codes = picked.iter().map(|row| row.and_then(|row| factor.codes[row])).collect();
        Ok(Column::Factor(Rc::new(Factor { levels: factor.levels.clone(), codes })))
    }

    /// A number for each row's group, in the order of the groups. They may be random, so
    /// `factor(g)` is read as `g`; and so is `~ g`.
    pub(super) fn groups(&self, checker: &mut Checker, expr: &Expr) -> Checked<Slot> {
        match &expr.kind {
            Kind::Unary(Unary::Tilde, side) => return self.groups_in(checker, side),
            Kind::Call { function, arguments } if function == "factor" => {
                if let [Argument { name: None, value: Some(inner), .. }] = &arguments[..] {
                    return self.groups(checker, inner);
                }
            }
            _ => {}
        }
        match self.column(checker, expr)? {
            Column::Numbers(numbers) if numbers.shape()[1] == 1 => Ok(numbers.slot),
            Column::Numbers(numbers) => Err(mismatch(expr, &numbers.into(), "a vector")),
            Column::Factor(factor) => {
                let codes = factor.codes.iter().map(|code| code.map_or(f64::NAN, |c| c as f64));
                Ok(checker.constant(codes.collect()))
            }
        }
    }

    /// The [`Self::groups`] of the one variable that `side` of a formula must consist of.
    pub(super) fn groups_in(&self, checker: &mut Checker, side: &Expr) -> Checked<Slot> {
        let terms = Terms::of(checker, side)?;
        let ([variable], 1, []) = (&terms.variables[..], terms.terms.len(), &terms.offsets[..])
        else {
            let message = format!("{} must be one grouping variable", quoted(side));
            let remedy = "to cross two, number them, as in `I(10 * a + b)`";
            return Err(Error::new(side.span, message, remedy));
        };
        self.groups(checker, variable.expr)
    }
}

/// `expr` in all its rows, which must make one column.
pub(super) fn column_vector(checker: &mut Checker, expr: &Expr) -> Checked<Numbers> {
    let numbers = checker.numbers(expr)?;
    if numbers.shape()[1] != 1 {
        return Err(mismatch(expr, &numbers.into(), "a vector"));
    }
    Ok(numbers)
}

/// The rows, from 0, that R's `indices` pick among `rows`.
fn positions(indices: &[f64], rows: usize, expr: &Expr) -> Checked<Vec<Option<usize>>> {
    let indices = indices.iter().map(|index| index.trunc()).filter(|&index| index != 0.0);
    if !indices.clone().any(|index| index < 0.0) {
        return Ok(indices
            .map(|index| (index <= rows as f64).then(|| index as usize - 1))
            .collect());
    }
    if !indices.clone().all(|index| index < 0.0) {
        let message = "`subset` mixes negative indices with others";
        return Err(Error::new(expr.span, message, "list the rows to keep, or those to leave out"));
    }
    let mut kept: Vec<_> = (0..rows).map(Some).collect();
    for index in indices.filter(|&index| -index <= rows as f64) {
        kept[-index as usize - 1] = None;
    }
    kept.retain(Option::is_some);
    Ok(kept)
}

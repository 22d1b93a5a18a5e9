//! Builds and reshapes matrices.

use std::rc::Rc;

use super::recycle::require_recycling;
use crate::check::{Call, Checker, Function, mismatch, within_length};
use crate::error::{Checked, Error};
use crate::syntax::{Kind, Span};
use crate::tape::Slot;
use crate::value::{Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "matrix", parameters: "data nrow ncol byrow dimnames", check: matrix },
    Function { name: "cbind", parameters: "... deparse.level", check: cbind },
    Function { name: "diag", parameters: "x nrow ncol names", check: diag },
    Function { name: "toeplitz", parameters: "x", check: toeplitz },
    Function { name: "t", parameters: "x", check: transpose },
];

impl Checker {
    /// The matrix whose entry (i, j) is the number of `slot` at `position(i, j)`.
    fn tabulate(
        &mut self,
        (slot, mode): (Slot, Mode),
        [rows, columns]: [usize; 2],
        position: impl Fn(usize, usize) -> usize,
        span: Span,
    ) -> Checked<Numbers> {
        let len = within_length(rows as f64 * columns as f64, span)?;
        let positions: Vec<_> = (0..len).map(|at| Some(position(at % rows, at / rows))).collect();
        let slot = self.gather(slot, &positions, span)?;
        Ok(Numbers { dim: Some([rows, columns]), ..Numbers::of(slot, mode) })
    }
}

fn matrix(call: &mut Call<'_>) -> Checked<Value> {
    let data = call.optional("data", Checker::numbers)?;
    let data = data.unwrap_or_else(|| call.checker.fixed_vector(vec![f64::NAN], Mode::Logical));
    let len = data.len();
    let other = |given: usize| len.div_ceil(given.max(1));
    let dim = match (call.optional("nrow", Checker::count)?, call.optional("ncol", Checker::count)?)
    {
        (Some(rows), Some(columns)) => [rows, columns],
        (Some(rows), None) => [rows, other(rows)],
        (None, Some(columns)) => [other(columns), columns],
        (None, None) => [len, 1],
    };
    let [rows, columns] = dim;
    if !(rows * columns).is_multiple_of(len) || len > (rows * columns).max(1) {
        let message = format!("{len} numbers do not fill a {rows} by {columns} matrix");
        return Err(call.error("data", message, "give as many numbers as it has entries"));
    }
    let by_row = call.flag("byrow", false)?;
    let position = |i, j| if by_row { i * columns + j } else { j * rows + i } % len;
    Ok(call.checker.tabulate((data.slot, data.mode), dim, position, call.span)?.into())
}

fn cbind(call: &mut Call<'_>) -> Checked<Value> {
    let mut parts = Vec::new();
    for argument in call.dots() {
        let expr = argument.required()?;
        let numbers = match call.checker.value(expr)? {
            Value::Null => continue,
            Value::Numbers(numbers) => numbers,
            Value::Factor(factor) => call.checker.codes(&factor),
            _ => call.checker.numbers(expr)?,
        };
        let tag = match (&argument.name, &expr.kind) {
            (Some(name), _) | (None, Kind::Name(name)) => name.as_str(),
            _ => "",
        };
        parts.push((numbers, tag, expr.span));
    }
    let longest = parts.iter().map(|(x, ..)| x.len()).max();
    let Some(rows) = parts.iter().find_map(|(x, ..)| x.dim).map(|[rows, _]| rows).or(longest)
    else {
        return Ok(Value::Null);
    };
    let (mut slots, mut column_names) = (Vec::new(), Vec::<Rc<str>>::new());
    for (x, tag, span) in &parts {
        let [height, width] = x.shape();
        if height > rows || x.dim.is_some() && height != rows {
            let message = format!("this has {height} rows, and the matrix has {rows}");
            return Err(Error::new(*span, message, "give every part the same number of rows"));
        }
        within_length((column_names.len() + width) as f64, *span)?;
        slots.push(if x.dim.is_some() {
            x.slot
        } else {
            call.checker.recycled(x.slot, rows, *span)?
        });
        match (&x.column_names, x.dim) {
            (Some(names), _) => column_names.extend_from_slice(names),
            (None, Some(_)) => column_names.extend(std::iter::repeat_n("".into(), width)),
            (None, None) => column_names.push((*tag).into()),
        }
    }
    let all = || parts.iter().map(|(x, ..)| x);
    let by_preference = all().filter(|x| x.dim.is_some()).chain(all().filter(|x| x.len() == rows));
    Ok(Value::Numbers(Numbers {
        slot: call.checker.concatenate(&slots, call.span)?,
        mode: all().map(|x| x.mode).max().unwrap_or(Mode::Double),
        dim: Some([rows, column_names.len()]),
        names: by_preference.filter_map(|x| x.names.clone()).next(),
        column_names: column_names.iter().any(|name| !name.is_empty()).then(|| column_names.into()),
    }))
}

fn diag(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.optional("x", Checker::numbers)?;
    if let Some(x @ Numbers { dim: Some([rows, columns]), .. }) = &x {
        let len = *rows.min(columns);
        let positions: Vec<_> = (0..len).map(|i| Some(i * rows + i)).collect();
        let slot = call.checker.gather(x.slot, &positions, call.span)?;
        let [first, second] = [&x.names, &x.column_names].map(|n| n.as_ref().map(|n| &n[..len]));
        let names = first.filter(|_| first == second).map(Into::into);
        return Ok(Numbers { names, ..Numbers::of(slot, x.mode) }.into());
    }
    let (rows, columns) =
        (call.optional("nrow", Checker::count)?, call.optional("ncol", Checker::count)?);
    let (diagonal, rows) = match (x, rows) {
        (Some(x), None) if x.len() == 1 && columns.is_none() => {
            (None, call.required("x").and_then(|size| call.checker.count(size))?)
        }
        (Some(x), rows) => (Some(x.clone()), rows.unwrap_or(x.len())),
        (None, _) => (None, call.required("nrow").and_then(|size| call.checker.count(size))?),
    };
    let diagonal = diagonal.unwrap_or_else(|| call.checker.scalar(1.0));
    let (columns, len) = (columns.unwrap_or(rows), diagonal.len());
    require_recycling(len, rows.min(columns), call.span)?;
    let zero = call.checker.scalar(0.0).slot;
    let source = (call.checker.concatenate(&[diagonal.slot, zero], call.span)?, diagonal.mode);
    let position = |i, j| if i == j { i % len } else { len };
    let matrix = call.checker.tabulate(source, [rows, columns], position, call.span)?;
    let names = diagonal.names.filter(|_| [rows, columns] == [len, len]);
    Ok(Numbers { column_names: names.clone(), names, ..matrix }.into())
}

fn toeplitz(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.numbers("x")?;
    if x.dim.is_some() {
        return Err(mismatch(call.required("x")?, &x.into(), "a plain vector"));
    }
    Ok(call.checker.tabulate((x.slot, x.mode), [x.len(); 2], usize::abs_diff, call.span)?.into())
}

fn transpose(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.numbers("x")?;
    let [rows, columns] = x.shape();
    let turned =
        call.checker.tabulate((x.slot, x.mode), [columns, rows], |i, j| i * rows + j, call.span)?;
    Ok(Numbers { names: x.column_names, column_names: x.names, ..turned }.into())
}

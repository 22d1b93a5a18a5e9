//! `x[i]`, `X[i, j]`, `x[[i]]` and `test$field`.

use std::collections::HashMap;
use std::rc::Rc;

use replicarlo_common::text::nearest;

use super::elementwise::Map;
use super::pick::Pick;
use super::rearrange::names_at;
use super::recycle::require_recycling;
use crate::check::{Checker, mismatch, quoted, within_length};
use crate::error::{Checked, Error};
use crate::syntax::{Argument, Expr, Span, number_text};
use crate::tape::Slot;
use crate::value::{Mode, Names, Numbers, Sample, Value};

/// Which elements, rows or columns an index takes.
enum Subscript {
    /// From 0, with `None` for NA.
    Fixed(Vec<Option<usize>>),
    /// Positions from 1, which differ between replicates.
    Random(Slot),
    /// TRUE, FALSE or NA for each, differing between replicates.
    Condition(Slot),
}

impl Checker {
    pub(crate) fn index(
        &mut self,
        of: &Expr,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Value> {
        let (mut indices, mut drop) = (Vec::new(), true);
        for Argument { name, value, span } in arguments {
            match (name.as_deref(), value) {
                (None, index) => indices.push(index.as_ref()),
                (Some("drop"), Some(value)) => drop = self.flag(value)?,
                _ => return Err(Error::new(*span, "an index has no name", "compare with `==`")),
            }
        }
        match (self.value(of)?, indices.as_slice()) {
            (x, [] | [None]) => Ok(x),
            (x, [Some(index)]) => self.index_vector(x, of, index, span),
            (Value::Numbers(x), &[rows, columns]) if x.dim.is_some() => {
                self.index_matrix(&x, [rows, columns], drop, span)
            }
            (x, indices) => {
                let (of, what, count) = (quoted(of), x.describe(), indices.len());
                let message = format!("{of} is {what}, and is given {count} indices");
                Err(Error::new(span, message, "give a vector one index, and a matrix two"))
            }
        }
    }

    pub(crate) fn element(&mut self, of: &Expr, index: &Expr, span: Span) -> Checked<Value> {
        let x = self.value(of)?;
        if let Value::Test(_) = x {
            let name = self.text(index)?;
            return self.field(of, &name, span);
        }
        let by = self.value(index)?.sample().map(|by| by.numbers);
        if by.as_ref().is_some_and(|by| self.fixed(by.slot).is_none()) {
            return Err(Error::new(index.span, "`[[` takes a fixed index", "use single brackets"));
        }
        let is_logical = by.is_some_and(|by| by.mode == Mode::Logical);
        match self.index_vector(x, of, index, span)? {
            Value::Numbers(x) if x.len() == 1 && !is_logical => {
                Ok(Numbers::of(x.slot, x.mode).into())
            }
            Value::Texts(texts) if texts.len() == 1 && !is_logical => Ok(Value::Texts(texts)),
            _ => Err(Error::new(
                index.span,
                "`[[` takes one position or name",
                "use single brackets",
            )),
        }
    }

    pub(crate) fn field(&mut self, of: &Expr, name: &str, span: Span) -> Checked<Value> {
        let test = match self.value(of)? {
            Value::Test(test) => test,
            other => return Err(mismatch(of, &other, "a test to have fields")),
        };
        let names = || test.fields.iter().map(|(name, _)| *name);
        let field = test.fields.iter().find(|(known, _)| *known == name).ok_or_else(|| {
            let guess = nearest(name, names()).unwrap_or_default();
            let all = names().collect::<Vec<_>>().join(", ");
            let remedy = format!("did you mean `{guess}`? Its fields are {all}");
            Error::new(span, format!("this test has no field `{name}`"), remedy)
        })?;
        Ok(field.1.clone().into())
    }

    fn index_vector(&mut self, x: Value, of: &Expr, index: &Expr, span: Span) -> Checked<Value> {
        let by = self.value(index)?;
        let x = match x {
            Value::Selection(x) => match self.index_selection(&x, &by, span)? {
                Some(result) => return Ok(result),
                None => self.vector(of)?,
            },
            other => other,
        };
        let len = x.len().ok_or_else(|| mismatch(of, &x, "a vector or a matrix"))?;
        let mut names = None;
        if let Value::Numbers(x) = &x {
            let pairs = |by: &Numbers| by.mode != Mode::Logical && by.shape()[1] == 2;
            if x.dim.is_some() && matches!(&by, Value::Numbers(by) if pairs(by)) {
                return Err(Error::lacking(index.span, "indexing by a matrix of rows and columns"));
            }
            names = x.names.clone().filter(|_| x.dim.is_none());
        }
        match (self.subscript(index, by, len, &names)?, &x) {
            (Subscript::Fixed(positions), _) => self.rearranged(&x, &positions, span),
            (Subscript::Random(positions), Value::Numbers(x)) => {
                Ok(Numbers::of(self.pick(x.slot, positions, span)?, x.mode).into())
            }
            (Subscript::Condition(condition), Value::Numbers(x)) => {
                Ok(self.select(Numbers::of(x.slot, x.mode), condition, span)?.into())
            }
            _ => Err(Error::lacking(span, "random texts or factors; code them as numbers")),
        }
    }

    /// What can be taken from a selection without knowing its length.
    fn index_selection(&mut self, x: &Sample, by: &Value, span: Span) -> Checked<Option<Value>> {
        let (Some(kept), Some(by)) = (x.kept, by.sample()) else { return Ok(None) };
        if by.kept == x.kept && by.numbers.mode == Mode::Logical {
            let mut narrower = self.select(x.numbers.clone(), by.numbers.slot, span)?;
            narrower.kept = narrower.kept.map(|more| self.both(kept, more, span)).transpose()?;
            return Ok(Some(narrower.into()));
        }
        let excludes = self.fixed(by.numbers.slot).is_some_and(|by| by.iter().any(|&at| at < 1.0));
        if self.leading.contains(&kept)
            && by.kept.is_none()
            && by.numbers.mode != Mode::Logical
            && !excludes
        {
            let values = self.dense(x, span)?;
            let slot = self.pick(values, by.numbers.slot, span)?;
            return Ok(Some(Numbers::of(slot, x.numbers.mode).into()));
        }
        Ok(None)
    }

    fn select(&mut self, x: Numbers, condition: Slot, span: Span) -> Checked<Sample> {
        // An NA in the condition selects an NA.
        let slot = self.choose([condition, x.slot, x.slot], span)?;
        let kept = Some(self.map(Map::Selects, condition, span)?);
        Ok(Sample { numbers: Numbers::of(slot, x.mode), kept, usually_whole: false })
    }

    fn index_matrix(
        &mut self,
        x: &Numbers,
        [rows, columns]: [Option<&Expr>; 2],
        drop: bool,
        span: Span,
    ) -> Checked<Value> {
        let mut subscript = |index: Option<&Expr>, len, names| match index {
            Some(index) => self.value(index).and_then(|by| self.subscript(index, by, len, names)),
            None => Ok(Subscript::Fixed((0..len).map(Some).collect())),
        };
        let [height, width] = x.shape();
        let rows = subscript(rows, height, &x.names)?;
        let columns = subscript(columns, width, &x.column_names)?;
        if let (Subscript::Condition(condition), Subscript::Fixed(j), true) =
            (&rows, &columns, drop)
            && let [Some(j)] = j[..]
        {
            return Ok(self.select(Numbers::of(x.column(j), x.mode), *condition, span)?.into());
        }
        let (i, names) = self.positions(&rows, &x.names, span)?;
        let (j, column_names) = self.positions(&columns, &x.column_names, span)?;
        let len = within_length(i.len() as f64 * j.len() as f64, span)?;
        let slot = if let (Subscript::Fixed(rows), Subscript::Fixed(columns)) = (&rows, &columns) {
            let column = |&j: &Option<usize>| rows.iter().map(move |&i| Some(j? * height + i?));
            self.gather(x.slot, &columns.iter().flat_map(column).collect::<Vec<_>>(), span)?
        } else {
            self.emit(Pick { shape: x.shape(), bounded: true }, &[x.slot, i, j], [len], span)?[0]
        };
        let names = match (drop, i.len(), j.len()) {
            (true, 1, 1) => names.xor(column_names),
            (true, _, 1) => names,
            (true, 1, _) => column_names,
            _ => {
                let dim = Some([i.len(), j.len()]);
                return Ok(Numbers { slot, mode: x.mode, dim, names, column_names }.into());
            }
        };
        Ok(Numbers { names, ..Numbers::of(slot, x.mode) }.into())
    }

    /// The rows or columns that `subscript` takes, from 1, and their names.
    fn positions(
        &mut self,
        subscript: &Subscript,
        names: &Names,
        span: Span,
    ) -> Checked<(Slot, Names)> {
        match subscript {
            Subscript::Fixed(positions) => {
                let from_one = |at: &Option<usize>| at.map_or(f64::NAN, |at| at as f64 + 1.0);
                let slot = self.constant(positions.iter().map(from_one).collect());
                Ok((slot, names_at(names, positions)))
            }
            Subscript::Random(positions) => Ok((*positions, None)),
            Subscript::Condition(_) => Err(Error::lacking(span, "matrices of random size")),
        }
    }

    /// What `index`, whose value is `by`, takes from `len` things that have these `names`.
    fn subscript(
        &mut self,
        index: &Expr,
        by: Value,
        len: usize,
        names: &Names,
    ) -> Checked<Subscript> {
        let by = match by {
            Value::Texts(wanted) => {
                return by_name(&wanted, names, index.span).map(Subscript::Fixed);
            }
            Value::Factor(factor) => self.codes(&factor),
            Value::Numbers(by) => by,
            _ => self.numbers(index)?,
        };
        if by.mode != Mode::Logical {
            let Some(numbers) = self.fixed(by.slot) else { return Ok(Subscript::Random(by.slot)) };
            return by_position(numbers, len, index.span).map(Subscript::Fixed);
        }
        require_recycling(by.len(), len, index.span)?;
        let condition = self.recycled(by.slot, len, index.span)?;
        let Some(holds) = self.fixed(condition) else { return Ok(Subscript::Condition(condition)) };
        let selected = (0..len).filter(|&i| holds[i] != 0.0);
        Ok(Subscript::Fixed(selected.map(|i| (!holds[i].is_nan()).then_some(i)).collect()))
    }
}

fn by_position(numbers: &[f64], len: usize, span: Span) -> Checked<Vec<Option<usize>>> {
    let numbers = || numbers.iter().map(|number| number.trunc()).filter(|&number| number != 0.0);
    if let Some(beyond) = numbers().find(|number| number.abs() > len as f64) {
        let message =
            format!("the index {} is beyond the end, which is {len}", number_text(beyond));
        return Err(Error::new(span, message, format!("give positions from 1 to {len}")));
    }
    if !numbers().any(|number| number < 0.0) {
        return Ok(numbers().map(|at| (!at.is_nan()).then(|| at as usize - 1)).collect());
    }
    if !numbers().all(|number| number < 0.0) {
        let message = "this index mixes negative positions with others";
        return Err(Error::new(span, message, "give either those to keep or those to leave out"));
    }
    let mut kept = vec![true; len];
    numbers().for_each(|number| kept[-number as usize - 1] = false);
    Ok((0..len).filter(|&i| kept[i]).map(Some).collect())
}

fn by_name(wanted: &[Rc<str>], names: &Names, span: Span) -> Checked<Vec<Option<usize>>> {
    let names = names.as_deref().unwrap_or_default();
    // In reverse, so that the first of two equal names stays.
    let named = names.iter().enumerate().rev().filter(|(_, name)| !name.is_empty());
    let places: HashMap<&str, usize> = named.map(|(place, name)| (&**name, place)).collect();
    let find = |name: &Rc<str>| {
        let alias = (&**name == "(Intercept)").then_some("intercept");
        let place = places.get(&**name).or_else(|| places.get(alias?));
        place.map(|&place| Some(place)).ok_or_else(|| {
            let remedy = match nearest(name, names.iter().map(|name| &**name)) {
                Some(guess) => format!("did you mean '{guess}'?"),
                None => "there are no names here, so give a position".into(),
            };
            Error::new(span, format!("nothing here is called '{name}'"), remedy)
        })
    };
    wanted.iter().map(find).collect()
}

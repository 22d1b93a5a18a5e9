//! Joins, repeats and cuts vectors.

use std::rc::Rc;

use super::rearrange::names_at;
use super::reductions::Total;
use crate::check::{Call, Checker, Function, mismatch, within_length};
use crate::error::Checked;
use crate::syntax::Span;
use crate::value::{Mode, Names, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "c", parameters: "... recursive use.names", check: combine },
    Function { name: "rep", parameters: "x times length.out each ...", check: rep },
    Function { name: "length", parameters: "x", check: length },
    Function { name: "head", parameters: "x n ...", check: |call| end(call, true) },
    Function { name: "tail", parameters: "x n ...", check: |call| end(call, false) },
    Function { name: "rev", parameters: "x", check: rev },
];

fn combine(call: &mut Call<'_>) -> Checked<Value> {
    let (mut texts, mut parts, mut tags) = (Vec::new(), Vec::new(), Vec::new());
    for argument in call.dots() {
        let expr = argument.required()?;
        match call.checker.value(expr)? {
            Value::Null => {}
            Value::Texts(more) if parts.is_empty() => {
                within_length((texts.len() + more.len()) as f64, call.span)?;
                texts.extend_from_slice(&more);
            }
            other => {
                let wanted = if texts.is_empty() { "numbers" } else { "a text, like those before" };
                let part = other.sample().filter(|_| texts.is_empty());
                parts.push(part.ok_or_else(|| mismatch(expr, &other, wanted))?);
                tags.push(argument.name.as_deref().unwrap_or_default());
            }
        }
    }
    if parts.is_empty() {
        return Ok(if texts.is_empty() { Value::Null } else { Value::Texts(texts.into()) });
    }
    let mut joined = call.checker.join(&parts, call.span)?;
    if call.flag("use.names", true)? && (joined.kept.is_none() || joined.usually_whole) {
        // Each new name takes as much memory as many numbers.
        let tagged = parts.iter().zip(&tags).filter(|(_, tag)| !tag.is_empty());
        call.checker.recorder.hold(tagged.map(|(x, _)| 50 * x.numbers.len()).sum(), call.span)?;
        joined.numbers.names = joined_names(&parts, &tags);
    }
    Ok(joined.into())
}

/// As `c(a = 1, b = 1:2, c = c(d = 1))` has the names a, b1, b2 and c.d.
fn joined_names(parts: &[Sample], tags: &[&str]) -> Names {
    let own = |x: &Numbers| x.names.clone().filter(|_| x.dim.is_none());
    if tags.iter().all(|tag| tag.is_empty()) && parts.iter().all(|x| own(&x.numbers).is_none()) {
        return None;
    }
    let (mut names, none) = (Vec::new(), Rc::<str>::from(""));
    for (Sample { numbers, .. }, &tag) in parts.iter().zip(tags) {
        let own = own(numbers);
        names.extend((0..numbers.len()).map(|i| {
            match (tag, own.as_ref().map_or("", |own| &own[i])) {
                ("", _) => own.as_ref().map_or(&none, |own| &own[i]).clone(),
                (_, "") if numbers.len() == 1 => tag.into(),
                (_, "") => format!("{tag:.200}{}", i + 1).into(),
                (_, own) => format!("{tag:.200}.{own:.200}").into(),
            }
        }));
    }
    Some(names.into())
}

impl Checker {
    /// The elements of all the `parts`, which may be selections, without names.
    pub(super) fn join(&mut self, parts: &[Sample], span: Span) -> Checked<Sample> {
        let slots: Vec<_> = parts.iter().map(|part| part.numbers.slot).collect();
        let mode = parts.iter().map(|part| part.numbers.mode).max().unwrap_or(Mode::Logical);
        let numbers = Numbers::of(self.concatenate(&slots, span)?, mode);
        if parts.iter().all(|part| part.kept.is_none()) {
            return Ok(numbers.into());
        }
        let mask = |x: &Sample| x.kept.unwrap_or_else(|| self.constant(vec![1.0; x.numbers.len()]));
        let masks: Vec<_> = parts.iter().map(mask).collect();
        let usually_whole = parts.iter().all(|part| part.kept.is_none() || part.usually_whole);
        Ok(Sample { numbers, kept: Some(self.concatenate(&masks, span)?), usually_whole })
    }
}

fn rep(call: &mut Call<'_>) -> Checked<Value> {
    let (x, len) = call.vector("x")?;
    let each = call.optional("each", Checker::count)?.unwrap_or(1);
    let times = call.optional("times", Checker::fixed_numbers)?.unwrap_or(vec![1.0]);
    if !times.iter().all(|&times| times >= 0.0) {
        return Err(call.error("times", "`times` is negative or NA", "give counts of 0 or more"));
    }
    let round = len * each;
    let at = |place: usize| Some(place % round / each);
    let positions: Vec<_> = match (call.optional("length.out", Checker::count)?, &times[..]) {
        (Some(1..), _) if round == 0 => {
            return Err(call.error("x", "there is nothing to repeat", "give at least one element"));
        }
        (Some(total), _) => (0..total).map(at).collect(),
        (None, [times]) => {
            (0..within_length(round as f64 * times.trunc(), call.span)?).map(at).collect()
        }
        (None, _) if times.len() == round => {
            within_length(times.iter().map(|times| times.trunc()).sum(), call.span)?;
            (0..round).flat_map(|i| std::iter::repeat_n(at(i), times[i] as usize)).collect()
        }
        (None, _) => {
            let message = format!("`times` has length {}, for {round} elements", times.len());
            return Err(call.error("times", message, "give one count, or one for each element"));
        }
    };
    call.checker.rearranged(&x, &positions, call.span)
}

fn length(call: &mut Call<'_>) -> Checked<Value> {
    let expr = call.required("x")?;
    let len = match call.checker.value(expr)? {
        Value::Selection(Sample { kept: Some(kept), .. }) => {
            let [count] = call.checker.emit(Total::Sum, &[kept], [1], call.span)?;
            return Ok(Numbers::of(count, Mode::Integer).into());
        }
        Value::Null => 0,
        other => other.len().ok_or_else(|| mismatch(expr, &other, "a vector"))?,
    };
    Ok(call.checker.fixed_vector(vec![len as f64], Mode::Integer).into())
}

/// The first or last elements of a vector, or rows of a matrix.
fn end(call: &mut Call<'_>, first: bool) -> Checked<Value> {
    let (x, len) = call.vector("x")?;
    let n = call.optional("n", Checker::number)?.unwrap_or(6.0);
    let taken = |len: usize| -> Vec<Option<usize>> {
        let count = if n < 0.0 { len as f64 + n } else { n }.clamp(0.0, len as f64);
        if first { 0..count as usize } else { len - count.ceil() as usize..len }.map(Some).collect()
    };
    let Value::Numbers(matrix @ Numbers { dim: Some([height, width]), .. }) = &x else {
        return call.checker.rearranged(&x, &taken(len), call.span);
    };
    let rows = taken(*height);
    let column = |j: usize| rows.iter().map(move |i| i.map(|i| j * height + i));
    let positions: Vec<_> = (0..*width).flat_map(column).collect();
    let slot = call.checker.gather(matrix.slot, &positions, call.span)?;
    let (dim, names) = (Some([rows.len(), *width]), names_at(&matrix.names, &rows));
    Ok(Numbers { slot, dim, names, ..matrix.clone() }.into())
}

fn rev(call: &mut Call<'_>) -> Checked<Value> {
    let (x, len) = call.vector("x")?;
    call.checker.rearranged(&x, &(0..len).rev().map(Some).collect::<Vec<_>>(), call.span)
}

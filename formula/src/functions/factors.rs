//! Factors and texts, which the cell fixes.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::recycle::require_recycling;
use crate::check::{Call, Checker, Function, mismatch};
use crate::error::{Checked, Error};
use crate::syntax::{Expr, Span, number_text};
use crate::value::{Factor, Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] = &[Function {
    name: "factor",
    parameters: "x levels labels exclude ordered nmax",
    check: factor,
}];

/// Each element as R's `as.character` writes it, unless it is NA.
type Labels = Vec<Option<Rc<str>>>;

fn factor(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.required("x")?;
    let mut factor = call.checker.factor(x)?;
    if let Some(levels) = distinct(call, "levels")? {
        factor = Factor::with_levels(&factor.labels(), levels);
    }
    if let Some(labels) = distinct(call, "labels")? {
        if labels.len() != factor.levels.len() {
            let message =
                format!("there are {} levels and {} labels", factor.levels.len(), labels.len());
            return Err(call.error("labels", message, "give a label for each level"));
        }
        factor.levels = labels;
    }
    Ok(Value::Factor(factor.into()))
}

fn distinct(call: &mut Call<'_>, parameter: &str) -> Checked<Option<Vec<Rc<str>>>> {
    let Some(given) = call.optional(parameter, Checker::factor)? else { return Ok(None) };
    if given.levels.len() != given.codes.len() {
        let message = format!("`{parameter}` holds NA or a repeat");
        return Err(call.error(parameter, message, "give each once"));
    }
    Ok(Some(given.labels().into_iter().flatten().collect()))
}

impl Factor {
    /// The levels are in alphabetical order, with a small letter before its capital.
    pub(crate) fn of_texts(texts: &[Rc<str>]) -> Self {
        Self::of_labels(&texts.iter().cloned().map(Some).collect::<Labels>())
    }

    pub(crate) fn of_labels(labels: &[Option<Rc<str>>]) -> Self {
        let distinct: HashSet<_> = labels.iter().flatten().cloned().collect();
        let mut levels: Vec<_> = distinct.into_iter().collect();
        levels.sort_by_cached_key(|level| (level.to_lowercase(), std::cmp::Reverse(level.clone())));
        Self::with_levels(labels, levels)
    }

    fn with_levels(labels: &[Option<Rc<str>>], levels: Vec<Rc<str>>) -> Self {
        let places: HashMap<_, _> = levels.iter().zip(0..).collect();
        let codes = labels.iter().map(|label| places.get(label.as_ref()?).copied()).collect();
        Self { levels, codes }
    }

    pub(crate) fn labels(&self) -> Labels {
        self.codes.iter().map(|code| code.map(|code| self.levels[code].clone())).collect()
    }
}

impl Checker {
    /// A fixed vector of any type as a factor, without unused levels.
    pub(crate) fn factor(&mut self, expr: &Expr) -> Checked<Factor> {
        let (labels, mut levels): (Labels, Vec<_>) = match self.vector(expr)? {
            Value::Texts(texts) => return Ok(Factor::of_texts(&texts)),
            Value::Factor(factor) => (factor.labels(), factor.levels.clone()),
            Value::Numbers(numbers) => {
                let values = self.require_fixed(&numbers, expr)?;
                let mut distinct: Vec<_> =
                    values.iter().filter(|x| !x.is_nan()).map(|x| x + 0.0).collect();
                distinct.sort_by(f64::total_cmp);
                distinct.dedup();
                self.recorder
                    .spend(100 * distinct.len() as u64 + 10 * values.len() as u64, expr.span)?;
                let levels: Vec<_> = distinct.iter().map(|&x| label(x, numbers.mode)).collect();
                let place =
                    |x: &f64| distinct.binary_search_by(|level| level.total_cmp(&(x + 0.0)));
                (values.iter().map(|x| Some(levels[place(x).ok()?].clone())).collect(), levels)
            }
            other => return Err(mismatch(expr, &other, "a vector")),
        };
        let mut used: HashSet<_> = labels.iter().flatten().collect();
        levels.retain(|level| used.remove(level));
        Ok(Factor::with_levels(&labels, levels))
    }

    /// Each element's level, numbered from 1.
    pub(crate) fn codes(&mut self, factor: &Factor) -> Numbers {
        let codes = factor.codes.iter().map(|code| code.map_or(f64::NAN, |code| code as f64 + 1.0));
        self.fixed_vector(codes.collect(), Mode::Integer)
    }

    /// `==` or `!=` where a side is a text or a factor. R then compares both as texts.
    pub(super) fn compare_texts(
        &mut self,
        equal: bool,
        sides: &[Value; 2],
        span: Span,
    ) -> Checked<Value> {
        let labels = |side: &Value| -> Option<Labels> {
            match side {
                Value::Texts(texts) => Some(texts.iter().cloned().map(Some).collect()),
                Value::Factor(factor) => Some(factor.labels()),
                Value::Numbers(x) if x.dim.is_none() => {
                    let label = |&value: &f64| (!value.is_nan()).then(|| label(value, x.mode));
                    Some(self.fixed(x.slot)?.iter().map(label).collect())
                }
                _ => None,
            }
        };
        let (Some(left), Some(right)) = (labels(&sides[0]), labels(&sides[1])) else {
            let message =
                "a text or a factor can be compared only with a vector that the cell fixes";
            return Err(Error::new(span, message, "code the groups as numbers"));
        };
        let (shorter, longer) = (left.len().min(right.len()), left.len().max(right.len()));
        let len = if shorter == 0 { 0 } else { longer };
        require_recycling(shorter, len, span)?;
        self.recorder.spend(100 * len as u64, span)?;
        let compare = |i: usize| match (&left[i % left.len()], &right[i % right.len()]) {
            (Some(left), Some(right)) => f64::from((left == right) == equal),
            _ => f64::NAN,
        };
        Ok(self.fixed_vector((0..len).map(compare).collect(), Mode::Logical).into())
    }
}

fn label(value: f64, mode: Mode) -> Rc<str> {
    match mode {
        Mode::Logical => if value == 0.0 { "FALSE" } else { "TRUE" }.into(),
        Mode::Integer => (value + 0.0).to_string().into(),
        Mode::Double => number_text(value).into(),
    }
}

//! Variances, covariances and correlations, of vectors and of matrices' columns.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::elementwise::Map;
use super::rank::Ties;
use super::reductions::Sum;
use super::{belongs, missing_where};
use crate::check::{Call, Checker, Function, within_length};
use crate::error::{Checked, Error};
use crate::syntax::Span;
use crate::tape::{Frame, Operation, Slot};
use crate::value::{Mode, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "var", parameters: "x y na.rm use", check: var },
    Function { name: "sd", parameters: "x na.rm", check: sd },
    Function { name: "cov", parameters: "x y use method", check: |call| paired(call, false) },
    Function { name: "cor", parameters: "x y use method", check: |call| paired(call, true) },
];

/// Which rows count when some hold NA.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    All,
    Complete,
    CompleteInPair,
}

const USES: [(&str, Rows); 4] = [
    ("everything", Rows::All),
    ("complete.obs", Rows::Complete),
    ("na.or.complete", Rows::Complete),
    ("pairwise.complete.obs", Rows::CompleteInPair),
];

#[derive(Clone, Copy)]
struct Options {
    rows: Rows,
    standardised: bool,
    of_ranks: bool,
}

fn var(call: &mut Call<'_>) -> Checked<Value> {
    let (x, y) = (call.sample("x")?, call.optional("y", Checker::sample)?);
    let drops = call.flag("na.rm", false)? && call.expr("use").is_none();
    let rows = if drops { Rows::Complete } else { call.choice("use", &USES)? };
    let options = Options { rows, standardised: false, of_ranks: false };
    Ok(call.checker.covariances(&x, y.as_ref().unwrap_or(&x), options, call.span)?.into())
}

fn sd(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    let x = Sample { numbers: Numbers::vector(x.numbers.slot), ..x };
    let rows = if call.flag("na.rm", false)? { Rows::Complete } else { Rows::All };
    let options = Options { rows, standardised: false, of_ranks: false };
    let variance = call.checker.covariances(&x, &x, options, call.span)?;
    Ok(Numbers::vector(call.checker.map(Map::Sqrt, variance.slot, call.span)?).into())
}

fn paired(call: &mut Call<'_>, standardised: bool) -> Checked<Value> {
    let x = call.sample("x")?;
    let y = match x.numbers.dim {
        Some(_) => call.optional("y", Checker::sample)?,
        None => Some(call.sample("y")?),
    };
    let rows = call.choice("use", &USES)?;
    let of_ranks = call.choice("method", &[("pearson", false), ("spearman", true)])?;
    let options = Options { rows, standardised, of_ranks };
    let mut result = call.checker.covariances(&x, y.as_ref().unwrap_or(&x), options, call.span)?;
    let [height, width] = x.numbers.shape();
    if standardised && y.is_none() && rows == Rows::All && height > 1 {
        // Here R puts 1 on the diagonal, even for a column that is constant or holds NA.
        let diagonal = (0..width * width).map(|at| f64::from(at % (width + 1) == 0)).collect();
        let (diagonal, one) = (call.checker.constant(diagonal), call.checker.scalar(1.0).slot);
        result.slot = call.checker.choose([diagonal, one, result.slot], call.span)?;
    }
    Ok(result.into())
}

impl Checker {
    /// For each column of `x` and each of `y`.
    fn covariances(
        &mut self,
        x: &Sample,
        y: &Sample,
        options: Options,
        span: Span,
    ) -> Checked<Numbers> {
        let is_whole = |sample: &Sample| sample.kept.is_none() || sample.usually_whole;
        let (x, y, mut kept) = if x.kept == y.kept {
            (x.numbers.clone(), y.numbers.clone(), x.kept)
        } else if is_whole(x) && is_whole(y) {
            (self.whole(x, span)?, self.whole(y, span)?, None)
        } else {
            let message = "the two sides may differ in length";
            return Err(Error::new(span, message, "select both by the same condition"));
        };
        let ([rows, p], [y_rows, q]) = (x.shape(), y.shape());
        if rows != y_rows {
            let message = format!("the lengths {rows} and {y_rows} do not fit");
            return Err(Error::new(span, message, "give both sides one length"));
        }
        self.recorder.spend(1_000 * within_length(p as f64 * q as f64, span)? as u64, span)?;
        if options.rows == Rows::Complete {
            for column in (0..p).map(|i| x.column(i)).chain((0..q).map(|j| y.column(j))) {
                kept = Some(self.present(column, kept, span)?);
            }
        }
        let mut entries = Vec::new();
        for (i, j) in (0..q).flat_map(|j| (0..p).map(move |i| (i, j))) {
            let (i, j) = if x.slot == y.slot && p == q { (i.min(j), i.max(j)) } else { (i, j) };
            entries.push(self.covariance([x.column(i), y.column(j)], kept, options, span)?);
        }
        let (slot, dim) = (self.concatenate(&entries, span)?, x.dim.or(y.dim).map(|_| [p, q]));
        Ok(Numbers {
            slot,
            mode: Mode::Double,
            dim,
            names: x.column_names,
            column_names: y.column_names,
        })
    }

    fn covariance(
        &mut self,
        mut pair: [Slot; 2],
        mut kept: Option<Slot>,
        options: Options,
        span: Span,
    ) -> Checked<Slot> {
        if options.rows == Rows::CompleteInPair {
            for column in pair {
                kept = Some(self.present(column, kept, span)?);
            }
        }
        if options.of_ranks {
            for column in &mut pair {
                *column = self.ranks(*column, kept, Ties::Average, false, span)?;
            }
        }
        let inputs: Vec<_> = pair.into_iter().chain(kept).collect();
        Ok(self.emit(Covariance { standardised: options.standardised }, &inputs, [1], span)?[0])
    }
}

/// Takes two vectors, and the mask of the rows that count if not all do.
#[derive(PartialEq)]
struct Covariance {
    standardised: bool,
}

impl Operation for Covariance {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (x, y, kept) = (frame.inputs.get(0), frame.inputs.get(1), frame.inputs.optional(2));
        frame.outputs[0][0] = vectorised!(V, {
            let (zero, one, sum) = (V::splat(0.0), V::splat(1.0), Sum::of(x, kept));
            let x_mean = sum.mean();
            let y_mean = if std::ptr::eq(x, y) { x_mean } else { Sum::of(y, kept).mean() };
            let [mut xx, mut xy, mut yy] = [zero; 3];
            for (i, (&x, &y)) in x.iter().zip(y).enumerate() {
                let counts = belongs(kept, i);
                let (x, y) =
                    (V::select(counts, x - x_mean, zero), V::select(counts, y - y_mean, zero));
                (xx, xy, yy) = (xx + x * x, xy + x * y, yy + y * y);
            }
            let value = if self.standardised {
                let correlation = xy / (xx.sqrt() * yy.sqrt());
                missing_where(is_nan(correlation), correlation.min(one).max(-one))
            } else {
                xy / (sum.count - one)
            };
            missing_where(sum.count.le(one), value)
        });
    }
}

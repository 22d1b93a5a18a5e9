//! Sums, means, extremes, `any` and `all`.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{is_finite, is_nan};
use replicarlo_numerics::vectorised;

use super::{belongs, indicator, missing_where};
use crate::check::{Call, Checker, Function, mismatch};
use crate::error::Checked;
use crate::tape::{Blockwise, Frame, Operation};
use crate::value::{Mode, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "sum", parameters: "... na.rm", check: |call| total(call, Total::Sum) },
    Function { name: "min", parameters: "... na.rm", check: |call| total(call, Total::Min) },
    Function { name: "max", parameters: "... na.rm", check: |call| total(call, Total::Max) },
    Function { name: "any", parameters: "... na.rm", check: |call| total(call, Total::Any) },
    Function { name: "all", parameters: "... na.rm", check: |call| total(call, Total::All) },
    Function { name: "mean", parameters: "x trim na.rm ...", check: mean },
    Function { name: "rowSums", parameters: "x na.rm dims", check: |call| margin(call, 0, false) },
    Function { name: "rowMeans", parameters: "x na.rm dims", check: |call| margin(call, 0, true) },
    Function { name: "colMeans", parameters: "x na.rm dims", check: |call| margin(call, 1, true) },
];

fn total(call: &mut Call<'_>, total: Total) -> Checked<Value> {
    let parts = call.samples()?;
    let x = call.checker.join(&parts, call.span)?;
    let mode = match total {
        Total::Any | Total::All => Mode::Logical,
        _ => x.numbers.mode.max(Mode::Integer),
    };
    reduce(call, total, &x, mode)
}

fn mean(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    match call.optional("trim", Checker::number)? {
        Some(trim) if trim > 0.0 => super::order::trimmed_mean(call, &x, trim),
        _ => reduce(call, Total::Mean, &x, Mode::Double),
    }
}

fn reduce(call: &mut Call<'_>, total: Total, x: &Sample, mode: Mode) -> Checked<Value> {
    let (values, mut kept) = (x.numbers.slot, x.kept);
    if call.flag("na.rm", false)? {
        kept = Some(call.checker.present(values, kept, call.span)?);
    }
    let inputs: Vec<_> = [values].into_iter().chain(kept).collect();
    let [slot] = call.checker.emit(total, &inputs, [1], call.span)?;
    Ok(Numbers::of(slot, mode).into())
}

/// A sum or mean for each row, if `dimension` is 0, or for each column.
fn margin(call: &mut Call<'_>, dimension: usize, mean: bool) -> Checked<Value> {
    let x = call.numbers("x")?;
    let Some(dim) = x.dim else { return Err(mismatch(call.required("x")?, &x.into(), "a matrix")) };
    let strides = if dimension == 0 { [1, dim[0]] } else { [dim[0], 1] };
    let margin =
        Margin { strides, terms: dim[1 - dimension], mean, na_rm: call.flag("na.rm", false)? };
    let [slot] = call.checker.emit(margin, &[x.slot], [dim[dimension]], call.span)?;
    let names = if dimension == 0 { x.names } else { x.column_names };
    Ok(Numbers { names, ..Numbers::vector(slot) }.into())
}

/// A sum that keeps what rounding loses (Knuth's two-sum). R sums in extended precision, so its
/// `mean(x) >= 0.3` is exact for 3 in 10, and the mean of equal numbers is that number.
#[derive(Clone, Copy)]
pub(super) struct Sum<V> {
    rounded: V,
    lost: V,
    pub(super) count: V,
}

impl<V: Lanes> Sum<V> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { rounded: V::splat(0.0), lost: V::splat(0.0), count: V::splat(0.0) }
    }

    /// Of the `values` that belong to the sample.
    #[inline(always)]
    pub(super) fn of(values: &[V], kept: Option<&[V]>) -> Self {
        Self::new().plus(values, kept)
    }

    #[inline(always)]
    fn plus(mut self, values: &[V], kept: Option<&[V]>) -> Self {
        for (i, &value) in values.iter().enumerate() {
            self.add(value, belongs(kept, i));
        }
        self
    }

    /// Adds `term` in the lanes where it `counts`.
    #[inline(always)]
    pub(super) fn add(&mut self, term: V, counts: V::Mask) {
        let term = term.only(counts);
        let sum = self.rounded + term;
        let from_term = sum - self.rounded;
        self.lost += (self.rounded - (sum - from_term)) + (term - from_term);
        self.rounded = sum;
        self.count += indicator(counts);
    }

    /// Starts afresh in `lanes`.
    #[inline(always)]
    pub(super) fn clear(&mut self, lanes: V::Mask) {
        for part in [&mut self.rounded, &mut self.lost, &mut self.count] {
            *part = part.only(!lanes);
        }
    }

    #[inline(always)]
    pub(super) fn total(self) -> V {
        V::select(is_finite(self.rounded), self.rounded + self.lost, self.rounded)
    }

    #[inline(always)]
    pub(super) fn mean(self) -> V {
        let quotient = self.rounded / self.count;
        let remainder = quotient.mul_add(-self.count, self.rounded) + self.lost;
        V::select(is_finite(quotient), quotient + remainder / self.count, quotient)
    }
}

/// Takes a vector, and the mask of a selection if it is one, to one number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Total {
    Sum,
    Mean,
    Min,
    Max,
    Any,
    All,
}

/// What the blocks so far come to.
#[derive(Clone, Copy)]
pub(super) struct Tally<V: Lanes> {
    sum: Sum<V>,
    least: V,
    most: V,
    has_na: V::Mask,
}

impl Operation for Total {
    type Scratch<V: Lanes> = Tally<V>;

    #[inline(always)]
    fn scratch<V: Lanes>(&self) -> Tally<V> {
        let infinity = V::splat(f64::INFINITY);
        Tally { sum: Sum::new(), least: infinity, most: -infinity, has_na: is_nan(infinity) }
    }

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::REDUCTION)
    }

    fn run<V: Lanes>(&self, tally: &mut Tally<V>, frame: Frame<'_, V>) {
        let (values, kept) = (frame.inputs.get(0), frame.inputs.optional(1));
        frame.outputs[0][0] = vectorised!(V, {
            let Tally { sum, mut least, mut most, mut has_na } =
                if frame.block.is_first() { self.scratch() } else { *tally };
            if let Self::Sum | Self::Mean = self {
                tally.sum = sum.plus(values, kept);
                return if *self == Self::Sum { tally.sum.total() } else { tally.sum.mean() };
            }
            let (zero, is_logical) = (V::splat(0.0), matches!(self, Self::Any | Self::All));
            for (i, &x) in values.iter().enumerate() {
                let (x, counts) = (if is_logical { x.abs() } else { x }, belongs(kept, i));
                least = V::select(counts, x.min(least), least);
                most = V::select(counts, x.max(most), most);
                has_na = has_na | counts & is_nan(x);
            }
            *tally = Tally { sum, least, most, has_na };
            match self {
                Self::Any => V::select(zero.lt(most), V::splat(1.0), missing_where(has_na, zero)),
                Self::All => V::select(least.eq(zero), zero, missing_where(has_na, V::splat(1.0))),
                Self::Min => missing_where(has_na, least),
                _ => missing_where(has_na, most),
            }
        });
    }
}

#[derive(PartialEq)]
struct Margin {
    /// The distance from one result's first term to the next's, and between a result's terms.
    strides: [usize; 2],
    terms: usize,
    mean: bool,
    na_rm: bool,
}

impl Operation for Margin {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let values = frame.inputs.get(0);
        vectorised!(V, {
            let keeps_na = V::splat(f64::from(self.na_rm)).eq(V::splat(0.0));
            for (i, out) in frame.outputs[0].iter_mut().enumerate() {
                let mut sum = Sum::new();
                for term in 0..self.terms {
                    let x = values[i * self.strides[0] + term * self.strides[1]];
                    sum.add(x, keeps_na | !is_nan(x));
                }
                *out = if self.mean { sum.mean() } else { sum.total() };
            }
        })
    }
}

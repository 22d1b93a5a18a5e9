//! `wilcox.test`: the signed-rank and rank-sum tests, by the normal approximation with ties
//! (Hollander and Wolfe, Nonparametric Statistical Methods, chapters 3 and 4).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{is_nan, sign};
use replicarlo_numerics::vectorised;

use super::samples::Samples;
use super::{Htest, require_approximation};
use crate::check::{Call, Function};
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::fit::inference::{Alternative, Null};
use crate::fit::kernel::columns::indicator;
use crate::fit::kernel::order::{self, Order};
use crate::tape::{Frame, Operation};
use crate::value::Value;

pub(crate) const FUNCTION: Function = Function {
    name: "wilcox.test",
    parameters: "x y alternative mu paired exact correct conf.int conf.level tol.root digits.rank \
                 ... formula subset",
    check,
};

fn check(call: &mut Call<'_>) -> Checked<Value> {
    let samples = Samples::of(call)?;
    let inputs = samples.with_null_value(call)?;
    require_approximation(call)?;
    let (alternative, corrected) = (Alternative::of(call)?, call.flag("correct", true)?);
    let len = inputs[1..].iter().map(|sample| sample.len()).sum();
    let (checker, span) = (&mut *call.checker, call.span);
    let [statistic, z] =
        checker.emit(Wilcoxon { alternative, corrected, len }, &inputs, [1, 1], span)?;
    let normal = checker.constant(vec![f64::INFINITY]);
    let p = Null::Normal(alternative).p_values(checker, z, normal, span)?;
    Ok(Htest::new(if let Samples::Two(..) = samples { "W" } else { "V" }, statistic, p).into())
}

#[derive(PartialEq)]
struct Wilcoxon {
    alternative: Alternative,
    /// Whether to correct for continuity.
    corrected: bool,
    len: usize,
}

struct Workspace<V: Lanes> {
    order: Order<V>,
    /// 1 for each value whose rank counts: a positive one, or one of the first sample.
    counted: Vec<V>,
    arranged: Vec<V>,
    ranks: Vec<V>,
}

impl Operation for Wilcoxon {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let n = self.len;
        Workspace { order: Order::new(n), counted: zeros(n), arranged: zeros(n), ranks: zeros(n) }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let Workspace { order, counted, arranged, ranks } = space;
            let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
            let (mu, x, y) =
                (frame.inputs.get(0)[0], frame.inputs.get(1), frame.inputs.optional(2));
            for ((key, counted), &x) in order.keys.iter_mut().zip(counted.iter_mut()).zip(x) {
                let x = x - mu;
                (*key, *counted) = match y {
                    Some(_) => (x, indicator(!is_nan(x))),
                    None => {
                        (V::select(x.eq(zero), V::splat(f64::NAN), x.abs()), indicator(zero.lt(x)))
                    }
                };
            }
            order.keys[x.len()..].copy_from_slice(y.unwrap_or_default());
            order.sort();
            order.ranks(ranks);
            order.arrange(counted, arranged);
            let (mut all, mut m, mut sum) = (zero, zero, zero);
            for (&rank, &counted) in ranks.iter().zip(&*arranged) {
                all += indicator(!is_nan(rank));
                m += counted;
                sum += rank.only(zero.lt(counted));
            }

            let mut verdict = Verdict::<V>::new(frame.failures);
            let ties = order.ties();
            // The sum of t^3 - t over the sizes t of the ties.
            let tied = V::splat(3.0).mul_add(ties.pairs, ties.triples);
            let (statistic, mean, variance) = if y.is_some() {
                let pairs = m * (all - m);
                verdict.flag(pairs.eq(zero), Failure::TooFewRows);
                let spread = all + one - tied / (all * (all - one));
                (sum - half * m * (m + one), half * pairs, pairs * spread / V::splat(12.0))
            } else {
                verdict.flag(all.eq(zero), Failure::TooFewRows);
                let twice_total = all * (all + one);
                let spread = twice_total * (all + all + one) - half * tied;
                (sum, twice_total / V::splat(4.0), spread / V::splat(24.0))
            };
            let correction = match self.alternative {
                _ if !self.corrected => zero,
                Alternative::TwoSided => half * sign(statistic - mean),
                Alternative::Less => -half,
                Alternative::Greater => half,
            };
            let z = (statistic - mean - correction) / variance.sqrt();
            verdict.flag(is_nan(z), Failure::Constant);
            (frame.outputs[0][0], frame.outputs[1][0]) =
                (verdict.censor(statistic), verdict.censor(z));
        })
    }

    fn scratch_len(&self) -> usize {
        6 * self.len
    }

    fn work(&self) -> u64 {
        order::work(self.len)
    }
}

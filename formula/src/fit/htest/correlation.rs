//! `cor.test`: Pearson's test with Fisher's interval, and the large-sample tests of Spearman and
//! Kendall (Kendall, Rank Correlation Methods, chapter 4).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{expm1, is_nan, sign};
use replicarlo_numerics::probability::{Tail, qnorm};
use replicarlo_numerics::vectorised;

use super::moments::{Moments, ROUNDING};
use super::samples::pairs;
use super::{Htest, alpha, require_approximation};
use crate::check::{Call, Function};
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::fit::inference::{Alternative, Null};
use crate::fit::kernel::order::{self, Order, Ties};
use crate::tape::{Frame, Operation};
use crate::value::Value;

pub(crate) const FUNCTION: Function = Function {
    name: "cor.test",
    parameters: "x y alternative method exact conf.level continuity ...",
    check,
};

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Pearson,
    Kendall,
    Spearman,
}

fn check(call: &mut Call<'_>) -> Checked<Value> {
    let (x, y) = (call.required("x")?, call.required("y")?);
    let inputs = pairs(call.checker, x, y)?;
    let (alternative, alpha) = (Alternative::of(call)?, alpha(call)?);
    let methods = [
        ("pearson", Method::Pearson),
        ("kendall", Method::Kendall),
        ("spearman", Method::Spearman),
    ];
    let method = call.choice("method", &methods)?;
    if method == Method::Pearson {
        // R ignores it here.
        call.flag("exact", false)?;
    } else {
        require_approximation(call)?;
    }
    let (checker, span, len) = (&mut *call.checker, call.span, inputs[0].len());
    let [estimate, statistic, studentised, df] =
        checker.emit(Correlation { method, len }, &inputs, [1; 4], span)?;
    let null = if method == Method::Kendall { Null::Normal } else { Null::Student };
    let p = null(alternative).p_values(checker, studentised, df, span)?;
    let test = |statistic_name, estimate_name| {
        let test = Htest::new(statistic_name, statistic, p).estimate(estimate);
        test.field("estimate", estimate, &[estimate_name])
    };
    Ok(match method {
        Method::Kendall => test("z", "tau"),
        Method::Spearman => test("S", "rho"),
        // R gives an interval only for more than three pairs.
        Method::Pearson if len <= 3 => test("t", "cor").field("parameter", df, &["df"]),
        Method::Pearson => {
            let [bounds] =
                checker.emit(Fisher { alpha, alternative }, &[estimate, df], [2], span)?;
            test("t", "cor").field("parameter", df, &["df"]).interval(bounds)
        }
    }
    .into())
}

/// Writes the estimate, R's statistic, and a t statistic with its degrees of freedom.
#[derive(PartialEq)]
struct Correlation {
    method: Method,
    len: usize,
}

struct Workspace<V: Lanes> {
    /// The two variables or their ranks, with NA where either is.
    variables: [Vec<V>; 2],
    order: Order<V>,
    ranks: Vec<V>,
}

impl Operation for Correlation {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let n = self.len;
        Workspace { variables: [zeros(n), zeros(n)], order: Order::new(n), ranks: zeros(n) }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let Workspace { variables, order, ranks } = space;
            let (zero, one, mut verdict) =
                (V::splat(0.0), V::splat(1.0), Verdict::new(frame.failures));
            let mut ties = [Ties { pairs: zero, triples: zero }; 2];
            let mut moments = [Moments { count: zero, mean: zero, squares: zero }; 2];
            for (k, variable) in variables.iter_mut().enumerate() {
                let (own, other) = (frame.inputs.get(k), frame.inputs.get(1 - k));
                for ((out, &own), &other) in variable.iter_mut().zip(own).zip(other) {
                    *out = V::select(is_nan(other), other, own);
                }
                if self.method != Method::Pearson {
                    order.sort_by(variable);
                    order.ranks(ranks);
                    order.restore(ranks, variable);
                    ties[k] = order.ties();
                }
                moments[k] = Moments::of(variable).require(3.0, &mut verdict);
                let Moments { count, mean, squares } = moments[k];
                let constant = (squares / count).sqrt().le(V::splat(ROUNDING) * mean.abs());
                verdict.flag(constant, Failure::Constant);
            }
            let ([x, y], n) = (&*variables, moments[0].count);
            let results = if self.method == Method::Kendall {
                kendall(x, y, n, ties)
            } else {
                let mut products = zero;
                for (&x, &y) in x.iter().zip(y) {
                    products += ((x - moments[0].mean) * (y - moments[1].mean)).only(!is_nan(x));
                }
                let r = products / (moments[0].squares.sqrt() * moments[1].squares.sqrt());
                let (r, df) = ((-one).max(one.min(r)), n - V::splat(2.0));
                let t = r * (df / ((one - r) * (one + r))).sqrt();
                let squared_differences = (n * n - one) * n * (one - r) / V::splat(6.0);
                [r, if self.method == Method::Pearson { t } else { squared_differences }, t, df]
            };
            for (out, value) in frame.outputs.iter_mut().zip(results) {
                out[0] = verdict.censor(value);
            }
        })
    }

    fn scratch_len(&self) -> usize {
        6 * self.len
    }

    fn work(&self) -> u64 {
        match self.method {
            Method::Pearson => 0,
            Method::Spearman => 2 * order::work(self.len),
            Method::Kendall => 2 * (self.len as u64).pow(2),
        }
    }
}

/// The outputs of [`Correlation`] for Kendall's tau-b, from the ranks of `n` pairs.
#[inline(always)]
fn kendall<V: Lanes>(x: &[V], y: &[V], n: V, [t, u]: [Ties<V>; 2]) -> [V; 4] {
    let (one, two, nine) = (V::splat(1.0), V::splat(2.0), V::splat(9.0));
    let mut score = V::splat(0.0);
    for i in 0..x.len() {
        for j in 0..i {
            let agreement = (x[i] - x[j]) * (y[i] - y[j]);
            score += sign(agreement).only(!is_nan(agreement));
        }
    }
    let pairs = n * (n - one);
    let triples = pairs * (n - two);
    let tau = two * score / ((pairs - t.pairs) * (pairs - u.pairs)).sqrt();
    let variance = (triples - t.triples) * (triples - u.triples) / (nine * triples)
        + (pairs - t.pairs) * (pairs - u.pairs) / (two * pairs);
    let z = score / variance.sqrt();
    [tau, z, z, V::splat(f64::INFINITY)]
}

/// The interval for a correlation in which its inverse hyperbolic tangent is normal.
#[derive(PartialEq)]
struct Fisher {
    alpha: f64,
    alternative: Alternative,
}

impl Operation for Fisher {
    /// The normal critical value.
    type Scratch<V: Lanes> = V;

    fn scratch<V: Lanes>(&self) -> V {
        let tail = V::splat(self.alternative.tail(self.alpha));
        qnorm(tail, V::splat(0.0), V::splat(1.0), Tail::UPPER)
    }

    fn run<V: Lanes>(&self, critical: &mut V, frame: Frame<'_, V>) {
        vectorised!(V, {
            let (r, df, one) = (frame.inputs.get(0)[0], frame.inputs.get(1)[0], V::splat(1.0));
            let grown = expm1((*critical + *critical) / (df - one).sqrt());
            // The margin's hyperbolic tangent, which is added to r by that function's sum rule.
            let margin = grown / (grown + V::splat(2.0));
            let mut bounds = [(r - margin) / (one - r * margin), (r + margin) / (one + r * margin)];
            match self.alternative {
                Alternative::TwoSided => {}
                Alternative::Less => bounds[0] = -one,
                Alternative::Greater => bounds[1] = one,
            }
            for (out, bound) in frame.outputs[0].iter_mut().zip(bounds) {
                *out = V::select(one.lt(df), bound, V::splat(f64::NAN));
            }
        })
    }
}

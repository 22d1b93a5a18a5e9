//! Cox's proportional hazards, with the tie corrections of Efron (JASA 72, 1977) or Breslow.
//!
//! Rows are sorted from the latest time to the earliest, so that a sum over a risk set is a running
//! sum. Of d deaths at one time, the k-th (from 0) sees the risk set less k/d of each of the d.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::elementary::exp;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::log;
use replicarlo_numerics::vectorised;

use super::basis::Basis;
use super::columns::{everywhere, indicator, only, sum, weighted_gram};
use super::newton::{Likelihood, Newton, Optimum, Span};
use super::order::Order;
use super::rows::{Data, Rows};
use crate::fit::failure::{Failure, Verdict};

/// Times this close, absolutely or relatively, are tied, as by `coxph`'s `timefix`: 2^-26.
const SAME_TIME: f64 = 1.490_116_119_384_765_6e-8;
/// A variance within risk sets that is this share of the mean square is rounding error.
const NO_VARIANCE: f64 = 1e-11;

/// How deaths at one time share the risk set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum TieRule {
    Efron,
    Breslow,
}

pub(super) struct Cox<V: Lanes> {
    sets: RiskSets<V>,
    /// The basis without its intercept, and the centred offset, in the order of the times.
    columns: Vec<V>,
    offset: Vec<V>,
    newton: Newton<V>,
}

struct RiskSets<V: Lanes> {
    rule: TieRule,
    order: Order<V>,
    /// 1 for a death, and 0 for any other row.
    deaths: Vec<V>,
    /// A death's k/d.
    shares: Vec<V>,
    risks: Vec<V>,
    /// For a death, the reciprocal of its risk set's total risk.
    hazards: Vec<V>,
    /// For a death, its risk set's mean of each column.
    means: Vec<V>,
    means_gram: Matrix<V>,
    expected: Vec<V>,
    spare: Vec<V>,
}

impl<V: Lanes> Cox<V> {
    /// For `p` coefficients, which leave out the intercept.
    pub(super) fn new(rule: TieRule, n: usize, p: usize) -> Self {
        let sets = RiskSets {
            rule,
            order: Order::new(n),
            deaths: zeros(n),
            shares: zeros(n),
            risks: zeros(n),
            hazards: zeros(n),
            means: zeros(n * p),
            means_gram: Matrix::zeros(p, p),
            expected: zeros(n),
            spare: zeros(n),
        };
        Self { sets, columns: zeros(n * p), offset: zeros(n), newton: Newton::new(n, p) }
    }

    /// `basis` begins with an intercept, which centres the other columns.
    pub(super) fn fit(
        &mut self,
        data: &Data<V>,
        rows: &Rows<V>,
        basis: &Basis<V>,
        optimum: &mut Optimum<V>,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            let (n, sets) = (self.offset.len(), &mut self.sets);
            sets.sort(data.response, rows);
            sets.find_deaths(data.partner, rows, verdict);
            let sorted = self.columns.chunks_exact_mut(n);
            for (column, out) in basis.columns.chunks_exact(n).skip(1).zip(sorted) {
                sets.order.arrange(column, out);
            }
            if let Some(offset) = data.offset {
                rows.load(offset, &mut sets.spare);
                let mean = sum(&sets.spare) / rows.count;
                for offset in &mut sets.spare {
                    *offset -= mean;
                }
                sets.order.arrange(&sets.spare, &mut self.offset);
            }
            let (columns, squares) = (&self.columns[..], &basis.squares[1..]);
            let offset = data.offset.and(Some(&self.offset[..]));
            let span = Span { columns, squares, offset, count: rows.count };
            optimum.coordinates.fill(V::splat(0.0));
            self.newton.maximise(sets, &span, optimum, verdict);
        })
    }

    /// Minus twice the log partial likelihood.
    pub(super) fn deviance(&self) -> V {
        vectorised!(V, {
            let (sets, mut sum) = (&self.sets, V::splat(0.0));
            for ((&death, &risk), &hazard) in sets.deaths.iter().zip(&sets.risks).zip(&sets.hazards)
            {
                sum += only(V::splat(0.0).lt(death), log(risk * hazard));
            }
            V::splat(-2.0) * sum
        })
    }

    /// The martingale residuals, which are the `scores` in the rows' own order.
    pub(super) fn residuals(&self, scores: &[V], out: &mut [V]) {
        self.sets.order.restore(scores, out);
    }
}

/// The linear predictor of the row that `coxph` takes as its reference. That row has the mean of
/// the offset and of each column, but 0 in a column that holds only -1, 0 and 1.
pub(super) fn reference<V: Lanes>(data: &Data<V>, rows: &Rows<V>, coefficients: &[V]) -> V {
    vectorised!(V, {
        let mut total = V::splat(0.0);
        for (&offset, &used) in data.offset.unwrap_or_default().iter().zip(&rows.used) {
            total += only(used, offset);
        }
        for (column, &coefficient) in data.design[1..].iter().zip(coefficients) {
            let (mut sum, mut centred) = (V::splat(0.0), !everywhere::<V>());
            for (&x, &used) in column.iter().zip(&rows.used) {
                sum += only(used, x);
                centred = centred | used & !(x.eq(V::splat(0.0)) | x.abs().eq(V::splat(1.0)));
            }
            total += only(centred, coefficient * sum);
        }
        total / rows.count
    })
}

impl<V: Lanes> RiskSets<V> {
    #[inline(always)]
    fn sort(&mut self, times: &[V], rows: &Rows<V>) {
        let order = &mut self.order;
        for ((key, &time), &used) in order.keys.iter_mut().zip(times).zip(&rows.used) {
            *key = V::select(used, -time, V::splat(f64::NAN));
        }
        order.sort();
        let (mut total, mut distinct) = (V::splat(0.0), V::splat(0.0));
        for (i, &end) in order.ends.iter().enumerate() {
            let counts = end & order.is_known(i);
            total += only(counts, order.keys[i].abs());
            distinct += indicator(counts);
        }
        order.join_within(V::splat(SAME_TIME) * (total / distinct).max(V::splat(1.0)));
    }

    #[inline(always)]
    fn find_deaths(&mut self, status: Option<&[V]>, rows: &Rows<V>, verdict: &mut Verdict<V>) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        self.spare.fill(one);
        if let Some(status) = status {
            // `Surv` reads 1 and 2 as 0 and 1 if the largest status is 2.
            let mut largest = zero;
            for status in status {
                largest = status.max(largest);
            }
            let (shift, mut invalid) = (indicator(largest.eq(one + one)), !everywhere::<V>());
            for ((death, &status), &used) in self.spare.iter_mut().zip(status).zip(&rows.used) {
                *death = status - shift;
                invalid = invalid | used & !(death.eq(zero) | death.eq(one));
            }
            verdict.flag(invalid, Failure::NotAStatus);
        }
        rows.weigh(&mut self.spare);
        self.order.arrange(&self.spare, &mut self.deaths);
        verdict.flag(sum(&self.deaths).eq(zero), Failure::NoEvents);

        if self.order.tied && self.rule == TieRule::Efron {
            self.shares.copy_from_slice(&self.deaths);
            self.order.accumulate(&mut self.shares);
            self.spare.copy_from_slice(&self.shares);
            self.order.spread_last(&mut self.spare);
            for ((share, &death), &all) in self.shares.iter_mut().zip(&self.deaths).zip(&self.spare)
            {
                *share = only(zero.lt(death), (*share - one) / all);
            }
        }
    }
}

/// The parts of [`RiskSets`] that sums over risk sets need.
struct Sums<'a, V: Lanes> {
    order: &'a Order<V>,
    deaths: &'a [V],
    shares: &'a [V],
    spare: &'a mut [V],
}

// Without ties, the corrections are skipped. They leave a lane that has none exactly as it is.
impl<V: Lanes> Sums<'_, V> {
    /// Replaces each death's value by the sum over its risk set.
    fn over_risk_sets(&mut self, values: &mut [V]) {
        vectorised!(V, {
            self.total_within_ties(values, self.deaths);
            let mut sum = V::splat(0.0);
            for value in values.iter_mut() {
                sum += *value;
                *value = sum;
            }
            if self.order.tied {
                self.order.spread_last(values);
                self.discount(values, self.shares);
            }
        })
    }

    /// The transpose: replaces each row's value by the sum over the deaths at which it is at risk.
    fn over_deaths(&mut self, values: &mut [V]) {
        vectorised!(V, {
            self.total_within_ties(values, self.shares);
            let mut sum = V::splat(0.0);
            for value in values.iter_mut().rev() {
                sum += *value;
                *value = sum;
            }
            if self.order.tied {
                self.order.spread_first(values);
                self.discount(values, self.deaths);
            }
        })
    }

    #[inline(always)]
    fn total_within_ties(&mut self, values: &[V], factors: &[V]) {
        if self.order.tied {
            for ((total, &value), &factor) in self.spare.iter_mut().zip(values).zip(factors) {
                *total = only(V::splat(0.0).lt(factor), factor * value);
            }
            self.order.total(self.spare);
        }
    }

    #[inline(always)]
    fn discount(&self, values: &mut [V], factors: &[V]) {
        for ((value, &total), &factor) in values.iter_mut().zip(&*self.spare).zip(factors) {
            *value -= only(V::splat(0.0).lt(factor), factor * total);
        }
    }
}

impl<V: Lanes> Likelihood<V> for RiskSets<V> {
    fn evaluate(&mut self, columns: &[V], predictor: &[V], scores: &mut [V], out: &mut Matrix<V>) {
        vectorised!(V, {
            let Self { order, deaths, shares, risks, hazards, means, expected, spare, .. } = self;
            let (n, zero) = (predictor.len(), V::splat(0.0));
            for (i, (risk, &at)) in risks.iter_mut().zip(predictor).enumerate() {
                *risk = only(order.is_known(i), exp(at));
            }
            let mut sums = Sums { order, deaths, shares, spare };
            hazards.copy_from_slice(risks);
            sums.over_risk_sets(hazards);
            for (hazard, &death) in hazards.iter_mut().zip(sums.deaths) {
                *hazard = only(zero.lt(death), death / *hazard);
            }
            expected.copy_from_slice(hazards);
            sums.over_deaths(expected);
            for i in 0..n {
                expected[i] *= risks[i];
                scores[i] = sums.deaths[i] - expected[i];
            }
            for (column, means) in columns.chunks_exact(n).zip(means.chunks_exact_mut(n)) {
                for ((mean, &x), &risk) in means.iter_mut().zip(column).zip(&*risks) {
                    *mean = risk * x;
                }
                sums.over_risk_sets(means);
                for (mean, &hazard) in means.iter_mut().zip(&*hazards) {
                    *mean *= hazard;
                }
            }

            // The information is the sum, over deaths, of the covariance in the risk set.
            weighted_gram(columns, expected, out);
            weighted_gram(means, deaths, &mut self.means_gram);
            for j in 0..out.rows() {
                let floor = out[(j, j)] * V::splat(NO_VARIANCE);
                for k in 0..=j {
                    out[(j, k)] -= self.means_gram[(j, k)];
                }
                out[(j, j)] = only(floor.lt(out[(j, j)]), out[(j, j)]);
            }
        })
    }

    /// That is so where each death gains at least as much as any row at risk with it.
    fn rises_forever(&mut self, change: &[V], slack: V) -> V::Mask {
        vectorised!(V, {
            let mut largest = V::splat(f64::NEG_INFINITY);
            for (most, &change) in self.spare.iter_mut().zip(change) {
                largest = change.max(largest);
                *most = largest;
            }
            self.order.spread_last(&mut self.spare);
            let mut falls = !everywhere::<V>();
            for ((&most, &change), &death) in self.spare.iter().zip(change).zip(&self.deaths) {
                falls = falls | V::splat(0.0).lt(death) & (change + slack).lt(most);
            }
            !falls
        })
    }
}

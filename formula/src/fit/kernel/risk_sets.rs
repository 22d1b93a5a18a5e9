//! Cox's partial likelihood.
//!
//! Rows are sorted from the latest time to the earliest, so that a sum over a risk set is a running
//! sum. Of d deaths at one time, the k-th (from 0) sees the risk set less k/d of each of the d.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::elementary::exp_all;
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::vectorised;

use super::columns::{everywhere, indicator, only, sum, weighted_gram};
use super::newton::Likelihood;
use super::order::Order;
use super::rows::Rows;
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

pub(super) struct RiskSets<V: Lanes> {
    rule: TieRule,
    pub order: Order<V>,
    /// 1 for a death, and 0 for any other row.
    pub deaths: Vec<V>,
    /// A death's k/d.
    shares: Vec<V>,
    pub risks: Vec<V>,
    /// For a death, the reciprocal of its risk set's total risk.
    pub hazards: Vec<V>,
    /// For a death, its risk set's mean of each column.
    means: Vec<V>,
    means_gram: Matrix<V>,
    expected: Vec<V>,
    pub spare: Vec<V>,
}

impl<V: Lanes> RiskSets<V> {
    pub(super) fn new(rule: TieRule, n: usize, p: usize) -> Self {
        Self {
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
        }
    }

    #[inline(always)]
    pub(super) fn sort(&mut self, times: &[V], rows: &Rows<V>) {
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
    pub(super) fn find_deaths(
        &mut self,
        status: Option<&[V]>,
        rows: &Rows<V>,
        verdict: &mut Verdict<V>,
    ) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        self.spare.fill(one);
        if let Some(status) = status {
            let mut invalid = !everywhere::<V>();
            for ((death, &status), &used) in self.spare.iter_mut().zip(status).zip(&rows.used) {
                *death = status;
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

    /// Each death's mean of `column` over its risk set, weighted by the `risks`.
    #[inline(always)]
    fn means(&mut self, column: &[V], risks: &[V], hazards: &[V], out: &mut [V]) {
        let rows = out.iter_mut().zip(column.iter().zip(risks));
        if !self.order.tied {
            let mut sum = V::splat(0.0);
            for ((mean, (&x, &risk)), &hazard) in rows.zip(hazards) {
                sum += risk * x;
                *mean = sum * hazard;
            }
            return;
        }
        for (mean, (&x, &risk)) in rows {
            *mean = risk * x;
        }
        self.over_risk_sets(out);
        for (mean, &hazard) in out.iter_mut().zip(hazards) {
            *mean *= hazard;
        }
    }

    /// The transpose of [`Self::over_risk_sets`]: replaces each row's value by the sum over the deaths at which it is at risk.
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
            risks.copy_from_slice(predictor);
            exp_all(risks);
            // The dropped rows come last.
            for (i, risk) in risks.iter_mut().enumerate().rev() {
                if order.is_known(i).all() {
                    break;
                }
                *risk = only(order.is_known(i), *risk);
            }
            let mut sums = Sums { order, deaths, shares, spare };
            hazards.copy_from_slice(risks);
            sums.over_risk_sets(hazards);
            for (hazard, &death) in hazards.iter_mut().zip(sums.deaths) {
                *hazard = only(zero.lt(death), death / *hazard);
            }
            expected.copy_from_slice(hazards);
            sums.over_deaths(expected);
            let rows = expected.iter_mut().zip(scores).zip(risks.iter().zip(sums.deaths));
            for ((expected, score), (&risk, &death)) in rows {
                *expected *= risk;
                *score = death - *expected;
            }
            for (column, means) in columns.chunks_exact(n).zip(means.chunks_exact_mut(n)) {
                sums.means(column, risks, hazards, means);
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

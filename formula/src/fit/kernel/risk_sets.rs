//! Cox's partial likelihood.
//!
//! Rows are sorted from the latest time to the earliest, so that a sum over a risk set is a running
//! sum. Of d deaths at one time, the k-th (from 0) sees the risk set less k/d of each of the d.
//!
//! A row is at risk at the deaths that come after it. Those in its own block are summed backwards,
//! and a later block's are multiplied by the running sums, so that one pass gives everything.

use std::ops::Range;

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::elementary::exp_all;
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::log;
use replicarlo_numerics::vectorised;

use super::columns::{dot, everywhere, indicator};
use super::newton::{Likelihood, Newton, Span};
use super::order::Order;
use super::products::{Columns, add_gram};
use super::runs::Runs;
use super::ties::{Stretch, Ties};
use crate::tape::{Lookahead, blocks};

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
    /// A death's k/d, where there are ties.
    shares: Vec<V>,
    stretches: Vec<Stretch>,
    /// From this place on, some lane's rows are dropped.
    known: usize,
    current: Current<V>,
    /// Over the blocks so far, each column's sum and their products' sums, weighted by risk.
    sums: Vec<V>,
    products: Matrix<V>,
    /// Over the deaths so far, the products of the risk sets' means.
    means_gram: Matrix<V>,
}

/// What the rows of one stretch have.
struct Current<V> {
    risks: Vec<V>,
    /// For a death, the reciprocal of its risk set's total risk.
    hazards: Vec<V>,
    /// The risk, times the hazards that the row meets in its own block.
    expected: Vec<V>,
    /// For a death, its risk set's mean of each column.
    means: Vec<V>,
    spare: Vec<V>,
    /// The total risk up to the stretch's end, and the total hazard of each block up to there.
    at_risk: V,
    block_hazards: Vec<V>,
}

impl<V: Lanes> RiskSets<V> {
    pub(super) fn new(rule: TieRule, n: usize, p: usize) -> Self {
        let (risks, hazards, expected, means, spare, block_hazards) = Default::default();
        let at_risk = V::splat(0.0);
        Self {
            rule,
            order: Order::new(n),
            deaths: zeros(n),
            shares: zeros(n),
            stretches: Vec::new(),
            known: n,
            current: Current { risks, hazards, expected, means, spare, at_risk, block_hazards },
            sums: zeros(p),
            products: Matrix::zeros(p, p),
            means_gram: Matrix::zeros(p, p),
        }
    }

    /// Sorts by the keys, which are minus the times.
    #[inline(always)]
    pub(super) fn sort(&mut self) {
        let order = &mut self.order;
        order.permute();
        let (mut total, mut distinct) = (V::splat(0.0), V::splat(0.0));
        let mut previous = V::splat(f64::NAN);
        for (place, &key) in order.keys.iter().enumerate() {
            let counts = order.is_known(place) & !key.eq(previous);
            total += key.abs().only(counts);
            distinct += indicator(counts);
            previous = key;
        }
        order.join_within(V::splat(SAME_TIME) * (total / distinct).max(V::splat(1.0)));
        self.known = order.keys.len();
        while self.known > 0 && !order.is_known(self.known - 1).all() {
            self.known -= 1;
        }
    }

    /// Finds the stretches and the shares, once the deaths are sorted.
    #[inline(always)]
    pub(super) fn find_ties(&mut self, block_len: usize) {
        let (ends, mut start) = (&self.order.ends, 0);
        self.stretches.clear();
        for end in blocks(0..ends.len(), block_len).map(|block| block.end) {
            if ends[end - 1].all() {
                self.stretches.push(Stretch::of::<V>(start..end, ends));
                start = end;
            }
        }
        let may_share = |stretch: &&mut Stretch| stretch.has_ties() && self.rule == TieRule::Efron;
        for Stretch { tied: rows, shared, .. } in self.stretches.iter_mut().filter(may_share) {
            let (runs, all) = (Runs::<V>(&ends[rows.clone()]), &mut self.current.spare);
            let (shares, deaths) = (&mut self.shares[rows.clone()], &self.deaths[rows.clone()]);
            shares.copy_from_slice(deaths);
            runs.accumulate(shares);
            (*shares).clone_into(all);
            runs.spread_last(all);
            for ((share, &death), &all) in shares.iter_mut().zip(deaths).zip(&*all) {
                *share = ((*share - V::splat(1.0)) / all).only(V::splat(0.0).lt(death));
                *shared |= V::splat(0.0).lt(*share).any();
            }
        }
    }

    /// Makes the stretch at `index` the current one, which the one before must have been.
    fn advance(&mut self, index: usize, span: &Span<V>, coordinates: &[V]) -> Range<usize> {
        vectorised!(V, {
            let (stretch, zero) = (&self.stretches[index], V::splat(0.0));
            let (rows, tied) = (stretch.rows.clone(), stretch.has_ties());
            let Current { risks, hazards, expected, spare, at_risk, block_hazards, .. } =
                &mut self.current;
            if index == 0 {
                *at_risk = zero;
                block_hazards.clear();
            }
            for column in [&mut *risks, hazards, expected, spare] {
                column.resize(rows.len(), zero);
            }
            span.predict(coordinates, rows.clone(), risks);
            exp_all(risks);
            for place in self.known.max(rows.start)..rows.end {
                let risk = &mut risks[place - rows.start];
                *risk = risk.only(self.order.is_known(place));
            }

            let deaths = &self.deaths[rows.clone()];
            if tied {
                let mut ties = Ties::of(&self.order, &self.deaths, &self.shares, stretch, spare);
                hazards.copy_from_slice(risks);
                ties.over_risk_sets(hazards, at_risk);
                for (hazard, &death) in hazards.iter_mut().zip(deaths) {
                    *hazard = (death / *hazard).only(zero.lt(death));
                }
                ties.move_to_ends(hazards, expected);
                for block in expected.chunks_mut(span.block_len) {
                    let mut sum = zero;
                    for met in block.iter_mut().rev() {
                        sum += *met;
                        *met = sum;
                    }
                    block_hazards.push(sum);
                }
                ties.excuse_deaths(hazards, expected);
                for (expected, &risk) in expected.iter_mut().zip(&*risks) {
                    *expected *= risk;
                }
                return rows;
            }
            // The same in two passes, since a stretch without ties is one block.
            let mut sum = *at_risk;
            for ((hazard, &death), &risk) in hazards.iter_mut().zip(deaths).zip(&*risks) {
                sum += risk;
                *hazard = (death / sum).only(zero.lt(death));
            }
            (*at_risk, sum) = (sum, zero);
            for ((expected, &hazard), &risk) in
                expected.iter_mut().zip(&*hazards).zip(&*risks).rev()
            {
                sum += hazard;
                *expected = sum * risk;
            }
            block_hazards.push(sum);
            rows
        })
    }

    /// Each death's means over its risk set, in the current stretch.
    #[inline(always)]
    fn find_means(&mut self, columns: Columns<V>, index: usize) {
        let stretch @ Stretch { rows, .. } = &self.stretches[index];
        let Current { risks, hazards, means, spare, .. } = &mut self.current;
        means.resize(rows.len() * self.sums.len(), V::splat(0.0));
        for (j, (means, total)) in
            means.chunks_exact_mut(rows.len()).zip(&mut self.sums).enumerate()
        {
            let terms = means.iter_mut().zip(columns.get(j).iter().zip(&*risks));
            if !stretch.has_ties() {
                let mut sum = *total;
                for ((mean, (&x, &risk)), &hazard) in terms.zip(&*hazards) {
                    sum += risk * x;
                    *mean = sum * hazard;
                }
                *total = sum;
                continue;
            }
            for (mean, (&x, &risk)) in terms {
                *mean = risk * x;
            }
            Ties::of(&self.order, &self.deaths, &self.shares, stretch, spare)
                .over_risk_sets(means, total);
            for (mean, &hazard) in means.iter_mut().zip(&*hazards) {
                *mean *= hazard;
            }
        }
    }

    /// Minus twice the log partial likelihood.
    pub(super) fn deviance(&mut self, Newton { span, coordinates, .. }: &Newton<V>) -> V {
        vectorised!(V, {
            let mut sum = V::splat(0.0);
            for index in 0..self.stretches.len() {
                let rows = self.advance(index, span, coordinates);
                let terms = self.current.risks.iter().zip(&self.current.hazards);
                for (&death, (&risk, &hazard)) in self.deaths[rows].iter().zip(terms) {
                    sum += log(risk * hazard).only(V::splat(0.0).lt(death));
                }
            }
            V::splat(-2.0) * sum
        })
    }

    /// The martingale residuals, in the rows' own order.
    pub(super) fn residuals(&mut self, newton: &Newton<V>, out: &mut [V]) {
        vectorised!(V, {
            let (mut sorted, risks) = (self.deaths.clone(), &mut *out);
            for index in 0..self.stretches.len() {
                let rows = self.advance(index, &newton.span, &newton.coordinates);
                risks[rows.clone()].copy_from_slice(&self.current.risks);
                for (residual, &expected) in sorted[rows].iter_mut().zip(&self.current.expected) {
                    *residual -= expected;
                }
            }
            let (len, mut later) = (newton.span.block_len, V::splat(0.0));
            let blocks = sorted.chunks_mut(len).zip(risks.chunks(len));
            for ((residuals, risks), &own) in blocks.zip(&self.current.block_hazards).rev() {
                for (residual, &risk) in residuals.iter_mut().zip(risks) {
                    *residual -= later * risk;
                }
                later += own;
            }
            self.order.restore(&sorted, out);
        })
    }
}

impl<V: Lanes> Likelihood<V> for RiskSets<V> {
    /// The information is the sum, over deaths, of the covariance in the risk set.
    fn evaluate(&mut self, span: &Span<V>, at: &[V], gradient: &mut [V], out: &mut Matrix<V>) {
        vectorised!(V, {
            for sums in [&mut self.sums, self.products.entries_mut(), self.means_gram.entries_mut()]
            {
                sums.fill(V::splat(0.0));
            }
            for index in 0..self.stretches.len() {
                let rows = self.advance(index, span, at);
                let mut ahead = Lookahead::after::<V>(&rows, self.deaths.len(), 3);
                ahead.fetch([&span.columns[..], &span.offset, &self.deaths]);
                self.find_means(span.rows(rows.clone()), index);
                let Current { risks, expected, means, block_hazards, .. } = &self.current;
                for block in blocks(rows.clone(), span.block_len) {
                    let own = block.start - rows.start..block.end - rows.start;
                    let (columns, deaths) = (span.rows(block.clone()), &self.deaths[block.clone()]);
                    let means = Columns::new(means, rows.len()).rows(own.clone());
                    for (j, gradient) in gradient.iter_mut().enumerate() {
                        *gradient += dot(columns.get(j), deaths) - dot(means.get(j), deaths);
                    }
                    ahead.fetch([&span.columns[..], &span.offset, &self.deaths]);
                    add_gram(means, deaths, &mut self.means_gram);
                    add_gram(columns, &expected[own.clone()], out);
                    ahead.fetch([&span.columns[..], &span.offset, &self.deaths]);
                    let hazard = block_hazards[block.start / span.block_len];
                    for (out, earlier) in out.entries_mut().iter_mut().zip(self.products.entries())
                    {
                        *out = earlier.mul_add(hazard, *out);
                    }
                    if block.end < self.deaths.len() {
                        add_gram(columns, &risks[own], &mut self.products);
                    }
                }
            }
            for j in 0..out.rows() {
                let floor = out[(j, j)] * V::splat(NO_VARIANCE);
                for k in 0..=j {
                    out[(j, k)] -= self.means_gram[(j, k)];
                }
                out[(j, j)] = out[(j, j)].only(floor.lt(out[(j, j)]));
            }
        })
    }

    /// That is so where each death gains at least as much as any row at risk with it.
    fn rises_forever(&mut self, change: &[V], slack: V) -> V::Mask {
        vectorised!(V, {
            let (mut largest, most) = (V::splat(f64::NEG_INFINITY), &mut self.current.spare);
            most.clear();
            for &change in change {
                largest = change.max(largest);
                most.push(largest);
            }
            self.order.runs().spread_last(most);
            let mut falls = !everywhere::<V>();
            for ((&most, &change), &death) in most.iter().zip(change).zip(&self.deaths) {
                falls = falls | V::splat(0.0).lt(death) & (change + slack).lt(most);
            }
            !falls
        })
    }
}

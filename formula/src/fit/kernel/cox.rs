//! Cox's proportional hazards, with the tie corrections of Efron (JASA 72, 1977) or Breslow.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::log;
use replicarlo_numerics::vectorised;

use super::basis::Basis;
use super::columns::{everywhere, only, sum};
use super::newton::{Newton, Optimum, Span};
use super::risk_sets::{RiskSets, TieRule};
use super::rows::{Data, Rows};
use crate::fit::failure::Verdict;

pub(super) struct Cox<V: Lanes> {
    sets: RiskSets<V>,
    /// The basis without its intercept, and the centred offset, in the order of the times.
    columns: Vec<V>,
    offset: Vec<V>,
    newton: Newton<V>,
}

impl<V: Lanes> Cox<V> {
    /// For `p` coefficients, which leave out the intercept.
    pub(super) fn new(rule: TieRule, n: usize, p: usize) -> Self {
        let sets = RiskSets::new(rule, n, p);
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

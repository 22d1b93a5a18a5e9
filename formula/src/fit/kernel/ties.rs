//! Sums over the risk sets of rows among which some times are tied.

use std::ops::Range;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::order::Order;
use super::runs::Runs;

/// Blocks that no lane's tie crosses the ends of.
///
/// Corrections that no lane needs are skipped. They leave a lane that needs none exactly as it is.
pub(super) struct Stretch {
    pub rows: Range<usize>,
    pub tied: bool,
    /// Whether any death has a share.
    pub shared: bool,
}

pub(super) struct Ties<'a, V: Lanes> {
    runs: Runs<'a, V>,
    deaths: &'a [V],
    /// A death's share of each tied death that has left its risk set.
    shares: Option<&'a [V]>,
    totals: &'a mut [V],
}

impl<'a, V: Lanes> Ties<'a, V> {
    /// Those of a stretch, which `spare` has room for.
    #[inline(always)]
    pub(super) fn of(
        order: &'a Order<V>,
        deaths: &'a [V],
        shares: &'a [V],
        Stretch { rows, shared, .. }: &Stretch,
        spare: &'a mut [V],
    ) -> Self {
        let (deaths, shares) = (&deaths[rows.clone()], shared.then(|| &shares[rows.clone()]));
        Self { runs: Runs(&order.ends[rows.clone()]), deaths, shares, totals: spare }
    }

    /// Replaces each death's value by the sum over its risk set. `earlier` is the sum of the rows
    /// before these, and becomes that of all.
    pub(super) fn over_risk_sets(&mut self, values: &mut [V], earlier: &mut V) {
        vectorised!(V, {
            if self.shares.is_some() {
                self.total(values, self.deaths);
            }
            let mut sum = *earlier;
            for value in values.iter_mut() {
                sum += *value;
                *value = sum;
            }
            *earlier = sum;
            self.runs.spread_last(values);
            self.discount(values, self.shares.unwrap_or_default());
        })
    }

    /// Puts each time's `hazards` in its last row, so that all its rows come before them.
    #[inline(always)]
    pub(super) fn move_to_ends(&self, hazards: &[V], out: &mut [V]) {
        out.copy_from_slice(hazards);
        self.runs.accumulate(out);
        for (hazard, &end) in out.iter_mut().zip(self.runs.0) {
            *hazard = hazard.only(end);
        }
    }

    /// Takes from the hazard that each death has `met` the shares that it left before.
    #[inline(always)]
    pub(super) fn excuse_deaths(&mut self, hazards: &[V], met: &mut [V]) {
        if let Some(shares) = self.shares {
            self.total(hazards, shares);
            self.discount(met, self.deaths);
        }
    }

    #[inline(always)]
    fn total(&mut self, values: &[V], factors: &[V]) {
        for ((total, &value), &factor) in self.totals.iter_mut().zip(values).zip(factors) {
            *total = (factor * value).only(V::splat(0.0).lt(factor));
        }
        self.runs.total(self.totals);
    }

    #[inline(always)]
    fn discount(&self, values: &mut [V], factors: &[V]) {
        for ((value, &total), &factor) in values.iter_mut().zip(&*self.totals).zip(factors) {
            *value -= (factor * total).only(V::splat(0.0).lt(factor));
        }
    }
}

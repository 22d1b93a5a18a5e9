//! Sums over the risk sets of rows among which some times are tied.

use std::ops::Range;

use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::vectorised;

use super::order::Order;
use super::runs::Runs;

/// Blocks that no lane's tie crosses the ends of.
///
/// Corrections that no lane needs are skipped. They leave a lane that needs none exactly as it is.
pub(super) struct Stretch {
    pub rows: Range<usize>,
    /// From the first of them that is tied in some lane to the last.
    pub tied: Range<usize>,
    /// Whether any death has a share.
    pub shared: bool,
}

impl Stretch {
    /// `ends` says where each run of tied rows ends.
    #[inline(always)]
    pub(super) fn of<V: Lanes>(rows: Range<usize>, ends: &[V::Mask]) -> Self {
        let mut tied = rows.clone();
        while !tied.is_empty() && ends[tied.start].all() {
            tied.start += 1;
        }
        while tied.len() > 2 && ends[tied.end - 2].all() {
            tied.end -= 1;
        }
        Self { rows, tied, shared: false }
    }

    #[inline(always)]
    pub(super) fn has_ties(&self) -> bool {
        !self.tied.is_empty()
    }
}

/// Its methods take values for all the rows of a stretch.
pub(super) struct Ties<'a, V: Lanes> {
    /// Where in the stretch the tied rows are. The other fields are of those alone.
    place: Range<usize>,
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
        Stretch { rows, tied, shared }: &Stretch,
        spare: &'a mut [V],
    ) -> Self {
        let (deaths, shares) = (&deaths[tied.clone()], shared.then(|| &shares[tied.clone()]));
        let place = tied.start - rows.start..tied.end - rows.start;
        let (runs, totals) = (Runs(&order.ends[tied.clone()]), &mut spare[place.clone()]);
        Self { place, runs, deaths, shares, totals }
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
            self.runs.spread_last(&mut values[self.place.clone()]);
            self.discount(values, self.shares.unwrap_or_default());
        })
    }

    /// Puts each time's `hazards` in its last row, so that all its rows come before them.
    #[inline(always)]
    pub(super) fn move_to_ends(&self, hazards: &[V], out: &mut [V]) {
        out.copy_from_slice(hazards);
        let out = &mut out[self.place.clone()];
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
        let values = &values[self.place.clone()];
        for ((total, &value), &factor) in self.totals.iter_mut().zip(values).zip(factors) {
            *total = (factor * value).only(V::splat(0.0).lt(factor));
        }
        self.runs.total(self.totals);
    }

    #[inline(always)]
    fn discount(&self, values: &mut [V], factors: &[V]) {
        let values = &mut values[self.place.clone()];
        for ((value, &total), &factor) in values.iter_mut().zip(&*self.totals).zip(factors) {
            *value -= (factor * total).only(V::splat(0.0).lt(factor));
        }
    }
}

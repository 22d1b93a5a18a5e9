//! Standard errors from the rows' influences on the estimates, with the conventions of R's
//! `sandwich` package.
//!
//! Each variance is a quadratic form in one coefficient's influences: their sum of squares (White,
//! Econometrica 48, 1980; MacKinnon and White, J. Econometrics 29, 1985), that of their sums in
//! clusters (Liang and Zeger, Biometrika 73, 1986), or their weighted autocovariances (Newey and
//! West, Econometrica 55, 1987).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::columns::{dot, everywhere, indicator, only};
use super::order::Order;
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Frame, Operation};

/// Closer to 1 than this, a leverage leaves a residual that is mostly rounding error.
const FULL_LEVERAGE: f64 = 1.5e-8;

/// How influences make a variance. Each reads one more input, with an entry for each row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meat {
    /// HC0 and HC1.
    Squares,
    /// HC2, which reads the leverages.
    OverLeverage,
    /// HC3, which does too.
    OverSquaredLeverage,
    /// Reads the clusters, which the cell may fix.
    Clusters {
        fixed: bool,
    },
    NeweyWest {
        lag: usize,
    },
}

/// Reads a fit's influences, scores, rows used and degrees of freedom. Writes the standard errors,
/// and their degrees of freedom.
#[derive(PartialEq)]
pub(crate) struct Sandwich {
    pub meat: Meat,
    /// Whether to correct for the degrees of freedom, as HC1 does.
    pub corrected: bool,
    pub rows: usize,
    pub coefficients: usize,
}

pub(crate) struct Workspace<V: Lanes> {
    order: Order<V>,
    is_sorted: bool,
    scores: Vec<V>,
    terms: Vec<V>,
    arranged: Vec<V>,
}

impl Operation for Sandwich {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let n = self.rows;
        let (scores, terms, arranged) = (zeros(n), zeros(n), zeros(n));
        Workspace { order: Order::new(n), is_sorted: false, scores, terms, arranged }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let (inputs, zero, one) = (frame.inputs, V::splat(0.0), V::splat(1.0));
            let (used, residual_df) = (inputs.get(2), inputs.get(3)[0]);
            let count = residual_df + V::splat(self.coefficients as f64);
            let mut verdict = Verdict::<V>::new(frame.failures);
            let mut df = residual_df;
            let mut factor = if self.corrected { count / residual_df } else { one };
            space.scores.copy_from_slice(inputs.get(1));
            match self.meat {
                Meat::Squares => {}
                Meat::OverLeverage | Meat::OverSquaredLeverage => {
                    let mut full = !everywhere::<V>();
                    for (score, &leverage) in space.scores.iter_mut().zip(inputs.get(4)) {
                        let rest = one - leverage;
                        full = full | rest.lt(V::splat(FULL_LEVERAGE));
                        *score = *score
                            / if self.meat == Meat::OverLeverage { rest.sqrt() } else { rest };
                    }
                    verdict.flag(full, Failure::FullLeverage);
                }
                Meat::Clusters { fixed } => {
                    let clusters = space.find_clusters(inputs.get(4), fixed, used, &mut verdict);
                    df = clusters - one;
                    factor = if self.corrected { (count - one) / residual_df } else { one };
                    factor *= clusters / df;
                }
                Meat::NeweyWest { .. } => space.close_gaps(used),
            }
            let factor =
                verdict.censor(V::select(zero.lt(residual_df), factor, V::splat(f64::NAN)));
            let influences = inputs.get(0).chunks_exact(self.rows);
            for (error, influences) in frame.outputs[0].iter_mut().zip(influences) {
                *error = (factor * space.variance(self.meat, influences)).sqrt();
            }
            frame.outputs[1][0] = df;
        })
    }

    fn scratch_len(&self) -> usize {
        6 * self.rows
    }

    fn work(&self) -> u64 {
        let lags = if let Meat::NeweyWest { lag } = self.meat { lag.min(self.rows) } else { 0 };
        (self.rows * self.coefficients) as u64 * (lags as u64 + 4) + super::order::work(self.rows)
    }
}

impl<V: Lanes> Workspace<V> {
    /// Sorts the rows by cluster, and counts the clusters in which a row is used.
    #[inline(always)]
    fn find_clusters(&mut self, ids: &[V], fixed: bool, used: &[V], verdict: &mut Verdict<V>) -> V {
        if !(fixed && self.is_sorted) {
            self.order.sort_by(ids);
            self.is_sorted = true;
        }
        let (zero, mut missing) = (V::splat(0.0), !everywhere::<V>());
        for (&id, &used) in ids.iter().zip(used) {
            missing = missing | is_nan(id) & zero.lt(used);
        }
        verdict.flag(missing, Failure::MissingCluster);
        self.order.arrange(used, &mut self.arranged);
        let (mut clusters, mut seen) = (zero, !everywhere::<V>());
        for (&used, &end) in self.arranged.iter().zip(&self.order.ends) {
            seen = seen | zero.lt(used);
            clusters += indicator(seen & end);
            seen = seen & !end;
        }
        verdict.flag(clusters.lt(V::splat(2.0)), Failure::OneCluster);
        clusters
    }

    /// Orders the dropped rows last, since R counts lags among those that remain.
    #[inline(always)]
    fn close_gaps(&mut self, used: &[V]) {
        for (i, (key, &used)) in self.order.keys.iter_mut().zip(used).enumerate() {
            *key = V::select(V::splat(0.0).lt(used), V::splat(i as f64), V::splat(f64::NAN));
        }
        self.order.sort();
    }

    #[inline(always)]
    fn variance(&mut self, meat: Meat, influences: &[V]) -> V {
        for ((term, &influence), &score) in self.terms.iter_mut().zip(influences).zip(&self.scores)
        {
            *term = influence * score;
        }
        let series = &mut self.arranged;
        match meat {
            Meat::Squares | Meat::OverLeverage | Meat::OverSquaredLeverage => {
                dot(&self.terms, &self.terms)
            }
            Meat::Clusters { .. } => {
                self.order.arrange(&self.terms, series);
                self.order.accumulate(series);
                for (sum, &end) in series.iter_mut().zip(&self.order.ends) {
                    *sum = only(end, *sum);
                }
                dot(series, series)
            }
            Meat::NeweyWest { lag } => {
                self.order.arrange(&self.terms, series);
                let (n, mut variance) = (series.len(), dot(series, series));
                for distance in 1..=lag.min(n - 1) {
                    let weight = 2.0 * (1.0 - distance as f64 / (lag as f64 + 1.0));
                    let product = dot(&series[distance..], &series[..n - distance]);
                    variance = V::splat(weight).mul_add(product, variance);
                }
                variance
            }
        }
    }
}

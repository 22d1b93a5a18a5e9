//! Standard errors from the rows' influences on the estimates, with the conventions of R's
//! `sandwich` package.
//!
//! Each variance is a quadratic form in one coefficient's influences: their sum of squares (White,
//! Econometrica 48, 1980; MacKinnon and White, J. Econometrics 29, 1985), that of their sums in
//! clusters (Liang and Zeger, Biometrika 73, 1986), or their weighted autocovariances (Newey and
//! West, Econometrica 55, 1987).

use std::ops::Range;

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask};

use replicarlo_numerics::vectorised;

use super::columns::{dot, everywhere, indicator, only, squared_products, sum};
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
    /// The scores, over a power of one less the leverage.
    inflated: Vec<V>,
    sums: Sums<V>,
}

struct Sums<V: Lanes> {
    order: Order<V>,
    /// The places of each cluster, if the cell fixes them. Rows without one come after the last.
    runs: Option<Vec<Range<usize>>>,
    terms: Vec<V>,
    arranged: Vec<V>,
}

impl Operation for Sandwich {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let n = self.rows;
        let sums = Sums { order: Order::new(n), runs: None, terms: zeros(n), arranged: zeros(n) };
        Workspace { inflated: zeros(n), sums }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let (inputs, zero, one) = (frame.inputs, V::splat(0.0), V::splat(1.0));
            let (used, residual_df) = (inputs.get(2), inputs.get(3)[0]);
            let count = residual_df + V::splat(self.coefficients as f64);
            let mut verdict = Verdict::<V>::new(frame.failures);
            let mut df = residual_df;
            let mut factor = if self.corrected { count / residual_df } else { one };
            let (Workspace { inflated, sums }, mut scores) = (space, inputs.get(1));
            match self.meat {
                Meat::Squares => {}
                Meat::OverLeverage | Meat::OverSquaredLeverage => {
                    let mut full = !everywhere::<V>();
                    for ((out, &score), &leverage) in
                        inflated.iter_mut().zip(scores).zip(inputs.get(4))
                    {
                        let rest = one - leverage;
                        full = full | rest.lt(V::splat(FULL_LEVERAGE));
                        *out = score
                            / if self.meat == Meat::OverLeverage { rest.sqrt() } else { rest };
                    }
                    scores = inflated;
                    verdict.flag(full, Failure::FullLeverage);
                }
                Meat::Clusters { fixed } => {
                    let clusters = sums.find_clusters(inputs.get(4), fixed, used, &mut verdict);
                    df = clusters - one;
                    factor = if self.corrected { (count - one) / residual_df } else { one };
                    factor *= clusters / df;
                }
                Meat::NeweyWest { .. } => sums.close_gaps(used),
            }
            let factor =
                verdict.censor(V::select(zero.lt(residual_df), factor, V::splat(f64::NAN)));
            let influences = inputs.get(0).chunks_exact(self.rows);
            for (error, influences) in frame.outputs[0].iter_mut().zip(influences) {
                *error = (factor * sums.variance(self.meat, influences, scores)).sqrt();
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

impl<V: Lanes> Sums<V> {
    /// Sorts the rows by cluster, and counts the clusters in which a row is used.
    #[inline(always)]
    fn find_clusters(&mut self, ids: &[V], fixed: bool, used: &[V], verdict: &mut Verdict<V>) -> V {
        if self.runs.is_none() {
            self.order.sort_by(ids);
            self.runs = fixed.then(|| runs(&self.order));
        }
        let used = self.order.arranged(used, &mut self.arranged);
        let (zero, nowhere) = (V::splat(0.0), !everywhere::<V>());
        let (mut clusters, mut missing, mut seen) = (zero, nowhere, nowhere);
        if let Some(runs) = &self.runs {
            for run in runs {
                clusters += indicator(zero.lt(sum(&used[run.clone()])));
            }
            missing = zero.lt(sum(&used[runs.last().map_or(0, |last| last.end)..]));
        } else {
            for (place, (&used, &end)) in used.iter().zip(&self.order.ends).enumerate() {
                seen = seen | zero.lt(used);
                missing = missing | seen & !self.order.is_known(place);
                clusters += indicator(seen & end);
                seen = seen & !end;
            }
        }
        verdict.flag(missing, Failure::MissingCluster);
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
    fn variance(&mut self, meat: Meat, influences: &[V], scores: &[V]) -> V {
        if let Meat::Squares | Meat::OverLeverage | Meat::OverSquaredLeverage = meat {
            return squared_products(influences, scores);
        }
        for ((term, &influence), &score) in self.terms.iter_mut().zip(influences).zip(scores) {
            *term = influence * score;
        }
        let terms = self.order.arranged(&self.terms, &mut self.arranged);
        let (n, mut variance) = (terms.len(), V::splat(0.0));
        if let Meat::NeweyWest { lag } = meat {
            variance = dot(terms, terms);
            for distance in 1..=lag.min(n - 1) {
                let weight = 2.0 * (1.0 - distance as f64 / (lag as f64 + 1.0));
                let product = dot(&terms[distance..], &terms[..n - distance]);
                variance = V::splat(weight).mul_add(product, variance);
            }
        } else if let Some(runs) = &self.runs {
            for run in runs {
                let total = sum(&terms[run.clone()]);
                variance = total.mul_add(total, variance);
            }
        } else {
            let mut total = V::splat(0.0);
            for (&term, &end) in terms.iter().zip(&self.order.ends) {
                total += term;
                variance += only(end, total * total);
                total = only(!end, total);
            }
        }
        variance
    }
}

/// The places of each run of keys that are not NA, where all lanes have the same keys.
fn runs<V: Lanes>(order: &Order<V>) -> Vec<Range<usize>> {
    let ends =
        (0..order.ends.len()).filter(|&place| (order.ends[place] & order.is_known(place)).any());
    ends.scan(0, |start, last| Some(std::mem::replace(start, last + 1)..last + 1)).collect()
}

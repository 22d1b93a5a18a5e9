//! Standard errors from the rows' influences on the estimates, with the conventions of R's
//! `sandwich` package.
//!
//! Each variance is a quadratic form in one coefficient's influences: their sum of squares (White,
//! Econometrica 48, 1980; MacKinnon and White, J. Econometrics 29, 1985), that of their sums in
//! clusters (Liang and Zeger, Biometrika 73, 1986), or their weighted autocovariances (Newey and
//! West, Econometrica 55, 1987).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::clusters::FixedClusters;
use super::columns::{dot, everywhere, indicator, squared_products};
use super::order::{self, Order};
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{BLOCK, Blockwise, Frame, Inputs, Operation, SHORT};

/// Closer to 1 than this, a leverage leaves a residual that is mostly rounding error.
const FULL_LEVERAGE: f64 = 1.5e-8;

/// How influences make a variance.
#[derive(PartialEq)]
pub(crate) enum Meat {
    /// HC0 and HC1.
    Squares,
    /// HC2, which reads the leverages.
    OverLeverage,
    /// HC3, which does too.
    OverSquaredLeverage,
    FixedClusters(FixedClusters),
    /// Reads the clusters.
    RandomClusters,
    NeweyWest {
        lag: usize,
    },
}

/// Reads a fit's degrees of freedom, influences, scores and rows used, and anything that the meat
/// does. Writes the standard errors, and their degrees of freedom.
#[derive(PartialEq)]
pub(crate) struct Sandwich {
    pub meat: Meat,
    /// Whether to correct for the degrees of freedom, as HC1 does.
    pub corrected: bool,
    pub rows: usize,
    pub coefficients: usize,
}

pub(crate) struct Workspace<V: Lanes> {
    /// The scores over a power of one less the leverage, or the sums of fixed clusters.
    spare: Vec<V>,
    sorted: Sorted<V>,
}

/// For the meats that need the rows in another order.
struct Sorted<V: Lanes> {
    order: Order<V>,
    terms: Vec<V>,
    arranged: Vec<V>,
}

impl Sandwich {
    fn sorts(&self) -> bool {
        matches!(self.meat, Meat::RandomClusters | Meat::NeweyWest { .. })
    }

    /// Adds the squares of a block to `variances`.
    #[inline(always)]
    fn add_squares<V: Lanes>(
        &self,
        [influences, by_row]: [Inputs<V>; 2],
        inflated: &mut Vec<V>,
        variances: &mut [V],
        verdict: &mut Verdict<V>,
    ) {
        let mut scores = by_row.get(0);
        if let Some(leverages) = by_row.optional(2) {
            let (is_hc2, mut full) = (matches!(self.meat, Meat::OverLeverage), !everywhere::<V>());
            inflated.resize(scores.len(), V::splat(0.0));
            for ((out, &score), &leverage) in inflated.iter_mut().zip(scores).zip(leverages) {
                let rest = V::splat(1.0) - leverage;
                full = full | rest.lt(V::splat(FULL_LEVERAGE));
                *out = score / if is_hc2 { rest.sqrt() } else { rest };
            }
            scores = inflated;
            verdict.flag(full, Failure::FullLeverage);
        }
        for (j, variance) in variances.iter_mut().enumerate() {
            *variance += squared_products(influences.get(j), scores);
        }
    }
}

impl Operation for Sandwich {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let n = if self.sorts() { self.rows } else { 0 };
        let sorted = Sorted { order: Order::new(n), terms: zeros(n), arranged: zeros(n) };
        Workspace { spare: Vec::new(), sorted }
    }

    fn blockwise(&self) -> Option<Blockwise> {
        (!self.sorts()).then_some(Blockwise::REDUCTION)
    }

    fn run<V: Lanes>(&self, Workspace { spare, sorted }: &mut Workspace<V>, frame: Frame<'_, V>) {
        let (influences, by_row) = frame.inputs.split_at(1).1.split_at(self.coefficients);
        let [variances, df] = frame.outputs else { unreachable!("two outputs") };
        vectorised!(V, {
            let (zero, one) = (V::splat(0.0), V::splat(1.0));
            let (scores, used) = (by_row.get(0), by_row.get(1));
            let (mut verdict, mut clusters) = (Verdict::<V>::new(frame.failures), None);
            if frame.block.is_first() {
                variances.fill(zero);
            }
            match &self.meat {
                Meat::Squares | Meat::OverLeverage | Meat::OverSquaredLeverage => {
                    self.add_squares([influences, by_row], spare, variances, &mut verdict);
                }
                Meat::FixedClusters(fixed) => {
                    fixed.add(frame.block, influences, [scores, used], spare);
                    if frame.block.is_last {
                        clusters = Some(fixed.conclude(spare, variances, &mut verdict));
                    }
                }
                Meat::RandomClusters => {
                    clusters = Some(sorted.find_clusters(by_row.get(2), used, &mut verdict));
                }
                Meat::NeweyWest { .. } => sorted.close_gaps(used),
            }
            if self.sorts() {
                for (j, variance) in variances.iter_mut().enumerate() {
                    *variance = sorted.variance(&self.meat, influences.get(j), scores);
                }
            }
            if !frame.block.is_last {
                return;
            }

            let residual_df = frame.inputs.get(0)[0];
            let count = residual_df + V::splat(self.coefficients as f64);
            let mut factor = if self.corrected { count / residual_df } else { one };
            df[0] = residual_df;
            if let Some(clusters) = clusters {
                verdict.flag(clusters.lt(V::splat(2.0)), Failure::OneCluster);
                df[0] = clusters - one;
                factor = if self.corrected { (count - one) / residual_df } else { one };
                factor *= clusters / df[0];
            }
            let factor =
                verdict.censor(V::select(zero.lt(residual_df), factor, V::splat(f64::NAN)));
            for variance in variances {
                *variance = (factor * *variance).sqrt();
            }
        })
    }

    fn scratch_len(&self) -> usize {
        match &self.meat {
            Meat::FixedClusters(fixed) => fixed.sums_len(self.coefficients),
            _ if self.sorts() => 6 * self.rows,
            _ if self.rows > SHORT => BLOCK,
            _ => self.rows,
        }
    }

    fn work(&self) -> u64 {
        let lags = if let Meat::NeweyWest { lag } = self.meat { lag.min(self.rows) } else { 0 };
        let sorting = if self.sorts() { order::work(self.rows) } else { 0 };
        (self.rows * self.coefficients) as u64 * (lags as u64 + 4) + sorting
    }
}

impl<V: Lanes> Sorted<V> {
    /// Sorts the rows by cluster, and counts the clusters in which a row is used.
    #[inline(always)]
    fn find_clusters(&mut self, ids: &[V], used: &[V], verdict: &mut Verdict<V>) -> V {
        self.order.sort_by(ids);
        let used = self.order.arranged(used, &mut self.arranged);
        let (zero, nowhere) = (V::splat(0.0), !everywhere::<V>());
        let (mut clusters, mut missing, mut seen) = (zero, nowhere, nowhere);
        for (place, (&used, &end)) in used.iter().zip(&self.order.ends).enumerate() {
            seen = seen | zero.lt(used);
            missing = missing | seen & !self.order.is_known(place);
            clusters += indicator(seen & end);
            seen = seen & !end;
        }
        verdict.flag(missing, Failure::MissingCluster);
        clusters
    }

    /// Orders the dropped rows last, since R counts lags among those that remain.
    #[inline(always)]
    fn close_gaps(&mut self, used: &[V]) {
        for (i, (key, &used)) in self.order.keys.iter_mut().zip(used).enumerate() {
            *key = V::select(V::splat(0.0).lt(used), V::splat(i as f64), V::splat(f64::NAN));
        }
        self.order.permute();
    }

    #[inline(always)]
    fn variance(&mut self, meat: &Meat, influences: &[V], scores: &[V]) -> V {
        for ((term, &influence), &score) in self.terms.iter_mut().zip(influences).zip(scores) {
            *term = influence * score;
        }
        let terms = self.order.arranged(&self.terms, &mut self.arranged);
        let (n, mut variance) = (terms.len(), V::splat(0.0));
        if let Meat::NeweyWest { lag } = *meat {
            variance = dot(terms, terms);
            for distance in 1..=lag.min(n - 1) {
                let weight = 2.0 * (1.0 - distance as f64 / (lag as f64 + 1.0));
                let product = dot(&terms[distance..], &terms[..n - distance]);
                variance = V::splat(weight).mul_add(product, variance);
            }
        } else {
            let mut total = V::splat(0.0);
            for (&term, &end) in terms.iter().zip(&self.order.ends) {
                total += term;
                variance += (total * total).only(end);
                total = total.only(!end);
            }
        }
        variance
    }
}

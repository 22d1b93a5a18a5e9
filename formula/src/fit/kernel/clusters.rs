//! Sums of influences within clusters that the cell fixes, which need no sorting.

use std::collections::HashMap;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::columns::{dot, indicator, sum};
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Block, Inputs};

#[derive(PartialEq)]
pub(crate) struct FixedClusters {
    /// Where each run of rows in one cluster ends, with the cluster's number. NA has the number 0.
    runs: Vec<(usize, usize)>,
    count: usize,
}

impl FixedClusters {
    pub(crate) fn of(ids: &[f64]) -> Self {
        let (mut numbers, mut end) = (HashMap::new(), 0);
        let run = |rows: &[f64]| {
            let (id, next) = (rows[0] + 0.0, numbers.len() + 1);
            end += rows.len();
            (end, if id.is_nan() { 0 } else { *numbers.entry(id.to_bits()).or_insert(next) })
        };
        let runs = ids.chunk_by(|a, b| a == b).map(run).collect();
        Self { runs, count: numbers.len() }
    }

    /// How many runs of rows it keeps.
    pub(crate) fn runs(&self) -> usize {
        self.runs.len()
    }

    /// Each cluster has a sum for its rows used, and then one for each coefficient.
    pub(super) fn sums_len(&self, coefficients: usize) -> usize {
        (self.count + 1) * (coefficients + 1)
    }

    /// Adds the rows of `block` to `sums`.
    pub(super) fn add<V: Lanes>(
        &self,
        block: Block,
        influences: Inputs<V>,
        [scores, used]: [&[V]; 2],
        sums: &mut Vec<V>,
    ) {
        vectorised!(V, {
            if block.is_first() {
                sums.clear();
                sums.resize(self.sums_len(influences.len()), V::splat(0.0));
            }
            let (mut start, width) = (0, influences.len() + 1);
            let first = self.runs.partition_point(|&(end, _)| end <= block.start);
            for &(end, cluster) in &self.runs[first..] {
                let rows = start..scores.len().min(end - block.start);
                if rows.is_empty() {
                    break;
                }
                let sums = &mut sums[cluster * width..][..width];
                sums[0] += sum(&used[rows.clone()]);
                for (j, sum) in sums[1..].iter_mut().enumerate() {
                    *sum += dot(&influences.get(j)[rows.clone()], &scores[rows.clone()]);
                }
                start = rows.end;
            }
        })
    }

    /// Adds the squares of the `sums` to `variances`, and counts the clusters in which a row is used.
    #[inline(always)]
    pub(super) fn conclude<V: Lanes>(
        &self,
        sums: &[V],
        variances: &mut [V],
        verdict: &mut Verdict<V>,
    ) -> V {
        let (zero, mut clusters) = (V::splat(0.0), V::splat(0.0));
        verdict.flag(zero.lt(sums[0]), Failure::MissingCluster);
        for sums in sums.chunks_exact(variances.len() + 1).skip(1) {
            clusters += indicator(zero.lt(sums[0]));
            for (variance, sum) in variances.iter_mut().zip(&sums[1..]) {
                *variance = sum.mul_add(*sum, *variance);
            }
        }
        clusters
    }
}

//! One batch's m replications, in the form that the methods take.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::request::Sizes;
use replicarlo_numerics::algebra::{Matrix, combine, factor, gram, zeros};

/// The vectors d of [`Population`](super::Population).
pub(super) struct Sample<'a, V> {
    /// m x n.
    pub(super) replications: &'a Matrix<V>,
    pub(super) mean: &'a [V],
    /// Whether `mean` has been taken off each replication.
    pub(super) is_centred: bool,
    /// NaN in the lanes whose S is numerically singular, and 0 in the others.
    pub(super) singular: V,
}

/// NaN in the lanes where `value` is missing or infinite, and zero in the others. Adding it to a
/// result makes that missing in the same lanes, with no branch.
#[inline(always)]
pub(super) fn missingness<V: Lanes>(value: V) -> V {
    value * V::splat(0.0)
}

/// The memory behind a [`Sample`].
pub(super) struct Sampler<V> {
    mean: Vec<V>,
    /// 1 / m, m times.
    equal_weights: Vec<V>,
    centred: Matrix<V>,
    /// (m - 1) S. It has no rows when nothing needs S to be invertible.
    scatter: Matrix<V>,
}

impl<V: Lanes> Sampler<V> {
    pub(super) fn new(Sizes { n, m, .. }: Sizes, normal: bool, inverts: bool) -> Self {
        let order = if inverts && !normal { n } else { 0 };
        Self {
            mean: zeros(n),
            equal_weights: vec![V::splat(1.0 / m as f64); m],
            centred: Matrix::zeros(if normal { 0 } else { m }, n),
            scatter: Matrix::zeros(order, order),
        }
    }

    /// Takes m x n standard normals. Their S is invertible, and their mean too small for
    /// centring to matter.
    #[inline(always)]
    pub(super) fn of_normals<'a>(&'a mut self, normals: &'a Matrix<V>) -> Sample<'a, V> {
        combine(&self.equal_weights, normals, &mut self.mean);
        Sample {
            replications: normals,
            mean: &self.mean,
            is_centred: false,
            singular: V::splat(0.0),
        }
    }

    /// Takes any n x m numbers, and centres them in place.
    pub(super) fn of_responses(&mut self, responses: &mut Matrix<V>) -> Sample<'_, V> {
        vectorised!(V, {
            for (i, mean) in self.mean.iter_mut().enumerate() {
                // Summing from the first response leaves exact zeros where none varies.
                let row = responses.row_mut(i);
                let (first, mut sum) = (row[0], V::splat(0.0));
                for response in row.iter() {
                    sum += *response - first;
                }
                let centre = sum.mul_add(self.equal_weights[0], first);
                for response in row {
                    *response -= centre;
                }
                *mean = centre;
            }
            responses.transpose_into(&mut self.centred);
            let mut singular = V::splat(0.0);
            if self.scatter.rows() > 0 {
                gram(responses, &mut self.scatter);
                factor(&mut self.scatter);
                let last = self.scatter.rows() - 1;
                singular = missingness(self.scatter[(last, last)]);
            }
            Sample { replications: &self.centred, mean: &self.mean, is_centred: true, singular }
        })
    }
}

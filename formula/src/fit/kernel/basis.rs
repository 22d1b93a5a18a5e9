//! An orthogonal basis of a design: X = Q U, where U is upper triangular with a unit diagonal.
//!
//! The method is modified Gram-Schmidt. Applied to the response as one more column, it solves least
//! squares as stably as Householder's QR (Björck, BIT 7, 1967). Iterative fits work in Q too, so
//! the location and scale of a column do not enter the condition of their information.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::columns::{centre, dot, everywhere, only, subtract};
use super::rows::Rows;
use crate::fit::failure::{Failure, Verdict};

/// In `lm`, a column is aliased when those before it leave less than this share of its length.
pub(super) const LINEAR_TOLERANCE: f64 = 1e-7;
/// The same in `glm`.
pub(super) const ITERATIVE_TOLERANCE: f64 = 1e-11;
/// A sum of squares below this has lost digits to underflow.
const SMALLEST_SQUARES: f64 = 1e-290;

pub(super) struct Basis<V: Lanes> {
    n: usize,
    tolerance: f64,
    /// The columns of Q.
    pub columns: Vec<V>,
    /// Their squared lengths.
    pub squares: Vec<V>,
    /// The reciprocals of those, and 0 for an aliased column, which thus explains nothing.
    reciprocals: Vec<V>,
    /// U', below the diagonal.
    loadings: Matrix<V>,
    /// Where a column's squares overflow or underflow.
    out_of_range: Vec<V::Mask>,
}

impl<V: Lanes> Basis<V> {
    pub(super) fn new(n: usize, p: usize, tolerance: f64) -> Self {
        Self {
            n,
            tolerance,
            columns: zeros(n * p),
            squares: zeros(p),
            reciprocals: zeros(p),
            loadings: Matrix::zeros(p, p),
            out_of_range: vec![everywhere::<V>(); p],
        }
    }

    /// Becomes the basis of `design` in `rows`. Its first `kept` columns are as they were.
    /// The columns' `sums` may be given if the first is an intercept.
    pub(super) fn span(
        &mut self,
        design: &[&[V]],
        sums: Option<&[V]>,
        rows: &Rows<V>,
        kept: usize,
    ) {
        for (k, column) in design.iter().enumerate().skip(kept) {
            let unread = rows.load_lazily(column, self.column_mut(k));
            self.orthogonalise(k, unread, sums.map(|sums| sums[k]));
        }
    }

    pub(super) fn column_mut(&mut self, k: usize) -> &mut [V] {
        &mut self.columns[k * self.n..][..self.n]
    }

    /// Sets column `k` to the part of `from`, or else of itself, that the columns before it leave.
    pub(super) fn orthogonalise(&mut self, k: usize, from: Option<&[V]>, sum: Option<V>) {
        vectorised!(V, {
            let (earlier, rest) = self.columns.split_at_mut(k * self.n);
            let loadings = &mut self.loadings.row_mut(k)[..k];
            let left = reduce(earlier, &self.reciprocals, &mut rest[..self.n], from, sum, loadings);
            let mut whole = left;
            for (&loading, &squares) in loadings.iter().zip(&self.squares) {
                whole = (loading * squares).mul_add(loading, whole);
            }
            let distinct = (whole * V::splat(self.tolerance * self.tolerance)).lt(left);
            self.out_of_range[k] =
                !is_finite(whole) | distinct & left.lt(V::splat(SMALLEST_SQUARES));
            self.squares[k] = left;
            self.reciprocals[k] = only(distinct, V::splat(1.0) / left);
        })
    }

    /// Fails the lanes in which the design is not of full rank.
    #[inline(always)]
    pub(super) fn require_full_rank(&self, verdict: &mut Verdict<V>) {
        for (&out_of_range, reciprocal) in self.out_of_range.iter().zip(&self.reciprocals) {
            verdict.flag(out_of_range, Failure::Overflow);
            verdict.flag(reciprocal.eq(V::splat(0.0)), Failure::Singular);
        }
    }

    /// Regresses `from`, or else `y`, on Q. Leaves the residuals in `y`, and returns their squares.
    pub(super) fn regress(
        &self,
        y: &mut [V],
        from: Option<&[V]>,
        sum: Option<V>,
        coordinates: &mut [V],
    ) -> V {
        reduce(&self.columns, &self.reciprocals, y, from, sum, coordinates)
    }

    /// Turns the coefficients of Q's last columns into those of X's.
    pub(super) fn express_in_terms(&self, coordinates: &mut [V]) {
        vectorised!(V, {
            let first = self.squares.len() - coordinates.len();
            for k in (0..coordinates.len()).rev() {
                let negated = -coordinates[k];
                let loadings = &self.loadings.row(first + k)[first..];
                for (earlier, loading) in coordinates[..k].iter_mut().zip(loadings) {
                    *earlier = loading.mul_add(negated, *earlier);
                }
            }
        })
    }

    /// The matrix that [`Self::express_in_terms`] multiplies by: the last rows and columns of U^-1.
    pub(super) fn inverse(&self, out: &mut Matrix<V>) {
        vectorised!(V, {
            let first = self.squares.len() - out.rows();
            for j in 0..out.rows() {
                let row = out.row_mut(j);
                row.fill(V::splat(0.0));
                row[j] = V::splat(1.0);
                for k in j + 1..row.len() {
                    let loadings = &self.loadings.row(first + k)[first..];
                    let mut sum = V::splat(0.0);
                    for t in j..k {
                        sum = row[t].mul_add(loadings[t], sum);
                    }
                    row[k] = -sum;
                }
            }
        })
    }
}

/// Sets `x` to `from`, or else itself, less its part along each of `columns` in turn, one for each
/// of `coordinates`. Its `sum` may be given if the first column is an intercept. Returns the
/// squared length that is left.
fn reduce<V: Lanes>(
    columns: &[V],
    reciprocals: &[V],
    x: &mut [V],
    mut from: Option<&[V]>,
    sum: Option<V>,
    coordinates: &mut [V],
) -> V {
    vectorised!(V, {
        let (n, count) = (x.len(), coordinates.len());
        if count == 0 {
            if let Some(from) = from {
                x.copy_from_slice(from);
            }
            return dot(x, x);
        }
        let mut product = sum.unwrap_or_else(|| dot(from.unwrap_or(x), &columns[..n]));
        for j in 0..count {
            coordinates[j] = product * reciprocals[j];
            let next = if j + 1 < count { Some(&columns[(j + 1) * n..][..n]) } else { None };
            product = match from.take() {
                Some(from) if sum.is_some() => centre(x, from, coordinates[j], next),
                from => subtract(x, from, coordinates[j], &columns[j * n..][..n], next),
            };
        }
        product
    })
}

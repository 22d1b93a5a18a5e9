//! An orthogonal basis of a design: X = Q U, where U is upper triangular with a unit diagonal.
//!
//! The method is modified Gram-Schmidt. Applied to the response as one more column, it solves least
//! squares as stably as Householder's QR (Björck, BIT 7, 1967). Iterative fits work in Q too, so
//! the location and scale of a column do not enter the condition of their information.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::columns::{centre, centred_products, dot, everywhere, squares_left, subtract};
use super::products::{Columns, remainder};
use super::rows::Rows;
use super::variables::Several;
use crate::fit::failure::{Failure, Verdict};

/// In `lm`, a column is aliased when those before it leave less than this share of its length.
pub(super) const LINEAR_TOLERANCE: f64 = 1e-7;
/// The same in `glm`.
pub(super) const ITERATIVE_TOLERANCE: f64 = 1e-11;
/// A sum of squares below this has lost digits to underflow.
const SMALLEST_SQUARES: f64 = 1e-290;

/// A column that is to be reduced into some place.
pub(super) struct Source<'a, V> {
    /// Where it is, unless that is the place itself.
    pub from: Option<&'a [V]>,
    /// Its sum, which may be given if the basis begins with an intercept.
    pub sum: Option<&'a V>,
}

impl<V> Source<'_, V> {
    pub(super) const IN_PLACE: Self = Self { from: None, sum: None };
}

pub(super) struct Basis<V: Lanes> {
    n: usize,
    tolerance: f64,
    /// The columns of Q.
    columns: Vec<V>,
    /// Their squared lengths.
    pub squares: Vec<V>,
    /// The reciprocals of those, and 0 for an aliased column, which thus explains nothing.
    pub reciprocals: Vec<V>,
    /// U', below the diagonal.
    loadings: Matrix<V>,
    /// Where a column's squares overflow or underflow.
    out_of_range: Vec<V::Mask>,
}

impl<V: Lanes> Basis<V> {
    /// It has no rows yet.
    pub(super) fn new(p: usize, tolerance: f64) -> Self {
        Self {
            n: 0,
            tolerance,
            columns: Vec::new(),
            squares: zeros(p),
            reciprocals: zeros(p),
            loadings: Matrix::zeros(p, p),
            out_of_range: vec![everywhere::<V>(); p],
        }
    }

    /// Makes room for `n` rows.
    #[inline(always)]
    pub(super) fn resize(&mut self, n: usize) {
        self.n = n;
        if self.columns.len() < n * self.squares.len() {
            self.columns = zeros(n * self.squares.len());
        }
    }

    #[inline(always)]
    pub(super) fn columns(&self) -> Columns<'_, V> {
        Columns::new(&self.columns, self.n)
    }

    /// Becomes the basis of `design` in `rows`. Its first `kept` columns are as they were.
    pub(super) fn span(
        &mut self,
        design: &Several<V>,
        has_intercept: bool,
        rows: &Rows<V>,
        kept: usize,
    ) {
        for (k, column) in design.iter().enumerate().skip(kept) {
            let source = rows.source(column, has_intercept.then_some(k), self.column_mut(k));
            self.orthogonalise(k, source);
        }
    }

    /// Becomes the basis of `columns`, which are `stride` apart and have `n` rows.
    pub(super) fn span_columns(&mut self, columns: &[V], stride: usize, n: usize) {
        self.resize(n);
        for (k, column) in columns.chunks_exact(stride.max(1)).enumerate() {
            self.orthogonalise(k, Source { from: Some(&column[..n]), ..Source::IN_PLACE });
        }
    }

    pub(super) fn column_mut(&mut self, k: usize) -> &mut [V] {
        &mut self.columns[k * self.n..][..self.n]
    }

    /// Sets column `k` to the part of `source` that the columns before it leave.
    pub(super) fn orthogonalise(&mut self, k: usize, source: Source<V>) {
        vectorised!(V, {
            let (earlier, rest) = self.columns.split_at_mut(k * self.n);
            let loadings = &mut self.loadings.row_mut(k)[..k];
            let left = reduce(earlier, &self.reciprocals, &mut rest[..self.n], source, loadings);
            self.settle(k, left);
        })
    }

    /// Regresses `y` on `x`, given their `sums`, where the first column is a whole intercept. It has
    /// the bits of [`Self::orthogonalise`] and [`Self::regress`], and writes no rows.
    pub(super) fn regress_simply(&mut self, x: &[V], y: &[V], sums: [V; 2]) -> ([V; 2], V) {
        vectorised!(V, {
            let means = [sums[0] * self.reciprocals[0], sums[1] * self.reciprocals[0]];
            let [squares, products] = centred_products(x, y, means);
            self.loadings[(1, 0)] = means[0];
            self.settle(1, squares);
            let slope = products * self.reciprocals[1];
            ([means[1], slope], squares_left(x, y, means, slope))
        })
    }

    /// Takes a regression on the columns before it as column `k`, which has no rows.
    #[inline(always)]
    pub(super) fn adopt(&mut self, k: usize, loadings: &[V], left: V) {
        self.loadings.row_mut(k)[..k].copy_from_slice(loadings);
        self.settle(k, left);
    }

    /// Judges column `k` by the squared length that is `left` of it.
    #[inline(always)]
    fn settle(&mut self, k: usize, left: V) {
        let (loadings, mut whole) = (&self.loadings.row(k)[..k], left);
        for (&loading, &squares) in loadings.iter().zip(&self.squares) {
            whole = (loading * squares).mul_add(loading, whole);
        }
        let distinct = (whole * V::splat(self.tolerance * self.tolerance)).lt(left);
        self.out_of_range[k] = !is_finite(whole) | distinct & left.lt(V::splat(SMALLEST_SQUARES));
        self.squares[k] = left;
        // In a block of a compression, a column may be too small to matter and to divide by.
        let divides = distinct & V::splat(f64::MIN_POSITIVE).le(left);
        self.reciprocals[k] = (V::splat(1.0) / left).only(divides);
    }

    /// Column `k` of Q in further rows, where the design has `from`. The columns of `out` are
    /// `stride` apart, and those before the k-th are done.
    #[inline(always)]
    pub(super) fn extend(&self, k: usize, from: &[V], out: &mut [V], stride: usize) {
        let (earlier, own) = out.split_at_mut(k * stride);
        let earlier = Columns::new(earlier, stride);
        remainder(from, &self.loadings.row(k)[..k], earlier, &mut own[..from.len()]);
    }

    /// [`Self::extend`] for all of `design`, which `spare` has room for a column of.
    pub(super) fn extend_all(
        &self,
        design: &Several<V>,
        rows: &Rows<V>,
        spare: &mut [V],
        out: &mut [V],
        stride: usize,
    ) {
        for (k, column) in design.iter().enumerate() {
            let source = rows.source(column, None, spare);
            self.extend(k, source.from.unwrap_or(spare), out, stride);
        }
    }

    /// The triangle R with R'R = X'X, in columns that are `stride` apart.
    #[inline(always)]
    pub(super) fn write_triangle(&self, out: &mut [V], stride: usize) {
        let p = self.squares.len();
        for (j, squares) in self.squares.iter().enumerate() {
            let length = squares.sqrt();
            out[j * stride + j] = length;
            for k in j + 1..p {
                (out[k * stride + j], out[j * stride + k]) =
                    (length * self.loadings[(k, j)], V::splat(0.0));
            }
        }
    }

    /// Fails the lanes in which some column's squares overflow or underflow.
    #[inline(always)]
    pub(super) fn require_range(&self, verdict: &mut Verdict<V>) {
        for &out_of_range in &self.out_of_range {
            verdict.flag(out_of_range, Failure::Overflow);
        }
    }

    /// Fails the lanes in which the design is not of full rank.
    #[inline(always)]
    pub(super) fn require_full_rank(&self, verdict: &mut Verdict<V>) {
        for (&out_of_range, reciprocal) in self.out_of_range.iter().zip(&self.reciprocals) {
            verdict.flag(out_of_range, Failure::Overflow);
            verdict.flag(reciprocal.eq(V::splat(0.0)), Failure::Singular);
        }
    }

    /// Regresses `source` on Q. Leaves the residuals in `y`, and returns their squares.
    pub(super) fn regress(&self, y: &mut [V], source: Source<V>, coordinates: &mut [V]) -> V {
        reduce(&self.columns, &self.reciprocals, y, source, coordinates)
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

/// Sets `x` to `source` less its part along each of `columns` in turn, one for each of
/// `coordinates`. Returns the squared length that is left.
fn reduce<V: Lanes>(
    columns: &[V],
    reciprocals: &[V],
    x: &mut [V],
    source: Source<V>,
    coordinates: &mut [V],
) -> V {
    vectorised!(V, {
        let (n, count, Source { mut from, sum }) = (x.len(), coordinates.len(), source);
        if count == 0 {
            if let Some(from) = from {
                x.copy_from_slice(from);
            }
            return dot(x, x);
        }
        let mut product = sum.copied().unwrap_or_else(|| dot(from.unwrap_or(x), &columns[..n]));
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

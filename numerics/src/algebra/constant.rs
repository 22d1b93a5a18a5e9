//! Algebra on the matrices that a cell's replicates share. It uses no fused or reordered
//! operation, which a general matrix product would, so every CPU gets the same constants.

use super::Matrix;

impl Matrix<f64> {
    /// The square matrix with `entries` on its diagonal.
    pub fn diagonal(entries: &[f64]) -> Self {
        let n = entries.len();
        Self::from_fn(n, n, |i, j| if i == j { entries[i] } else { 0.0 })
    }

    /// The identity of order `n`.
    pub fn identity(n: usize) -> Self {
        Self::diagonal(&vec![1.0; n])
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    /// The product with a matrix.
    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::from_fn(self.rows, right.columns, |_, _| 0.0);
        for i in 0..self.rows {
            for (t, &entry) in self.row(i).iter().enumerate() {
                add_multiple(product.row_mut(i), entry, right.row(t));
            }
        }
        product
    }

    /// The product with a vector.
    pub fn times_vector(&self, x: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|i| inner(self.row(i), x)).collect()
    }

    /// The inverse of this lower triangular matrix.
    pub fn lower_inverse(&self) -> Self {
        let mut inverse = Self::identity(self.rows);
        for i in 0..self.rows {
            let (above, row) = inverse.entries.split_at_mut(i * self.rows);
            for t in 0..i {
                add_multiple(&mut row[..=t], -self[(i, t)], &above[t * self.rows..]);
            }
            row[..=i].iter_mut().for_each(|entry| *entry /= self[(i, i)]);
        }
        inverse
    }
}

/// The least-squares geometry of an n x Q matrix X of full rank.
pub struct LeastSquares {
    /// (X'X)^-1 X'.
    pub estimator: Matrix<f64>,
    /// n - Q orthonormal rows, each orthogonal to X. Row l is zero beyond its first Q + l + 1
    /// entries: these are the recursive residuals, and the zeros save up to half of the work.
    pub contrasts: Matrix<f64>,
}

impl LeastSquares {
    /// Factors X = Q R by Givens rotations, one row at a time. Unlike reflections, they stay
    /// accurate when the rows differ widely in size.
    pub fn of(x: &Matrix<f64>) -> Self {
        let (n, q) = (x.rows, x.columns);
        // The rotations turn [X I] into [R Q1'] above [0 Q2'].
        let beside_identity = |i, j| if j < q { x[(i, j)] } else { f64::from(j - q == i) };
        let mut work = Matrix::from_fn(n, q + n, beside_identity);
        for i in 1..n {
            let (above, row) = work.entries.split_at_mut(i * (q + n));
            for j in 0..q.min(i) {
                rotate(&mut above[j * (q + n)..][j..=q + i], &mut row[j..=q + i]);
            }
        }
        let mut estimator = Matrix::from_fn(q, n, |i, j| work[(i, q + j)]);
        for i in (0..q).rev() {
            let (row, below) = estimator.entries[i * n..].split_at_mut(n);
            for (solved, &r) in below.chunks(n).zip(&work.row(i)[i + 1..q]) {
                add_multiple(row, -r, solved);
            }
            row.iter_mut().for_each(|entry| *entry /= work[(i, i)]);
        }
        Self { estimator, contrasts: Matrix::from_fn(n - q, n, |l, j| work[(q + l, q + j)]) }
    }
}

/// Rotates two rows so that `lower` begins with 0.
fn rotate(upper: &mut [f64], lower: &mut [f64]) {
    if lower[0] != 0.0 {
        let radius = libm::hypot(upper[0], lower[0]);
        let (cos, sin) = (upper[0] / radius, lower[0] / radius);
        for (u, l) in upper.iter_mut().zip(lower) {
            (*u, *l) = (cos * *u + sin * *l, cos * *l - sin * *u);
        }
    }
}

/// a'b.
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// Adds `factor` times x to y.
pub fn add_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    if factor != 0.0 {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
}

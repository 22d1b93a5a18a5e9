//! What standard errors need from a fit's information, apart from its residuals.
//!
//! With the design X = Q U and the information L L' about Q's coefficients, the estimates'
//! covariance is a multiple of G G', where G = U^-1 L'^-1.

use replicarlo_numerics::algebra::{Matrix, solve, solve_transposed, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::basis::Basis;
use super::columns::dot;
use super::outputs::ByRow;
use super::products::{Columns, combine, combine_squares};

pub(super) struct Precision<V> {
    /// L, as Cholesky's factorisation leaves it.
    pub information: Matrix<V>,
    /// The diagonal of G G'.
    pub variances: Vec<V>,
    /// Whether L is diagonal, which makes G triangular.
    is_diagonal: bool,
    root: Matrix<V>,
    weights: Vec<V>,
    column: Vec<V>,
}

impl<V: Lanes> Precision<V> {
    pub(super) fn new(p: usize) -> Self {
        let (information, root) = (Matrix::zeros(p, p), Matrix::zeros(p, p));
        let (variances, weights) = (zeros(p), zeros(p));
        Self { information, variances, is_diagonal: false, root, weights, column: Vec::new() }
    }

    /// [`Self::update`] for least squares, whose information is Q'Q.
    #[inline(always)]
    pub(super) fn update_from_squares(&mut self, basis: &Basis<V>) {
        self.is_diagonal = true;
        basis.inverse(&mut self.root);
        self.variances.fill(V::splat(0.0));
        for (k, reciprocal) in basis.reciprocals.iter().enumerate() {
            // A factor holds the reciprocals of its diagonal.
            let scale = reciprocal.sqrt();
            self.information[(k, k)] = scale;
            for (j, variance) in self.variances[..=k].iter_mut().enumerate() {
                self.root[(j, k)] *= scale;
                *variance = self.root[(j, k)].mul_add(self.root[(j, k)], *variance);
            }
        }
    }

    /// Finds the variances, once the information is known.
    pub(super) fn update(&mut self, basis: &Basis<V>) {
        vectorised!(V, {
            basis.inverse(&mut self.root);
            solve(&self.information, self.root.entries_mut());
            for (j, variance) in self.variances.iter_mut().enumerate() {
                *variance = dot(self.root.row(j), self.root.row(j));
            }
        })
    }

    /// For some rows of Q: each coefficient's change for a unit of a row's score, and the squared
    /// length of L^-1 q. That times the row's working weight is its leverage.
    pub(super) fn write_rows(&mut self, basis: Columns<V>, out: &mut ByRow<V>) {
        vectorised!(V, {
            for (j, out) in out.influences().enumerate().filter(|(_, out)| !out.is_empty()) {
                self.weights.copy_from_slice(self.root.row(j));
                solve_transposed(&self.information, &mut self.weights);
                let zeros = if self.is_diagonal { j } else { 0 };
                combine(None, &self.weights[zeros..], basis.skip(zeros), out);
            }
            if out.leverages.is_empty() {
                return;
            }
            if self.is_diagonal {
                for (j, weight) in self.weights.iter_mut().enumerate() {
                    *weight = self.information[(j, j)];
                }
                return combine_squares(&self.weights, basis, out.leverages);
            }
            let zero = V::splat(0.0);
            self.column.resize(out.leverages.len(), zero);
            out.leverages.fill(zero);
            for j in 0..self.weights.len() {
                self.weights.fill(zero);
                self.weights[j] = V::splat(1.0);
                solve_transposed(&self.information, &mut self.weights);
                combine(None, &self.weights[..=j], basis, &mut self.column);
                for (leverage, z) in out.leverages.iter_mut().zip(&self.column) {
                    *leverage = z.mul_add(*z, *leverage);
                }
            }
        })
    }
}

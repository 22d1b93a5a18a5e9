//! What standard errors need from a fit's information, apart from its residuals.
//!
//! With the design X = Q U and the information L L' about Q's coefficients, the estimates'
//! covariance is a multiple of G G', where G = U^-1 L'^-1.

use replicarlo_numerics::algebra::{Matrix, solve, solve_transposed, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::columns::{combine, dot};
use super::solver::{Method, Solver};

pub(super) struct Precision<V> {
    /// The diagonal of G G'.
    pub variances: Vec<V>,
    /// For each coefficient, its change for a unit of each row's score. Empty until asked for.
    pub influences: Vec<V>,
    /// The diagonal of the hat matrix. Empty until asked for.
    pub leverages: Vec<V>,
    root: Matrix<V>,
    weights: Vec<V>,
    column: Vec<V>,
}

impl<V: Lanes> Precision<V> {
    pub(super) fn new(p: usize) -> Self {
        let (influences, leverages, column) = Default::default();
        let root = Matrix::zeros(p, p);
        Self { variances: zeros(p), influences, leverages, root, weights: zeros(p), column }
    }

    pub(super) fn find_variances(&mut self, solver: &Solver<V>) {
        vectorised!(V, {
            solver.basis.inverse(&mut self.root);
            solve(&solver.optimum.information, self.root.entries_mut());
            for (j, variance) in self.variances.iter_mut().enumerate() {
                *variance = dot(self.root.row(j), self.root.row(j));
            }
        })
    }

    /// Follows [`Self::find_variances`].
    pub(super) fn find_influences(&mut self, solver: &Solver<V>) {
        vectorised!(V, {
            let Solver { basis, optimum, .. } = solver;
            self.influences.resize(basis.columns.len(), V::splat(0.0));
            for (j, out) in self.influences.chunks_exact_mut(optimum.scores.len()).enumerate() {
                self.weights.copy_from_slice(self.root.row(j));
                solve_transposed(&optimum.information, &mut self.weights);
                combine(None, &self.weights, &basis.columns, out);
            }
        })
    }

    /// A row's leverage is its working weight times the squared length of L^-1 q.
    pub(super) fn find_leverages(&mut self, solver: &Solver<V>) {
        vectorised!(V, {
            let (Solver { basis, optimum, .. }, zero) = (solver, V::splat(0.0));
            self.column.resize(optimum.scores.len(), zero);
            self.leverages.clear();
            self.leverages.resize(optimum.scores.len(), zero);
            for j in 0..self.weights.len() {
                self.weights.fill(zero);
                self.weights[j] = V::splat(1.0);
                solve_transposed(&optimum.information, &mut self.weights);
                combine(None, &self.weights[..=j], &basis.columns, &mut self.column);
                for (leverage, z) in self.leverages.iter_mut().zip(&self.column) {
                    *leverage = z.mul_add(*z, *leverage);
                }
            }
            if let Method::Glm(glm) = &solver.method {
                for (leverage, &curvature) in self.leverages.iter_mut().zip(glm.curvatures()) {
                    *leverage *= curvature;
                }
            }
        })
    }
}

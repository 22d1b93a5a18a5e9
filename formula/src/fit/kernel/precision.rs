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
    /// The influences and leverages of a design that the cell fixes, for the next batch.
    saved: Option<[Vec<V>; 2]>,
    root: Matrix<V>,
    weights: Vec<V>,
    column: Vec<V>,
}

impl<V: Lanes> Precision<V> {
    pub(super) fn new(p: usize, is_fixed: bool) -> Self {
        let (saved, root) = (is_fixed.then(Default::default), Matrix::zeros(p, p));
        Self { variances: zeros(p), saved, root, weights: zeros(p), column: Vec::new() }
    }

    /// Finds the variances, and whichever of the others are wanted.
    pub(super) fn update(
        &mut self,
        solver: &Solver<V>,
        mut influences: Option<&mut [V]>,
        mut leverages: Option<&mut [V]>,
    ) {
        let is_saved = solver.same_information && self.saved.is_some();
        if !is_saved {
            self.find_variances(solver);
            influences.iter_mut().for_each(|out| self.find_influences(solver, out));
            leverages.iter_mut().for_each(|out| self.find_leverages(solver, out));
        }
        for (saved, out) in self.saved.iter_mut().flatten().zip([influences, leverages]) {
            match out {
                Some(out) if is_saved => out.copy_from_slice(saved),
                Some(out) => out.clone_into(saved),
                None => {}
            }
        }
    }

    fn find_variances(&mut self, solver: &Solver<V>) {
        vectorised!(V, {
            solver.basis.inverse(&mut self.root);
            solve(&solver.optimum.information, self.root.entries_mut());
            for (j, variance) in self.variances.iter_mut().enumerate() {
                *variance = dot(self.root.row(j), self.root.row(j));
            }
        })
    }

    /// For each coefficient, its change for a unit of each row's score.
    fn find_influences(&mut self, solver: &Solver<V>, influences: &mut [V]) {
        vectorised!(V, {
            let Solver { basis, optimum, .. } = solver;

            for (j, out) in influences.chunks_exact_mut(optimum.scores.len()).enumerate() {
                self.weights.copy_from_slice(self.root.row(j));
                solve_transposed(&optimum.information, &mut self.weights);
                combine(None, &self.weights, &basis.columns, out);
            }
        })
    }

    /// A row's leverage is its working weight times the squared length of L^-1 q.
    fn find_leverages(&mut self, solver: &Solver<V>, leverages: &mut [V]) {
        vectorised!(V, {
            let (Solver { basis, optimum, .. }, zero) = (solver, V::splat(0.0));
            self.column.resize(optimum.scores.len(), zero);
            leverages.fill(zero);
            for j in 0..self.weights.len() {
                self.weights.fill(zero);
                self.weights[j] = V::splat(1.0);
                solve_transposed(&optimum.information, &mut self.weights);
                combine(None, &self.weights[..=j], &basis.columns, &mut self.column);
                for (leverage, z) in leverages.iter_mut().zip(&self.column) {
                    *leverage = z.mul_add(*z, *leverage);
                }
            }
            if let Method::Glm(glm) = &solver.method {
                for (leverage, &curvature) in leverages.iter_mut().zip(glm.curvatures()) {
                    *leverage *= curvature;
                }
            }
        })
    }
}
